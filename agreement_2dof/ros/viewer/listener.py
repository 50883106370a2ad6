"""The console's node, and its subscriptions."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Sequence
from typing import Any

from std_msgs.msg import Float64MultiArray, String

from ...fleet.messages import LOG_TOPIC, SCENARIO_TOPIC, TOPICS
from ..names import qualified_name
from ..transport.bare_node import BareNode
from ..transport.qos import BACKLOG, LATCHED_LOG, STREAM
from ..transport.subscriptions import drain_texts, listen, take_array
from .received import Received

#: Seconds that ROS gets to shut down. It needs a few hundredths of a second, unless it deadlocks.
_TEARDOWN_TIMEOUT = 2.0


@contextlib.contextmanager
def viewer_node(namespace: str) -> Iterator[Any]:
    """Yield a node in the fleet's namespace. The node has no services, so it needs no executor."""
    ros = BareNode(f"console_{os.getpid()}", namespace)
    status = 1
    try:
        yield ros.node
        status = 0
    finally:
        ros.close(_TEARDOWN_TIMEOUT, status)


class FleetListener:
    """Subscribes to the coordinator's latched topics, and to the agents' topics by best effort."""

    def __init__(self, node: Any, namespace: str) -> None:
        self._node = node
        self._namespace = namespace
        # The queues are deep, so that a second coordinator's message does not replace the first's.
        self._scenarios = self._listen(String, SCENARIO_TOPIC, LATCHED_LOG)
        self._notices = [self._listen(String, topic, LATCHED_LOG) for topic in TOPICS.values()]
        self._events = self._listen(String, LOG_TOPIC, LATCHED_LOG)
        self._agents: dict[str, tuple[Any, Any]] = {}

    def follow(self, names: Sequence[str]) -> None:
        """Subscribe to the named agents, and unsubscribe from all others."""
        for name in self._agents.keys() - set(names):
            for subscription in self._agents.pop(name):
                self._node.destroy_subscription(subscription)
        for name in names:
            if name not in self._agents:
                self._agents[name] = (
                    self._listen(Float64MultiArray, f"{name}/output", STREAM),
                    self._listen(String, f"{name}/status", BACKLOG),
                )

    def collect(self) -> Received:
        """Return the messages that have arrived since the last call, without blocking."""
        notices = [text for subscription in self._notices for text in drain_texts(subscription)]
        received = Received(drain_texts(self._scenarios), notices, drain_texts(self._events))
        for name, (outputs, statuses) in self._agents.items():
            received.statuses[name] = drain_texts(statuses)
            if (output := take_array(outputs)) is not None:
                received.outputs[name] = output
        return received

    def _listen(self, message_type: type, topic: str, qos: Any) -> Any:
        return listen(self._node, message_type, qualified_name(self._namespace, topic), qos)
