"""Whether one odometry reading can follow another, or shows a jump or a restart at zero.

A robot near its origin, or one that has only turned, loses its frame in a restart with no jump to
speak of. So a restart is told by its signature, a reading at zero, and not by its size.
"""

from __future__ import annotations

import math

from ..kinematics import Pose, compose, inverse, wrap

#: Metres that one radian counts for, when a pose is reduced to one distance from zero.
_LEVER = 0.3
#: Metres within which a reading is zero itself, and not a robot that passes its origin.
_EXACTLY_ZERO = 1e-5
#: Metres by which the first reading that is heard after a restart may differ from what is expected.
_NEARLY_ZERO = 0.02
#: Metres of odometry, or 0.01 rad, that a restart may lose unnoticed. Less could be noise.
_HARMLESS = 0.003
#: A restart has to explain a reading this many times better than driving on does.
_BETTER = 4
#: The share of the readings' scatter that is remembered from one to the next.
_SCATTER_KEPT = 0.9


class RestartDetector:
    """How a robot has been moving by its readings, and how much they scatter."""

    def __init__(self) -> None:
        #: The motion between the last two readings, and the seconds between them.
        self._stride: Pose = (0.0, 0.0, 0.0)
        self._seconds = math.inf
        #: Metres by which readings have lately been off course.
        self._scatter = _NEARLY_ZERO

    def follow(self, before: Pose, after: Pose, seconds: float) -> None:
        """Take the reading ``after`` as sound. It came ``seconds`` after the one ``before``."""
        stride, off_course = (0.0, 0.0, 0.0), 0.0
        if before != after:
            stride = _motion(before, after)
            off_course = self._off_course(stride, math.inf)
        self._scatter = max(_SCATTER_KEPT * self._scatter, off_course)
        self._stride, self._seconds = stride, max(seconds, 1e-3)

    def restarted(self, before: Pose, after: Pose, seconds: float = 0.0) -> bool:
        """Return whether odometry has started again from zero, however short the jump.

        A robot moves on much as it did. The reading shows a restart if it lies on that course as
        drawn from zero, and well off it as drawn from the reading before.

        Args:
            before: The last reading that is trusted.
            after: The new reading.
            seconds: For how long the robot can have moved between a restart and that reading.
        """
        if before == after or leapt_to_zero(before, after):
            return before != after
        from_zero = self._off_course(after, seconds / self._seconds)
        if from_zero >= _NEARLY_ZERO:
            return False
        # Noise does not land on zero itself.
        doubt = 0.0 if _size(after) < _EXACTLY_ZERO else max(from_zero, self._scatter)
        return self._off_course(_motion(before, after), math.inf) > max(_HARMLESS, _BETTER * doubt)

    def _off_course(self, moved: Pose, most: float) -> float:
        """Return the least distance from ``moved`` to ``k`` strides, for 0 <= k <= ``most``."""
        point, course = _in_metres(moved), _in_metres(self._stride)
        along = sum(a * b for a, b in zip(point, course, strict=True))
        strides = min(along / _size(self._stride) ** 2, most) if along > 1e-18 else 0.0
        return math.dist(point, [strides * each for each in course])


def step(before: Pose, after: Pose) -> tuple[float, float]:
    """Return the metres and the radians between the poses ``before`` and ``after``."""
    return math.dist(before[:2], after[:2]), abs(wrap(after[2] - before[2]))


def leapt_to_zero(before: Pose, after: Pose) -> bool:
    """Return whether the position ``after`` is zero itself, and the one ``before`` was not near it.

    The yaw is left out, since some drivers take it from an IMU.
    """
    return math.hypot(*after[:2]) < _EXACTLY_ZERO and math.hypot(*before[:2]) > _NEARLY_ZERO


def nearer_to_zero(before: Pose, after: Pose) -> bool:
    """Return whether the reading ``after`` is far nearer to zero than to the reading ``before``."""
    return _size(_motion(before, after)) > max(_HARMLESS, 2 * _size(after))


def nearly_zero(reading: Pose) -> bool:
    """Return whether ``reading`` is what a driver that has just started could give."""
    return _size(reading) < _NEARLY_ZERO


def never_moved(reading: Pose) -> bool:
    """Return whether the odometry that gives ``reading`` has counted no more than noise."""
    return _size(reading) < _HARMLESS


def stuck_at_zero(reading: Pose, metres: float, radians: float) -> bool:
    """Return whether ``reading`` is zero, after commands to make ``metres`` and ``radians``."""
    return _size(reading) < _EXACTLY_ZERO and metres + _LEVER * radians > _HARMLESS


def _motion(before: Pose, after: Pose) -> Pose:
    return compose(inverse(before), after)


def _size(pose: Pose) -> float:
    return math.hypot(*_in_metres(pose))


def _in_metres(pose: Pose) -> tuple[float, float, float]:
    return pose[0], pose[1], _LEVER * wrap(pose[2])
