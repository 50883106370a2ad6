"""To and from ROS messages."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry

from ...robot.estimation.mounting import Mounting, Reading
from ...robot.kinematics import Pose
from ...robot.profile import Robot

COMMAND_TYPES = {"twist_stamped": TwistStamped, "twist": Twist}
PoseMessage: TypeAlias = Odometry | PoseStamped | PoseWithCovarianceStamped


def type_name(message_type: type) -> str:
    """Return the name under which the ROS graph lists ``message_type``."""
    return f"{message_type.__module__.split('.')[0]}/msg/{message_type.__name__}"


def pose_stream(robot: Robot) -> tuple[str, Any]:
    """Return the topic and the type on which ``robot``'s readings arrive."""
    if robot.pose_source == "mocap":
        return robot.pose_topic, PoseStamped
    return robot.odom_topic, Odometry


def twist_from_ros(message: Any) -> tuple[float, float, float]:
    """Return the forward speed, turn rate and sideways speed in ``message``, stamped or not."""
    body = getattr(message, "twist", message)
    return body.linear.x, body.angular.z, body.linear.y


def _bare_pose(message: Any) -> Any:
    return message.pose if isinstance(message, PoseStamped) else message.pose.pose


def numbers_to_ros(numbers: Sequence[float], message: PoseMessage) -> Any:
    """Fill ``message`` with ``numbers``: a position and a quaternion, x, y, z, x, y, z, w."""
    place, turn = _bare_pose(message).position, _bare_pose(message).orientation
    place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w = map(float, numbers)
    return message


def pose_to_ros(pose: Pose, message: PoseMessage) -> Any:
    """Fill ``message`` with the planar ``pose``."""
    half = pose[2] / 2
    return numbers_to_ros((*pose[:2], 0, 0, 0, math.sin(half), math.cos(half)), message)


def numbers_from_ros(place: Any, turn: Any) -> tuple[float, ...]:
    """Return the position ``place`` and the quaternion ``turn`` as seven numbers."""
    return place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w


def reading_from_ros(message: PoseMessage, mounting: Mounting) -> Reading:
    """Return the reading in ``message``, of a source with this ``mounting``."""
    bare = _bare_pose(message)
    numbers = numbers_from_ros(bare.position, bare.orientation)
    return mounting.reading(numbers, seconds_in(message.header.stamp))


def goal_from_ros(message: PoseStamped) -> tuple[float, ...]:
    """Return the x, y and yaw in ``message``, or no yaw if its quaternion is all zero.

    The quaternion may have any length. One that is not finite gives a yaw of NaN.
    """
    place_x, place_y, _, *turn = numbers_from_ros(message.pose.position, message.pose.orientation)
    if not any(turn):
        return place_x, place_y
    x, y, z, w = (each / math.hypot(*turn) for each in turn)
    return place_x, place_y, math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def seconds_in(stamp: Any) -> float:
    """Return the seconds in ``stamp``, a Time message."""
    return stamp.sec + 1e-9 * stamp.nanosec
