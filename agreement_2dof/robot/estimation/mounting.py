"""Converts a pose source's messages to poses on the floor, and rejects impossible ones."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...arrays import LARGEST
from ..kinematics import Pose, compose, inverse
from ..profile import Robot
from .estimate import GOOD_HEALTH, HealthLevel, PoseHealth

#: The tilt beyond which a robot is taken not to stand on the floor, rad. Ramps are far flatter.
_MAX_TILT = math.radians(30)
#: The largest height at which motion capture sees a body that is on a ground robot, m.
_MAX_HEIGHT = 2.0
#: The height beyond which a source is taken to use some unit other than metres.
_NOT_METRES = 20.0

NOT_FINITE = "its pose is not finite"
SCALE_REMEDY = "if its source sends millimetres, set pose_scale: 0.001"


class Reading(NamedTuple):
    """A message of a robot's pose source.

    Attributes:
        pose: The pose of the robot's centre, in the source's own frame.
        stamp: The time on the robot's own clock, s.
        height: The height of the tracked body, m.
        tilt: The angle of the tracked body from upright, rad.
    """

    pose: Pose
    stamp: float
    height: float = 0.0
    tilt: float = 0.0


class Mounting:
    """Applies the ``up_axis``, ``pose_scale`` and ``pose_offset`` of a robot's profile.

    Odometry that counts from zero measures the motion of the tracked body. After conversion to the
    robot's centre, it still starts at zero.

    Args:
        robot: The profile.
        fixes: Whether the messages are AMCL's fixes, which never count from zero.
    """

    def __init__(self, robot: Robot, *, fixes: bool = False) -> None:
        self._robot = robot
        self._from_zero = robot.counts_from_zero and not fixes
        self._offset = robot.pose_offset if any(robot.pose_offset) else None
        self._inverse_offset = inverse(robot.pose_offset)
        self._y_is_up = robot.up_axis == "y"
        # Only motion capture has the floor at a height of zero.
        self._checks_height = robot.pose_source == "mocap"

    def reading(self, numbers: Sequence[float], stamp: float) -> Reading:
        """Convert a message to a reading.

        The numbers are a position and a quaternion, in the order x, y, z, x, y, z, w. The yaw
        is that of the body's x axis, and is NaN if the quaternion is not a rotation.
        """
        x, y, z, i, j, k, w = numbers
        y_is_up, scale = self._y_is_up, self._robot.pose_scale
        if y_is_up:  # a quarter turn about x makes z the vertical
            y, z, j, k = -z, y, -k, j
        size = i * i + j * j + k * k + w * w
        if not 0.5 < size < 2:
            return Reading((x, y, math.nan), stamp)
        yaw = math.atan2(2 * (w * k + i * j), w * w + i * i - j * j - k * k)
        upright = 1 - 2 * (i * i + j * j) / size
        if y_is_up:  # the body's own z axis may be its vertical all the same
            upright = max(upright, -2 * (j * k + w * i) / size)
        pose = scale * x, scale * y, yaw
        if self._offset and abs(pose[0]) < LARGEST and abs(pose[1]) < LARGEST:
            pose = compose(pose, self._inverse_offset)
            pose = compose(self._offset, pose) if self._from_zero else pose
        height = scale * z if abs(z) < LARGEST else 0.0
        tilt = 0.0 if upright >= 1 else math.acos(max(upright, -1.0))
        return Reading(pose, stamp, height, tilt)

    def check(self, reading: Reading) -> PoseHealth:
        """Return ``GOOD_HEALTH`` if the robot is on the floor, or else the problem and a remedy."""
        x, y, yaw = reading.pose
        if not abs(x) + abs(y) + abs(yaw) < LARGEST:
            return PoseHealth(HealthLevel.UNAVAILABLE, NOT_FINITE)
        height = reading.height if self._checks_height else 0.0
        if abs(height) <= _MAX_HEIGHT and reading.tilt <= _MAX_TILT:
            return GOOD_HEALTH
        found = []
        remedies = []
        if abs(height) > _MAX_HEIGHT:
            found.append(f"at a height of {height:.4g} m")
        if reading.tilt > _MAX_TILT:
            found.append(f"tilted by {math.degrees(reading.tilt):.0f}°")
        if abs(height) > _NOT_METRES:
            remedies.append(SCALE_REMEDY)
        if abs(height) <= _NOT_METRES or reading.tilt > _MAX_TILT:
            remedies.append(axis_remedy(self._robot))
        reason = f"its pose is {' and '.join(found)}; {'; '.join(remedies)}"
        return PoseHealth(HealthLevel.UNAVAILABLE, reason)


def axis_remedy(robot: Robot) -> str:
    """Return the advice for a robot whose poses do not lie on the floor."""
    other = "z" if robot.up_axis == "y" else "y"
    return f"if its source is {other.upper()}-up, set up_axis: {other}"
