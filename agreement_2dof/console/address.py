"""The console's socket and access token. ``agreement run`` loads this, so it imports little."""

from __future__ import annotations

import contextlib
import errno
import fcntl
import importlib.util
import ipaddress
import secrets
import socket
import struct
import sys
from dataclasses import dataclass

from ..errors import QUOTED_NAME, InputError, RunError

LOOPBACK = "127.0.0.1"
#: Number of random bytes in a token.
_TOKEN_BYTES = 16
#: Linux's SIOCGIFADDR ioctl, which returns the address of a network interface.
_GET_INTERFACE_ADDRESS = 0x8915
#: The bytes of that ioctl's result that hold the IPv4 address.
_ADDRESS_BYTES = slice(20, 24)


@dataclass(frozen=True)
class Address:
    """Where a console is served, and the token that every request must carry.

    Attributes:
        listening: The listening socket. Connections queue on it until the server starts.
        host: The host name or address that the socket was bound to.
        token: The access token, which is new for each console.
    """

    listening: socket.socket
    host: str
    token: str

    @property
    def is_loopback(self) -> bool:
        """Whether only this machine can reach the console."""
        return ipaddress.ip_address(self.listening.getsockname()[0]).is_loopback

    def announce(self) -> None:
        """Print the console's links, and warn on standard error if it is open to the network."""
        bound = self.listening.getsockname()[0]
        everywhere = ipaddress.ip_address(bound).is_unspecified
        print(f"Console: {self._link(LOOPBACK if everywhere else bound)}", flush=True)
        if self.is_loopback:
            return
        for other in _own_addresses() if everywhere else ():
            print(f"From another device: {self._link(other)}", flush=True)
        print(
            "agreement: warning: the console is open to the network, over plain HTTP. Anyone who "
            "can read that traffic gets the token, and can move the fleet.",
            file=sys.stderr,
        )

    def _link(self, host: str) -> str:
        name = f"[{host}]" if ":" in host else host
        return f"http://{name}:{self.listening.getsockname()[1]}/?token={self.token}"


def open_address(host: str | None, port: int | None) -> Address:
    """Bind a socket, by default to loopback and any free port, and generate a token.

    Raises:
        InputError: The host is not an address of this machine.
        RunError: aiohttp is missing, or the port is in use or reserved.
    """
    if importlib.util.find_spec("aiohttp") is None:
        raise RunError(
            "The console needs aiohttp. Run `sudo apt install python3-aiohttp`, or in a virtual "
            "environment `pip install aiohttp`."
        )
    host = host or LOOPBACK
    port = port or 0
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        where = socket.getaddrinfo(host, port, family, socket.SOCK_STREAM)[0][4]
        listening = socket.create_server(where, family=family, dualstack_ipv6=host == "::")
    except (OSError, ValueError) as error:
        number = getattr(error, "errno", None)
        if number in (errno.EADDRINUSE, errno.EACCES):
            why = "is in use" if number == errno.EADDRINUSE else "is reserved for root"
            raise RunError(
                f"The console's port {port} {why}. Give another --port, or none for a free one."
            ) from None
        raise InputError(
            f"--host: '{host[:QUOTED_NAME]}' is no address of this machine. Give one that is, "
            "or 0.0.0.0 for all."
        ) from None
    return Address(listening, host, secrets.token_urlsafe(_TOKEN_BYTES))


def _own_addresses() -> list[str]:
    """Return the IPv4 address of each interface except loopback. No packet is sent."""
    found = []
    with socket.socket() as handle:
        for _, name in socket.if_nameindex():
            with contextlib.suppress(OSError):
                query = struct.pack("256s", name.encode())
                answer = fcntl.ioctl(handle, _GET_INTERFACE_ADDRESS, query)
                found.append(ipaddress.ip_address(answer[_ADDRESS_BYTES]))
    return [str(each) for each in found if not each.is_loopback]
