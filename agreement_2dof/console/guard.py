"""Decides which requests the console accepts. It can move robots, so every request is checked."""

from __future__ import annotations

import hmac
import ipaddress
import re
import socket

from .address import Address

_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::[0-9]{1,5})?")


class Guard:
    """Checks each request against the console's token and host."""

    def __init__(self, address: Address) -> None:
        self._token = address.token.encode()
        self._loopback = address.is_loopback
        self._names = {"localhost", address.host.lower()}
        if not self._loopback:
            own = socket.gethostname().lower()
            self._names |= {own, f"{own}.local"}

    def refusal(self, token: str, host: str, origin: str | None) -> str | None:
        """Return why a request is refused, or None to accept it.

        Args:
            token: The token in the request's query string.
            host: The request's Host header.
            origin: The request's Origin header. A browser sends one with every command and
                websocket.
        """
        if not hmac.compare_digest(token.encode(errors="replace"), self._token):
            return "Open the whole address that the console printed."
        if not self._is_own(host.lower()):
            return "The console does not go by that name. Use its address."
        if origin is not None and origin.lower() != f"http://{host.lower()}":
            return "The console takes requests from its own page alone."
        return None

    def _is_own(self, host: str) -> bool:
        """Return whether a Host header names this console.

        DNS rebinding needs a host name, so an IP address is safe. Any port is accepted, to allow
        tunnels.
        """
        if not (match := _HOST_HEADER.fullmatch(host)):
            return False
        name = match[1] or match[2]
        try:
            return ipaddress.ip_address(name).is_loopback or not self._loopback
        except ValueError:
            return name in self._names
