"""A short-lived connection to ROS, for a single ``agreement fleet`` command."""

from __future__ import annotations

import secrets

from ..transport.bare_node import BareNode
from .client import OperatorClient

#: Seconds that ROS gets to shut down. It needs a few hundredths of a second, unless it deadlocks.
_TEARDOWN_TIMEOUT = 0.25


class Connection:
    """A minimal node with an ``OperatorClient``, so that the fleet has little to discover.

    Args:
        namespace: The fleet's namespace.
        patient: Use the default discovery of DDS, which is slower but suits any network.
    """

    def __init__(self, namespace: str, *, patient: bool) -> None:
        self._ros = BareNode(f"agreement_fleet_{secrets.token_hex(4)}", brief=not patient)
        self.client = OperatorClient(self._ros.node, namespace)

    def close(self, status: int) -> None:
        """Shut ROS down. If that hangs, the process exits with the given status."""
        self._ros.close(_TEARDOWN_TIMEOUT, status)
