"""The watchdog's side of a command topic: what it hears there, and whether its zeros arrive."""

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
    """A ``CommandPublisher`` of zeros, with the same ``node``, ``topic`` and ``command_type``.

    A discovery server now and then fails to tell a driver of a publisher, for good. The publisher
    sees the driver all the same, and only the lack of acknowledgements shows the fault. A spare
    publisher is announced afresh. Zeros go out on both, until one is acknowledged.
    """

    def __init__(self, node: TickingNode, topic: str, command_type: str) -> None:
        super().__init__(node, topic, command_type)
        self._subscription: Any = None
        self._spare: Any = None
        self._spare_has_sent = False

    def connect(self) -> str | None:
        """Look for the driver, and listen beside it. Returns why zeros would not reach it."""
        trouble = super().connect()
        # Not before, or an agent could take this subscription's type for the driver's.
        if trouble is None and self._subscription is None:
            self._subscription = self._node.listen(self._message_type, self._topic, STREAM)
        return trouble

    def overheard(self) -> tuple[float, float, float] | None:
        """Return the last twist that anyone has sent since the last call."""
        message = self._subscription and take(self._subscription)
        return None if message is None else twist_from_ros(message)

    def agents(self) -> frozenset[bytes]:
        """Return the ids of the agents' publishers whose commands it would overhear."""
        if self._subscription is None:
            return frozenset()
        return frozenset(
            bytes(each.endpoint_gid)
            for each in self._node.get_publishers_info_by_topic(self._topic)
            if each.node_name == "agent" and each.topic_type == type_name(self._message_type)
        )

    def stop(self) -> None:
        """Send a zero."""
        self.send(ZERO)
        if self._spare is not None:
            self._spare.publish(twist_to_bytes(ZERO, self._message_type))
            self._spare_has_sent = True

    def acknowledged(self) -> bool:
        """Return whether every reliable subscriber has the last zero. One publisher then stays."""
        if not self._is_acknowledged(self._publisher):
            if not (self._spare_has_sent and self._is_acknowledged(self._spare)):
                return False
            self._publisher, self._spare = self._spare, self._publisher
        self._drop_spare()
        return True

    def renew(self) -> None:
        """Advertise a spare publisher, in place of any earlier one."""
        self._drop_spare()
        self._spare = self._node.create_publisher(self._message_type, self._topic, RELIABLE)

    def flush(self) -> None:
        """Wait until the driver has the last zero."""
        super().flush()
        flush(self._spare)

    def _is_acknowledged(self, publisher: Any) -> bool:
        return self._is_matched(publisher) and publisher.wait_for_all_acked(Duration())

    def _is_matched(self, publisher: Any) -> bool:
        return bool(publisher.get_subscription_count() > (self._subscription is not None))

    def _drop_spare(self) -> None:
        if self._spare is not None:
            self._node.destroy_publisher(self._spare)
        self._spare, self._spare_has_sent = None, False

    def _advertise(self, command_type: str) -> None:
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
        self._subscription = None
        self._drop_spare()
        super()._advertise(command_type)
