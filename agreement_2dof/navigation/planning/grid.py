"""Rectangles of square cells, and how far each cell is from obstacles."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...robot.discs import Discs


class Grid(NamedTuple):
    """Cells along the axes. Arrays on it are ``(rows, columns)``, with the bottom row first.

    Attributes:
        corner: The centre of the lower left cell.
        cell: The side of one, m.
        shape: Rows and columns.
    """

    corner: complex
    cell: float
    shape: tuple[int, int] = (1, 1)

    @classmethod
    def round(cls, points: Any, margin: float, lattice: Grid, stride: int = 1) -> Grid:
        """Return a grid that holds ``points`` and a ``margin`` round them.

        Its cells are ``stride`` by ``stride`` cells of ``lattice``.
        """
        cell = lattice.cell * stride
        spots = (np.atleast_1d(points) - lattice.corner) / cell
        (left, right), (bottom, top) = (
            (math.floor(each.min() - margin / cell), math.ceil(each.max() + margin / cell))
            for each in (spots.real, spots.imag)
        )
        corner = lattice.corner + cell * complex(left, bottom)
        return cls(corner, cell, (top - bottom + 1, right - left + 1))

    @property
    def far_corner(self) -> complex:
        """The centre of the upper right cell."""
        return self.corner + self.cell * complex(self.shape[1] - 1, self.shape[0] - 1)

    def axes(self) -> tuple[Array, Array]:
        """Return the x of each column, as ``(columns,)``, and the y of each row, ``(rows, 1)``."""
        rows, columns = map(np.arange, self.shape)
        return self.corner.real + self.cell * columns, self.corner.imag + self.cell * rows[:, None]

    def centres(self) -> Array:
        """Return the centre of each cell."""
        x, y = self.axes()
        return x + 1j * y

    def cells(self, points: Any) -> tuple[Array, Array]:
        """Return the rows and the columns of the cells that are nearest to ``points``."""
        spots = (points - self.corner) / self.cell
        row = np.minimum(np.maximum(spots.imag + 0.5, 0), self.shape[0] - 1)
        column = np.minimum(np.maximum(spots.real + 0.5, 0), self.shape[1] - 1)
        return row.astype(int), column.astype(int)

    def holds(self, points: Any, inset: Any = 0.0) -> Any:
        """Return whether ``points`` are at least ``inset`` metres inside the outermost centres."""
        low, high = points - self.corner, self.far_corner - points
        return np.minimum(np.minimum(low.real, low.imag), np.minimum(high.real, high.imag)) >= inset


def distances(grid: Grid, discs: Discs, reach: float) -> Array:
    """Return the metres from each cell of ``grid`` to the nearest of ``discs``, up to ``reach``."""
    result = np.full(grid.shape, reach, dtype=np.float32)
    discs = discs.chosen(grid.holds(discs.centres, -reach - discs.radii))
    x, y = grid.axes()
    for centre, radius in zip(*discs.chosen(discs.radii > 0), strict=True):
        rows, columns = grid.cells(centre + (reach + radius) * np.array([-1 - 1j, 1 + 1j]))
        up, across = slice(rows[0], rows[1] + 1), slice(columns[0], columns[1] + 1)
        apart = np.hypot(x[across] - centre.real, y[up] - centre.imag) - radius
        np.minimum(result[up, across], apart, out=result[up, across])
    points = discs.centres[(discs.radii == 0) & grid.holds(discs.centres)]
    if len(points):
        part = Grid.round(points, reach, grid)
        rows, columns = grid.cells(np.array([part.corner, part.far_corner]))
        window = result[rows[0] : rows[1] + 1, columns[0] : columns[1] + 1]
        part = Grid(grid.corner + grid.cell * complex(columns[0], rows[0]), grid.cell, window.shape)
        np.minimum(window, _to_points(part, points, reach), out=window)
    return result


def _to_points(grid: Grid, points: Array, reach: float) -> Array:
    """A distance transform in two passes, which keeps each point's own place and not its cell's.

    The first finds the nearest point in each cell's own column. The second takes the least over
    the columns within ``reach``.
    """
    local = np.append(points - grid.corner, 1e4 + 1e4j).astype(np.complex64)
    x, y = (each.astype(np.float32) for each in grid._replace(corner=0j).axes())
    number = np.full(grid.shape, len(points))
    number[grid.cells(points)] = np.arange(len(points))
    rows, columns = np.arange(grid.shape[0])[:, None], np.arange(grid.shape[1])
    below = np.maximum.accumulate(np.where(number < len(points), rows, 0), axis=0)
    above = np.minimum.accumulate(np.where(number < len(points), rows, rows[-1])[::-1], axis=0)
    below, above = local[number[below, columns]], local[number[above[::-1], columns]]
    nearest = np.where(np.abs(below.imag - y) < np.abs(above.imag - y), below, above)
    across, up = nearest.real.copy(), (nearest.imag - y) ** 2
    squared = (across - x) ** 2 + up
    for shift in range(1, min(math.ceil(reach / grid.cell) + 1, grid.shape[1])):
        for here, there in (
            (slice(shift, None), slice(-shift)),
            (slice(-shift), slice(shift, None)),
        ):
            other = (across[:, there] - x[here]) ** 2 + up[:, there]
            np.minimum(squared[:, here], other, out=squared[:, here])
    return np.sqrt(squared)
