"""Which requests the console takes. It can move machines, so each one is checked."""

from __future__ import annotations

import hmac
import ipaddress
import re
import socket

from .address import Address

_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::[0-9]{1,5})?")


class Guard:
    """Holds requests to the token and the host of an ``address``."""

    def __init__(self, address: Address) -> None:
        self._token, self._loopback = address.token.encode(), address.is_loopback
        self._names = {"localhost", address.host.lower()}
        if not self._loopback:
            own = socket.gethostname().lower()
            self._names |= {own, f"{own}.local"}

    def refusal(self, token: str, host: str, origin: str | None) -> str | None:
        """Return why a request is refused, or None to take it.

        Args:
            token: From its query.
            host: Its Host header.
            origin: Its Origin header. A browser sends one with every command and websocket.
        """
        if not hmac.compare_digest(token.encode(errors="replace"), self._token):
            return "Open the whole address that the console printed."
        if not self._is_own(host.lower()):
            return "The console does not go by that name. Use its address."
        if origin is not None and origin.lower() != f"http://{host.lower()}":
            return "The console takes requests from its own page alone."
        return None

    def _is_own(self, host: str) -> bool:
        """DNS rebinding needs a name, so an address is safe. Any port will do, for a tunnel."""
        if not (match := _HOST_HEADER.fullmatch(host)):
            return False
        name = match[1] or match[2]
        try:
            return ipaddress.ip_address(name).is_loopback or not self._loopback
        except ValueError:
            return name in self._names
