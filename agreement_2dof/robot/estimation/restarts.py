"""Detects odometry that has restarted from zero.

A robot that is near its origin, or that has only turned, loses its frame in a restart with hardly
any jump. A restart is therefore recognised by a reading at zero, and not by the size of the jump.

Poses are compared here as vectors (x, y, 0.3 m × yaw), so that each has one distance from zero.
"""

from __future__ import annotations

import math

from ..kinematics import Pose, wrap

_Vector = tuple[float, float, float]

#: The distance that one radian counts for, m.
_LEVER = 0.3
#: The distance within which a reading is zero itself, and not a robot that passes its origin, m.
_EXACTLY_ZERO = 1e-5
#: The distance by which the first reading after a restart may differ from the expected one, m.
_NEARLY_ZERO = 0.02
#: The odometry that a restart may lose unnoticed, m. That is 0.01 rad, and less could be noise.
_HARMLESS = 0.003
#: The factor by which a restart has to explain a reading better than driving on does.
_BETTER = 4
#: The share of the readings' scatter that is remembered from one reading to the next.
_SCATTER_KEPT = 0.9
_ZERO = 0.0, 0.0, 0.0


class RestartDetector:
    """Follows the course and the scatter of the readings, to tell a restart from driving on."""

    def __init__(self) -> None:
        #: The motion between the last two readings.
        self._stride: _Vector = _ZERO
        #: The time between the last two readings, s.
        self._interval = math.inf
        #: The distance by which recent readings have been off course, m.
        self._scatter = _NEARLY_ZERO

    def update(self, before: Pose, after: Pose, interval: float) -> None:
        """Take two consecutive good readings, which arrived ``interval`` seconds apart."""
        self._scatter *= _SCATTER_KEPT
        self._interval = interval if interval > 1e-3 else 1e-3
        if before == after:
            self._stride = _ZERO
            return
        stride = _motion(before, after)
        off_course = self._off_course(stride, math.inf)
        if off_course > self._scatter:
            self._scatter = off_course
        self._stride = stride

    def has_restarted(self, before: Pose, after: Pose, seconds: float) -> bool:
        """Return whether the odometry has restarted from zero, however short the jump.

        A robot keeps roughly to its course. The new reading shows a restart if it lies on that
        course as drawn from zero, and well off that course as drawn from the previous reading.

        Args:
            before: The last trusted reading.
            after: The new reading.
            seconds: For how long the robot can have moved between a restart and the new reading.
        """
        if before == after:
            return False
        if jumped_to_zero(before, after):
            return True
        from_zero = self._off_course(_as_vector(after), seconds / self._interval)
        if from_zero >= _NEARLY_ZERO:
            return False
        # Noise does not land on zero itself.
        uncertainty = 0.0 if _size(after) < _EXACTLY_ZERO else max(from_zero, self._scatter)
        from_before = self._off_course(_motion(before, after), math.inf)
        return from_before > max(_HARMLESS, _BETTER * uncertainty)

    def _off_course(self, motion: _Vector, max_strides: float) -> float:
        """Return the least distance from a motion to k strides, for 0 ≤ k ≤ ``max_strides``."""
        x, y, z = motion
        stride_x, stride_y, stride_z = self._stride
        along = x * stride_x + y * stride_y + z * stride_z
        if along <= 1e-18:
            return math.hypot(x, y, z)
        strides = along / (stride_x * stride_x + stride_y * stride_y + stride_z * stride_z)
        if strides > max_strides:
            strides = max_strides
        return math.hypot(x - strides * stride_x, y - strides * stride_y, z - strides * stride_z)


def jumped_to_zero(before: Pose, after: Pose) -> bool:
    """Return whether the position is exactly zero, and the previous one was not near zero.

    The yaw is left out, since some drivers take it from an IMU.
    """
    return (
        math.hypot(after[0], after[1]) < _EXACTLY_ZERO
        and math.hypot(before[0], before[1]) > _NEARLY_ZERO
    )


def nearer_to_zero(before: Pose, after: Pose) -> bool:
    """Return whether a reading is much nearer to zero than to the reading before it."""
    return math.hypot(*_motion(before, after)) > max(_HARMLESS, 2 * _size(after))


def nearly_zero(reading: Pose) -> bool:
    """Return whether a driver that has just started could give this reading."""
    return _size(reading) < _NEARLY_ZERO


def never_moved(reading: Pose) -> bool:
    """Return whether the odometry has counted no more than noise."""
    return _size(reading) < _HARMLESS


def stuck_at_zero(reading: Pose, metres: float, radians: float) -> bool:
    """Return whether a reading is exactly zero, although this much motion was commanded."""
    return _size(reading) < _EXACTLY_ZERO and metres + _LEVER * radians > _HARMLESS


def _motion(before: Pose, after: Pose) -> _Vector:
    """Return the motion between two poses, in the body frame of the first."""
    x, y, yaw = before
    dx, dy = after[0] - x, after[1] - y
    cos, sin = math.cos(yaw), math.sin(yaw)
    return cos * dx + sin * dy, cos * dy - sin * dx, _LEVER * wrap(after[2] - yaw)


def _size(pose: Pose) -> float:
    return math.hypot(*_as_vector(pose))


def _as_vector(pose: Pose) -> _Vector:
    return pose[0], pose[1], _LEVER * wrap(pose[2])
