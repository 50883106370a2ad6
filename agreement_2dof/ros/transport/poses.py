"""The sources of a robot's pose: an odometry or motion-capture topic, TF, and AMCL's fixes."""

from __future__ import annotations

from typing import Any, Protocol

from geometry_msgs.msg import PoseWithCovarianceStamped
from std_srvs.srv import Empty

from ...robot.estimation.mounting import Mounting, Reading
from ...robot.profile import Robot
from ..bringup.requirements import require_tf
from .conversions import pose_stream, reading_from_ros
from .qos import LATCHED, STREAM
from .serialized import reading_from_bytes
from .subscriptions import take
from .ticking import TickingNode


class PoseSource(Protocol):
    """A stream of pose readings.

    Attributes:
        topic: The topic that the source subscribes to.
        message_type: The message type of that topic.
        trouble: Why there is no reading, if the source knows.
    """

    topic: str
    message_type: Any
    trouble: str | None

    def reading(self) -> Reading | None:
        """Return the next reading that has arrived, or None."""

    def matched_publishers(self) -> int | None:
        """Return the number of publishers that are connected, or None if that is unknown."""


def pose_source(
    node: TickingNode, robot: Robot, *, simulated: bool = False, qos: Any = STREAM
) -> PoseSource:
    """Subscribe to a robot's pose, and return the source of its readings.

    Args:
        node: The node that subscribes.
        robot: The robot's profile.
        simulated: Whether the plant simulator publishes the pose. The simulator has no TF, so it
            sends odometry for a robot with ``pose_source: tf``.
        qos: ``STREAM`` for only the newest reading, or ``BACKLOG`` for every reading.
    """
    if robot.pose_source != "tf" or simulated:
        return PoseTopic(node, robot, qos)
    require_tf()
    from .tf import TransformTree

    return TransformTree(node, robot)


class PoseTopic:
    """Reads a robot's odometry or motion-capture topic."""

    def __init__(self, node: TickingNode, robot: Robot, qos: Any) -> None:
        topic, self.message_type = pose_stream(robot)
        self.topic = node.topic(topic)
        self.trouble: str | None = None
        self._mounting = Mounting(robot)
        self._subscription = node.listen(self.message_type, self.topic, qos)

    def reading(self) -> Reading | None:
        """Return the next reading that has arrived, or None."""
        data = take(self._subscription, raw=True)
        if data is None:
            return None
        return reading_from_bytes(data, self.message_type, self._mounting)

    def matched_publishers(self) -> int | None:
        """Return the number of connected publishers, or None if rclpy is too old to count them."""
        count = getattr(self._subscription, "get_publisher_count", None)
        return count() if count else None


def fix_service(pose_topic: str) -> str:
    """Return the service that asks the AMCL on this topic for a fix while the robot is at rest."""
    return f"{pose_topic.rpartition('/')[0]}/request_nomotion_update"


class Amcl:
    """Receives and requests the pose fixes of a robot's AMCL."""

    def __init__(self, node: TickingNode, robot: Robot) -> None:
        self.topic = node.topic(robot.pose_topic)
        self._subscription = node.listen(PoseWithCovarianceStamped, self.topic, LATCHED)
        self._mounting = Mounting(robot, fixes=True)
        self._client: Any = node.create_client(Empty, fix_service(self.topic))

    def fix(self) -> Reading | None:
        """Return the fix that has arrived since the last call, or None."""
        message = take(self._subscription)
        return None if message is None else reading_from_ros(message, self._mounting)

    def request_fix(self) -> None:
        """Request a fix without waiting for it. AMCL publishes the fix after its next scan."""
        if self._client.service_is_ready():
            self._client.remove_pending_request(self._client.call_async(Empty.Request()))
