"""A short life on ROS, for one command."""

from __future__ import annotations

import secrets

from ..transport.bare_node import BareNode
from .client import OperatorClient

#: Seconds that ROS gets to shut down. It takes a few hundredths, unless it deadlocks.
_TEARDOWN = 0.25


class Connection:
    """A node with a ``client`` for a fleet, and little else to discover.

    Args:
        namespace: The fleet's.
        patient: Whether there is time for DDS's usual discovery, which suits any network.
    """

    def __init__(self, namespace: str, *, patient: bool) -> None:
        self._ros = BareNode(f"agreement_fleet_{secrets.token_hex(4)}", brief=not patient)
        self.client = OperatorClient(self._ros.node, namespace)

    def close(self, status: int) -> None:
        """Leave ROS. If that hangs, the process ends with this exit ``status``."""
        self._ros.close(_TEARDOWN, status)
