"""Plans a march: the path of the formation's centre, and where the formation keeps its shape.

The plan considers the map and the arena. The robots avoid all other obstacles by themselves.
A *leg* is the straight motion between two waypoints. On a leg that is *in shape* the formation
moves as one rigid body, and on any other leg each robot finds its own route.
"""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..arrays import Array, Vector
from ..navigation.marching.march import March, Waypoint
from ..navigation.planning.search import LETHAL_COST, Search
from ..robot.kinematics import wrap
from ..scenario.model import Scenario
from .paces import with_timing
from .space import FleetState, FormationSpace

#: A robot within this distance of its slot counts as standing in the formation, m.
IN_SHAPE_TOLERANCE = 0.3
#: The slack that robots keep from walls while in shape, so that none of them is slowed down, m.
_MIN_SLACK = 0.04
#: The slack that a path keeps where it can, m.
_PREFERRED_SLACK = 0.3
#: The extra cost of a metre with no slack at all, in metres of free space.
_PROXIMITY_COST = 1.0
#: The cost of a metre out of shape, in metres in shape.
_OUT_OF_SHAPE_COST = 4
#: The shortest stretch in shape for which the robots form up again on the way, m.
_MIN_LATER_STRETCH = 2.5
#: The shortest stretch for which the robots keep their shape when they set out, m.
_MIN_FIRST_STRETCH = 0.8
#: How far past a narrow gap the robots form up again, so that they do not block the gap, m.
_REFORM_DISTANCE = 0.9
#: Within this distance of the start and the goal no slack is required, since those are given, m.
_END_DISTANCE = 0.5
#: The spacing of the poses at which a leg is checked, m.
_CHECK_STEP = 0.05
#: The maximum number of steps at which one leg is checked.
_MAX_CHECK_STEPS = 2000
#: The maximum number of cells in a search, which keeps planning to a fraction of a second.
_MAX_CELLS = 50_000
#: A leg that moves and turns by less than this is left to the robots' own controllers, m and rad.
_NEGLIGIBLE_LEG = 0.02


def plan_march(
    scenario: Scenario,
    fleet_state: FleetState,
    slots: Array,
    first_heading: float,
    goal: Vector,
    *,
    number: int,
    loose: bool = False,
) -> March:
    """Return the march from where a fleet stands to its goal.

    Args:
        scenario: The fleet, with its arena and its map.
        fleet_state: Where its robots are.
        slots: The slots of all robots at a heading of zero, as complex numbers.
        first_heading: The heading at which the formation sets out, rad.
        goal: The x, y and heading at which the march ends.
        number: Distinguishes this march from an earlier one along the same path.
        loose: Whether to plan no path, and let each robot get as near to its slot as it can.
    """
    space = FormationSpace(scenario, fleet_state)
    last = Waypoint(goal[0], goal[1], first_heading + wrap(goal[2] - first_heading))
    offsets = slots * cmath.exp(1j * first_heading)
    start = complex(space.positions.mean())
    # A fleet that is further from its shape than from its goal forms up at the goal.
    shape_error = np.abs(space.positions - start - offsets[space.present]).max()
    forms_at_goal = shape_error > max(abs(last.centre - start), IN_SHAPE_TOLERANCE)
    if loose or forms_at_goal or fleet_state.is_scattered(scenario, offsets):
        waypoints = [last]
    else:
        waypoints = _MarchPlanner(space, slots).waypoints(_waypoint(start, first_heading), last)
    rows = tuple((slot.real, slot.imag) for slot in slots.tolist())
    return March(rows, with_timing(scenario, fleet_state, slots, waypoints), number)


class _MarchPlanner:
    """Finds the waypoints for a formation whose ``slots`` are given at a heading of zero."""

    def __init__(self, space: FormationSpace, slots: Array) -> None:
        self._space = space
        self._slots = slots
        self._radius = float(np.abs(slots).max())

    def waypoints(self, first: Waypoint, last: Waypoint) -> list[Waypoint]:
        """Return the waypoints from ``first`` to ``last``, without their timing.

        The formation turns during the last leg if it has room to, and otherwise on the spot at the
        goal.
        """
        distance, turn = abs(last.centre - first.centre), abs(last.heading - first.heading)
        if max(distance, turn) < _NEGLIGIBLE_LEG:
            return [last]
        if self._fits(first, last):
            return [first, last]
        unturned = last._replace(heading=first.heading)
        path = [first, unturned] if self._fits(first, unturned) else self._detour(first, unturned)
        if not path or path[-1].centre != last.centre:
            return [*path, last._replace(in_shape=False)]
        if last == unturned or self._fits(path[-2], last):
            return [*path[:-1], last]
        return [*path, last._replace(in_shape=self._fits(unturned, last))]

    def _fits(self, first: Waypoint, last: Waypoint, min_slack: float = _MIN_SLACK) -> bool:
        """Return whether the formation keeps ``min_slack`` all along a leg.

        If it has less slack at either end, it needs only that much, so that it can leave a wall.
        """
        shift, turn = last.centre - first.centre, last.heading - first.heading
        longest_travel = abs(shift) + self._radius * abs(turn)
        steps = min(math.ceil(longest_travel / _CHECK_STEP), _MAX_CHECK_STEPS)
        fractions = np.linspace(0, 1, steps + 1)
        rotations = np.exp(1j * (first.heading + fractions * turn))
        slack = self._space.slack(self._slots, first.centre + fractions * shift, rotations)
        return bool(slack.min() >= max(min(min_slack, slack[0] - 0.01, slack[-1] - 0.01), 0))

    def _detour(self, first: Waypoint, last: Waypoint) -> list[Waypoint]:
        """Search for a path, and return the waypoints of its stretches that are worth marching."""
        heading = first.heading
        if (path := self._path(first.centre, last.centre, heading)) is None:
            return []
        slack = self._space.slack(self._slots * cmath.exp(1j * heading), path)
        to_nearer_end = np.minimum(np.abs(path - path[0]), np.abs(path - path[-1]))
        fits = slack >= np.where(to_nearer_end < _END_DISTANCE, 0, _MIN_SLACK)
        waypoints = []
        for stretch in _stretches_in_shape(path, fits):
            waypoints.append(_waypoint(stretch[0], heading, in_shape=stretch[0] == path[0]))
            waypoints += self._straightened(stretch, heading)
        return waypoints

    def _straightened(self, points: Array, heading: float) -> Iterator[Waypoint]:
        """Yield the ends of the longest straight legs along ``points`` that bisection finds."""
        index = 0
        while index < len(points) - 1:
            start = _waypoint(points[index], heading)
            reachable, unreachable = index + 1, len(points)
            candidate = unreachable - 1
            while unreachable - reachable > 1:
                if self._fits(start, _waypoint(points[candidate], heading), _PREFERRED_SLACK / 2):
                    reachable = candidate
                else:
                    unreachable = candidate
                candidate = (reachable + unreachable) // 2
            index = reachable
            yield _waypoint(points[index], heading)

    def _path(self, start: complex, end: complex, heading: float) -> Array | None:
        """Return the cheapest path of the centre, or None if not even one robot has a path."""
        space, costmap = self._space, self._space.costmap
        if costmap.static_layer is None:
            return np.linspace(start, end, math.ceil(abs(end - start) / _CHECK_STEP) + 1)
        stride = max(math.ceil(math.sqrt(math.prod(costmap.lattice.shape) / _MAX_CELLS)), 2)
        grid = costmap.lattice.coarsened(stride)
        costs = costmap.costs(grid, float(space.inscribed_radii.min()), start, end)
        passable = costs < LETHAL_COST
        slack = space.slack(self._slots * cmath.exp(1j * heading), grid.centres()[passable])
        factors = 1 + _PROXIMITY_COST * np.clip(1 - slack / _PREFERRED_SLACK, 0, 1) ** 2
        factors[slack < _MIN_SLACK] = _OUT_OF_SHAPE_COST
        costs[passable] = costs[passable] * factors
        path = Search(grid, costs, end).finish(start).path(start)
        return None if path is None else np.array([start, *path[1:-1], end])


def _waypoint(centre: complex, heading: float, *, in_shape: bool = True) -> Waypoint:
    return Waypoint(float(centre.real), float(centre.imag), heading, bool(in_shape))


def _stretches_in_shape(path: Array, fits: Array) -> Iterator[Array]:
    """Yield each part of ``path`` on which the formation fits for long enough to march in shape."""
    arc_lengths = np.append(0, np.cumsum(np.abs(np.diff(path))))
    for fitting, group in itertools.groupby(range(len(path)), fits.__getitem__):
        indices = np.array(list(group))
        min_length = _MIN_FIRST_STRETCH
        if indices[0] > 0:
            min_length = _MIN_LATER_STRETCH
            indices = indices[arc_lengths[indices] >= arc_lengths[indices[0]] + _REFORM_DISTANCE]
        if fitting and len(indices) and np.ptp(arc_lengths[indices]) >= min_length:
            yield path[indices]
