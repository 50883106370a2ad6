"""Starts ``endpoint.py`` under Gazebo's Python, and exchanges messages with it."""

from __future__ import annotations

import contextlib
import json
import os
import socket
import subprocess
from collections.abc import Sequence
from typing import Any

from ...errors import RunError
from .installation import ENDPOINT_SCRIPT, find_bindings, native_environment

#: The most bytes that are read at once. It is more than the socket holds.
_READ_SIZE = 2**20
#: Seconds that the endpoint gets to exit before it is killed.
_EXIT_TIMEOUT = 2.0
_ENDED = "the relay's connection to Gazebo has ended"


class EndpointProcess:
    """The process on Gazebo's side of the relay. ``endpoint.py`` describes the messages.

    Args:
        topics: The Gazebo topic and the Gazebo type of each connection.
    """

    def __init__(self, topics: Sequence[tuple[str, str]]) -> None:
        self._socket, theirs = socket.socketpair()
        self._unread = b""
        with theirs:
            self._process = subprocess.Popen(
                [find_bindings(os.environ), ENDPOINT_SCRIPT, str(theirs.fileno())],
                env=native_environment(os.environ),
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        self._write(topics)

    def send(self, index: int, numbers: Sequence[float]) -> None:
        """Publish a twist on the connection with this index."""
        self._write([index, numbers])

    def receive(self) -> list[tuple[int, list[Any]]]:
        """Return the messages that have arrived, or raise RunError if the process has ended."""
        try:
            data = self._socket.recv(_READ_SIZE, socket.MSG_DONTWAIT)
        except BlockingIOError:
            return []
        except OSError:
            data = b""
        if not data:
            raise RunError(_ENDED)
        *lines, self._unread = (self._unread + data).split(b"\n")
        return [json.loads(line) for line in lines]

    def close(self) -> None:
        """End the process, once it has published the twists that it was sent."""
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_TIMEOUT)
        self._process.kill()
        self._process.wait()
        self._socket.close()

    def _write(self, message: Any) -> None:
        try:
            self._socket.sendall(json.dumps(message).encode() + b"\n")
        except OSError:
            raise RunError(_ENDED) from None
