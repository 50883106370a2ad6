"""Planar poses, as tuples of x, y and yaw."""

from __future__ import annotations

import cmath
import math

Pose = tuple[float, float, float]


def wrap(angle: float) -> float:
    """Return the equivalent angle between −π and π, rad."""
    return math.remainder(angle, math.tau)


def compose(origin: Pose, local: Pose) -> Pose:
    """Return the pose ``local``, which is relative to ``origin``, in the outer frame."""
    x, y, yaw = origin
    cos, sin = math.cos(yaw), math.sin(yaw)
    ahead, left, turned = local
    return (
        x + cos * ahead - sin * left,
        y + sin * ahead + cos * left,
        math.remainder(yaw + turned, math.tau),
    )


def inverse(pose: Pose) -> Pose:
    """Return the inverse of a pose. Composing the two gives zero."""
    return compose((0.0, 0.0, -pose[2]), (-pose[0], -pose[1], 0.0))


def pose_distance(first: Pose, second: Pose) -> tuple[float, float]:
    """Return the distance, m, and the absolute angle, rad, between two poses."""
    return (
        math.hypot(second[0] - first[0], second[1] - first[1]),
        abs(math.remainder(second[2] - first[2], math.tau)),
    )


def body_step(before: Pose, after: Pose) -> tuple[complex, float]:
    """Return the displacement, m, and the turn, rad, from one pose to the next.

    The displacement is forward + i × left, in the body frame halfway through the turn.
    """
    x, y, yaw = before
    turn = math.remainder(after[2] - yaw, math.tau)
    return complex(after[0] - x, after[1] - y) * cmath.rect(1.0, -(yaw + turn / 2)), turn
