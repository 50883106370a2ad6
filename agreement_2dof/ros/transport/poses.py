"""Where a robot's readings come from: a topic, with AMCL's fixes or without, or TF."""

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
    """A stream of readings.

    Attributes:
        topic: What it listens to.
        message_type: That topic's.
        trouble: Why there is no reading, if it can tell.
    """

    topic: str
    message_type: Any
    trouble: str | None

    def reading(self) -> Reading | None:
        """Return the next reading that has arrived."""

    def matched_publishers(self) -> int | None:
        """Return the number of publishers that are connected, or None if that is unknown."""


def pose_source(
    node: TickingNode, robot: Robot, *, simulated: bool = False, qos: Any = STREAM
) -> PoseSource:
    """Listen to a robot's readings.

    Args:
        node: Holds the subscriptions.
        robot: Its profile.
        simulated: The plant simulator has no TF, and gives such a robot's pose as odometry.
        qos: ``STREAM`` for the newest reading alone, or ``BACKLOG`` for each.
    """
    if robot.pose_source != "tf" or simulated:
        return PoseTopic(node, robot, qos)
    require_tf()
    from .tf import TransformTree

    return TransformTree(node, robot)


class PoseTopic:
    """The odometry or motion capture of ``robot``, on ``node`` and with this ``qos``."""

    def __init__(self, node: TickingNode, robot: Robot, qos: Any) -> None:
        topic, self.message_type = pose_stream(robot)
        self.topic = node.topic(topic)
        self.trouble: str | None = None
        self._mounting = Mounting(robot)
        self._subscription = node.listen(self.message_type, self.topic, qos)

    def reading(self) -> Reading | None:
        """Return the next reading that has arrived."""
        data = take(self._subscription, raw=True)
        if data is None:
            return None
        return reading_from_bytes(data, self.message_type, self._mounting)

    def matched_publishers(self) -> int | None:
        """Return the number of connected publishers, or None if rclpy is too old to count them."""
        count = getattr(self._subscription, "get_publisher_count", None)
        return count() if count else None


def fix_service(pose_topic: str) -> str:
    """Return the service at which the AMCL that publishes ``pose_topic`` gives a fix at rest."""
    return f"{pose_topic.rpartition('/')[0]}/request_nomotion_update"


class Amcl:
    """The fixes of ``robot``, on ``node``."""

    def __init__(self, node: TickingNode, robot: Robot) -> None:
        self.topic = node.topic(robot.pose_topic)
        self._subscription = node.listen(PoseWithCovarianceStamped, self.topic, LATCHED)
        self._mounting = Mounting(robot, fixes=True)
        self._client: Any = node.create_client(Empty, fix_service(self.topic))

    def fix(self) -> Reading | None:
        """Return the fix that has arrived."""
        message = take(self._subscription)
        return None if message is None else reading_from_ros(message, self._mounting)

    def ask(self) -> None:
        """Ask for a fix, and do not wait. It comes on the topic, with AMCL's next scan."""
        if self._client.service_is_ready():
            self._client.remove_pending_request(self._client.call_async(Empty.Request()))
