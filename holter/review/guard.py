"""Decides which requests are answered. An ECG is health data, and any web page can call a local port."""

import ipaddress
import secrets
import socket
from urllib.parse import urlsplit

from flask import Request

HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """The token is the first part of every path. A cookie would also go to this host's other ports."""

    def __init__(self, address: str) -> None:
        self.token = secrets.token_urlsafe(24)
        self._is_local = is_loopback(address)
        machine = socket.gethostname().lower()
        self._names = {"localhost"} if self._is_local else {"localhost", machine, f"{machine}.local"}

    def refusal(self, request: Request) -> str | None:
        host = request.headers.get("Host", "")
        if not self._is_our_host(host):
            return "that is not this server's name: use the address that holter printed"
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            return "another site's page may not ask: use the address that holter printed"
        if ".." in request.path or "\\" in request.path:
            return "nothing is served from outside the page"
        token = request.path.removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(token.encode(errors="replace"), self.token.encode()):
            return "the token is missing or old: use the whole address that holter printed"
        return None

    def _is_our_host(self, host: str) -> bool:
        """Any port will do, since a tunnel has its own. Only a name can be rebound to us by a stranger."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return "@" not in host and (name in self._names or is_loopback(name) or not self._is_local)
        except ValueError:
            return False


def is_loopback(address: str) -> bool:
    """Raises ValueError for anything but an IP address."""
    return ipaddress.ip_address(address).is_loopback
