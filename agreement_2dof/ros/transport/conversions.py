"""Converts between ROS message objects and plain values."""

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
    """Return the topic and the message type on which a robot's pose readings arrive."""
    if robot.pose_source == "mocap":
        return robot.pose_topic, PoseStamped
    return robot.odom_topic, Odometry


def twist_from_ros(message: Any) -> tuple[float, float, float]:
    """Return the forward speed, turn rate and sideways speed in a Twist or TwistStamped."""
    body = getattr(message, "twist", message)
    return body.linear.x, body.angular.z, body.linear.y


def _pose_field(message: Any) -> Any:
    return message.pose if isinstance(message, PoseStamped) else message.pose.pose


def numbers_to_ros(numbers: Sequence[float], message: PoseMessage) -> Any:
    """Fill in and return a pose message, from a position and a quaternion: x, y, z, x, y, z, w."""
    position, rotation = _pose_field(message).position, _pose_field(message).orientation
    position.x, position.y, position.z = map(float, numbers[:3])
    rotation.x, rotation.y, rotation.z, rotation.w = map(float, numbers[3:])
    return message


def pose_to_ros(pose: Pose, message: PoseMessage) -> Any:
    """Fill in and return a pose message, from a planar pose."""
    half_yaw = pose[2] / 2
    return numbers_to_ros((*pose[:2], 0, 0, 0, math.sin(half_yaw), math.cos(half_yaw)), message)


def numbers_from_ros(position: Any, rotation: Any) -> tuple[float, ...]:
    """Return a position and a quaternion as seven numbers: x, y, z, x, y, z, w."""
    return position.x, position.y, position.z, rotation.x, rotation.y, rotation.z, rotation.w


def reading_from_ros(message: PoseMessage, mounting: Mounting) -> Reading:
    """Return the reading in a pose message from a sensor with this mounting."""
    pose = _pose_field(message)
    numbers = numbers_from_ros(pose.position, pose.orientation)
    return mounting.reading(numbers, seconds_in(message.header.stamp))


def goal_from_ros(message: PoseStamped) -> tuple[float, ...]:
    """Return a goal's x, y and yaw, or only its x and y if the quaternion is all zero.

    The quaternion need not be normalised. A quaternion that is not finite gives a yaw of NaN.
    """
    _, _, _, *rotation = numbers_from_ros(message.pose.position, message.pose.orientation)
    return planar_pose_from_ros(message)[: 3 if any(rotation) else 2]


def planar_pose_from_ros(message: PoseStamped) -> Pose:
    """Return a pose's x, y and yaw. The quaternion need not be normalised."""
    pose_x, pose_y, _, *rotation = numbers_from_ros(message.pose.position, message.pose.orientation)
    x, y, z, w = (part / (math.hypot(*rotation) or 1.0) for part in rotation)
    return pose_x, pose_y, math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def seconds_in(stamp: Any) -> float:
    """Return a Time message as seconds."""
    return stamp.sec + 1e-9 * stamp.nanosec
