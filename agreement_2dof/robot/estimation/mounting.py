"""From what a pose source sends to a pose on the floor, and what shows that it is none."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...arrays import LARGEST
from ..kinematics import Pose, compose, inverse
from ..profile import Robot

#: Radians from upright at which a robot is taken not to stand on the floor. Ramps are far flatter.
_MOST_TILT = math.radians(30)
#: Metres from its zero level within which motion capture sees a body that is on a ground robot.
_MOST_HEIGHT = 2.0
#: A height of more than this is in some unit other than metres.
_NO_METRES = 20.0

NOT_FINITE = "its pose is not finite"


class Reading(NamedTuple):
    """A message of a robot's pose source.

    Attributes:
        pose: Of the robot's centre, in the source's own frame.
        stamp: Seconds on the robot's own clock.
        height: Of the tracked body, m.
        tilt: Radians by which the tracked body is not upright.
    """

    pose: Pose
    stamp: float
    height: float = 0.0
    tilt: float = 0.0


class Mounting:
    """Applies the ``up_axis``, ``pose_scale`` and ``pose_offset`` of ``robot``.

    Odometry that counts from zero counts the tracked body's motion, and still starts at zero once
    it is the robot's. AMCL's fixes never count from zero, so say if these are ``fixes``.
    """

    def __init__(self, robot: Robot, *, fixes: bool = False) -> None:
        self._robot = robot
        self._from_zero = robot.counts_from_zero and not fixes
        self._offset = robot.pose_offset if any(robot.pose_offset) else None

    def reading(self, numbers: Sequence[float], stamp: float) -> Reading:
        """Return the reading of a message with this ``stamp``.

        Its ``numbers`` are a position and a quaternion, in the order x, y, z, x, y, z, w. The yaw
        is that of the body's x axis, and is NaN if the quaternion is no rotation.
        """
        x, y, z, i, j, k, w = numbers
        y_is_up, scale = self._robot.up_axis == "y", self._robot.pose_scale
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
        if self._offset and all(abs(value) < LARGEST for value in pose):
            pose = compose(pose, inverse(self._offset))
            pose = compose(self._offset, pose) if self._from_zero else pose
        height = scale * z if abs(z) < LARGEST else 0.0
        return Reading(pose, stamp, height, math.acos(min(max(upright, -1.0), 1.0)))

    def objection(self, reading: Reading) -> str | None:
        """Return why ``reading`` is not that of a robot on the floor, and what mends it."""
        x, y, yaw = reading.pose
        if not abs(x) + abs(y) + abs(yaw) < LARGEST:
            return NOT_FINITE
        height = reading.height if self._robot.pose_source == "mocap" else 0.0
        if abs(height) <= _MOST_HEIGHT and reading.tilt <= _MOST_TILT:
            return None
        found, mends = [], []
        if abs(height) > _MOST_HEIGHT:
            found.append(f"at a height of {height:.4g} m")
        if reading.tilt > _MOST_TILT:
            found.append(f"tilted by {math.degrees(reading.tilt):.0f}°")
        if abs(height) > _NO_METRES:
            mends.append(SCALE_MEND)
        if abs(height) <= _NO_METRES or reading.tilt > _MOST_TILT:
            mends.append(axis_mend(self._robot))
        return f"its pose is {' and '.join(found)}; {'; '.join(mends)}"


SCALE_MEND = "if its source sends millimetres, set pose_scale: 0.001"


def axis_mend(robot: Robot) -> str:
    """Return the advice for a ``robot`` whose poses do not lie on the floor."""
    other = "z" if robot.up_axis == "y" else "y"
    return f"if its source is {other.upper()}-up, set up_axis: {other}"
