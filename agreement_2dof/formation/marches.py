"""Plans a march: the way of the formation's centre, where it keeps its shape, and how fast.

A plan knows the map and the arena. What is on no map, the robots go round by themselves.
"""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..arrays import Array, Vector
from ..navigation.marching.march import March, Waypoint
from ..navigation.planning.grid import Grid
from ..navigation.planning.search import WALL, Search
from ..robot.kinematics import wrap
from ..scenario.model import Scenario
from .paces import timed
from .space import FleetState, FormationSpace

#: Metres from its slot within which a robot counts as standing in the formation.
IN_SHAPE = 0.3
#: Metres besides their passages that robots in shape keep from walls, so that none is slowed.
_SLACK = 0.04
#: Metres of slack that a way has where it can, and what a metre with none costs more.
_COMFORT, _DISCOMFORT = 0.3, 1.0
#: What a metre out of shape costs, in metres in shape.
_OUT_OF_SHAPE = 4
#: Metres in shape that are worth forming again for, and that are worth setting out in shape for.
_WORTH_FORMING, _WORTH_KEEPING = 2.5, 0.8
#: Metres beyond a narrow place at which the formation forms again, so that it does not block that.
_BEYOND = 0.9
#: Metres from the start and the goal within which no slack is asked, since those are given.
_NEAR_AN_END = 0.5
#: Metres between the places at which a leg is tried, and the most of those.
_STEP, _MOST_STEPS = 0.05, 2000
#: The most cells of a search, which keeps a plan to a fraction of a second.
_MOST_CELLS = 50_000
#: Metres or radians under which a leg is left out. The robots' own controllers see to that.
_NEGLIGIBLE = 0.02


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
        scenario: The fleet and its floor.
        fleet_state: Where its robots are.
        slots: Of all robots, as complex numbers, at a heading of zero.
        first_heading: At which the formation sets out, rad.
        goal: The x, y and heading at which it ends.
        number: Tells this march from an earlier one over the same way.
        loose: Plan no way, and let each robot get as near as it can.
    """
    ground = FormationSpace(scenario, fleet_state)
    last = Waypoint(goal[0], goal[1], first_heading + wrap(goal[2] - first_heading))
    stations, offsets = [last], slots * cmath.exp(1j * first_heading)
    start = complex(ground.places.mean())
    # A fleet that is further from its shape than from its goal forms at the goal.
    unformed = np.abs(ground.places - start - offsets[ground.present]).max()
    loose |= unformed > max(abs(last.centre - start), IN_SHAPE)
    if not (loose or fleet_state.is_scattered(scenario, offsets)):
        stations = _Planner(ground, slots).stations(_station(start, first_heading), last)
    rows = tuple((each.real, each.imag) for each in slots.tolist())
    return March(rows, timed(scenario, fleet_state, slots, stations), number)


class _Planner:
    def __init__(self, ground: FormationSpace, slots: Array) -> None:
        self._ground, self._slots = ground, slots
        self._reach = float(np.abs(slots).max())

    def stations(self, first: Waypoint, last: Waypoint) -> list[Waypoint]:
        """The shape turns on the last leg if it has room to, and else on the spot at the goal."""
        if max(abs(last.centre - first.centre), abs(last.heading - first.heading)) < _NEGLIGIBLE:
            return [last]
        if self._fits(first, last):
            return [first, last]
        unturned = last._replace(heading=first.heading)
        way = [first, unturned] if self._fits(first, unturned) else self._way(first, unturned)
        if not way or way[-1].centre != last.centre:
            return [*way, last._replace(in_shape=False)]
        if last == unturned or self._fits(way[-2], last):
            return [*way[:-1], last]
        return [*way, last._replace(in_shape=self._fits(unturned, last))]

    def _fits(self, first: Waypoint, last: Waypoint, slack: float = _SLACK) -> bool:
        """A formation that stands nearer to a wall than that may keep as near, to get away."""
        metres = abs(last.centre - first.centre) + self._reach * abs(last.heading - first.heading)
        shares = np.linspace(0, 1, min(math.ceil(metres / _STEP), _MOST_STEPS) + 1)
        centres = first.centre + shares * (last.centre - first.centre)
        turns = np.exp(1j * (first.heading + shares * (last.heading - first.heading)))
        found = self._ground.slack(self._slots, centres, turns)
        return bool(found.min() >= max(min(slack, found[0] - 0.01, found[-1] - 0.01), 0))

    def _way(self, first: Waypoint, last: Waypoint) -> list[Waypoint]:
        """Return the stations of each stretch that is worth marching in shape."""
        heading, stations = first.heading, []
        if (path := self._path(first.centre, last.centre, heading)) is None:
            return []
        slack = self._ground.slack(self._slots * cmath.exp(1j * heading), path)
        for stretch in _stretches(path, slack >= np.where(_is_near_an_end(path), 0, _SLACK)):
            stations.append(_station(stretch[0], heading, in_shape=stretch[0] == path[0]))
            stations += self._straightened(stretch, heading)
        return stations

    def _straightened(self, points: Array, heading: float) -> Iterator[Waypoint]:
        """Yield the ends of the longest straight legs, as far as bisection finds them."""
        at = 0
        while at < len(points) - 1:
            start, good, bad = _station(points[at], heading), at + 1, len(points)
            tried = bad - 1
            while bad - good > 1:
                fits = self._fits(start, _station(points[tried], heading), _COMFORT / 2)
                good, bad = (tried, bad) if fits else (good, tried)
                tried = (good + bad) // 2
            at = good
            yield _station(points[at], heading)

    def _path(self, start: complex, end: complex, heading: float) -> Array | None:
        ground, floor = self._ground, self._ground.floor
        if floor.walls is None:
            return np.linspace(start, end, math.ceil(abs(end - start) / _STEP) + 1)
        whole = floor.walls.grid
        stride = max(math.ceil(math.sqrt(math.prod(whole.shape) / _MOST_CELLS)), 2)
        grid = Grid.round(np.array([whole.corner, whole.far_corner]), 0, whole, stride)
        costs = floor.costs(grid, float(ground.passages.min()), start, end)
        passable = costs < WALL
        slack = ground.slack(self._slots * cmath.exp(1j * heading), grid.centres()[passable])
        cramped = 1 + _DISCOMFORT * np.clip(1 - slack / _COMFORT, 0, 1) ** 2
        costs[passable] = costs[passable] * np.where(slack < _SLACK, _OUT_OF_SHAPE, cramped)
        path = Search(grid, costs, end).finish(start).path(start)
        return None if path is None else np.array([start, *path[1:-1], end])


def _station(centre: complex, heading: float, *, in_shape: bool = True) -> Waypoint:
    return Waypoint(float(centre.real), float(centre.imag), heading, bool(in_shape))


def _is_near_an_end(path: Array) -> Array:
    return np.minimum(np.abs(path - path[0]), np.abs(path - path[-1])) < _NEAR_AN_END


def _stretches(path: Array, fits: Array) -> Iterator[Array]:
    along = np.append(0, np.cumsum(np.abs(np.diff(path))))
    for fitting, group in itertools.groupby(range(len(path)), fits.__getitem__):
        rows = np.array(list(group))
        least = _WORTH_FORMING if rows[0] else _WORTH_KEEPING
        if rows[0]:
            rows = rows[along[rows] >= along[rows[0]] + _BEYOND]
        if fitting and len(rows) and np.ptp(along[rows]) >= least:
            yield path[rows]
