"""Rectangular grids of square cells, and the distance transform on them."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...robot.discs import Discs

#: The lower left and upper right corners of a square that extends 1 from the origin to each side.
UNIT_BOX = np.array([-1 - 1j, 1 + 1j])
#: A position that is further from every cell than any real obstacle, m. It marks empty cells.
_FAR_AWAY = 1e4 + 1e4j


class Grid(NamedTuple):
    """An axis-aligned grid. Arrays on it have the shape (rows, columns), with the bottom row first.

    Attributes:
        corner: The centre of the lower left cell.
        cell_size: The side of a cell, m.
        shape: The number of rows and of columns.
    """

    corner: complex
    cell_size: float
    shape: tuple[int, int] = (1, 1)

    @classmethod
    def around(cls, points: Any, margin: float, lattice: Grid, stride: int = 1) -> Grid:
        """Return the smallest grid that contains ``points`` with ``margin`` metres to spare.

        The grid is aligned with ``lattice``, and its cells are ``stride`` times as wide.
        """
        cell_size = lattice.cell_size * stride
        scaled = (np.atleast_1d(points) - lattice.corner) / cell_size
        spare = margin / cell_size
        left, right = math.floor(scaled.real.min() - spare), math.ceil(scaled.real.max() + spare)
        bottom, top = math.floor(scaled.imag.min() - spare), math.ceil(scaled.imag.max() + spare)
        corner = lattice.corner + cell_size * complex(left, bottom)
        return cls(corner, cell_size, (top - bottom + 1, right - left + 1))

    @property
    def far_corner(self) -> complex:
        """The centre of the upper right cell."""
        return self.corner + self.cell_size * complex(self.shape[1] - 1, self.shape[0] - 1)

    def coarsened(self, stride: int) -> Grid:
        """Return a grid that covers this one with cells that are ``stride`` times as wide."""
        return Grid.around(np.array([self.corner, self.far_corner]), 0.0, self, stride)

    def axes(self) -> tuple[Array, Array]:
        """Return the x of each column, shape (columns,), and the y of each row, shape (rows, 1)."""
        rows, columns = map(np.arange, self.shape)
        x = self.corner.real + self.cell_size * columns
        y = self.corner.imag + self.cell_size * rows[:, None]
        return x, y

    def centres(self) -> Array:
        """Return the centre of every cell."""
        x, y = self.axes()
        return x + 1j * y

    def centres_at(self, rows: Any, columns: Any) -> Any:
        """Return the centres of the cells with the given indices."""
        return self.corner + self.cell_size * (columns + 1j * rows)

    def indices(self, points: Any) -> tuple[Array, Array]:
        """Return the row and column of the cell nearest to each point, also outside the grid."""
        scaled = (points - self.corner) / self.cell_size
        rows = np.minimum(np.maximum(scaled.imag + 0.5, 0), self.shape[0] - 1)
        columns = np.minimum(np.maximum(scaled.real + 0.5, 0), self.shape[1] - 1)
        return rows.astype(int), columns.astype(int)

    def snap(self, points: Any) -> Any:
        """Return the centre of the cell nearest to each point."""
        return self.centres_at(*self.indices(points))

    def window(self, centre: complex, half_width: float) -> tuple[slice, slice]:
        """Return the slices of rows and columns that cover a square, clipped to the grid."""
        rows, columns = self.indices(centre + half_width * UNIT_BOX)
        return slice(rows[0], rows[1] + 1), slice(columns[0], columns[1] + 1)

    def contains(self, points: Any, inset: Any = 0.0) -> Any:
        """Return whether each point is at least ``inset`` metres inside the outermost centres."""
        low, high = points - self.corner, self.far_corner - points
        return np.minimum(np.minimum(low.real, low.imag), np.minimum(high.real, high.imag)) >= inset


def distance_field(grid: Grid, discs: Discs, max_distance: float) -> Array:
    """Return the distance from each cell to the nearest disc, capped at ``max_distance``, m."""
    result = np.full(grid.shape, max_distance, dtype=np.float32)
    if not len(discs.radii):
        return result
    discs = discs.select(grid.contains(discs.centres, -max_distance - discs.radii))
    x, y = grid.axes()
    for centre, radius in zip(*discs.select(discs.radii > 0), strict=True):
        rows, columns = grid.window(centre, max_distance + radius)
        distances = np.hypot(x[columns] - centre.real, y[rows] - centre.imag) - radius
        np.minimum(result[rows, columns], distances, out=result[rows, columns])
    points = discs.centres[(discs.radii == 0) & grid.contains(discs.centres)]
    if len(points):
        box = Grid.around(points, max_distance, grid)
        (bottom, top), (left, right) = grid.indices(np.array([box.corner, box.far_corner]))
        window = result[bottom : top + 1, left : right + 1]
        box = Grid(complex(grid.centres_at(bottom, left)), grid.cell_size, window.shape)
        np.minimum(window, _distance_to_points(box, points, max_distance), out=window)
    return result


def _distance_to_points(grid: Grid, points: Array, max_distance: float) -> Array:
    """Return the distance from each cell to the nearest point, by a two-pass distance transform.

    The first pass finds the nearest point in each cell's own column. The second pass takes the
    minimum over the columns within ``max_distance``. Distances are measured to the points
    themselves, and not to the centres of the cells that contain them.
    """
    local = np.append(points - grid.corner, _FAR_AWAY).astype(np.complex64)
    x, y = (axis.astype(np.float32) for axis in grid._replace(corner=0j).axes())
    point_index = np.full(grid.shape, len(points))
    point_index[grid.indices(points)] = np.arange(len(points))
    occupied = point_index < len(points)
    rows, columns = np.arange(grid.shape[0])[:, None], np.arange(grid.shape[1])
    row_below = np.maximum.accumulate(np.where(occupied, rows, 0), axis=0)
    row_above = np.minimum.accumulate(np.where(occupied, rows, rows[-1])[::-1], axis=0)[::-1]
    below = local[point_index[row_below, columns]]
    above = local[point_index[row_above, columns]]
    nearest = np.where(np.abs(below.imag - y) < np.abs(above.imag - y), below, above)

    nearest_x = nearest.real.copy()
    dy_squared = (nearest.imag - y) ** 2
    squared = (nearest_x - x) ** 2 + dy_squared
    for shift in range(1, min(math.ceil(max_distance / grid.cell_size) + 1, grid.shape[1])):
        left, right = slice(-shift), slice(shift, None)
        for own, other in ((right, left), (left, right)):
            candidate = (nearest_x[:, other] - x[own]) ** 2 + dy_squared[:, other]
            np.minimum(squared[:, own], candidate, out=squared[:, own])
    return np.sqrt(squared)
