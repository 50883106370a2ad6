"""Collision avoidance: a barrier filter that each robot runs for itself.

Each obstacle allows ``normal · velocity ≤ gain × gap``. Braking has no negative bound, so standing
still is always allowed, and a robot needs no help from the one that it approaches. Planar vectors
are complex numbers; arrays are ``(robots,)`` or ``(robots, obstacles)``.
"""

from __future__ import annotations

import itertools

import numpy as np

from ...arrays import Array

#: The steering looks at this many obstacles, the nearest. Braking looks at all.
_NEAREST = 5
#: m/s by which a bound may be passed, so that rounding rejects no velocity on a boundary.
_SPEED_TOLERANCE = 1e-9
#: Boundaries whose angle has a smaller sine are parallel. Dividing by this keeps a corner finite.
_PARALLEL_SINE = 1e-9


def dot(first: Array, second: Array) -> Array:
    """Return the scalar product of the planar vectors ``first`` and ``second``."""
    return (first.conj() * second).real


def avoid(wanted: Array, normals: Array, bounds: Array) -> Array:
    """Return the velocity nearest to ``wanted`` that the tightest few bounds allow.

    Args:
        wanted: Each robot's velocity if nothing were in its way, m/s.
        normals: Unit vectors from each robot towards each obstacle.
        bounds: The most speed along each normal, m/s. A negative one asks for a retreat.

    Returns:
        The very array ``wanted`` if it breaks no bound, so that a caller can tell by identity.
    """
    if (dot(normals, wanted[:, None]) <= bounds).all():
        return wanted
    if bounds.shape[1] > _NEAREST:
        nearest = np.argpartition(bounds, _NEAREST, axis=1)[:, :_NEAREST]
        normals, bounds = (np.take_along_axis(each, nearest, 1) for each in (normals, bounds))
    return project(wanted, normals, bounds)


def project(wanted: Array, normals: Array, bounds: Array) -> Array:
    """Return the velocity v that minimises ``|v − w|`` subject to ``nₖ · v ≤ bₖ`` for all k.

    In the plane at most two bounds are needed to fix the optimum of this quadratic program. So it
    is w, its foot on one boundary, or the corner of two, and all are tried::

        foot on k:          w + (bₖ − nₖ · w) nₖ
        corner of j and k:  i (bₖ nⱼ − bⱼ nₖ) / (nⱼ × nₖ),   nⱼ × nₖ = Im(conj(nⱼ) nₖ)

    Where the bounds contradict each other, the negative ones are taken as zero.

    Args:
        wanted: w, each robot's velocity if nothing were in its way, m/s.
        normals: n, unit vectors towards the obstacles, of which there are at most ``_NEAREST``.
        bounds: b, the most speed along each normal, m/s.
    """
    first, second = _PAIRS[normals.shape[1]]
    feet = wanted[:, None] + (bounds - dot(normals, wanted[:, None])) * normals
    sine = (normals[:, first].conj() * normals[:, second]).imag
    corners = 1j * (bounds[:, second] * normals[:, first] - bounds[:, first] * normals[:, second])
    corners /= np.where(np.abs(sine) < _PARALLEL_SINE, _PARALLEL_SINE, sine)
    candidates = np.concatenate([wanted[:, None], feet, corners], axis=1)
    closing = dot(normals[:, None], candidates[..., None])
    allowed = (closing <= bounds[:, None] + _SPEED_TOLERANCE).all(axis=2)
    cost = np.where(allowed, np.abs(candidates - wanted[:, None]), np.inf)
    best = candidates[np.arange(len(wanted)), cost.argmin(axis=1)]
    infeasible = ~allowed.any(axis=1)
    if infeasible.any():
        best[infeasible] = 0
        if (bounds[infeasible] < 0).any():
            best[infeasible] = project(
                wanted[infeasible], normals[infeasible], np.maximum(bounds[infeasible], 0)
            )
    return best


def brake(velocity: Array, normals: Array, gaps: Array, gain: Array) -> Array:
    """Return the share of ``velocity``, from 0 to 1, that every obstacle allows.

    It is the largest s ≤ 1 with ``nₖ · (s v) ≤ gain × max(gapₖ, 0)`` for all k::

        s = min(1, gain × max(gapₖ, 0) / (nₖ · v) over the k with nₖ · v > 0)

    A gap to a fixed obstacle then shrinks no faster than ``exp(−gain × t)``, and never closes.

    Args:
        velocity: v, what each robot is about to drive, m/s, in the frame of the normals.
        normals: n, unit vectors from each robot towards each obstacle.
        gaps: The free distance to each obstacle, m. It is negative inside the margin.
        gain: Each robot's allowed closing speed for each metre of gap, 1/s.
    """
    closing = dot(normals, velocity[:, None])
    bounds = gain[:, None] * np.maximum(gaps, 0.0) + _SPEED_TOLERANCE
    return (bounds / np.maximum(closing, bounds)).min(axis=1, initial=1.0)


#: For each number of obstacles, the indices of every two of them, as ``(2, pairs)``.
_PAIRS = [
    np.array(list(itertools.combinations(range(count), 2)), dtype=int).reshape(-1, 2).T
    for count in range(_NEAREST + 1)
]
