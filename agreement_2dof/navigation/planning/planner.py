"""Plans one robot's route to its goal.

The route is a straight line where that is free. Otherwise a global search on coarse cells finds
the whole route, and a local search on fine cells refines the part in a window around the robot.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...robot.discs import Discs
from .costmap import PREFERRED_SLACK, Costmap
from .grid import UNIT_BOX, Grid, distance_field
from .route import Route
from .search import FREE_COST, LETHAL_COST, Search

#: Half the width of the local window, before the robot's size is added, m.
_WINDOW = 1.6
#: The number of inscribed radii that are added to that half width, so a wide robot looks further.
_WINDOW_RADII = 2
#: The number of fine cells along the side of a coarse cell.
_GLOBAL_STRIDE = 2
#: The margins around the robot and its goal that the global search covers without a map, m. The
#: second margin is used if the first gives no route.
_MARGINS_WITHOUT_MAP = (3.0, 10.0)
#: The margins that the global search covers on a map, m. The second covers the whole map.
_MARGINS_WITH_MAP = (20.0, 1e6)
#: The furthest that a route leads without a map, since nothing is known beyond that, m.
_HORIZON = 15.0
#: The number of cells that the global search sweeps per second. It takes a few percent of a core.
_SWEEP_RATE = 3e6
#: The minimum time between two global searches, s.
_SEARCH_PERIOD = 0.8
#: The minimum time before a global search that found no route is repeated, s.
_RETRY_PERIOD = 2.0
#: The age at which a local route is always replanned, s.
_MAX_LOCAL_AGE = 5.0
#: The age below which a local route is kept even if obstacles have come near it, s.
_MIN_LOCAL_AGE = 0.5
#: The robot's distance from the global route at which that route is replanned, m.
_MAX_GLOBAL_DEVIATION = 1.2
#: The robot's distance from the local route at which that route is replanned, m.
_MAX_LOCAL_DEVIATION = 0.25
#: A local route that is longer than the global one by this much replaces that part of it, m.
_MIN_DETOUR = 1.0
#: The cost of a metre through a robot that could give way, in metres of free space.
_ROBOT_COST = 10
#: A goal that is enclosed in a smaller area than this is taken to be inside an object, m².
_MAX_ENCLOSED_AREA = 6.0


def crowd_costs(grid: Grid, robots: Discs) -> Array:
    """Return the extra cost of each cell near robots that would have to give way.

    The radii of ``robots`` are the distances between centres that are needed to pass them.
    """
    falloff = PREFERRED_SLACK / 2
    nearness = np.clip(1 - distance_field(grid, robots, falloff) / falloff, 0, 2)
    return (FREE_COST * _ROBOT_COST / 4 * nearness**2).astype(np.int64)


def local_window(
    position: complex, inscribed_radius: float, costmap: Costmap, scale: float = 1
) -> Grid:
    """Return the grid around a robot on which its local route is planned, enlarged by ``scale``."""
    half_width = scale * (_WINDOW + _WINDOW_RADII * inscribed_radius)
    return Grid.around(position, half_width, costmap.lattice)


class Planner:
    """Keeps one robot's route up to date.

    Call ``work`` on every tick, and ``route`` a few times a second.

    Args:
        costmap: What the robot knows about its surroundings.
        inscribed_radius: The minimum distance from the route to an obstacle, m.

    Attributes:
        remaining: The distance to the goal along the route, as far as that is known, m.
        unreachable: Whether the last global search found no route.
        enclosed: The cells inside the object in which a search last found the goal to be enclosed.
    """

    def __init__(self, costmap: Costmap, inscribed_radius: float) -> None:
        self._costmap = costmap
        self._inscribed_radius = inscribed_radius
        self._global_route: Route | None = None
        self._local_route: Route | None = None
        self._global_search_time = self._local_search_time = -math.inf
        self._running_search: Iterator[int] | None = None
        #: The number of cells that the running search may still sweep. It is negative if overdrawn.
        self._cell_budget = 0.0
        self._searched_goal = 0j
        #: Points of the local route, and the slack that each had when the route was planned.
        self._planned_points = np.zeros(0, dtype=complex)
        self._planned_slack = np.zeros(0)
        self.remaining = 0.0
        self.unreachable = False
        self.enclosed = Discs()

    def work(self, period: float) -> None:
        """Continue a running global search, for the budget of a tick of ``period`` seconds."""
        if self._running_search is None:
            return
        self._cell_budget += _SWEEP_RATE * period
        while self._cell_budget > 0:
            cells = next(self._running_search, None)
            if cells is None:
                self._running_search = None
                self._cell_budget = 0.0
                return
            self._cell_budget -= cells

    def route(self, now: float, position: complex, goal: complex, crowd: Discs) -> Route | None:
        """Return the next few metres of the route to ``goal``, or None while there is no route.

        Args:
            now: The time, s.
            position: Where the robot is.
            goal: Where the robot wants to be.
            crowd: The standing robots that would give way. Their radii are the distances between
                centres that are needed to pass them.
        """
        costmap, radius = self._costmap, self._inscribed_radius
        # The crowd's radii already include this robot's inscribed radius.
        bodies = crowd._replace(radii=crowd.radii - radius - PREFERRED_SLACK / 2)
        if costmap.is_line_free(position, goal, radius, bodies):
            self._global_route = self._local_route = self._running_search = None
            self.remaining = abs(goal - position)
            self.unreachable = False
            return Route.straight(position, goal, costmap.lattice.cell_size)
        if self._needs_global_search(position, goal):
            self._request_global_search(now, position, goal)
        if self._global_route is None:
            return None
        self.remaining = self._global_route.remaining + abs(goal - self._global_route.end)
        if self._needs_local_search(now, position, goal, crowd):
            self._search_locally(now, self._global_route, position, goal, crowd)
        return self._local_route

    def _needs_global_search(self, position: complex, goal: complex) -> bool:
        """Advance along the global route, and return whether it has to be replanned."""
        route, radius = self._global_route, self._inscribed_radius
        if route is None or route.advance(position) > _MAX_GLOBAL_DEVIATION:
            return True
        goal_has_moved = abs(goal - self._searched_goal) > 0.2 + 0.15 * route.remaining
        ends_short_of_goal = route.remaining < _WINDOW < abs(goal - route.end)
        if goal_has_moved or ends_short_of_goal:
            return True
        ahead = route.ahead(2 * _WINDOW)[3:-3:2]
        if not (len(ahead) and len(self._costmap.obstacles.radii)):
            return False
        return bool(self._costmap.clearance(ahead, radius).min() < radius - 0.08)

    def _request_global_search(self, now: float, position: complex, goal: complex) -> None:
        """Start a global search, unless one is running or the last one is too recent."""
        pause = _RETRY_PERIOD if self.unreachable else _SEARCH_PERIOD
        if self._running_search is None and now - self._global_search_time >= pause:
            self._global_search_time = now
            self._running_search = self._search_globally(position, goal)

    def _search_globally(self, position: complex, goal: complex) -> Iterator[int]:
        """Replace the global route. After each step, yield the work done as a number of cells."""
        costmap = self._costmap
        end, path = goal, None
        if costmap.static_layer is None and abs(goal - position) > _HORIZON:
            end = position + (goal - position) * _HORIZON / abs(goal - position)
        for margin in _MARGINS_WITH_MAP if costmap.static_layer else _MARGINS_WITHOUT_MAP:
            grid = self._global_grid(position, end, margin)
            search = Search(grid, costmap.costs(grid, self._inscribed_radius, position, end), end)
            yield 2 * math.prod(grid.shape)  # Computing the costs takes as long as two sweeps.
            yield from search.sweeps(position)
            if (path := search.path(position)) is not None:
                break
            reached = np.isfinite(search.distances)
            if reached.sum() * grid.cell_size**2 < _MAX_ENCLOSED_AREA:
                self.enclosed = Discs.points(grid.centres()[reached])
                break
        self.unreachable = path is None
        self._searched_goal = goal
        self._global_route = None if path is None else Route(path)
        self._local_route = None

    def _global_grid(self, position: complex, end: complex, margin: float) -> Grid:
        corners = (np.array([[position], [end]]) + margin * UNIT_BOX).ravel()
        if self._costmap.static_layer:
            corners = self._costmap.static_layer.grid.snap(corners)
        return Grid.around(corners, 0.0, self._costmap.lattice, _GLOBAL_STRIDE)

    def _needs_local_search(
        self, now: float, position: complex, goal: complex, crowd: Discs
    ) -> bool:
        """Advance along the local route, and return whether it has to be replanned."""
        route, age = self._local_route, now - self._local_search_time
        if route is None:
            return age >= _MIN_LOCAL_AGE or self._local_search_time < self._global_search_time
        if route.advance(position) > _MAX_LOCAL_DEVIATION or age > _MAX_LOCAL_AGE:
            return True
        if age < _MIN_LOCAL_AGE:
            return False
        if route.remaining < _WINDOW / 2 and abs(goal - route.end) > 0.02:
            return True
        return self._has_lost_slack(route.ahead()[::2], crowd)

    def _has_lost_slack(self, points: Array, crowd: Discs) -> bool:
        """Return whether something has come nearer to ``points`` since they were planned."""
        nearest = np.abs(points[:, None] - self._planned_points).argmin(axis=1)
        return bool((self._slack(points, crowd) < self._planned_slack[nearest] - 0.06).any())

    def _slack(self, points: Array, crowd: Discs) -> Array:
        radius = self._inscribed_radius
        slack = self._costmap.clearance(points, radius + PREFERRED_SLACK) - radius
        return np.minimum(np.minimum(slack, crowd.distance(points)), PREFERRED_SLACK / 2)

    def _search_locally(
        self, now: float, global_route: Route, position: complex, goal: complex, crowd: Discs
    ) -> None:
        """Replace the local route. It ends at the goal, or where the global route leaves view."""
        grid = local_window(position, self._inscribed_radius, self._costmap)
        ahead = global_route.ahead(4 * _WINDOW)
        in_window = np.logical_and.accumulate(grid.contains(ahead, grid.cell_size))
        reaches_goal = (
            in_window.all()
            and ahead[-1] == global_route.end
            and grid.contains(goal, grid.cell_size)
        )
        ends = (position, goal) if reaches_goal else (position,)
        costs = self._costmap.costs(grid, self._inscribed_radius, *ends) + crowd_costs(grid, crowd)
        passable = ahead[in_window & (costs[grid.indices(ahead)] < LETHAL_COST)]
        self._local_search_time = now
        self._local_route = path = None
        if reaches_goal or len(passable):
            end = goal if reaches_goal else complex(passable[-1])
            path = Search(grid, costs, end).finish(position).path(position)
        if path is None:
            self._request_global_search(now, position, goal)
            return
        self._local_route = Route(np.append(path[:-1], end), grid, costs)
        self._planned_points = path[::2]
        self._planned_slack = self._slack(path[::2], crowd)
        # The global search ignores the crowd. If the global route did not follow a detour, the
        # next local route would lead back onto it, and the robot would drive back and forth.
        if self._local_route.remaining > global_route.distance_to(end) + _MIN_DETOUR:
            self._global_route = global_route.with_detour(self._local_route)
