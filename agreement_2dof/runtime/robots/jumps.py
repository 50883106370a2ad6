"""Whether one odometry reading can follow another, or shows a jump or a restart at zero.

A robot near its origin, or one that has only turned, loses its frame in a restart with no jump to
speak of. So a restart is told by its signature, a reading at zero, and not by its size.
"""

from __future__ import annotations

import math

from .kinematics import Pose, compose, inverse, wrap

ZERO = 0.0, 0.0, 0.0
#: Metres that one radian counts for, when a pose is reduced to one distance from zero.
_LEVER = 0.3
#: Metres within which a reading is zero itself, and not a robot that passes its origin.
_EXACTLY_ZERO = 1e-4
#: Metres by which the first reading that is heard after a restart may differ from what is expected.
_NEARLY_ZERO = 0.02
#: Metres of odometry, or 0.01 rad, that a restart may lose unnoticed. Less could be noise.
_HARMLESS = 0.003
#: A restart has to explain a reading this many times better than driving on does.
_BETTER = 4


def step(before: Pose, after: Pose) -> tuple[float, float]:
    """Return the metres and the radians between the poses ``before`` and ``after``."""
    return math.dist(before[:2], after[:2]), abs(wrap(after[2] - before[2]))


def motion(before: Pose, after: Pose) -> Pose:
    """Return the pose ``after`` as a robot at ``before`` sees it."""
    return compose(inverse(before), after)


def leapt_to_zero(before: Pose, after: Pose) -> bool:
    """Return whether the position ``after`` is zero itself, and the one ``before`` was not near it.

    The yaw is left out, since some drivers take it from an IMU.
    """
    return math.hypot(*after[:2]) < _EXACTLY_ZERO and math.hypot(*before[:2]) > _NEARLY_ZERO


def restarted(before: Pose, after: Pose, stride: Pose = ZERO, strides: float = 0.0) -> bool:
    """Return whether odometry has started again from zero, however short the jump.

    A robot moves on much as it did. The reading shows a restart if it lies on that course as drawn
    from zero, and well off it as drawn from the reading before.

    Args:
        before: The last reading that is trusted.
        after: The new reading.
        stride: The robot's motion between its last two readings.
        strides: How many of those it can have made between a restart and the new reading.
    """
    if leapt_to_zero(before, after):
        return True
    from_zero = _off_course(after, stride, strides)
    if from_zero >= _NEARLY_ZERO:
        return False
    from_before = _off_course(motion(before, after), stride, math.inf)
    return from_before > max(_HARMLESS, _BETTER * from_zero, _size(stride))


def stuck_at_zero(reading: Pose, metres: float, radians: float) -> bool:
    """Return whether ``reading`` is zero, after commands to make ``metres`` and ``radians``."""
    return _size(reading) < _EXACTLY_ZERO and metres + _LEVER * radians > _HARMLESS


def _off_course(moved: Pose, stride: Pose, most: float) -> float:
    """Return the distance from ``moved`` to the nearest ``k * stride``, for 0 <= k <= ``most``."""
    point, course = _in_metres(moved), _in_metres(stride)
    along = sum(a * b for a, b in zip(point, course, strict=True))
    strides = min(along / _size(stride) ** 2, most) if along > 1e-18 else 0.0
    return math.dist(point, [strides * each for each in course])


def _size(pose: Pose) -> float:
    return math.hypot(*_in_metres(pose))


def _in_metres(pose: Pose) -> tuple[float, float, float]:
    return pose[0], pose[1], _LEVER * wrap(pose[2])
