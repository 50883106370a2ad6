"""A robot's command topic, in whichever of Twist and TwistStamped its driver takes."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node

from .conversions import COMMAND_TYPES, twist_to_ros, type_name
from .qos import RELIABLE

ZERO = 0.0, 0.0, 0.0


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


class Commander:
    """Publishes twists, once ``connect`` has found that a driver takes them.

    Args:
        node: The node that publishes.
        topic: The driver's command topic.
        command_type: A key of ``COMMAND_TYPES``, or ``auto`` to ask the driver.
    """

    def __init__(self, node: Node, topic: str, command_type: str) -> None:
        self._node, self._topic, self._wanted = node, topic, command_type
        self._publisher: Any = None
        self._message: Any = None

    @property
    def message_type(self) -> type | None:
        """The type that is published, once it is known."""
        return None if self._message is None else type(self._message)

    def connect(self) -> str | None:
        """Look for the driver. Returns why commands would not reach it."""
        found = driver_types(self._node, self._topic)
        if self._wanted == "auto" and found:
            self._wanted = found[0]
        if not found:
            return f"nothing listens for a twist on {self._topic}"
        if self._wanted not in found:
            return f"its driver takes {found[0]}, not {self._wanted}; set command_type"
        if self._publisher is None:
            self._message = COMMAND_TYPES[self._wanted]()
            self._publisher = self._node.create_publisher(
                type(self._message), self._topic, RELIABLE
            )
        matched = self._publisher.get_subscription_count()
        return None if matched else f"{self._topic} has not matched"

    def send(self, twist: Sequence[float]) -> None:
        """Publish ``twist``: forward speed, turn rate and sideways speed."""
        if self._publisher is not None:
            self._publisher.publish(twist_to_ros(twist, self._message))

    def flush(self) -> None:
        """Wait until the driver has the last command."""
        flush(self._publisher)


def flush(publisher: Any) -> None:
    """Wait briefly until what ``publisher`` sent last has arrived, before the process ends."""
    if publisher is not None:
        time.sleep(0.01)  # a best-effort subscriber acknowledges nothing
        publisher.wait_for_all_acked(Duration(seconds=0.3))
