"""The right of way: who goes first at a door, and who backs out of a corridor.

A robot that others hold up takes a ticket, as in a bakery, and tells them its lane: the next metres
of its route. A robot with a later ticket, or none, keeps out of that lane. If it stands in it, it
gets out, and for that it borrows the ticket. Someone who walks has the right of way over all.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..robot.discs import Discs
from .intent import Priority
from .planning.costmap import Costmap
from .planning.planner import crowd_costs, local_window
from .planning.route import Route
from .planning.search import Search

#: Metres of its route that a robot asks the others to keep free.
LANE_LENGTH = 1.5
#: Metres between the points of a lane.
_LANE_STEP = 0.3
#: Metres outside a lane at which a robot waits.
_WAITING_GAP = 0.03
#: Metres outside a lane at which a robot stops that had to get out of it.
_REFUGE_GAP = 0.08
#: In choosing a refuge, the weight of its distance from the goal. The way there has 1.
_GOAL_WEIGHT = 0.3
#: Metres further that it goes for a refuge from which it need push no other robot.
_PUSHING_COST = 0.6
#: What a cell costs more, in cells of open floor, if the way leads through the lane's own robot.
_THROUGH_THE_OWNER = 400
#: Seconds with nobody in its lane after which a robot gives its ticket back.
_CLEAR = 2.0
#: Seconds with no headway after which it goes to the back of the queue.
_STUCK = 8.0
#: A robot that one other has pushed off its goal this often seeks a refuge with room to pass.
_OUSTED_AGAIN = 2
#: After this many times it gives that goal up.
_OUSTED_FOR_GOOD = 4
#: A refuge with room to pass is sought in a window that is this many times as wide.
_ROOMY_WINDOW = 2.5
#: Metres that are then added to the way to a spot with no such room, which rules it out.
_CRAMPED_COST = 1e3
#: The turn of anything that moves and is no robot.
PASSER_BY = Priority(-(2**40), 0)


class Lane(NamedTuple):
    """A way that is to be kept free.

    Attributes:
        priority: Its place in the queue.
        points: From the one who asks, onwards.
        width: The metres from it that this robot's centre has to keep.
    """

    priority: Priority
    points: Array
    width: float

    def gaps(self, places: Array) -> Array:
        """Return how far ``places`` are outside it, m. Behind the one who asks, it is narrower."""
        starts, steps = self.points[:-1], np.diff(self.points)
        apart = places[..., None] - starts
        share = (apart * steps.conj()).real / np.maximum(np.abs(steps) ** 2, 1e-12)
        distance = np.abs(apart - np.clip(share, 0, 1) * steps)
        behind = (distance.argmin(axis=-1) == 0) & (share[..., 0] < 0)
        return distance.min(axis=-1) - self.width * np.where(behind, 0.5, 1.0)

    def direction_at(self, place: complex) -> complex:
        """Return the way that it runs near ``place``, of length 1, or 0."""
        at = min(int(np.abs(self.points - place).argmin()), len(self.points) - 2)
        step = complex(self.points[at + 1] - self.points[at])
        return step / abs(step) if step else 0j


class Decision(NamedTuple):
    """What a robot does in traffic.

    Attributes:
        route: The one to follow, or None to stand.
        free: The metres of it that it may drive.
        yields: Whether it waits for another, or gets out of its way.
    """

    route: Route | None
    free: float = math.inf
    yields: bool = False


class Traffic:
    """Decides whether one robot drives on, waits, or gets out of another's lane.

    Args:
        floor: What it knows.
        own: Its position in the fleet.
        passage: The least distance from its route to an obstacle, m.

    Attributes:
        priority: The one that it tells the others, or None.
        lane: Then the points of its lane.
    """

    def __init__(self, floor: Costmap, own: int, passage: float) -> None:
        self._floor, self._own, self._passage = floor, own, passage
        self._ticket: Priority | None = None
        self._escape: Route | None = None
        #: While it has to get out past the one who asks: the turn with which it does.
        self._cornered: Priority | None = None
        self._needed = self._taken = self._escaped = -math.inf
        #: How often each other robot has made it leave this goal.
        self._goal, self._ousted = 0j, Counter[int]()
        self.priority: Priority | None = None
        self.lane: tuple[complex, ...] = ()

    @property
    def is_giving_way(self) -> bool:
        """Whether it is on its way out of another robot's lane."""
        return self._escape is not None and bool(
            self.priority and self.priority[:2] != PASSER_BY[:2]
        )

    @property
    def is_ousted_for_good(self) -> bool:
        """Whether it and another robot only take turns at pushing each other off their goals."""
        return max(self._ousted.values(), default=0) >= _OUSTED_FOR_GOOD

    def decide(
        self,
        now: float,
        place: complex,
        route: Route | None,
        lanes: Sequence[Lane],
        robots: Discs,
        *,
        goal: complex,
        standing: Array,
        stalled: float,
        arrived: bool,
    ) -> Decision:
        """Return what to do, and set ``priority`` and ``lane``.

        Args:
            now: The time, s.
            place: Where the robot is.
            route: Its own, or None if it has arrived or has none.
            lanes: Those that are asked for near it.
            robots: The others that would give way, each with the distance for passing it.
            goal: Where it wants to be.
            standing: Whether each of ``robots`` stands.
            stalled: Seconds for which it has wanted to drive, and made no headway.
            arrived: Whether it is at its goal.
        """
        newest = max((lane.priority.ticket for lane in lanes), default=0)
        self._queue(now, route, robots, standing, stalled, newest)
        own = self._cornered or self._ticket
        senior = [lane for lane in lanes if self._goes_first(lane.priority, own)]
        here = np.array([place])
        over = sorted(
            (lane for lane in senior if lane.gaps(here)[0] < 0), key=lambda lane: lane.priority
        )
        if self._escape is not None:
            self._escape.advance(place)
            if self._escape.remaining < self._floor.lattice.cell_size or not (
                senior or self._cornered
            ):
                self._escape = self._cornered = None
        if over and route is not None and all(_leads(lane, place, route) for lane in over):
            self._escape = None
            self._ask(_borrowed(over[0].priority), place, route)
            return Decision(route)
        if abs(goal - self._goal) > _LANE_STEP:
            self._goal, self._ousted = goal, Counter()
        if over and arrived and self._escape is None and over[0].priority != PASSER_BY:
            self._ousted[over[0].priority.holder] += not over[0].priority.depth
        if over or self._escape is not None:
            return self._give_way(now, place, goal, over, senior, robots)
        free = _free_metres(route, senior) if route else math.inf
        if route and free < LANE_LENGTH / 3:
            self._take_ticket(now, newest)
        self._ask(self._ticket, place, route)
        return Decision(route, free, yields=free < LANE_LENGTH / 3)

    def _goes_first(self, other: Priority, own: Priority | None) -> bool:
        """Those who get out of this robot's way go before it, though they borrow its turn."""
        if self.priority and self._escape and other[:2] == self.priority[:2]:
            return other.depth < self.priority.depth
        return own is None or other < own

    def _queue(
        self,
        now: float,
        route: Route | None,
        robots: Discs,
        standing: Array,
        stalled: float,
        newest: int,
    ) -> None:
        if route is None or (stalled > _STUCK and now - self._taken > _STUCK):
            self._ticket = None
        if route is None:
            return
        ahead = route.ahead(LANE_LENGTH)
        apart = np.abs(ahead[:, None] - robots.centres) - robots.radii
        soon = apart[: max(len(ahead) // 3, 1) if route.remaining > LANE_LENGTH / 2 else None]
        if (soon[:, standing] < 0).any() or (stalled > 1.0 and (soon < 0.1).any()):
            self._take_ticket(now, newest)
        elif self._ticket and (apart < 2 * _REFUGE_GAP).any():
            self._needed = now
        elif now - self._needed > _CLEAR:
            self._ticket = None

    def _take_ticket(self, now: float, newest: int) -> None:
        self._needed = now
        if self._ticket is None:
            self._ticket, self._taken = Priority(max(newest, 0) + 1, self._own), now

    def _ask(self, priority: Priority | None, place: complex, route: Route | None) -> None:
        self.priority, self.lane = None, ()
        if priority and route:
            ahead = route.ahead(LANE_LENGTH)
            stride = max(round(_LANE_STEP / self._floor.lattice.cell_size), 1)
            self.priority, self.lane = (
                priority,
                (place, *ahead[::-stride][::-1][len(ahead) > 1 :].tolist()),
            )
            if len(self.lane) < 2:
                self.lane = place, route.end

    def _give_way(
        self,
        now: float,
        place: complex,
        goal: complex,
        over: list[Lane],
        senior: list[Lane],
        robots: Discs,
    ) -> Decision:
        escape = self._escape
        spoilt = escape is None or any(lane.gaps(np.array([escape.end]))[0] < 0 for lane in senior)
        roomy = bool(over) and self._ousted[over[0].priority.holder] >= _OUSTED_AGAIN
        if over and not self._cornered and (spoilt or now - self._escaped > 2 * _CLEAR):
            self._escape, self._escaped = self._way_out(place, goal, senior, robots, roomy), now
            owner = over[0].points[0]
            passes = self._escape and np.abs(self._escape.ahead() - owner).min() < over[0].width / 2
            if passes and over[0].priority != PASSER_BY and not over[0].priority.depth:
                self._cornered = Priority(over[0].priority.ticket - 1, self._own)
        elif self._cornered and now - self._escaped > 4 * _STUCK:
            self._escape = self._cornered = None
        borrowed = _borrowed(over[0].priority) if over else self.priority
        self._ask(self._cornered or borrowed, place, self._escape)
        return Decision(self._escape, yields=True)

    def _way_out(
        self, place: complex, goal: complex, lanes: Sequence[Lane], robots: Discs, roomy: bool
    ) -> Route | None:
        """A ``roomy`` refuge is out of any dead end, so that the two robots can change places."""
        grid = local_window(place, self._passage, self._floor, _ROOMY_WINDOW if roomy else 1)
        centres = grid.centres()
        costs = self._floor.costs(grid, self._passage, place) + crowd_costs(grid, robots)
        for lane in lanes:
            nearness = min(0.8 * lane.width, abs(place - lane.points[0]) - grid.cell_size)
            costs += _THROUGH_THE_OWNER * (np.abs(centres - lane.points[0]) < nearness)
        search = Search(grid, costs, place).finish()
        metres, width = search.distances, max((lane.width for lane in lanes), default=0.0)
        if roomy:
            metres += _CRAMPED_COST * (self._floor.raster(grid, 2 * width) < self._passage + width)
        spots, scores = centres[np.isfinite(metres)], metres[np.isfinite(metres)]
        for lane in lanes:
            outside = lane.gaps(spots) >= _REFUGE_GAP
            spots, scores = spots[outside], scores[outside]
        if not len(spots):
            return None
        scores += _GOAL_WEIGHT * np.abs(spots - goal) + _PUSHING_COST * (robots.distance(spots) < 0)
        path = search.path(complex(spots[scores.argmin()]))
        return None if path is None else Route(path[::-1], grid, costs)


def _borrowed(priority: Priority) -> Priority:
    return priority._replace(depth=priority.depth + 1)


def _leads(lane: Lane, place: complex, route: Route) -> bool:
    """Return whether a robot in ``lane`` clears it soonest by driving on along its own route."""
    step = complex(route.ahead(2 * _LANE_STEP)[-1]) - place
    onwards = (step * lane.direction_at(place).conjugate()).real > 0.6 * abs(step)
    return lane.priority != PASSER_BY and onwards and route.remaining > LANE_LENGTH / 2


def _free_metres(route: Route, lanes: Sequence[Lane]) -> float:
    ahead = route.ahead(LANE_LENGTH)
    closed = np.zeros(len(ahead), dtype=bool)
    for lane in lanes:
        gaps = lane.gaps(ahead)
        closed |= gaps < min(_WAITING_GAP, gaps[0] - 0.01)
    if not closed.any():
        return math.inf
    return float(np.abs(np.diff(ahead[: closed.argmax()])).sum())
