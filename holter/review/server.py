"""Listens for the page's requests."""

import logging
import os
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Thread

from flask import Flask
from werkzeug.serving import WSGIRequestHandler, make_server

from holter.errors import HolterError
from holter.review.guard import Guard, is_loopback

_log = logging.getLogger(__name__)


class _QuietHandler(WSGIRequestHandler):
    def log(self, *_: object) -> None:
        """Each request's path holds the token."""


def listen(address: str, port: int) -> socket.socket:
    try:
        return socket.create_server(
            (address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET
        )
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise HolterError(
            f"cannot listen on port {port} of {address}: {cause}; change --port or --listen"
        ) from error


@contextmanager
def serving(make_app: Callable[[Guard], Flask], listener: socket.socket) -> Iterator[str]:
    """Gives the page's address."""
    address, port = listener.getsockname()[:2]
    guard = Guard(address)
    if not is_loopback(address):
        _log.warning("the recording crosses the network unencrypted; an ssh tunnel is safer than --listen")
    app = make_app(guard)
    server = make_server(address, port, app, True, request_handler=_QuietHandler, fd=listener.fileno())
    thread = Thread(target=server.serve_forever, args=(0.1,), name="review server")
    thread.start()
    host = socket.gethostname() if address in ("0.0.0.0", "::") else address
    try:
        yield f"http://{f'[{host}]' if ':' in host else host}:{port}/{guard.token}/"
    finally:
        server.shutdown()
        thread.join()
