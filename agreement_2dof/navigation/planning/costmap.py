"""The floor as one robot knows it: the map, the arena, and what it has seen."""

from __future__ import annotations

import copy
import math

import numpy as np

from ...arrays import Array
from ...robot.discs import Discs
from ...robot.profile import Robot, Safety
from .grid import Grid, distances
from .search import OPEN, WALL
from .static_map import Walls, inscribed_radius_of

#: Metres beyond the least that a route keeps from obstacles where it can.
COMFORT = 0.22
#: A metre right beside an obstacle costs this many more metres of open floor.
_DISCOMFORT = 2.5
#: Metres. A gap with less slack than this is a squeeze.
_SQUEEZE = 0.03
#: A metre of a squeeze costs this many more metres of open floor.
_SQUEEZE_COST = 12
#: Metres round a robot in which it may stay as near to an obstacle as it is, to get away.
_GETAWAY = 0.3
#: Directions in which it is told what lies behind something.
_SIGHT_LINES = 90
#: Radians. A hidden point is inside something if less than this is open round it.
_OPEN_SIDE = math.radians(210)
#: Radians. A narrower gap between two returns does not count as open.
_CHINK = math.radians(25)


def cell_for(robots: tuple[Robot, ...], safety: Safety) -> float:
    """Return the side of the cells on which ``robots`` plan under this ``safety``, m."""
    return min(max(min(inscribed_radius_of(robot, safety) for robot in robots) / 3.5, 0.025), 0.05)


class Costmap:
    """Gives clearances and the costs of cells. Clearance is the distance to the nearest obstacle.

    Args:
        walls: The map's, or None.
        safety: Gives the arena.
        cell: The side of a cell where there is no map, m.

    Attributes:
        lattice: Every grid is made of whole cells of this one.
        found: What is on no map: things that were seen, and robots that will not move.
    """

    def __init__(self, walls: Walls | None, safety: Safety, cell: float) -> None:
        self.walls, self._arena = walls, safety.arena
        self.lattice = walls.grid if walls else Grid(0j, cell)
        self.found = Discs()

    def without_posts(self) -> Costmap:
        """Return this floor without the things that were found and have a radius."""
        floor = copy.copy(self)
        floor.found = self.found.chosen(self.found.radii == 0)
        return floor

    def mapped_clearance(self, points: Array) -> Array:
        """Return the clearance of ``points`` from the map's walls and the arena's alone."""
        clearance = self.walls.distance(points) if self.walls else np.full(points.shape, np.inf)
        return self._within_arena(clearance, points.real, points.imag)

    def clearance(self, points: Array, reach: float) -> Array:
        """Return the clearance of a few ``points``. It is exact up to ``reach`` metres."""
        clearance, found = self.mapped_clearance(points), self.found
        if len(found.radii):
            box = Grid.round(points.ravel(), reach, self.lattice)
            found = found.chosen(box.holds(found.centres, -found.radii))
            clearance = np.minimum(clearance, found.distance(points))
        return clearance

    def raster(self, grid: Grid, reach: float) -> Array:
        """Return the clearance of each cell of ``grid``, up to ``reach`` metres."""
        clearance = distances(grid, self.found, reach)
        if self.walls:
            clearance = np.minimum(clearance, self.walls.raster(grid))
        return self._within_arena(clearance, *grid.axes())

    def costs(self, grid: Grid, passage: float, *ends: complex) -> Array:
        """Return what each cell of ``grid`` costs a robot of this ``passage``.

        Round the ``ends`` of its route, it may be as near to an obstacle as they are.
        """
        slack = self.raster(grid, passage + COMFORT) - passage
        extra = _DISCOMFORT * np.clip(1 - slack / COMFORT, 0, 1) ** 2
        costs = (OPEN * (1 + extra + _SQUEEZE_COST * (slack < _SQUEEZE))).astype(np.int64)
        closed = slack < 0
        cells = math.ceil(_GETAWAY / grid.cell)
        for end in ends:
            row, column = map(int, grid.cells(end))
            near = np.s_[
                max(row - cells, 0) : row + cells + 1, max(column - cells, 0) : column + cells + 1
            ]
            closed[near] &= slack[near] < max(slack[row, column] - 0.01, -passage / 2)
            closed[row, column] = False
        return np.where(closed, WALL, costs)

    def is_open(self, start: complex, end: complex, passage: float, besides: Discs) -> bool:
        """Return whether a robot of this ``passage`` may drive straight from ``start`` to ``end``.

        It has to keep comfortably clear, also of the discs ``besides``, unless its ends do not.
        """
        length, comfortable = abs(end - start), passage + COMFORT
        along = np.linspace(0, length, math.ceil(length / (2 * self.lattice.cell)) + 2)
        direction = (end - start) / length if length else 1
        line, discs = start + direction * along, self.found.joined(besides)
        relative = (discs.centres - start) / direction
        beside = np.abs(relative - np.clip(relative.real, 0, length)) - discs.radii < comfortable
        clearance = np.minimum(self.mapped_clearance(line), discs.chosen(beside).distance(line))
        first, last = np.minimum(clearance[[0, -1]], comfortable)
        needed = np.minimum(first + 0.2 * along, last + 0.2 * (length - along))
        return bool((clearance >= np.minimum(needed, comfortable) - 0.02).all())

    def hides(self, eye: complex, points: Array) -> Array:
        """Return whether something that was seen is between ``eye`` and each of ``points``."""
        seen = self.found.centres[self.found.radii == 0] - eye
        depth = np.full(_SIGHT_LINES, np.inf)
        order = np.argsort(-np.abs(seen))
        depth[_sight_line(seen[order])] = np.abs(seen[order])
        depth = np.minimum(depth, np.minimum(np.roll(depth, 1), np.roll(depth, -1)))
        return np.abs(points - eye) > depth[_sight_line(points - eye)]

    def seems_solid(self, eye: complex, point: complex, reach: float) -> bool:
        """Return whether ``point`` seems to be inside something, of which a lidar sees the skin.

        It does if it is hidden from ``eye``, and half ringed by what was seen within ``reach``.
        """
        around = self.found.centres[self.found.radii == 0] - point
        bearings = np.sort(np.angle(around[np.abs(around) < reach]))
        if len(bearings) < 2 or not self.hides(eye, np.array([point]))[0]:
            return False
        gaps = np.diff(bearings, append=bearings[0] + math.tau)
        return bool(gaps[gaps > _CHINK].sum() < _OPEN_SIDE)

    def _within_arena(self, clearance: Array, x: Array, y: Array) -> Array:
        if self._arena is None:
            return clearance
        left, right, bottom, top = self._arena
        inside = np.minimum(np.minimum(x - left, right - x), np.minimum(y - bottom, top - y))
        return np.minimum(clearance, inside)


def _sight_line(ways: Array) -> Array:
    return (np.angle(ways) * (_SIGHT_LINES / math.tau) + _SIGHT_LINES).astype(int) % _SIGHT_LINES
