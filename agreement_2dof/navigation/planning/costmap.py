"""One robot's costmap: the static map, the arena and the obstacles that the robot has detected."""

from __future__ import annotations

import copy
import math

import numpy as np

from ...arrays import Array
from ...robot.discs import Discs
from ...robot.profile import Robot, Safety
from .grid import Grid, distance_field
from .search import FREE_COST, LETHAL_COST
from .static_map import StaticLayer, inscribed_radius_of

#: The clearance beyond the inscribed radius that a route keeps where it can, m.
PREFERRED_SLACK = 0.22
#: The extra cost of a metre with no slack at all, in metres of free space.
_PROXIMITY_COST = 2.5
#: A cell with less slack than this is part of a tight gap, m.
_TIGHT_SLACK = 0.03
#: The extra cost of a metre in a tight gap, in metres of free space.
_TIGHT_COST = 12
#: Within this distance of either end, a route may be as near to an obstacle as that end is, m.
#: This lets a robot that stands too near to an obstacle drive away from it.
_ESCAPE_DISTANCE = 0.3
#: The clearance that a straight route has to gain for each metre from an end that is too near.
_ESCAPE_SLOPE = 0.2
#: The number of bearings into which the view around a robot is divided to test for occlusion.
_BEARING_BINS = 90
#: An occluded point counts as enclosed if less than this angle around it is open, rad.
_MIN_OPEN_ANGLE = math.radians(210)
#: A narrower angle between two detected points does not count as open, rad.
_MIN_GAP_ANGLE = math.radians(25)


def cell_size_for(robots: tuple[Robot, ...], safety: Safety) -> float:
    """Return the side of the cells on which a fleet plans, m. It follows the smallest robot."""
    smallest = min(inscribed_radius_of(robot, safety) for robot in robots)
    return min(max(smallest / 3.5, 0.025), 0.05)


class Costmap:
    """Computes clearances and the costs of cells.

    *Clearance* is the distance to the nearest obstacle. *Slack* is the clearance minus a robot's
    inscribed radius, so a robot fits wherever its slack is not negative.

    Args:
        static_layer: The map, or None if there is none.
        safety: The safety settings, of which only the arena is used.
        cell_size: The side of a cell if there is no map, m.

    Attributes:
        arena: The left, right, bottom and top limits of the arena, or None.
        lattice: The finest grid. Every other grid consists of whole cells of this one.
        obstacles: The obstacles that are not on the map: lidar returns and immobile robots.
    """

    def __init__(self, static_layer: StaticLayer | None, safety: Safety, cell_size: float) -> None:
        self.static_layer = static_layer
        self.arena = safety.arena
        self.lattice = static_layer.grid if static_layer else Grid(0j, cell_size)
        self.obstacles = Discs()

    def set_obstacles(self, obstacles: Discs) -> None:
        """Replace the obstacles that are not on the map."""
        self.obstacles = obstacles

    def without_discs(self) -> Costmap:
        """Return a copy without the obstacles that have a radius, which are posts and robots."""
        costmap = copy.copy(self)
        costmap.obstacles = self.obstacles.select(self.obstacles.radii == 0)
        return costmap

    def static_clearance(self, points: Array) -> Array:
        """Return the clearance of each point from the map's walls and the arena's edge only, m."""
        layer = self.static_layer
        clearance = layer.distance(points) if layer else np.full(points.shape, np.inf)
        return self._limit_to_arena(clearance, points.real, points.imag)

    def clearance(self, points: Array, max_distance: float) -> Array:
        """Return the clearance of each point, m. Values above ``max_distance`` may be too large."""
        clearance, obstacles = self.static_clearance(points), self.obstacles
        if len(obstacles.radii):
            box = Grid.around(points.ravel(), max_distance, self.lattice)
            obstacles = obstacles.select(box.contains(obstacles.centres, -obstacles.radii))
        if len(obstacles.radii):
            box = Grid.around(obstacles.centres, max_distance + obstacles.radii.max(), self.lattice)
            near = box.contains(points)
            clearance[near] = np.minimum(clearance[near], obstacles.distance(points[near]))
        return clearance

    def raster(self, grid: Grid, max_distance: float) -> Array:
        """Return the clearance of each cell of ``grid``, capped at ``max_distance``, m."""
        clearance = distance_field(grid, self.obstacles, max_distance)
        if self.static_layer:
            clearance = np.minimum(clearance, self.static_layer.raster(grid))
        return self._limit_to_arena(clearance, *grid.axes())

    def costs(self, grid: Grid, inscribed_radius: float, *ends: complex) -> Array:
        """Return the cost of each cell of ``grid`` for a robot, from ``FREE_COST`` upwards.

        A cell in which the robot does not fit costs ``LETHAL_COST``. The exception is around the
        ``ends`` of the route, where the robot may be as near to an obstacle as that end is.
        """
        slack = self.raster(grid, inscribed_radius + PREFERRED_SLACK) - inscribed_radius
        proximity = _PROXIMITY_COST * np.clip(1 - slack / PREFERRED_SLACK, 0, 1) ** 2
        tightness = np.where(slack < _TIGHT_SLACK, _TIGHT_COST, 0)
        costs = (FREE_COST * (1 + proximity + tightness)).astype(np.int64)
        lethal = slack < 0
        half_width = math.ceil(_ESCAPE_DISTANCE / grid.cell_size)
        for end in ends:
            row, column = map(int, grid.indices(end))
            near = np.s_[
                max(row - half_width, 0) : row + half_width + 1,
                max(column - half_width, 0) : column + half_width + 1,
            ]
            lethal[near] &= slack[near] < max(slack[row, column] - 0.01, -inscribed_radius / 2)
            lethal[row, column] = False
        return np.where(lethal, LETHAL_COST, costs)

    def is_line_free(
        self, start: complex, end: complex, inscribed_radius: float, extra_obstacles: Discs
    ) -> bool:
        """Return whether a robot may drive straight from ``start`` to ``end``.

        The line has to keep the preferred slack, except near an end that has less itself.
        """
        length = abs(end - start)
        direction = (end - start) / length if length else 1
        preferred = inscribed_radius + PREFERRED_SLACK
        along = np.linspace(0, length, math.ceil(length / (2 * self.lattice.cell_size)) + 2)
        line = start + direction * along
        discs = self.obstacles.joined(extra_obstacles)
        relative = (discs.centres - start) / direction
        near = np.abs(relative - np.clip(relative.real, 0, length)) - discs.radii < preferred
        clearance = np.minimum(self.static_clearance(line), discs.select(near).distance(line))
        at_start, at_end = np.minimum(clearance[[0, -1]], preferred)
        required = np.minimum(
            at_start + _ESCAPE_SLOPE * along, at_end + _ESCAPE_SLOPE * (length - along)
        )
        return bool((clearance >= np.minimum(required, preferred) - 0.02).all())

    def is_occluded(self, viewpoint: complex, points: Array) -> Array:
        """Return whether a detected surface lies between ``viewpoint`` and each point."""
        surface = self.obstacles.centres[self.obstacles.radii == 0] - viewpoint
        # The furthest points are written first, so that each bin ends up with its nearest.
        surface = surface[np.argsort(-np.abs(surface))]
        depth = np.full(_BEARING_BINS, np.inf)
        depth[_bearing_bins(surface)] = np.abs(surface)
        depth = np.minimum(depth, np.minimum(np.roll(depth, 1), np.roll(depth, -1)))
        return np.abs(points - viewpoint) > depth[_bearing_bins(points - viewpoint)]

    def seems_enclosed(self, viewpoint: complex, point: complex, radius: float) -> bool:
        """Return whether ``point`` seems to be inside an object, of which a lidar sees the surface.

        That is so if the point is occluded from ``viewpoint``, and the surfaces detected within
        ``radius`` of the point surround about half of it or more.
        """
        surface = self.obstacles.centres[self.obstacles.radii == 0] - point
        bearings = np.sort(np.angle(surface[np.abs(surface) < radius]))
        if len(bearings) < 2 or not self.is_occluded(viewpoint, np.array([point]))[0]:
            return False
        gaps = np.diff(bearings, append=bearings[0] + math.tau)
        return bool(gaps[gaps > _MIN_GAP_ANGLE].sum() < _MIN_OPEN_ANGLE)

    def _limit_to_arena(self, clearance: Array, x: Array, y: Array) -> Array:
        if self.arena is None:
            return clearance
        left, right, bottom, top = self.arena
        to_edge = np.minimum(np.minimum(x - left, right - x), np.minimum(y - bottom, top - y))
        return np.minimum(clearance, to_edge)


def _bearing_bins(vectors: Array) -> Array:
    bins = np.angle(vectors) * (_BEARING_BINS / math.tau) + _BEARING_BINS
    return bins.astype(int) % _BEARING_BINS
