"""Lanes, which are stretches of floor to keep free, and the search for a refuge outside them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..robot.discs import Discs
from .intent import Priority
from .planning.costmap import Costmap
from .planning.grid import Grid
from .planning.planner import crowd_costs, local_window
from .planning.route import Route
from .planning.search import LETHAL_COST, Search

#: The priority of a moving obstacle, such as a person. It goes before every robot.
MOVING_OBSTACLE = Priority(-(2**40), 0)
#: The distance outside a lane at which a robot stops after leaving that lane, m.
REFUGE_GAP = 0.08
#: The weight of a refuge's distance from the goal. The length of the route there has the weight 1.
_GOAL_WEIGHT = 0.3
#: The extra distance that a robot drives to reach a refuge where it displaces no other robot, m.
_DISPLACING_PENALTY = 0.6
#: The extra cost of a cell that the owner of a lane occupies, in the units of the costmap.
_OWNER_COST = 400
#: The share of a lane's width within which a cell counts as occupied by the owner.
_OWNER_SHARE = 0.8
#: The factor by which the search window widens for a refuge with room to pass.
_WIDE_WINDOW = 2.5
#: The penalty, m, that then rules out a refuge which allows no swap.
_NO_SWAP_PENALTY = 1e3


class Lane(NamedTuple):
    """A stretch of floor that a robot or a moving obstacle, its owner, is about to drive through.

    Attributes:
        priority: The owner's priority.
        points: The centre line, starting at the owner.
        width: The distance that this robot's centre has to keep from the centre line, m.
    """

    priority: Priority
    points: Array
    width: float

    def gaps(self, positions: Array) -> Array:
        """Return how far each position is outside the lane, m. Behind the owner, it is narrower."""
        starts = self.points[:-1]
        segments = self.points[1:] - starts
        relative = positions[..., None] - starts
        fraction = (relative * segments.conj()).real / np.maximum(np.abs(segments) ** 2, 1e-12)
        distance = np.abs(relative - np.clip(fraction, 0, 1) * segments)
        is_behind = (distance.argmin(axis=-1) == 0) & (fraction[..., 0] < 0)
        return distance.min(axis=-1) - self.width * np.where(is_behind, 0.5, 1.0)

    def contains(self, position: complex) -> bool:
        """Return whether a robot at this position is in the lane."""
        return bool(self.gaps(np.array([position]))[0] < 0)

    def direction_at(self, position: complex) -> complex:
        """Return the lane's unit direction near a position, or 0 if it has no length there."""
        index = min(int(np.abs(self.points - position).argmin()), len(self.points) - 2)
        segment = complex(self.points[index + 1] - self.points[index])
        return segment / abs(segment) if segment else 0j


def route_to_refuge(
    costmap: Costmap,
    inscribed_radius: float,
    position: complex,
    goal: complex,
    lanes: Sequence[Lane],
    robots: Discs,
    *,
    needs_room_to_pass: bool,
) -> Route | None:
    """Return a route to a nearby position outside all the lanes, or None if there is none.

    Args:
        costmap: What the robot knows about its surroundings.
        inscribed_radius: The minimum distance from the route to an obstacle, m.
        position: Where the robot is.
        goal: The robot's own goal. Refuges near the goal are preferred.
        lanes: The lanes to leave.
        robots: The robots that would give way, with the distances that are needed to pass them.
        needs_room_to_pass: Whether the refuge has to let this robot and the owner of a lane swap
            places. It is then outside any dead end, and not behind the end of a lane.
    """
    scale = _WIDE_WINDOW if needs_room_to_pass else 1
    grid = local_window(position, inscribed_radius, costmap, scale)
    centres = grid.centres()
    costs = costmap.costs(grid, inscribed_radius, position) + crowd_costs(grid, robots)
    is_cut_off = needs_room_to_pass and _is_behind_lane_end(grid, costs, goal, lanes)
    for lane in lanes:
        owner = lane.points[0]
        owner_radius = min(_OWNER_SHARE * lane.width, abs(position - owner) - grid.cell_size)
        costs += _OWNER_COST * (np.abs(centres - owner) < owner_radius)
    search = Search(grid, costs, position).finish()

    distances = search.distances
    if needs_room_to_pass:
        width = max((lane.width for lane in lanes), default=0.0)
        is_cramped = costmap.raster(grid, 2 * width) < inscribed_radius + width
        distances = distances + _NO_SWAP_PENALTY * is_cramped + _NO_SWAP_PENALTY * is_cut_off
    is_reachable = np.isfinite(distances)
    refuges, scores = centres[is_reachable], distances[is_reachable]
    for lane in lanes:
        is_outside = lane.gaps(refuges) >= REFUGE_GAP
        refuges, scores = refuges[is_outside], scores[is_outside]
    if not len(refuges):
        return None
    scores += _GOAL_WEIGHT * np.abs(refuges - goal)
    scores += _DISPLACING_PENALTY * (robots.distance(refuges) < 0)
    path = search.path(complex(refuges[scores.argmin()]))
    return None if path is None else Route(path[::-1], grid, costs)


def _is_behind_lane_end(grid: Grid, costs: Array, goal: complex, lanes: Sequence[Lane]) -> Array:
    """Return whether owners at the ends of their lanes bar the way from each cell to the goal.

    A robot that waited in such a cell would have to push an owner out again in order to return.
    """
    centres = grid.centres()
    is_taken = np.zeros(grid.shape, dtype=bool)
    for lane in lanes:
        is_taken |= np.abs(centres - lane.points[-1]) < _OWNER_SHARE * lane.width
    direct = Search(grid, costs, goal).finish().distances
    around = Search(grid, np.where(is_taken, LETHAL_COST, costs), goal).finish().distances
    # On an open floor, the way round a robot is longer by less than the width of its lane.
    return around > direct + 2 * max((lane.width for lane in lanes), default=0.0)
