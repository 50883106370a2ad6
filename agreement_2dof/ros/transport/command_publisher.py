"""Publishes a robot's commands as Twist or TwistStamped, whichever its driver subscribes to."""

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
#: Seconds for which a node looks for a driver before it advertises the command topic anyway. A
#: discovery server tells a plain client only about topics on which the client has an endpoint.
SEARCH_TIME = 1.0
#: The node name that ROS reports for an endpoint whose node it has not discovered yet.
NAME_NOT_YET_DISCOVERED = "_NODE_NAME_UNKNOWN_"


def drivers(node: Node, topic: str) -> list[Any]:
    """Return the subscriptions to a command topic that could belong to a robot's driver."""
    return [
        subscription
        for subscription in node.get_subscriptions_info_by_topic(topic)
        if subscription.node_name not in ("watchdog", "rosbag2_recorder")
        and not subscription.node_name.startswith("_ros2cli")
    ]


def driver_types(node: Node, topic: str) -> list[str]:
    """Return each value of ``command_type`` for which a driver subscribes to the topic."""
    subscribed = {subscription.topic_type for subscription in drivers(node, topic)}
    return [
        name
        for name, message_type in COMMAND_TYPES.items()
        if type_name(message_type) in subscribed
    ]


class CommandPublisher:
    """Publishes velocity commands. ``connect`` chooses the message type and advertises the topic.

    Args:
        node: The node that publishes.
        topic: The driver's command topic.
        command_type: A key of ``COMMAND_TYPES``, or ``auto`` for the type that the driver takes.
    """

    def __init__(self, node: TickingNode, topic: str, command_type: str) -> None:
        self._node = node
        self._topic = topic
        self._allowed = list(COMMAND_TYPES) if command_type == "auto" else [command_type]
        self._advertised: str | None = None
        self._publisher: Any = None
        self._message_type: Any = None
        self._search_deadline = time.monotonic() + SEARCH_TIME

    @property
    def subscriber_count(self) -> int:
        """The number of subscriptions that commands reach."""
        return 0 if self._publisher is None else self._publisher.get_subscription_count()

    @property
    def watchdog_count(self) -> int:
        """The number of watchdogs on the topic. This queries the ROS graph, which is slow."""
        subscriptions = self._node.get_subscriptions_info_by_topic(self._topic)
        return sum(subscription.node_name == "watchdog" for subscription in subscriptions)

    def connect(self) -> str | None:
        """Look for the driver. Return why commands would not reach it, or None if they would."""
        found = driver_types(self._node, self._topic)
        usable = [name for name in found if name in self._allowed]
        if usable and self._advertised not in usable:
            self._advertise(usable[0])
        elif self._advertised is None and time.monotonic() > self._search_deadline:
            self._advertise(self._allowed[0])
        if not found:
            return f"nothing listens for a twist on {self._topic}"
        if not usable:
            return f"its driver takes {found[0]}, not {self._allowed[0]}; set command_type"
        return None if self._is_matched(self._publisher) else f"{self._topic} has not matched"

    def send(self, twist: Sequence[float]) -> None:
        """Publish a forward speed, a turn rate and a sideways speed."""
        if self._publisher is not None:
            self._publisher.publish(twist_to_bytes(twist, self._message_type))

    def flush(self) -> None:
        """Wait briefly until the driver has received the last command."""
        flush(self._publisher)

    def _is_matched(self, publisher: Any) -> bool:
        return bool(publisher.get_subscription_count())

    def _advertise(self, command_type: str) -> None:
        # A process can use only one message type on a topic, so the old publisher has to go.
        if self._publisher is not None:
            self._node.destroy_publisher(self._publisher)
        self._advertised = command_type
        self._message_type = COMMAND_TYPES[command_type]
        self._publisher = self._node.create_publisher(self._message_type, self._topic, RELIABLE)


def flush(publisher: Any) -> None:
    """Wait briefly until the publisher's last message has arrived. Call this before exiting."""
    if publisher is not None:
        time.sleep(0.01)  # a best-effort subscriber acknowledges nothing
        publisher.wait_for_all_acked(Duration(seconds=0.3))
