"""Cheapest paths over a grid of costs, on numpy alone, and in steps that fit between ticks."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from .grid import Grid

#: The cost of a cell that cannot be entered. No path over other cells costs as much.
WALL = 10**10
#: The cost of a cell of open floor. Costs are whole numbers, so that their sums are exact.
OPEN = 10
#: The lengths of a straight and of a diagonal step, in fifths of a cell.
_STRAIGHT, _DIAGONAL = 5, 7
#: The search ends once a round of sweeps shortens the wanted path by less than this share.
_GOOD_ENOUGH = 0.01


class Search:
    """The cost of the way from one cell to each other, by fast sweeping over eight neighbours.

    In the flattened grid, a row, a column and both diagonals are each a fixed stride. With C the
    running sum of the costs along one, a whole sweep is two running minima::

        d ← min(d, C + running minimum of (d − C)),   and the same backwards with −C

    A round of four sweeps lets each path turn a few more corners.

    Args:
        grid: The cells.
        costs: Of each, from ``OPEN`` up, or ``WALL``.
        source: Where all ways begin.
    """

    def __init__(self, grid: Grid, costs: Array, source: complex) -> None:
        self.grid, self._width = grid, grid.shape[1] + 2
        self._size = (grid.shape[0] + 2) * self._width
        # A border of walls keeps a sweep from wrapping round, and a spare row lets any stride fit.
        self._costs = np.full(self._size + self._width + 1, WALL, dtype=np.int64)
        self._inner(self._costs)[:] = costs
        self._totals = np.full_like(self._costs, WALL)
        self._source = self._flat(source)
        self._costs[self._source], self._totals[self._source] = (
            min(self._costs[self._source], OPEN),
            0,
        )
        self._steps = [(1, _STRAIGHT), (self._width, _STRAIGHT)]
        self._steps += (self._width + 1, _DIAGONAL), (self._width - 1, _DIAGONAL)

    @property
    def metres(self) -> Array:
        """The cost of the way to each cell, as metres of open floor. Infinite if there is none."""
        totals, scale = self._inner(self._totals), self.grid.cell / (2 * _STRAIGHT * OPEN)
        return np.where(totals < WALL, scale * totals, np.inf)

    def sweeps(self, *wanted: complex) -> Iterator[int]:
        """Sweep until the ways to ``wanted`` are good, or all that can be reached is.

        Yields the number of cells after each sweep.
        """
        totals, cells = self._totals, [self._flat(each) for each in wanted]
        best, reached = totals[cells] + WALL, 0
        while True:
            for stride, length in self._steps:
                self._sweep(stride, length)
                yield self._size
            if cells and (totals[cells] < WALL).all():
                if (totals[cells] >= (1 - _GOOD_ENOUGH) * best).all():
                    return
                best = totals[cells]
            elif reached == (reached := int(np.count_nonzero(totals < WALL))):
                return

    def finish(self, *wanted: complex) -> Search:
        """Do all ``sweeps`` for ``wanted`` at once."""
        for _ in self.sweeps(*wanted):
            pass
        return self

    def path(self, start: complex) -> Array | None:
        """Return the centres of the cells from ``start`` to the source, or None if no way is."""
        total, cost, cells = self._totals.item, self._costs.item, [self._flat(start)]
        if total(cells[0]) >= WALL:
            return None
        steps = [(sign * stride, length) for stride, length in self._steps for sign in (1, -1)]
        while (at := cells[-1]) != self._source:
            here = cost(at)
            cells.append(
                min((total(at + s) + k * (here + cost(at + s)), at + s) for s, k in steps)[1]
            )
        rows, columns = np.divmod(cells, self._width)
        return self.grid.corner + self.grid.cell * (columns - 1 + 1j * (rows - 1))

    def _sweep(self, stride: int, length: int) -> None:
        end = -(-self._size // stride) * stride
        costs, totals = (each[:end].reshape(-1, stride) for each in (self._costs, self._totals))
        # A step costs the sum of the two cells that it joins.
        running = length * (2 * np.cumsum(costs, axis=0) - costs)
        onwards = np.minimum.accumulate(totals - running, axis=0) + 2 * running
        totals[:] = np.minimum.accumulate(onwards[::-1], axis=0)[::-1] - running

    def _inner(self, flat: Array) -> Array:
        return flat[: self._size].reshape(-1, self._width)[1:-1, 1:-1]

    def _flat(self, point: complex) -> int:
        row, column = self.grid.cells(point)
        return int((row + 1) * self._width + column + 1)
