"""The watchdog's use of a command topic: it monitors the commands, and sends zero commands."""

from __future__ import annotations

from typing import Any

from rclpy.duration import Duration

from .command_publisher import ZERO, CommandPublisher, flush
from .conversions import twist_from_ros, type_name
from .qos import RELIABLE, STREAM
from .serialized import twist_to_bytes
from .subscriptions import take
from .ticking import TickingNode


class StopPublisher(CommandPublisher):
    """Publishes zero commands, and checks that the driver acknowledges them.

    A discovery server occasionally never tells a driver about a publisher. The publisher still sees
    the driver, so only the missing acknowledgements reveal the fault. ``renew`` then creates a
    spare publisher, which is announced anew. Zeros are sent on both publishers until one of them is
    acknowledged.
    """

    def __init__(self, node: TickingNode, topic: str, command_type: str) -> None:
        super().__init__(node, topic, command_type)
        self._subscription: Any = None
        self._spare: Any = None
        self._spare_has_sent = False

    def connect(self) -> str | None:
        """Look for the driver, and subscribe to its topic. Return why zeros would not reach it."""
        problem = super().connect()
        # Wait for the driver first, or an agent could mistake this subscription for the driver's.
        if problem is None and self._subscription is None:
            self._subscription = self._node.listen(self._message_type, self._topic, STREAM)
        return problem

    def latest_command(self) -> tuple[float, float, float] | None:
        """Return the newest command that any node has sent since the last call, or None."""
        message = self._subscription and take(self._subscription)
        return None if message is None else twist_from_ros(message)

    def agent_publishers(self) -> frozenset[bytes]:
        """Return the ids of the agents' publishers whose commands this subscription can receive."""
        if self._subscription is None:
            return frozenset()
        return frozenset(
            bytes(publisher.endpoint_gid)
            for publisher in self._node.get_publishers_info_by_topic(self._topic)
            if publisher.node_name == "agent"
            and publisher.topic_type == type_name(self._message_type)
        )

    def stop(self) -> None:
        """Send a zero command."""
        self.send(ZERO)
        if self._spare is not None:
            self._spare.publish(twist_to_bytes(ZERO, self._message_type))
            self._spare_has_sent = True

    def acknowledged(self) -> bool:
        """Return whether every reliable subscriber has the last zero.

        If so, only the publisher that was acknowledged is kept.
        """
        if not self._is_acknowledged(self._publisher):
            if not (self._spare_has_sent and self._is_acknowledged(self._spare)):
                return False
            self._publisher, self._spare = self._spare, self._publisher
        self._drop_spare()
        return True

    def renew(self) -> None:
        """Create a spare publisher, replacing any earlier spare."""
        self._drop_spare()
        self._spare = self._node.create_publisher(self._message_type, self._topic, RELIABLE)

    def flush(self) -> None:
        """Wait briefly until the driver has received the last zero."""
        super().flush()
        flush(self._spare)

    def _is_acknowledged(self, publisher: Any) -> bool:
        return self._is_matched(publisher) and publisher.wait_for_all_acked(Duration())

    def _is_matched(self, publisher: Any) -> bool:
        own_subscriptions = 0 if self._subscription is None else 1
        return bool(publisher.get_subscription_count() > own_subscriptions)

    def _drop_spare(self) -> None:
        if self._spare is not None:
            self._node.destroy_publisher(self._spare)
        self._spare = None
        self._spare_has_sent = False

    def _advertise(self, command_type: str) -> None:
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
        self._subscription = None
        self._drop_spare()
        super()._advertise(command_type)
