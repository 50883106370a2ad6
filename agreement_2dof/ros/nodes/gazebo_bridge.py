"""The node that relays a fleet's topics to and from Gazebo, in place of ``ros_gz_bridge``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from ...errors import listed
from ...fleet.samples import is_finite
from ...robot.perception.scan import Scan
from ...simulation.gazebo.bridge import BIDIRECTIONAL, FLEET_TYPES, Connection, read_bridge
from ..gazebo.endpoint_process import EndpointProcess
from ..transport.conversions import numbers_to_ros, type_name
from ..transport.qos import RELIABLE
from ..transport.scans import scan_to_ros
from ..transport.serialized import twist_from_bytes
from ..transport.subscriptions import take
from ..transport.ticking import TickingNode

_MESSAGE_TYPES = {
    type_name(each): each for each in (Clock, LaserScan, Odometry, PoseStamped, Twist, TwistStamped)
}


class GazeboBridge(TickingNode):
    """Relays the connections of a ``ros_gz_bridge`` file that have the types of a fleet's topics.

    Options are passed to ``TickingNode``.
    """

    period = 0.005

    def __init__(self, **options: Any) -> None:
        super().__init__("gazebo_bridge", **options)
        path = self.read_parameter("config_file", "bridge.yaml", "The topics to relay.")
        connections = read_bridge(Path(path))
        if skipped := [each.ros_topic_name for each in connections if not _is_supported(each)]:
            self.get_logger().warning(
                f"does not relay {listed(skipped)}: only ros_gz_bridge handles their types"
            )
        topics = []
        #: By the connection's index: each subscription, and each publisher with a message to reuse.
        self._commands: dict[int, Any] = {}
        self._sensors: dict[int, tuple[Any, Any]] = {}
        for index, each in enumerate(filter(_is_supported, connections)):
            message_type = _MESSAGE_TYPES[each.ros_type_name]
            topics.append((each.gz_topic_name, FLEET_TYPES[each.ros_type_name][0]))
            if message_type in (Twist, TwistStamped):
                self._commands[index] = self.listen(message_type, each.ros_topic_name, RELIABLE)
            else:
                publisher = self.create_publisher(message_type, each.ros_topic_name, RELIABLE)
                self._sensors[index] = publisher, message_type()
        self._endpoint = EndpointProcess(topics)

    def tick(self, elapsed: int) -> None:
        """Pass on the newest command of each robot, and everything that Gazebo has published."""
        for index, subscription in self._commands.items():
            data = take(subscription, raw=True)
            if data and is_finite(twist := twist_from_bytes(data, subscription.msg_type)):
                self._endpoint.send(index, twist)
        for index, numbers in self._endpoint.receive():
            publisher, message = self._sensors[index]
            _fill(message, *numbers)
            publisher.publish(message)

    def close(self, signal_number: int | None) -> None:
        """End the process on Gazebo's side."""
        self._endpoint.close()


def _is_supported(connection: Connection) -> bool:
    """Return whether a connection has a fleet's types, and includes their usual direction."""
    gz_type, direction = FLEET_TYPES.get(connection.ros_type_name, ("", ""))
    has_type = connection.gz_type_name.replace("ignition.", "gz.") == gz_type
    return has_type and connection.direction in (direction, BIDIRECTIONAL)


def _fill(message: Any, seconds: float, frames: Any = None, *parts: list[float]) -> None:
    """Put the numbers that the endpoint has sent into a ROS message."""
    stamp = message.clock if isinstance(message, Clock) else message.header.stamp
    stamp.sec, stamp.nanosec = divmod(round(seconds * 1e9), 10**9)
    if isinstance(message, Clock):
        return
    message.header.frame_id = frames.get("frame_id", "").replace("::", "/")
    if isinstance(message, LaserScan):
        (angle_min, angle_step, range_min, range_max), ranges = parts
        scan_to_ros(Scan(angle_min, angle_step, range_min, range_max, np.array(ranges)), message)
        return
    numbers_to_ros(parts[0], message)
    if isinstance(message, Odometry):
        message.child_frame_id = frames.get("child_frame_id", "").replace("::", "/")
        twist = message.twist.twist
        twist.linear.x, twist.angular.z, twist.linear.y = parts[1]
