"""Searches a costmap for a position at which a formation has room.

Every robot runs these searches repeatedly, so their cost must not grow with the fleet. The
candidates therefore lie on a lattice that is fixed to the map, and whatever depends only on the map
and the formation is computed once for each candidate and cached. The caches hold results of pure
functions: agents that share a process share them, and get the same answers as they would alone.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Array
from ...robot.profile import Safety
from .costmap import Costmap
from .footprint import AMPLE_SLACK, Footprint
from .grid import UNIT_BOX, Grid
from .static_map import StaticLayer

#: The extra distance that a fleet drives for each metre of slack, up to ``AMPLE_SLACK``, m/m.
_SLACK_WEIGHT = 3.0
#: The radius of the first search, m. Only this search considers detected obstacles, and it is the
#: only search if there is no map.
_LOCAL_RADIUS = 3.0
#: The radii of the further searches on a map, m. Each runs if the previous one found nothing.
_MAP_RADII = (10.0, 30.0, 300.0)
#: A search goes outwards in rings. The first ring has this fraction of the search's radius.
_FIRST_RING = 1 / 8
#: The spacing of the candidate positions, in cells of the costmap.
_STRIDE = 2
#: The maximum number of candidates in one search. A larger search spaces them further apart.
_MAX_CANDIDATES = 160_000
#: Half the width of the square in which ``least_cramped`` searches, m.
_CRAMPED_HALF_WIDTH = 10.0
#: The extra distance that a fleet drives so that one slot fewer is obstructed, m.
_OBSTRUCTION_COST = 0.8
#: The largest fraction of the slots that may be obstructed. An obstructed link counts as half.
MAX_OBSTRUCTED = 0.35

_Arena = tuple[float, float, float, float] | None


def nearest_room(
    footprint: Footprint,
    costmap: Costmap,
    target: complex,
    regions: Sequence[int] | Array = (),
    penalty: Callable[[Array], Array] | None = None,
) -> complex | None:
    """Return the best position near ``target`` at which the formation fits, or None.

    The best position has the lowest cost, in metres::

        distance from target + 3 × (AMPLE_SLACK − slack) + penalty

    Args:
        footprint: The formation.
        costmap: What is known about the surroundings.
        target: The preferred position, which is itself a candidate.
        regions: On a map, the region that each slot has to be in, or 0 for any region.
        penalty: A function that returns an extra cost for each of an array of positions, m. The
            cost must not be negative.
    """
    search = _RoomSearch(footprint, costmap, target, tuple(np.asarray(regions).tolist()), penalty)
    position = search.best_within(_LOCAL_RADIUS, avoid_obstacles=len(costmap.obstacles.radii) > 0)
    for radius in _MAP_RADII if costmap.static_layer else ():
        if position is None:
            position = search.best_within(radius, avoid_obstacles=False)
    return position


def least_cramped(
    footprint: Footprint, costmap: Costmap, target: complex, regions: Sequence[int] | Array = ()
) -> complex | None:
    """Return a position near ``target`` at which walls obstruct only a few slots.

    This is the fallback for a map on which ``nearest_room`` finds nothing, and it takes the same
    arguments. The result is None if too many slots are obstructed everywhere, or without a map.
    """
    layer = costmap.static_layer
    if layer is None:
        return None
    widest = int(footprint.inscribed_radii.argmax())
    region = int(regions[widest]) if len(regions) else 0
    table = _obstruction_table(footprint, layer, costmap.arena, region)
    positions, counts = table.finite_around(target, _CRAMPED_HALF_WIDTH)
    costs = np.abs(positions - target) + _OBSTRUCTION_COST * counts
    return complex(positions[costs.argmin()]) if len(positions) else None


class _RoomSearch:
    """The search of one call of ``nearest_room``, which describes the arguments."""

    def __init__(
        self,
        footprint: Footprint,
        costmap: Costmap,
        target: complex,
        regions: tuple[int, ...],
        penalty: Callable[[Array], Array] | None,
    ) -> None:
        self._footprint = footprint
        self._costmap = costmap
        self._target = target
        self._regions = regions
        self._penalty = penalty

    def best_within(self, radius: float, *, avoid_obstacles: bool) -> complex | None:
        """Return the cheapest feasible position within ``radius`` of the target, or None.

        No position costs less than its distance from the target. So the search goes outwards in
        rings, and stops at the distance that equals the lowest cost so far.
        """
        footprint, costmap, target = self._footprint, self._costmap, self._target
        stride = self._stride(radius)
        best, lowest_cost = None, math.inf
        positions = np.array([target])
        slack = footprint.slack(
            positions, costmap.static_clearance, costmap.static_layer, self._regions
        )
        outer = 0.0
        while True:
            costs = self._costs(positions, slack)
            if avoid_obstacles and (promising := costs < lowest_cost).any():
                # Detected obstacles can only raise a cost, so the other positions are out already.
                positions = positions[promising]
                slack = footprint.slack(positions, self._clearance_with_obstacles)
                costs = self._costs(positions, slack)
            if costs.min(initial=math.inf) < lowest_cost:
                best, lowest_cost = complex(positions[costs.argmin()]), float(costs.min())
            limit = min(radius, lowest_cost)
            if outer >= limit:
                return best
            inner, outer = outer, min(max(2 * outer, _FIRST_RING * radius), limit)
            positions, slack = self._ring(inner, outer, stride)

    def _costs(self, positions: Array, slack: Array) -> Array:
        costs = np.abs(positions - self._target) + _SLACK_WEIGHT * (AMPLE_SLACK - slack)
        return costs + self._penalty(positions) if self._penalty and len(positions) else costs

    def _stride(self, radius: float) -> int:
        """Return the spacing of the candidates for a search of this radius, in cells."""
        lattice = self._costmap.lattice
        corners = self._target + radius * UNIT_BOX
        if self._costmap.static_layer:
            corners = lattice.snap(corners)
        size = (corners[1] - corners[0]) / lattice.cell_size
        return max(_STRIDE, math.ceil(math.sqrt(size.real * size.imag / _MAX_CANDIDATES)))

    def _ring(self, inner: float, outer: float, stride: int) -> tuple[Array, Array]:
        """Return the candidates between two distances from the target, and a bound on their slack.

        The bound is the slack that the map and the arena leave.
        """
        costmap, target = self._costmap, self._target
        if layer := costmap.static_layer:
            table = _slack_table(self._footprint, layer, costmap.arena, self._regions, stride)
            positions, slack = table.finite_around(target, outer)
        else:
            positions = Grid.around(target, outer, costmap.lattice, stride).centres().ravel()
            slack = np.full(len(positions), AMPLE_SLACK)
        distances = np.abs(positions - target)
        in_ring = (inner < distances) & (distances <= outer)
        positions, slack = positions[in_ring], slack[in_ring]
        if not layer and costmap.arena:
            slack = self._footprint.slack(positions, costmap.static_clearance)
        return positions, slack

    @functools.cached_property
    def _obstacle_raster(self) -> tuple[Grid, Array]:
        """A grid that covers the local search, and the clearance of each of its cells."""
        max_clearance = float(self._footprint.inscribed_radii.max()) + AMPLE_SLACK
        extent = min(float(np.abs(self._footprint.offsets).max()), _LOCAL_RADIUS)
        half_width = _LOCAL_RADIUS + extent + max_clearance
        grid = Grid.around(self._target, half_width, self._costmap.lattice)
        return grid, self._costmap.raster(grid, max_clearance)

    def _clearance_with_obstacles(self, points: Array) -> Array:
        grid, raster = self._obstacle_raster
        clearance = raster[grid.indices(points)] - grid.cell_size / 2
        clearance = np.where(grid.contains(points), clearance, np.inf)
        return np.minimum(self._costmap.static_clearance(points), clearance)


class _LazyTable:
    """The values of a function at the cell centres of a grid, each computed when first needed."""

    def __init__(self, grid: Grid, function: Callable[[Array], Array]) -> None:
        self._grid = grid
        self._function = function
        #: NaN marks the cells that have not been evaluated.
        self._values = np.full(grid.shape, np.nan)

    def finite_around(self, centre: complex, half_width: float) -> tuple[Array, Array]:
        """Return the positions in a square at which the value is finite, and those values."""
        rows, columns = self._grid.window(centre, half_width)
        values = self._values[rows, columns]

        def positions(mask: Array) -> Array:
            row, column = np.divmod(np.flatnonzero(mask), mask.shape[1])
            return self._grid.centres_at(rows.start + row, columns.start + column)

        missing = np.isnan(values)
        if missing.any():
            values[missing] = self._function(positions(missing))
        finite = np.isfinite(values)
        return positions(finite), values[finite]


@functools.lru_cache(maxsize=8)
def _slack_table(
    footprint: Footprint, layer: StaticLayer, arena: _Arena, regions: tuple[int, ...], stride: int
) -> _LazyTable:
    """Return the table of the slack that the map and the arena leave a formation."""
    clearance = _static_costmap(layer, arena).static_clearance
    return _LazyTable(
        layer.grid.coarsened(stride),
        lambda positions: footprint.slack(positions, clearance, layer, regions),
    )


@functools.lru_cache(maxsize=4)
def _obstruction_table(
    footprint: Footprint, layer: StaticLayer, arena: _Arena, region: int
) -> _LazyTable:
    """Return the table of the number of obstructed slots.

    The number is infinite where it is too large, and where the widest robot could not stand at the
    position itself, in ``region`` unless that is 0.
    """
    clearance = _static_costmap(layer, arena).static_clearance
    widest = float(footprint.inscribed_radii.max())
    limit = MAX_OBSTRUCTED * len(footprint.offsets)

    def count_obstructed(positions: Array) -> Array:
        allowed = clearance(positions) >= widest
        if region:
            allowed &= layer.regions_at(widest, positions) == region
        counts = np.full(len(positions), np.inf)
        counts[allowed] = footprint.count_obstructed(positions[allowed], clearance)
        return np.where(counts <= limit, counts, np.inf)

    return _LazyTable(layer.grid.coarsened(_STRIDE), count_obstructed)


def _static_costmap(layer: StaticLayer, arena: _Arena) -> Costmap:
    """Return a costmap of a map and an arena, without any detected obstacle."""
    return Costmap(layer, Safety(arena=arena), layer.grid.cell_size)
