"""Planar poses, as x, y and yaw."""

from __future__ import annotations

import math

Pose = tuple[float, float, float]


def wrap(angle: float) -> float:
    """Return ``angle``, in radians, within ±π."""
    return math.remainder(angle, math.tau)


def compose(origin: Pose, local: Pose) -> Pose:
    """Return ``local``, which is measured from ``origin``, in the frame that holds ``origin``."""
    x, y, yaw = origin
    cos, sin = math.cos(yaw), math.sin(yaw)
    ahead, left, turned = local
    return x + cos * ahead - sin * left, y + sin * ahead + cos * left, wrap(yaw + turned)


def inverse(pose: Pose) -> Pose:
    """Return the pose that undoes ``pose``: the two compose to zero."""
    return compose((0.0, 0.0, -pose[2]), (-pose[0], -pose[1], 0.0))
