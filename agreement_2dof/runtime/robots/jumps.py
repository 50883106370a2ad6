"""Whether one odometry reading can follow another, or shows a jump or a restart at zero."""

from __future__ import annotations

import math

from .kinematics import Pose, wrap

#: Metres that one radian counts for, when a pose is reduced to one distance from zero.
_LEVER = 0.3
#: Metres within which a reading is zero itself, and not a robot that passes its origin.
_EXACTLY_ZERO = 1e-4
#: Metres that odometry may have counted between its restart and the first reading that is heard.
_NEARLY_ZERO = 0.02
#: A reading near zero shows a restart only if the one before was this many times further out.
_SHRINK = 4


def step(before: Pose, after: Pose) -> tuple[float, float]:
    """Return the metres and the radians between the poses ``before`` and ``after``."""
    return math.dist(before[:2], after[:2]), abs(wrap(after[2] - before[2]))


def restarted(before: Pose, after: Pose, *, unwatched: bool) -> bool:
    """Return whether odometry has started again from zero, however short the jump.

    A robot that has only turned loses its whole frame in a restart, with no jump in position.
    Some drivers take the yaw from an IMU, so a position of zero is enough.

    Args:
        before: The last reading that is trusted.
        after: The new reading.
        unwatched: Whether readings between the two were missed.
    """
    if math.hypot(*after[:2]) < _EXACTLY_ZERO and math.hypot(*before[:2]) > _NEARLY_ZERO:
        return True
    size = _size(after)
    return size < (_NEARLY_ZERO if unwatched else _EXACTLY_ZERO) and _size(before) > max(
        _NEARLY_ZERO, _SHRINK * size
    )


def stuck_at_zero(reading: Pose, metres: float, radians: float) -> bool:
    """Return whether ``reading`` is zero, after commands to make ``metres`` and ``radians``."""
    return _size(reading) < _EXACTLY_ZERO and metres + _LEVER * radians > _NEARLY_ZERO


def _size(reading: Pose) -> float:
    return math.hypot(*reading[:2]) + _LEVER * abs(wrap(reading[2]))
