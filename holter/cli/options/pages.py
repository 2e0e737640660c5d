"""The flags of the commands that serve a page, and the wait while they do."""

import argparse
import contextlib
import ipaddress
import logging
import os
import sys
import threading
import time
import webbrowser
from collections.abc import Callable

from holter.cli.options.arguments import whole_number

_HIGHEST_PORT = 65535

_log = logging.getLogger(__name__)


def add_page_options(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add("--port", type=_port, default=0, metavar="N", help="the port (default: any that is free)")
    add("--no-browser", action="store_true", help="only print the address")
    listen = "the IP address to listen on (default: 127.0.0.1, which only this machine can reach)"
    add("--listen", type=_ip_address, default="127.0.0.1", metavar="ADDRESS", help=listen)


def show_page(address: str, options: argparse.Namespace, announce: Callable[[], None], hint: str) -> None:
    """Returns at Ctrl+C, SIGTERM or SIGHUP, which may come as soon as `announce` has printed the address."""
    with contextlib.suppress(KeyboardInterrupt):
        announce()
        _log.info("open that address in a browser; %s, and Ctrl+C ends", hint)
        if not options.no_browser and _has_desktop():
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        while True:
            time.sleep(1)


def _port(text: str) -> int:
    if (port := whole_number(text)) > _HIGHEST_PORT:
        raise argparse.ArgumentTypeError(f"there is no port {port}: choose one up to {_HIGHEST_PORT}")
    return port


def _ip_address(text: str) -> str:
    try:
        return str(ipaddress.ip_address(text))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no IP address, such as 127.0.0.1") from None


def _has_desktop() -> bool:
    """Without one, a text browser would take over the terminal."""
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
