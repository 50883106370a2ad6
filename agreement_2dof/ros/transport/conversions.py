"""To and from ROS messages."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64MultiArray

from ...fleet.agent.mail import Reading
from ...fleet.samples import RawArray
from ...runtime.robots.kinematics import Pose
from ...runtime.robots.robot import Robot

COMMAND_TYPES = {"twist_stamped": TwistStamped, "twist": Twist}


def type_name(message_type: type) -> str:
    """Return the name under which the ROS graph lists ``message_type``."""
    return f"{message_type.__module__.split('.')[0]}/msg/{message_type.__name__}"


def pose_stream(robot: Robot) -> tuple[str, Any]:
    """Return the topic and the type on which ``robot``'s readings arrive."""
    if robot.pose_source == "mocap":
        return robot.pose_topic, PoseStamped
    return robot.odom_topic, Odometry


def array_to_ros(raw: RawArray, message: Float64MultiArray) -> Any:
    """Fill ``message`` with ``raw``. Filling an old one again saves most of the cost."""
    message.layout.data_offset, message.data = raw.offset, array("d", raw.data)
    return message


def array_from_ros(message: Float64MultiArray) -> RawArray:
    """Return the numbers in ``message``, and how many of them are a header."""
    return RawArray(message.data, message.layout.data_offset)


def twist_to_ros(twist: Sequence[float], message: Any) -> Any:
    """Fill ``message``, a Twist or TwistStamped, with ``twist``: forward, turn and sideways.

    The stamp stays zero, which drivers take as now, so that no robot's clock can age a command.
    """
    body = getattr(message, "twist", message)
    body.linear.x, body.angular.z, body.linear.y = map(float, twist)
    return message


def twist_from_ros(message: Any) -> tuple[float, float, float]:
    """Return the forward speed, turn rate and sideways speed in ``message``, stamped or not."""
    body = getattr(message, "twist", message)
    return body.linear.x, body.angular.z, body.linear.y


def _bare_pose(message: Any) -> Any:
    return message.pose if isinstance(message, PoseStamped) else message.pose.pose


def pose_to_ros(pose: Pose, message: Odometry | PoseStamped | PoseWithCovarianceStamped) -> Any:
    """Fill ``message`` with the planar ``pose``."""
    bare = _bare_pose(message)
    bare.position.x, bare.position.y = float(pose[0]), float(pose[1])
    bare.orientation.z, bare.orientation.w = math.sin(pose[2] / 2), math.cos(pose[2] / 2)
    return message


def planar_pose(x: float, y: float, quaternion: Sequence[float]) -> Pose:
    """Return ``x``, ``y`` and the yaw of ``quaternion``, which is NaN if that is no rotation."""
    i, j, k, w = quaternion
    valid = 0.5 < i * i + j * j + k * k + w * w < 2
    yaw = math.atan2(2 * (w * k + i * j), w * w + i * i - j * j - k * k) if valid else math.nan
    return x, y, yaw


def pose_from_ros(message: Odometry | PoseStamped | PoseWithCovarianceStamped) -> Pose:
    """Return the planar pose in ``message``."""
    bare = _bare_pose(message)
    turn = bare.orientation
    return planar_pose(bare.position.x, bare.position.y, (turn.x, turn.y, turn.z, turn.w))


def reading_from_ros(message: Odometry | PoseStamped | PoseWithCovarianceStamped) -> Reading:
    """Return the planar pose in ``message``, and the seconds in its header."""
    return Reading(pose_from_ros(message), seconds_in(message.header.stamp))


def seconds_in(stamp: Any) -> float:
    """Return the seconds in ``stamp``, a Time message."""
    return stamp.sec + 1e-9 * stamp.nanosec
