"""A route as a sequence of points, and the look-ahead point on it that a robot drives towards."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Array
from .grid import Grid

#: The distances along a route at which a robot tries a straight shortcut, furthest first, m.
_LOOKAHEADS = np.array([1.2, 0.85, 0.6, 0.4, 0.25])
#: The look-ahead distance if no shortcut is acceptable, m.
_MIN_LOOKAHEAD = 0.15
#: The fractions of a shortcut's length at which its cost is sampled.
_SAMPLES = np.linspace(0, 1, 24)
#: A shortcut may cost this many times as much per metre as the part of the route that it replaces.
_MAX_SHORTCUT_COST = 1.1


class Route:
    """A path, together with a robot's progress along it.

    Args:
        points: The path from the robot to the end, with points a few centimetres apart.
        grid: The grid of ``costs``.
        costs: The cell costs on which the path was planned. A straight route has none.
    """

    def __init__(self, points: Array, grid: Grid | None = None, costs: Array | None = None) -> None:
        self._points = points
        self._grid, self._costs = grid, costs
        self._arc_lengths = np.append(0.0, np.cumsum(np.abs(np.diff(points))))
        #: The index of the point that the robot has reached.
        self._index = 0

    @classmethod
    def straight(cls, start: complex, end: complex, step: float) -> Route:
        """Return the line from ``start`` to ``end``, with points at most ``step`` metres apart."""
        return cls(np.linspace(start, end, math.ceil(abs(end - start) / step) + 2))

    @property
    def end(self) -> complex:
        """The last point of the route."""
        return complex(self._points[-1])

    @property
    def remaining(self) -> float:
        """The length of the route ahead of the robot, m."""
        return float(self._arc_lengths[-1] - self._arc_lengths[self._index])

    def ahead(self, distance: float = math.inf) -> Array:
        """Return the points from the robot's current one up to ``distance`` metres further on."""
        limit = self._arc_lengths[self._index] + distance
        return self._points[self._index : self._arc_lengths.searchsorted(limit, side="right")]

    def distance_to(self, point: complex) -> float:
        """Return the length of the route from the robot to where it is nearest to ``point``, m."""
        return float(self._arc_lengths[self._nearest_ahead(point)] - self._arc_lengths[self._index])

    def with_detour(self, detour: Route) -> Route:
        """Return a route that follows ``detour``, and continues along this route from its end."""
        return Route(np.append(detour.ahead(), self._points[self._nearest_ahead(detour.end) + 1 :]))

    def advance(self, position: complex) -> float:
        """Advance to the point nearest to ``position``, and return the distance to that, m."""
        distances = np.abs(self.ahead(_LOOKAHEADS[0]) - position)
        self._index += int(distances.argmin())
        return float(distances.min())

    def aim(self, position: complex, max_distance: float) -> complex:
        """Return the furthest point that a robot at ``position`` can drive straight towards.

        The point is at most ``max_distance`` metres further along the route.
        """
        points = self.ahead(min(max_distance, _LOOKAHEADS[0]))
        if self._grid is None or self._costs is None:
            return complex(points[-1])
        along = self._arc_lengths[self._index :][: len(points)] - self._arc_lengths[self._index]
        candidates = np.minimum(np.searchsorted(along, _LOOKAHEADS), len(points) - 1)
        lines = position + (points[candidates, None] - position) * _SAMPLES
        line_cost = self._costs[self._grid.indices(lines)].mean(axis=1)
        cumulative_cost = np.cumsum(self._costs[self._grid.indices(points)])
        route_cost = cumulative_cost[candidates] / (candidates + 1)
        acceptable = candidates[line_cost <= _MAX_SHORTCUT_COST * route_cost]
        fallback = min(int(np.searchsorted(along, _MIN_LOOKAHEAD)), len(points) - 1)
        return complex(points[acceptable[0] if len(acceptable) else fallback])

    def _nearest_ahead(self, point: complex) -> int:
        return self._index + int(np.abs(self.ahead() - point).argmin())
