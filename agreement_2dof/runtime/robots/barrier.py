"""Collision avoidance: a barrier filter that each robot runs for itself.

Each obstacle allows ``normal · velocity ≤ gain × gap``. Braking has no negative bound, so standing
still is always allowed, and a robot needs no help from the one that it approaches. Planar vectors
are complex numbers; arrays are ``(robots,)`` or ``(robots, obstacles)``.
"""

from __future__ import annotations

import itertools

import numpy as np

from ..arrays import Array

#: The steering looks at this many obstacles, the nearest. Braking looks at all.
_NEAREST = 5


def dot(first: Array, second: Array) -> Array:
    """Return the scalar product of planar vectors."""
    return (first.conj() * second).real


def avoid(wanted: Array, normals: Array, bounds: Array) -> Array:
    """Return the velocity nearest to ``wanted`` that the tightest few ``bounds`` allow."""
    if (dot(normals, wanted[:, None]) <= bounds).all():
        return wanted
    if bounds.shape[1] > _NEAREST:
        nearest = np.argpartition(bounds, _NEAREST, axis=1)[:, :_NEAREST]
        normals, bounds = (np.take_along_axis(each, nearest, 1) for each in (normals, bounds))
    return project(wanted, normals, bounds)


def project(wanted: Array, normals: Array, bounds: Array) -> Array:
    """Return the velocity nearest to ``wanted`` with ``normal · velocity ≤ bound`` throughout.

    In the plane, the optimum of this quadratic program is ``wanted``, its foot on one boundary, or
    the corner of two, so all are tried. Where the bounds contradict each other, the negative
    ones are taken as zero.
    """
    first, second = _PAIRS[normals.shape[1]]
    feet = wanted[:, None] + (bounds - dot(normals, wanted[:, None])) * normals
    sine = (normals[:, first].conj() * normals[:, second]).imag
    corners = 1j * (bounds[:, second] * normals[:, first] - bounds[:, first] * normals[:, second])
    corners /= np.where(np.abs(sine) < 1e-9, 1e-9, sine)
    candidates = np.concatenate([wanted[:, None], feet, corners], axis=1)
    allowed = (dot(normals[:, None], candidates[..., None]) <= bounds[:, None] + 1e-9).all(axis=2)
    cost = np.where(allowed, np.abs(candidates - wanted[:, None]), np.inf)
    best = candidates[np.arange(len(wanted)), cost.argmin(axis=1)]
    stuck = ~allowed.any(axis=1)
    if stuck.any():
        best[stuck] = 0
        if (bounds[stuck] < 0).any():
            best[stuck] = project(wanted[stuck], normals[stuck], np.maximum(bounds[stuck], 0))
    return best


def brake(velocity: Array, normals: Array, gaps: Array, gain: Array) -> Array:
    """Return the share of ``velocity``, from 0 to 1, that every obstacle allows."""
    closing = dot(normals, velocity[:, None])
    bounds = gain[:, None] * np.maximum(gaps, 0.0) + 1e-9
    return (bounds / np.maximum(closing, bounds)).min(axis=1, initial=1.0)


_PAIRS = [
    np.array(list(itertools.combinations(range(count), 2)), dtype=int).reshape(-1, 2).T
    for count in range(_NEAREST + 1)
]
