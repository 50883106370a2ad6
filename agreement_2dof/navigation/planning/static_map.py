"""The static map as a robot uses it: its distance field, outline, pillars and regions.

``formation.static_maps`` computes these ahead of time, so that an agent does not need scipy.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...arrays import Array
from ...packing import unpack
from ...robot.profile import Robot, Safety
from .grid import Grid

#: The clearance that a route keeps in addition to the safety margin, m. Without it, the safety
#: filter would brake a robot on the route to a stop.
_ROUTE_SLACK = 0.02
#: How far a robot that stands too near a wall looks along each axis for a passable cell, m.
_RECOVERY_DISTANCE = 0.3
#: The fractions of the straight line to that cell at which the line is checked for walls.
_RECOVERY_SAMPLES = np.linspace(0, 1, 8)[:, None]


def inscribed_radius_of(robot: Robot, safety: Safety) -> float:
    """Return the minimum distance from a route of ``robot`` to any obstacle, m."""
    return robot.radius + safety.margin + _ROUTE_SLACK


@dataclass(frozen=True)
class StaticMap:
    """The arrays of a map, packed as text, on a grid that is aligned with the shared frame.

    Attributes:
        corner: The x and y of the centre of the lower left cell, m.
        cell: The side of a cell, m.
        shape: The number of rows and of columns.
        unit: The quantisation step of ``clearance``, m.
        clearance: The distance from each cell's centre to the nearest point that is not free
            space, as 0 to 255 steps.
        outline_count: The number of points along the boundary of the free space.
        outline: The x and y of those points, in millimetres from ``corner``.
        pillars: For each cell, 1 if it is in or beside a small, free-standing object, or else 0.
        regions: For each inscribed radius in the fleet, that radius and a label for each cell.
            The label numbers the cell's connected region, or is 0 where such a robot does not fit.
    """

    corner: tuple[float, float]
    cell: float
    shape: tuple[int, int]
    unit: float
    clearance: str = field(repr=False)
    outline_count: int
    outline: str = field(repr=False)
    pillars: str = field(repr=False)
    regions: tuple[tuple[float, str], ...] = field(repr=False)


class StaticLayer:
    """An unpacked static map. Get it from ``static_layer_of``, which unpacks each map only once.

    An inscribed radius that is passed to a method must be one that the map was computed for.

    Attributes:
        grid: The cells of the map.
        outline: Points along the boundary of the free space.
    """

    def __init__(self, static_map: StaticMap) -> None:
        shape = static_map.shape
        self.grid = Grid(complex(*static_map.corner), static_map.cell, shape)
        x, y = unpack(static_map.outline, "<i4", (2, static_map.outline_count)) / 1000
        self.outline = self.grid.corner + x + 1j * y
        self._unit = static_map.unit
        self._steps = unpack(static_map.clearance, "u1", shape)
        self._pillars = unpack(static_map.pillars, "u1", shape)
        regions = sorted(static_map.regions)
        self._inscribed_radii = np.array([radius for radius, _ in regions])
        self._labels = np.array([unpack(text, "<u2", shape) for _, text in regions])

    def distance(self, points: Array) -> Array:
        """Return the distance from each point to the nearest wall, interpolated bilinearly, m."""
        rows, columns = self.grid.shape
        scaled = (points - self.grid.corner) / self.grid.cell_size
        x = np.minimum(np.maximum(scaled.real, 0), columns - 1.001)
        y = np.minimum(np.maximum(scaled.imag, 0), rows - 1.001)
        row, column = y.astype(int), x.astype(int)
        right, up = x - column, y - row
        left = 1 - right
        steps = self._steps.ravel()
        index = row * columns + column
        below = steps.take(index) * left + steps[1:].take(index) * right
        above = steps[columns:].take(index) * left + steps[columns + 1 :].take(index) * right
        return self._unit * (below + (above - below) * up)

    def is_at_wall(self, points: Array) -> Array:
        """Return whether each point is in a wall or within one cell of it, ignoring pillars."""
        is_at_pillar = self._pillars[self.grid.indices(points)] > 0
        return (self.distance(points) <= self.grid.cell_size) & ~is_at_pillar

    def raster(self, grid: Grid) -> Array:
        """Return the largest distance to a wall within each cell of ``grid``, m.

        Each cell of ``grid`` must consist of whole cells of the map.
        """
        stride = round(grid.cell_size / self.grid.cell_size)
        first = (grid.corner - self.grid.corner) / self.grid.cell_size
        rows = round(first.imag) + np.arange(grid.shape[0] * stride)
        columns = round(first.real) + np.arange(grid.shape[1] * stride)
        steps = self._steps.take(rows, axis=0, mode="clip").take(columns, axis=1, mode="clip")
        subcells = (steps[j::stride, k::stride] for j in range(stride) for k in range(stride))
        return np.float32(self._unit) * functools.reduce(np.maximum, subcells)

    def regions_at(self, inscribed_radii: Any, points: Array) -> Array:
        """Return the label of the connected region at each point, or 0 where a robot does not fit.

        ``inscribed_radii`` is one radius, or an array that broadcasts against ``points``.
        """
        rows, columns = self.grid.indices(points)
        return self._labels[self._inscribed_radii.searchsorted(inscribed_radii), rows, columns]

    def region_near(self, inscribed_radius: float, position: complex) -> int:
        """Return the region that one robot can enter from ``position``. See ``regions_near``."""
        return int(self.regions_near(inscribed_radius, np.array([position]))[0])

    def regions_near(self, inscribed_radii: Any, positions: Array) -> Array:
        """Return the label of the region that each robot can enter from its position, or 0.

        A robot may stand nearer to a wall than its inscribed radius, and so in no region. It then
        gets the region of the nearest passable cell that it can drive to in a straight line,
        without coming nearer to a wall than it already is.

        Args:
            inscribed_radii: One radius for all robots, or one for each, m.
            positions: Where the robots are, shape (robots,).
        """
        regions = self.regions_at(inscribed_radii, positions)
        outside = (regions == 0).nonzero()[0]
        if len(outside):
            radii = np.broadcast_to(inscribed_radii, positions.shape)
            regions[outside] = self._recovery_regions(radii[outside], positions[outside])
        return regions

    def _recovery_regions(self, inscribed_radii: Array, positions: Array) -> Array:
        """Return the result of ``regions_near`` for robots that stand in no region."""
        cell_size = self.grid.cell_size
        half_width = math.ceil(_RECOVERY_DISTANCE / cell_size)
        shifts = cell_size * np.arange(-half_width, half_width + 1)
        targets = self.grid.snap(positions)[:, None] + (shifts + 1j * shifts[:, None]).ravel()
        labels = self.regions_at(inscribed_radii[:, None], targets)
        moves = targets - positions[:, None]
        lengths = np.where(labels > 0, np.abs(moves), np.inf)
        required = np.maximum(np.minimum(self.distance(positions), inscribed_radii) - cell_size, 0)

        # Each pass tries the nearest remaining cell of every robot that has no region yet.
        regions = np.zeros(len(positions), dtype=labels.dtype)
        while len(robots := ((regions == 0) & (lengths.min(axis=1) < np.inf)).nonzero()[0]):
            nearest = lengths[robots].argmin(axis=1)
            lines = positions[robots] + _RECOVERY_SAMPLES * moves[robots, nearest]
            clearances = self.distance(lines)
            is_clear = clearances.min(axis=0) > required[robots]
            regions[robots] = np.where(is_clear, labels[robots, nearest], 0)
            lengths[robots, nearest] = np.inf
            lengths[robots[clearances[0] <= 0]] = np.inf  # No line leads out of a wall.
        return regions


@functools.lru_cache(maxsize=2)
def static_layer_of(static_map: StaticMap) -> StaticLayer:
    """Return the unpacked map. The result is cached, so the agents in one process share it."""
    return StaticLayer(static_map)
