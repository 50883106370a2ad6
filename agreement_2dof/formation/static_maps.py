"""Works out from a map what its robots go by: clearances, the outline, and connected parts."""

from __future__ import annotations

import functools
import math

import numpy as np
from scipy import ndimage

from ..arrays import Array
from ..navigation.planning.costmap import cell_for
from ..navigation.planning.grid import Grid
from ..navigation.planning.static_map import StaticMap, inscribed_radius_of
from ..packing import pack
from ..scenario.model import Scenario
from ..scenario.occupancy import FREE, OccupancyMap

#: The most cells of a plan. A larger floor gets larger cells.
_MOST_CELLS = 4_000_000
#: Metres beyond the widest passage up to which clearances are kept. No more makes a difference.
_KEPT_CLEARANCE = 0.5
#: Metres. Clearances are kept in steps of this size, unless 255 of those would not do.
_FINEST_UNIT = 0.005


def static_map(scenario: Scenario) -> StaticMap | None:
    """Return the plan that the robots of ``scenario`` go by, or None if it has no map."""
    if scenario.map is None:
        return None
    passages = sorted({inscribed_radius_of(robot, scenario.safety) for robot in scenario.robots})
    return _plan(scenario.map, tuple(passages), cell_for(scenario.robots, scenario.safety))


@functools.lru_cache(maxsize=4)
def _plan(floor_map: OccupancyMap, passages: tuple[float, ...], cell: float) -> StaticMap:
    corners = floor_map.floor_corners
    cell = max(cell, math.sqrt(np.ptp(corners.real) * np.ptp(corners.imag) / _MOST_CELLS))
    grid = Grid.round(corners, 2 * cell, Grid(complex(corners[0]), cell))
    most = passages[-1] + _KEPT_CLEARANCE
    unit = max(most / 255, _FINEST_UNIT)
    steps = np.floor(np.minimum(_clearance(floor_map, grid), most) / unit + 1e-6)
    outline = np.rint(1000 * (floor_map.outline(cell) - grid.corner))
    return StaticMap(
        corner=(grid.corner.real, grid.corner.imag),
        cell=cell,
        shape=grid.shape,
        unit=unit,
        clearance=pack(steps, "u1"),
        outline_count=len(outline),
        outline=pack(np.array([outline.real, outline.imag]), "<i4"),
        regions=tuple((each, pack(_regions(steps * unit >= each), "<u2")) for each in passages),
    )


def _clearance(floor_map: OccupancyMap, grid: Grid) -> Array:
    """The distance is exact at the corners of the map's cells, and interpolated between them."""
    rows, columns = floor_map.floor_box
    parts = math.ceil(floor_map.resolution / grid.cell - 1e-9)
    free = np.pad((floor_map.cells[rows, columns] == FREE).repeat(parts, 0).repeat(parts, 1), 1)
    open_corners = free[1:, 1:] & free[1:, :-1] & free[:-1, 1:] & free[:-1, :-1]
    distance = ndimage.distance_transform_edt(open_corners) * floor_map.resolution / parts
    spots = parts * (floor_map.to_spots(grid.centres()) - complex(columns.start, rows.start))
    return ndimage.map_coordinates(distance, [spots.imag, spots.real], order=1)


def _regions(passable: Array) -> Array:
    labels, _ = ndimage.label(passable, np.ones((3, 3)))
    return np.where(labels > np.iinfo(np.uint16).max, 0, labels)
