"""Collision avoidance by a control barrier function, which each robot solves for itself.

Each obstacle allows ``normal · velocity ≤ gain × gap``, where the normal is the unit vector from
the robot towards the obstacle. Braking never has a negative bound, so standing still is always
allowed, and a robot needs no help from the robot that it approaches.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

#: A unit normal, and the most speed along it, m/s. A negative speed asks for a retreat.
HalfPlane: TypeAlias = tuple[complex, float]

#: Steering considers this many obstacles, the nearest ones. Braking considers all.
_NEAREST = 5
#: The speed, m/s, by which a bound may be passed, so that rounding rejects no velocity on it.
_SPEED_TOLERANCE = 1e-9
#: Two boundaries count as parallel if the sine of their angle is smaller than this.
_PARALLEL_SINE = 1e-9


def dot(first: Any, second: Any) -> Any:
    """Return the scalar product of two planar vectors, or of two arrays of them."""
    return (first.conjugate() * second).real


def allows(bounds: Iterable[HalfPlane], velocity: complex) -> bool:
    """Return whether a velocity keeps all the bounds."""
    x, y = velocity.real, velocity.imag
    for normal, limit in bounds:
        if normal.real * x + normal.imag * y > limit + _SPEED_TOLERANCE:
            return False
    return True


def tightest(bounds: Sequence[HalfPlane]) -> Sequence[HalfPlane]:
    """Return the few bounds that steering considers."""
    if len(bounds) <= _NEAREST:
        return bounds
    return sorted(bounds, key=lambda bound: bound[1])[:_NEAREST]


def project(wanted: complex, bounds: Sequence[HalfPlane]) -> complex:
    """Return the velocity v that minimises ``|v − w|`` subject to ``nₖ · v ≤ bₖ`` for all k.

    In the plane, at most two bounds fix the optimum of this quadratic program. So the optimum is
    the wanted velocity w, its foot on a boundary that it crosses, or the corner of two boundaries::

        foot on k:          w + (bₖ − nₖ · w) nₖ
        corner of j and k:  i (bₖ nⱼ − bⱼ nₖ) / (nⱼ × nₖ),   nⱼ × nₖ = Im(conj(nⱼ) nₖ)

    Where the bounds contradict each other, the negative ones are taken as zero.
    """
    is_allowed = True
    for normal, limit in bounds:
        excess = dot(normal, wanted) - limit
        if excess > _SPEED_TOLERANCE:
            is_allowed = False
            if allows(bounds, foot := wanted - excess * normal):
                return foot
    if is_allowed:
        return wanted
    corners = []
    for (first, first_limit), (second, second_limit) in itertools.combinations(bounds, 2):
        sine = (first.conjugate() * second).imag
        if abs(sine) >= _PARALLEL_SINE:
            corners.append(1j * (second_limit * first - first_limit * second) / sine)
    for corner in sorted(corners, key=lambda corner: abs(corner - wanted)):
        if allows(bounds, corner):
            return corner
    if any(limit < 0 for _, limit in bounds):
        return project(wanted, [(normal, max(limit, 0.0)) for normal, limit in bounds])
    return 0j


def braking_share(velocity: complex, bounds: Iterable[HalfPlane]) -> float:
    """Return the share of a velocity v, from 0 to 1, that every obstacle allows.

    It is the largest s ≤ 1 with ``nₖ · (s v) ≤ max(bₖ, 0)`` for all k. With ``bₖ = gain × gapₖ``,
    the gap to a fixed obstacle shrinks no faster than ``exp(−gain × t)``, and so never closes.
    """
    share = 1.0
    for normal, limit in bounds:
        closing = normal.real * velocity.real + normal.imag * velocity.imag
        allowed = (limit if limit > 0 else 0.0) + _SPEED_TOLERANCE
        if closing * share > allowed:
            share = allowed / closing
    return share
