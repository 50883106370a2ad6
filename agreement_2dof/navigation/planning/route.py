"""Paths as rows of points, and the point on one that a robot heads for."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Array
from .grid import Grid

#: Metres along a route at which a robot looks for a straight way, the furthest first.
_SHORTCUTS = np.array([1.2, 0.85, 0.6, 0.4, 0.25])
#: Metres along a route to the point that it heads for if there is none.
_NEAREST_AIM = 0.15
#: Points of a straight way whose cells are looked at.
_SAMPLES = np.linspace(0, 1, 24)
#: A straight way may cost this many times as much for each metre as the route does.
_SHORTCUT_COST = 1.1


class Route:
    """The ``points`` of a way, a few centimetres apart, and how far along it a robot has come.

    Args:
        points: From the robot to the end.
        grid: That of ``costs``.
        costs: On which it was found. A straight route has none.
    """

    def __init__(self, points: Array, grid: Grid | None = None, costs: Array | None = None) -> None:
        self._points, self._grid, self._costs, self._at = points, grid, costs, 0
        self._along = np.append(0.0, np.cumsum(np.abs(np.diff(points))))

    @classmethod
    def straight(cls, start: complex, end: complex, step: float) -> Route:
        """Return the line from ``start`` to ``end``, with points up to ``step`` metres apart."""
        return cls(np.linspace(start, end, math.ceil(abs(end - start) / step) + 2))

    @property
    def end(self) -> complex:
        """Its last point."""
        return complex(self._points[-1])

    @property
    def remaining(self) -> float:
        """The metres that are left."""
        return float(self._along[-1] - self._along[self._at])

    def ahead(self, metres: float = math.inf) -> Array:
        """Return the points from the robot's on, for so many ``metres``."""
        last = np.searchsorted(self._along, self._along[self._at] + metres, side="right")
        return self._points[self._at : last]

    def metres_to(self, point: complex) -> float:
        """Return the metres from the robot's point to the one ahead that is nearest ``point``."""
        return float(self._along[self._nearest_ahead(point)] - self._along[self._at])

    def by_way_of(self, detour: Route) -> Route:
        """Return a route that takes a ``detour``, and goes on along this one where that ends."""
        return Route(np.append(detour.ahead(), self._points[self._nearest_ahead(detour.end) + 1 :]))

    def advance(self, place: complex) -> float:
        """Move on to the point that is nearest to ``place``, and return how far off that is, m."""
        apart = np.abs(self.ahead(_SHORTCUTS[0]) - place)
        self._at += int(apart.argmin())
        return float(apart.min())

    def aim(self, place: complex, within: float) -> complex:
        """Return the furthest point ``within`` these metres to drive straight at from ``place``."""
        points = self.ahead(min(within, _SHORTCUTS[0]))
        if self._grid is None or self._costs is None:
            return complex(points[-1])
        along = self._along[self._at : self._at + len(points)] - self._along[self._at]
        tried = np.minimum(np.searchsorted(along, _SHORTCUTS), len(points) - 1)
        lines = place + (points[tried, None] - place) * _SAMPLES
        straight = self._costs[self._grid.cells(lines)].mean(axis=1)
        winding = np.cumsum(self._costs[self._grid.cells(points)])[tried] / (tried + 1)
        good = tried[straight <= _SHORTCUT_COST * winding]
        nearest = min(int(np.searchsorted(along, _NEAREST_AIM)), len(points) - 1)
        return complex(points[good[0] if len(good) else nearest])

    def _nearest_ahead(self, point: complex) -> int:
        return self._at + int(np.abs(self.ahead() - point).argmin())
