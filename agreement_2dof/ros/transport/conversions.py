"""To and from ROS messages, and the quality of service of each kind of topic."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float64MultiArray

from ...fleet.messages import HEADER, Sample
from ...runtime.robots.kinematics import Pose
from ...runtime.robots.robot import Robot

#: A best-effort subscriber hears every kind of publisher.
STREAM = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
#: For a listener that wants every message of a stream, and looks only now and then.
BACKLOG = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)
#: A reliable publisher reaches every kind of subscriber. An old command is never sent again.
RELIABLE = QoSProfile(depth=1)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
LATCHED_LOG = QoSProfile(depth=200, durability=DurabilityPolicy.TRANSIENT_LOCAL)

COMMAND_TYPES = {"twist_stamped": TwistStamped, "twist": Twist}


def type_name(message_type: type) -> str:
    """Return the name under which the ROS graph lists ``message_type``."""
    return f"{message_type.__module__.split('.')[0]}/msg/{message_type.__name__}"


def pose_stream(robot: Robot) -> tuple[str, Any]:
    """Return the topic and the type on which ``robot``'s readings arrive."""
    if robot.pose_source == "mocap":
        return robot.pose_topic, PoseStamped
    return robot.odom_topic, Odometry


def values_to_ros(values: Sequence[float], message: Any = None, header: int = 0) -> Any:
    """Return an array of ``values``, the first ``header`` of which are not data.

    Filling an old ``message`` again saves most of the cost.
    """
    if message is None:
        message = Float64MultiArray()
    message.layout.data_offset = header
    message.data = array("d", values)
    return message


def sample_to_ros(sample: Sample, message: Any = None) -> Any:
    """Return ``sample`` as an array whose ``data_offset`` passes over all but the values."""
    values = [
        sample.fleet,
        sample.session,
        sample.sequence,
        sample.t,
        *sample.extra,
        *sample.values,
    ]
    return values_to_ros(values, message, HEADER + len(sample.extra))


def twist_to_ros(twist: Sequence[float], message: Any) -> Any:
    """Fill a Twist or TwistStamped with forward speed, turn rate and sideways speed.

    The stamp stays zero, which drivers take as now, so that no robot's clock can age a command.
    """
    body = getattr(message, "twist", message)
    body.linear.x, body.angular.z, body.linear.y = map(float, twist)
    return message


def twist_from_ros(message: Any) -> tuple[float, float, float]:
    """Return the forward speed, turn rate and sideways speed of a Twist or TwistStamped."""
    body = getattr(message, "twist", message)
    return body.linear.x, body.angular.z, body.linear.y


def _bare_pose(message: Any) -> Any:
    return message.pose if isinstance(message, PoseStamped) else message.pose.pose


def pose_to_ros(pose: Pose, message: Odometry | PoseStamped | PoseWithCovarianceStamped) -> Any:
    """Fill ``message`` with a planar pose."""
    bare = _bare_pose(message)
    bare.position.x, bare.position.y = float(pose[0]), float(pose[1])
    bare.orientation.z, bare.orientation.w = math.sin(pose[2] / 2), math.cos(pose[2] / 2)
    return message


def pose_from_ros(message: Odometry | PoseStamped | PoseWithCovarianceStamped) -> Pose:
    """Return the planar pose in ``message``. The yaw is NaN if the quaternion is no rotation."""
    bare = _bare_pose(message)
    x, y, z, w = bare.orientation.x, bare.orientation.y, bare.orientation.z, bare.orientation.w
    valid = 0.5 < x * x + y * y + z * z + w * w < 2
    yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z) if valid else math.nan
    return bare.position.x, bare.position.y, yaw


def stamp_from_ros(message: Any) -> float:
    """Return the seconds in a message's header."""
    return float(message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec)
