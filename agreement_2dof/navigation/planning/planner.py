"""One robot's way to its goal: straight if it can be, and else a coarse route that is refined."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...robot.discs import Discs
from .costmap import COMFORT, Costmap
from .grid import Grid, distances
from .route import Route
from .search import OPEN, WALL, Search

#: Metres to each side of a robot in which its route is refined.
_WINDOW = 1.6
#: This many passages are added to that, so that a wide robot looks further.
_WINDOW_PASSAGES = 2
#: Fine cells along the side of a coarse one.
_STRIDE = 2
#: Metres round a robot and its goal in which a coarse route is sought: the second if the first
#: fails.
_MARGINS = (3.0, 10.0)
#: The same on a map.
_MARGINS_ON_A_MAP = (20.0, math.inf)
#: Metres. With no map, a route goes no further, since nothing is known there.
_HORIZON = 15.0
#: Cells that the coarse search sweeps in a second, which takes a few percent of a core.
_SWEEP_RATE = 3e6
#: The least seconds between two coarse searches.
_SEARCH_PERIOD = 0.8
#: The same after one that found no way.
_RETRY_PERIOD = 2.0
#: Seconds after which a route is refined anew in any case.
_LONGEST_FINE_AGE = 5.0
#: Seconds before which it is not refined anew, whatever has come near it.
_LEAST_FINE_AGE = 0.5
#: Metres off the coarse route at which that is given up.
_OFF_COARSE = 1.2
#: The same for the fine route.
_OFF_FINE = 0.25
#: Metres by which a fine route has to be longer than the coarse one, to take its place.
_DETOUR = 1.0
#: What a metre through a robot that could give way costs, in metres of open floor.
_THROUGH_A_ROBOT = 10
#: m². A goal that is shut into less floor is inside something.
_SOLID_AREA = 6.0


def crowd_costs(grid: Grid, robots: Discs) -> Array:
    """Return what the cells of ``grid`` cost more, for ``robots`` that would have to give way.

    Their radii are the distances between centres at which a robot gets past.
    """
    nearness = np.clip(1 - distances(grid, robots, COMFORT / 2) / (COMFORT / 2), 0, 2)
    return (OPEN * _THROUGH_A_ROBOT / 4 * nearness**2).astype(np.int64)


def window_round(place: complex, passage: float, floor: Costmap, times: float = 1) -> Grid:
    """Return the fine cells of ``floor`` round a robot of this ``passage`` at ``place``.

    It is so many ``times`` as wide as that in which a route is refined.
    """
    return Grid.round(place, times * (_WINDOW + _WINDOW_PASSAGES * passage), floor.lattice)


class Planner:
    """Call ``work`` on each tick, and ``route`` a few times a second.

    Args:
        floor: What the robot knows.
        passage: The least distance from its route to an obstacle, m.

    Attributes:
        remaining: The metres to the goal, as far as they are known.
        no_way: Whether the last search found none.
        solid: The inside of what the goal was last found to be shut into.
    """

    def __init__(self, floor: Costmap, passage: float) -> None:
        self._floor, self._passage = floor, passage
        self._coarse: Route | None = None
        self._fine: Route | None = None
        self._job: Iterator[int] | None = None
        self._searched = self._refined = -math.inf
        self._credit, self._sought = 0.0, 0j
        #: Points of the fine route, with the slack that each had when it was planned.
        self._planned = Discs()
        self.remaining, self.no_way, self.solid = 0.0, False, Discs()

    def work(self, seconds: float) -> None:
        """Carry any coarse search on, by the share of a tick of these ``seconds``."""
        if self._job is not None:
            self._credit += _SWEEP_RATE * seconds
            while self._job is not None and self._credit > 0:
                cells = next(self._job, 0)
                self._credit, self._job = (
                    (self._credit - cells, self._job) if cells else (0.0, None)
                )

    def route(self, now: float, place: complex, goal: complex, crowd: Discs) -> Route | None:
        """Return the next metres of the way, or None while there is none.

        Args:
            now: The time, s.
            place: Where the robot is.
            goal: Where it wants to be.
            crowd: Robots that stand, and would give way, with their distances for passing.
        """
        floor, passage = self._floor, self._passage
        # A comfortable distance is measured from the passage, which the crowd's radii include.
        besides = crowd._replace(radii=crowd.radii - passage - COMFORT / 2)
        if floor.is_open(place, goal, passage, besides):
            self._coarse = self._fine = self._job = None
            self.remaining, self.no_way = abs(goal - place), False
            return Route.straight(place, goal, floor.lattice.cell)
        if self._needs_search(place, goal):
            self._search(now, place, goal)
        if self._coarse is None:
            return None
        self.remaining = self._coarse.remaining + abs(goal - self._coarse.end)
        if self._needs_refining(now, place, goal, crowd):
            self._refine(now, place, goal, crowd)
        return self._fine

    def _needs_search(self, place: complex, goal: complex) -> bool:
        coarse, found = self._coarse, self._floor.found
        if coarse is None or coarse.advance(place) > _OFF_COARSE:
            return True
        if abs(goal - self._sought) > 0.2 + 0.15 * coarse.remaining:
            return True
        if coarse.remaining < _WINDOW < abs(goal - coarse.end):
            return True
        ahead = coarse.ahead(2 * _WINDOW)[3:-3:2]
        if not (len(ahead) and len(found.radii)):
            return False
        return bool(self._floor.clearance(ahead, self._passage).min() < self._passage - 0.08)

    def _search(self, now: float, place: complex, goal: complex) -> None:
        pause = _RETRY_PERIOD if self.no_way else _SEARCH_PERIOD
        if self._job is None and now - self._searched >= pause:
            self._searched, self._job = now, self._coarse_search(place, goal)

    def _coarse_search(self, place: complex, goal: complex) -> Iterator[int]:
        floor, end, path = self._floor, goal, None
        if floor.walls is None and abs(goal - place) > _HORIZON:
            end = place + (goal - place) * _HORIZON / abs(goal - place)
        for margin in _MARGINS_ON_A_MAP if floor.walls else _MARGINS:
            grid = self._coarse_grid(place, end, margin)
            search = Search(grid, floor.costs(grid, self._passage, place, end), end)
            yield 2 * math.prod(grid.shape)
            yield from search.sweeps(place)
            if (path := search.path(place)) is not None:
                break
            inside = np.isfinite(search.metres)
            if inside.sum() * grid.cell**2 < _SOLID_AREA:
                self.solid = Discs.points(grid.centres()[inside])
                break
        self.no_way, self._sought, self._fine = path is None, goal, None
        self._coarse = None if path is None else Route(path)

    def _coarse_grid(self, place: complex, end: complex, margin: float) -> Grid:
        floor, corners = self._floor, np.array([-1 - 1j, 1 + 1j])
        box = (np.array([[place], [end]]) + min(margin, 1e6) * corners).ravel()
        if floor.walls:
            whole = floor.walls.grid
            rows, columns = whole.cells(box)
            box = whole.corner + whole.cell * (columns + 1j * rows)
        return Grid.round(box, 0.0, floor.lattice, _STRIDE)

    def _needs_refining(self, now: float, place: complex, goal: complex, crowd: Discs) -> bool:
        fine, age = self._fine, now - self._refined
        if fine is None:
            return age >= _LEAST_FINE_AGE or self._refined < self._searched
        if fine.advance(place) > _OFF_FINE or age > _LONGEST_FINE_AGE:
            return True
        if age < _LEAST_FINE_AGE:
            return False
        if fine.remaining < _WINDOW / 2 and abs(goal - fine.end) > 0.02:
            return True
        return self._is_crowded(fine.ahead()[::2], crowd)

    def _is_crowded(self, points: Array, crowd: Discs) -> bool:
        """Return whether something has come nearer to ``points`` than when they were planned."""
        before = self._planned
        planned = before.radii[np.abs(points[:, None] - before.centres).argmin(axis=1)]
        return bool((self._slack(points, crowd) < planned - 0.06).any())

    def _slack(self, points: Array, crowd: Discs) -> Array:
        slack = self._floor.clearance(points, self._passage + COMFORT) - self._passage
        return np.minimum(np.minimum(slack, crowd.distance(points)), COMFORT / 2)

    def _refine(self, now: float, place: complex, goal: complex, crowd: Discs) -> None:
        floor, grid = self._floor, window_round(place, self._passage, self._floor)
        ahead = self._coarse.ahead(4 * _WINDOW) if self._coarse else np.array([goal])
        inside = np.logical_and.accumulate(grid.holds(ahead, grid.cell))
        arrives = inside.all() and self._coarse and ahead[-1] == self._coarse.end
        arrives = arrives and grid.holds(goal, grid.cell)
        costs = floor.costs(grid, self._passage, place, *[goal] * bool(arrives))
        costs += crowd_costs(grid, crowd)
        usable = ahead[inside & (costs[grid.cells(ahead)] < WALL)]
        end = goal if arrives else complex(usable[-1]) if len(usable) else None
        path = None if end is None else Search(grid, costs, end).finish(place).path(place)
        self._refined, self._fine = now, None
        if path is None or end is None:
            self._search(now, place, goal)
            return
        self._fine = Route(np.append(path[:-1], end), grid, costs)
        self._planned = Discs(path[::2], self._slack(path[::2], crowd))
        # The coarse search knows nothing of the crowd. If its route stayed beside a detour, the
        # next window would lead back onto it, and the robot would go to and fro.
        if self._coarse and self._fine.remaining > self._coarse.metres_to(end) + _DETOUR:
            self._coarse = self._coarse.by_way_of(self._fine)
