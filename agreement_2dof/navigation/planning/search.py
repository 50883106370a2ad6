"""Cheapest paths on a grid of costs. The search needs only numpy, and can pause between ticks."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from .grid import Grid

#: The cost of a cell that cannot be entered. No path over other cells costs as much.
LETHAL_COST = 10**10
#: The cost of a cell of free space. Costs are integers, so that their sums are exact.
FREE_COST = 10
#: The lengths of a straight step and of a diagonal step, in fifths of a cell.
_STRAIGHT, _DIAGONAL = 5, 7
#: The search ends once an iteration lowers the cost of every target by less than this fraction.
_RELATIVE_TOLERANCE = 0.01


class Search:
    """Computes the cost from a source to every cell, by fast sweeping on an 8-connected grid.

    In the flattened grid, the rows, the columns and both diagonals each have a fixed stride. With
    d the total cost so far, and C the cumulative cost along one of those lines, a whole sweep is
    two running minima::

        d ← min(d, C + running minimum of (d − C)),   and the same backwards with −C

    One iteration sweeps in all four directions, which lets each path turn a few more corners.

    Args:
        grid: The cells to search.
        costs: The cost of each cell, which is ``FREE_COST`` or more, or ``LETHAL_COST``.
        source: The position from which costs are measured.
    """

    def __init__(self, grid: Grid, costs: Array, source: complex) -> None:
        self.grid = grid
        # A lethal border keeps a sweep from wrapping around, and a spare row lets any stride fit.
        self._width = width = grid.shape[1] + 2
        self._size = (grid.shape[0] + 2) * width
        self._costs = np.full(self._size + width + 1, LETHAL_COST, dtype=np.int64)
        self._interior(self._costs)[:] = costs
        self._totals = np.full_like(self._costs, LETHAL_COST)
        self._source = self._flat_index(source)
        self._costs[self._source] = min(self._costs[self._source], FREE_COST)
        self._totals[self._source] = 0
        #: The stride in the flattened grid, and the length, of a step in each direction.
        self._steps = [
            (1, _STRAIGHT),
            (width, _STRAIGHT),
            (width + 1, _DIAGONAL),
            (width - 1, _DIAGONAL),
        ]

    @property
    def distances(self) -> Array:
        """The cost of the path to each cell in metres of free space, or infinity without a path."""
        totals = self._interior(self._totals)
        scale = self.grid.cell_size / (2 * _STRAIGHT * FREE_COST)
        return np.where(totals < LETHAL_COST, scale * totals, np.inf)

    def sweeps(self, *targets: complex) -> Iterator[int]:
        """Sweep until the costs of all targets have converged, or no further cell is reachable.

        Yields:
            The number of cells that were swept, after each sweep.
        """
        totals = self._totals
        cells = [self._flat_index(target) for target in targets]
        previous_totals = totals[cells] + LETHAL_COST
        previously_reached = 0
        while True:
            for stride, length in self._steps:
                self._sweep(stride, length)
                yield self._size
            if cells and (totals[cells] < LETHAL_COST).all():
                if (totals[cells] >= (1 - _RELATIVE_TOLERANCE) * previous_totals).all():
                    return
                previous_totals = totals[cells]
            else:
                reached = int(np.count_nonzero(totals < LETHAL_COST))
                if reached == previously_reached:
                    return
                previously_reached = reached

    def finish(self, *targets: complex) -> Search:
        """Run all ``sweeps`` without pausing, and return this search."""
        for _ in self.sweeps(*targets):
            pass
        return self

    def path(self, start: complex) -> Array | None:
        """Return the cell centres on the path from ``start`` to the source, or None without one."""
        total, cost = self._totals.item, self._costs.item
        cell = self._flat_index(start)
        if total(cell) >= LETHAL_COST:
            return None
        # The order breaks ties in favour of the neighbour with the lowest index.
        steps = sorted((sign * step, length) for step, length in self._steps for sign in (1, -1))
        cells = [cell]
        while cell != self._source:
            own_cost, lowest = cost(cell), math.inf
            for stride, length in steps:
                neighbour = cells[-1] + stride
                via_neighbour = total(neighbour) + length * (own_cost + cost(neighbour))
                if via_neighbour < lowest:
                    cell, lowest = neighbour, via_neighbour
            cells.append(cell)
        rows, columns = np.divmod(cells, self._width)
        return self.grid.centres_at(rows - 1, columns - 1)

    def _sweep(self, stride: int, length: int) -> None:
        """Relax the totals forwards and backwards along every line with this stride."""
        end = math.ceil(self._size / stride) * stride
        costs = self._costs[:end].reshape(-1, stride)
        totals = self._totals[:end].reshape(-1, stride)
        # A step costs its length times the sum of the two cells that it joins.
        cumulative = np.cumsum(costs, axis=0)
        cumulative *= 2
        cumulative -= costs
        cumulative *= length
        # Working in place saves the allocation of several arrays as large as the grid.
        totals -= cumulative
        np.minimum.accumulate(totals, axis=0, out=totals)
        totals += cumulative
        totals += cumulative
        np.minimum.accumulate(totals[::-1], axis=0, out=totals[::-1])
        totals -= cumulative

    def _interior(self, flat: Array) -> Array:
        """Return a view of a flattened array in the shape of the grid, without the border."""
        return flat[: self._size].reshape(-1, self._width)[1:-1, 1:-1]

    def _flat_index(self, point: complex) -> int:
        row, column = self.grid.indices(point)
        return int((row + 1) * self._width + column + 1)
