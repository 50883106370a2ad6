"""Computes the distance field, outline, pillars and connected regions of an occupancy map."""

from __future__ import annotations

import functools
import math

import numpy as np
from scipy import ndimage

from ..arrays import Array
from ..navigation.planning.costmap import cell_size_for
from ..navigation.planning.grid import Grid
from ..navigation.planning.static_map import StaticMap, inscribed_radius_of
from ..packing import pack
from ..scenario.model import Scenario
from ..scenario.occupancy import FREE, OccupancyMap

#: The maximum number of cells of a static map. A larger area gets larger cells.
_MAX_CELLS = 4_000_000
#: Clearances are stored up to this far beyond the largest inscribed radius, m. A larger clearance
#: makes no difference to any plan.
_MAX_STORED_SLACK = 0.5
#: The quantisation step of the stored clearances, unless 255 such steps are too few, m.
_MIN_CLEARANCE_STEP = 0.005
#: A free-standing object is a pillar, and not a wall, up to this size along each axis, m.
_MAX_PILLAR_SIZE = 1.0
#: The number of cells around an object that count as part of it.
_FRINGE_CELLS = 2


def static_map(scenario: Scenario) -> StaticMap | None:
    """Return the static map that the robots of ``scenario`` plan on, or None if it has no map."""
    if scenario.map is None:
        return None
    radii = sorted({inscribed_radius_of(robot, scenario.safety) for robot in scenario.robots})
    return _build(scenario.map, tuple(radii), cell_size_for(scenario.robots, scenario.safety))


@functools.lru_cache(maxsize=4)
def _build(
    occupancy: OccupancyMap, inscribed_radii: tuple[float, ...], cell_size: float
) -> StaticMap:
    """Return the static map for robots with these inscribed radii, which are in ascending order."""
    corners = occupancy.free_corners
    area = np.ptp(corners.real) * np.ptp(corners.imag)
    cell_size = max(cell_size, math.sqrt(area / _MAX_CELLS))
    grid = Grid.around(corners, 2 * cell_size, Grid(complex(corners[0]), cell_size))
    max_clearance = inscribed_radii[-1] + _MAX_STORED_SLACK
    unit = max(max_clearance / 255, _MIN_CLEARANCE_STEP)
    steps = np.floor(np.minimum(_clearance(occupancy, grid), max_clearance) / unit + 1e-6)
    outline = np.rint(1000 * (occupancy.outline(cell_size) - grid.corner))
    return StaticMap(
        corner=(grid.corner.real, grid.corner.imag),
        cell=cell_size,
        shape=grid.shape,
        unit=unit,
        clearance=pack(steps, "u1"),
        outline_count=len(outline),
        outline=pack(np.array([outline.real, outline.imag]), "<i4"),
        pillars=pack(_find_pillars(steps * unit, cell_size), "u1"),
        regions=tuple(
            (radius, pack(_label_regions(steps * unit >= radius), "<u2"))
            for radius in inscribed_radii
        ),
    )


def _clearance(occupancy: OccupancyMap, grid: Grid) -> Array:
    """Return the distance from each cell of ``grid`` to the nearest point that is not free, m.

    The distance is exact at the corners of the occupancy map's cells, and interpolated between.
    """
    rows, columns = occupancy.free_box
    subdivisions = math.ceil(occupancy.resolution / grid.cell_size - 1e-9)
    free = occupancy.cells[rows, columns] == FREE
    free = np.pad(free.repeat(subdivisions, axis=0).repeat(subdivisions, axis=1), 1)
    free_corners = free[1:, 1:] & free[1:, :-1] & free[:-1, 1:] & free[:-1, :-1]
    distance = ndimage.distance_transform_edt(free_corners) * occupancy.resolution / subdivisions
    in_cells = occupancy.to_grid(grid.centres()) - complex(columns.start, rows.start)
    coordinates = subdivisions * in_cells
    return ndimage.map_coordinates(distance, [coordinates.imag, coordinates.real], order=1)


def _find_pillars(clearance: Array, cell_size: float) -> Array:
    """Return whether each cell belongs to a small, free-standing object or to its fringe."""
    labels, _ = ndimage.label(clearance <= _FRINGE_CELLS * cell_size, np.ones((3, 3)))
    max_cells = _MAX_PILLAR_SIZE / cell_size + 2 * _FRINGE_CELLS
    is_pillar = [max(labels[box].shape) <= max_cells for box in ndimage.find_objects(labels)]
    return np.array([False, *is_pillar])[labels]


def _label_regions(passable: Array) -> Array:
    """Number the 8-connected regions of ``passable``. Labels that exceed 16 bits become 0."""
    labels, _ = ndimage.label(passable, np.ones((3, 3)))
    return np.where(labels > np.iinfo(np.uint16).max, 0, labels)
