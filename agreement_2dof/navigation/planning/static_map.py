"""A map as a robot goes by it. The planning side works it out, so that an agent needs no scipy."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array
from ...packing import unpack
from ...robot.profile import Robot, Safety
from .grid import Grid

#: Metres, besides the margin, that a route keeps from obstacles. With none, braking would stop it.
_ROUTE_SLACK = 0.02
#: Metres within which a robot that stands too near a wall for a route finds its way back to one.
_BACK_TO_FLOOR = 0.3


def inscribed_radius_of(robot: Robot, safety: Safety) -> float:
    """Return the least metres from a route of ``robot`` to any obstacle, under this ``safety``."""
    return robot.radius + safety.margin + _ROUTE_SLACK


@dataclass(frozen=True)
class StaticMap:
    """The packed arrays of a map, on a grid along the shared frame's axes.

    Attributes:
        corner: The x and y of the centre of the lower left cell.
        cell: The side of a cell, m.
        shape: Rows and columns.
        unit: The metres of one step of ``clearance``.
        clearance: From each cell's centre to the nearest place that is not floor, up to 255 steps.
        outline_count: The number of points along the edge of the floor.
        outline: Their x and y, in millimetres from ``corner``.
        regions: For each passage that the fleet has, the number of each cell's connected part of
            the floor, or 0 where such a robot does not fit.
    """

    corner: tuple[float, float]
    cell: float
    shape: tuple[int, int]
    unit: float
    clearance: str = field(repr=False)
    outline_count: int
    outline: str = field(repr=False)
    regions: tuple[tuple[float, str], ...] = field(repr=False)


class Walls:
    """A ``plan``, unpacked. Use ``walls_of``, so that the agents of a process share it.

    Attributes:
        grid: Of the plan.
        outline: Points along the edge of the floor.
    """

    def __init__(self, plan: StaticMap) -> None:
        self.grid, self._unit = Grid(complex(*plan.corner), plan.cell, plan.shape), plan.unit
        self._steps = unpack(plan.clearance, "u1", plan.shape)
        x, y = unpack(plan.outline, "<i4", (2, plan.outline_count)) / 1000
        self.outline = self.grid.corner + x + 1j * y
        self._regions = {key: unpack(text, "<u2", plan.shape) for key, text in plan.regions}

    def distance(self, points: Array) -> Array:
        """Return the metres from ``points`` to the nearest wall, between the cells' own."""
        spots, (rows, columns) = (points - self.grid.corner) / self.grid.cell, self.grid.shape
        x = np.minimum(np.maximum(spots.real, 0), columns - 1.001)
        y = np.minimum(np.maximum(spots.imag, 0), rows - 1.001)
        column, row, steps = x.astype(int), y.astype(int), self._steps.ravel()
        at, right, up = row * columns + column, x - column, y - row
        below, above = (steps[k] * (1 - right) + steps[k + 1] * right for k in (at, at + columns))
        return self._unit * (below + (above - below) * up)

    def raster(self, grid: Grid) -> Array:
        """Return that distance for a ``grid`` of whole cells of the plan: the most in each."""
        stride = round(grid.cell / self.grid.cell)
        first = (grid.corner - self.grid.corner) / self.grid.cell
        rows, columns = (
            np.clip(round(start) + np.arange(count * stride), 0, limit - 1)
            for start, count, limit in zip(
                (first.imag, first.real), grid.shape, self.grid.shape, strict=True
            )
        )
        steps = self._steps.take(rows, axis=0).take(columns, axis=1)
        parts = (steps[j::stride, k::stride] for j in range(stride) for k in range(stride))
        return np.float32(self._unit) * functools.reduce(np.maximum, parts)

    def regions(self, passage: float, points: Array) -> Array:
        """Return the part of the floor at ``points`` for a robot of this ``passage``, or 0."""
        return self._regions[passage][self.grid.cells(points)]

    def region_near(self, passage: float, place: complex) -> int:
        """Return the part that a robot of this ``passage`` can get onto from ``place``, or 0."""
        around = Grid.round(place, _BACK_TO_FLOOR, self.grid).centres().ravel()
        around = around[np.argsort(np.abs(around - place))]
        ways = np.linspace(place, around, 8)
        least = min(float(self.distance(np.array([place]))[0]), passage) - self.grid.cell
        found = self.regions(passage, around) * (self.distance(ways).min(axis=0) > max(least, 0))
        return int(found[(found > 0).argmax()])


@functools.lru_cache(maxsize=2)
def walls_of(plan: StaticMap) -> Walls:
    """Return the ``plan`` unpacked."""
    return Walls(plan)
