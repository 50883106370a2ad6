"""A robot's command topic, in whichever of Twist and TwistStamped its driver takes."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node

from .conversions import COMMAND_TYPES, type_name
from .qos import RELIABLE
from .serialized import twist_to_bytes
from .ticking import TickingNode

ZERO = 0.0, 0.0, 0.0
#: Seconds for which a node looks for a driver before it advertises the command topic itself. A
#: discovery server tells a plain client only of topics on which it has a reader or a writer.
SEARCH_TIME = 1.0
#: What ROS calls the node of a publisher or subscription that it has found before that node.
NAME_NOT_YET_DISCOVERED = "_NODE_NAME_UNKNOWN_"


def drivers(node: Node, topic: str) -> list[Any]:
    """Return the subscriptions to ``topic``, as ``node`` sees them, that could be a driver's."""
    return [
        subscription
        for subscription in node.get_subscriptions_info_by_topic(topic)
        if subscription.node_name not in ("watchdog", "rosbag2_recorder")
        and not subscription.node_name.startswith("_ros2cli")
    ]


def driver_types(node: Node, topic: str) -> list[str]:
    """Return the values of ``command_type`` that ``node`` finds a listener for on ``topic``."""
    heard = {subscription.topic_type for subscription in drivers(node, topic)}
    return [word for word, kind in COMMAND_TYPES.items() if type_name(kind) in heard]


class CommandPublisher:
    """Publishes twists, once ``connect`` has found that a driver takes them.

    Args:
        node: The node that publishes.
        topic: The driver's command topic.
        command_type: A key of ``COMMAND_TYPES``, or ``auto`` to ask the driver.
    """

    def __init__(self, node: TickingNode, topic: str, command_type: str) -> None:
        self._node, self._topic = node, topic
        self._allowed = list(COMMAND_TYPES) if command_type == "auto" else [command_type]
        self._advertised: str | None = None
        self._publisher: Any = None
        self._message_type: Any = None
        self._searched = time.monotonic() + SEARCH_TIME

    @property
    def subscriber_count(self) -> int:
        """The number of subscriptions that commands reach."""
        return 0 if self._publisher is None else self._publisher.get_subscription_count()

    def connect(self) -> str | None:
        """Look for the driver. Returns why commands would not reach it."""
        found = driver_types(self._node, self._topic)
        fitting = [word for word in found if word in self._allowed]
        if fitting and self._advertised not in fitting:
            self._advertise(fitting[0])
        elif self._advertised is None and time.monotonic() > self._searched:
            self._advertise(self._allowed[0])
        if not found:
            return f"nothing listens for a twist on {self._topic}"
        if not fitting:
            return f"its driver takes {found[0]}, not {self._allowed[0]}; set command_type"
        return None if self._is_matched(self._publisher) else f"{self._topic} has not matched"

    def send(self, twist: Sequence[float]) -> None:
        """Publish ``twist``: forward speed, turn rate and sideways speed."""
        if self._publisher is not None:
            self._publisher.publish(twist_to_bytes(twist, self._message_type))

    def flush(self) -> None:
        """Wait until the driver has the last command."""
        flush(self._publisher)

    def _is_matched(self, publisher: Any) -> bool:
        return bool(publisher.get_subscription_count())

    def _advertise(self, command_type: str) -> None:
        # One process can have only one type on a topic.
        if self._publisher is not None:
            self._node.destroy_publisher(self._publisher)
        self._advertised = command_type
        self._message_type = COMMAND_TYPES[command_type]
        self._publisher = self._node.create_publisher(self._message_type, self._topic, RELIABLE)


def flush(publisher: Any) -> None:
    """Wait briefly until what ``publisher`` sent last has arrived, before the process ends."""
    if publisher is not None:
        time.sleep(0.01)  # a best-effort subscriber acknowledges nothing
        publisher.wait_for_all_acked(Duration(seconds=0.3))
