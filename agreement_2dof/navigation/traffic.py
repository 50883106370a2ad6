"""The right of way: which robot goes first at a door, and which one backs out of a corridor.

A robot that others obstruct takes a ticket, as in Lamport's bakery algorithm, and publishes its
lane: the next stretch of its route. A robot with a later ticket, or with none, keeps out of that
lane. A robot that stands in the lane leaves it, and borrows the ticket to do so. A moving obstacle
has the right of way over all robots.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..robot.discs import Discs
from .intent import MAX_LANE_POINTS, Priority
from .lanes import MOVING_OBSTACLE, REFUGE_GAP, Lane, route_to_refuge
from .planning.costmap import Costmap
from .planning.route import Route

#: The distance between the points of a lane, m.
_LANE_STEP = 0.3
#: The distance outside a lane at which a robot waits, m.
_WAITING_GAP = 0.03
#: The time with no robot near its lane after which a robot returns its ticket, s.
_TICKET_RETURN_TIME = 2.0
#: The time stalled, s, after which a robot takes a ticket against robots that are merely near.
_SHORT_STALL = 1.0
#: The distance from its route, m, within which a robot then counts as near.
_NEAR_ROUTE = 0.1
#: The time stalled, s, after which a robot goes to the back of the queue.
_LONG_STALL = 8.0
#: The age at which the route to a refuge is planned again, s.
_REFUGE_LIFETIME = 4.0
#: The time for which a cornered robot keeps the right of way, s.
_CORNERED_LIFETIME = 32.0
#: The number of evictions by one robot after which a robot seeks a refuge with room to pass.
_EVICTIONS_TO_SWAP = 2
#: The number of evictions by one robot after which a robot gives up its goal.
_EVICTIONS_TO_GIVE_UP = 4
#: The distance that a goal has to move before the evictions from it are forgotten, m.
_NEW_GOAL = 0.3
#: A route runs along a lane if the cosine of the angle between them is above this.
_SAME_DIRECTION = 0.6


class Manoeuvre(Enum):
    """What the traffic rules tell a robot to do."""

    DRIVE = "Follow the route, or stay at the goal."
    WAIT = "Wait outside a lane, or get out of the way of a moving obstacle."
    GIVE_WAY = "Drive out of another robot's lane."


class Encounter(NamedTuple):
    """The traffic around one robot.

    Attributes:
        lanes: The lanes that nearby robots and moving obstacles want kept free.
        robots: The nearby robots that would give way, with the distances needed to pass them.
        standing: Whether each of those robots stands still.
    """

    lanes: Sequence[Lane] = ()
    robots: Discs = Discs()
    standing: Array = np.zeros(0, dtype=bool)


class Decision(NamedTuple):
    """What a robot does in traffic, and what it asks of the other robots.

    Attributes:
        manoeuvre: Whether the robot drives on, waits or gives way.
        route: The route to follow, or None to stand.
        free_distance: How far the robot may drive along that route, m.
        priority: The priority with which the robot asks for its lane, or None.
        lane: The points of that lane.
    """

    manoeuvre: Manoeuvre = Manoeuvre.DRIVE
    route: Route | None = None
    free_distance: float = math.inf
    priority: Priority | None = None
    lane: tuple[complex, ...] = ()


class Traffic:
    """Decides whether one robot drives on, waits, or leaves another robot's lane.

    Args:
        costmap: What the robot knows about its surroundings.
        own_index: The robot's index in the fleet.
        inscribed_radius: The minimum distance from the robot's route to an obstacle, m.
        lane_length: The length of its route that the robot asks the others to keep free, m.
    """

    def __init__(
        self, costmap: Costmap, own_index: int, inscribed_radius: float, lane_length: float
    ) -> None:
        self._costmap = costmap
        self._own_index = own_index
        self._inscribed_radius = inscribed_radius
        self._lane_length = lane_length
        self._ticket: Priority | None = None
        self._ticket_taken = self._ticket_last_needed = -math.inf
        self._refuge_route: Route | None = None
        self._refuge_planned = -math.inf
        #: The priority of a robot whose only way out of a lane leads past the lane's owner.
        self._cornered_priority: Priority | None = None
        self._published_priority: Priority | None = None
        #: How often each other robot has made this robot leave its present goal.
        self._evictions = Counter[int]()
        self._goal = 0j

    @property
    def was_evicted(self) -> bool:
        """Whether another robot has made this robot leave its present goal after it had arrived."""
        return bool(self._evictions)

    @property
    def is_evicted_repeatedly(self) -> bool:
        """Whether this robot and another one only take turns to push each other off their goals."""
        return max(self._evictions.values(), default=0) >= _EVICTIONS_TO_GIVE_UP

    def decide(
        self,
        now: float,
        position: complex,
        goal: complex,
        route: Route | None,
        encounter: Encounter,
        *,
        stalled_for: float = 0.0,
        is_at_goal: bool = False,
    ) -> Decision:
        """Apply the traffic rules, and return what the robot does.

        Args:
            now: The time, s.
            position: Where the robot is.
            goal: Where the robot wants to be.
            route: The robot's own route, or None if it has arrived or has no route.
            encounter: The traffic around the robot.
            stalled_for: For how long the robot has wanted to drive and has hardly moved, s.
            is_at_goal: Whether the robot is at its goal.
        """
        self._update_ticket(now, route, encounter, stalled_for)
        superior = [lane for lane in encounter.lanes if self._goes_first(lane.priority)]
        occupied = [lane for lane in superior if lane.contains(position)]
        occupied.sort(key=lambda lane: lane.priority)
        self._advance_to_refuge(position, has_superior=bool(superior))

        if occupied and route and all(self._runs_ahead(each, position, route) for each in occupied):
            self._refuge_route = None
            return self._publish(Manoeuvre.DRIVE, route, occupied[0].priority.borrowed(), position)
        self._count_eviction(goal, occupied[0] if occupied and is_at_goal else None)
        if occupied or self._refuge_route:
            self._plan_refuge(now, position, goal, occupied, superior, encounter.robots)
            return self._give_way(position, occupied)

        free_distance = self._free_distance(route, superior) if route else math.inf
        manoeuvre = Manoeuvre.DRIVE
        if free_distance < self._lane_length / 3:
            manoeuvre = Manoeuvre.WAIT
            self._take_ticket(now, encounter.lanes)
        return self._publish(manoeuvre, route, self._ticket, position, free_distance)

    def _goes_first(self, other: Priority) -> bool:
        """Return whether a lane with the ``other`` priority has the right of way over this robot.

        Among robots that give way on one ticket, those nearer to the ticket's holder go first.
        """
        published = self._published_priority
        if published and self._refuge_route and other.has_same_ticket(published):
            return other.depth < published.depth
        own = self._cornered_priority or self._ticket
        return own is None or other < own

    def _update_ticket(
        self, now: float, route: Route | None, encounter: Encounter, stalled_for: float
    ) -> None:
        """Take a ticket if robots obstruct the route, and return it once it is not needed."""
        if route is None:
            self._ticket = None
            return
        if stalled_for > _LONG_STALL and now - self._ticket_taken > _LONG_STALL:
            self._ticket = None
        ahead = route.ahead(self._lane_length)
        gaps = np.abs(ahead[:, None] - encounter.robots.centres) - encounter.robots.radii
        next_gaps = gaps
        if route.remaining > self._lane_length / 2:
            next_gaps = gaps[: max(len(ahead) // 3, 1)]
        is_obstructed = (next_gaps[:, encounter.standing] < 0).any()
        if is_obstructed or (stalled_for > _SHORT_STALL and (next_gaps < _NEAR_ROUTE).any()):
            self._take_ticket(now, encounter.lanes)
        elif self._ticket and (gaps < 2 * REFUGE_GAP).any():
            self._ticket_last_needed = now
        elif now - self._ticket_last_needed > _TICKET_RETURN_TIME:
            self._ticket = None

    def _take_ticket(self, now: float, lanes: Sequence[Lane]) -> None:
        self._ticket_last_needed = now
        if self._ticket is None:
            newest = max([0, *(lane.priority.ticket for lane in lanes)])
            self._ticket = Priority(newest + 1, self._own_index)
            self._ticket_taken = now

    def _runs_ahead(self, lane: Lane, position: complex, route: Route) -> bool:
        """Return whether the robot clears a lane soonest by driving on along its own route."""
        if lane.priority == MOVING_OBSTACLE or route.remaining <= self._lane_length / 2:
            return False
        step = complex(route.ahead(2 * _LANE_STEP)[-1]) - position
        return (step * lane.direction_at(position).conjugate()).real > _SAME_DIRECTION * abs(step)

    def _free_distance(self, route: Route, lanes: Sequence[Lane]) -> float:
        """Return how far the robot may follow its route before it would enter one of the lanes."""
        if not lanes:
            return math.inf
        ahead = route.ahead(self._lane_length)
        is_closed = np.zeros(len(ahead), dtype=bool)
        for lane in lanes:
            gaps = lane.gaps(ahead)
            is_closed |= gaps < min(_WAITING_GAP, gaps[0] - 0.01)
        if not is_closed.any():
            return math.inf
        return float(np.abs(np.diff(ahead[: is_closed.argmax()])).sum())

    def _count_eviction(self, goal: complex, lane_over_goal: Lane | None) -> None:
        """Count each time that the holder of a ticket makes the robot leave its goal."""
        if abs(goal - self._goal) > _NEW_GOAL:
            self._goal = goal
            self._evictions.clear()
        if lane_over_goal and self._refuge_route is None and _holds_ticket(lane_over_goal):
            self._evictions[lane_over_goal.priority.holder] += 1

    def _advance_to_refuge(self, position: complex, *, has_superior: bool) -> None:
        """Drop the route to a refuge once the robot is there, or has no reason left to go."""
        if self._refuge_route is None:
            return
        self._refuge_route.advance(position)
        is_there = self._refuge_route.remaining < self._costmap.lattice.cell_size
        if is_there or not (has_superior or self._cornered_priority):
            self._refuge_route = self._cornered_priority = None

    def _plan_refuge(
        self,
        now: float,
        position: complex,
        goal: complex,
        occupied: Sequence[Lane],
        superior: Sequence[Lane],
        robots: Discs,
    ) -> None:
        """Plan a route out of the occupied lanes, unless the present one is still good."""
        route, age = self._refuge_route, now - self._refuge_planned
        if self._cornered_priority:
            if age > _CORNERED_LIFETIME:
                self._refuge_route = self._cornered_priority = None
            return
        if not occupied:
            return
        if route and age <= _REFUGE_LIFETIME and not any(e.contains(route.end) for e in superior):
            return
        lane = occupied[0]
        self._refuge_planned = now
        self._refuge_route = route = route_to_refuge(
            self._costmap,
            self._inscribed_radius,
            position,
            goal,
            superior,
            robots,
            needs_room_to_pass=self._evictions[lane.priority.holder] >= _EVICTIONS_TO_SWAP,
        )
        passes_owner = route and np.abs(route.ahead() - lane.points[0]).min() < lane.width / 2
        if passes_owner and _holds_ticket(lane):
            self._cornered_priority = Priority(lane.priority.ticket - 1, self._own_index)

    def _give_way(self, position: complex, occupied: Sequence[Lane]) -> Decision:
        borrowed = occupied[0].priority.borrowed() if occupied else self._published_priority
        priority = self._cornered_priority or borrowed
        is_for_robot = priority is not None and not priority.has_same_ticket(MOVING_OBSTACLE)
        manoeuvre = Manoeuvre.GIVE_WAY if self._refuge_route and is_for_robot else Manoeuvre.WAIT
        return self._publish(manoeuvre, self._refuge_route, priority, position)

    def _publish(
        self,
        manoeuvre: Manoeuvre,
        route: Route | None,
        priority: Priority | None,
        position: complex,
        free_distance: float = math.inf,
    ) -> Decision:
        """Return the decision, with a lane along the route if the robot has a priority."""
        if priority is None or route is None:
            self._published_priority = None
            return Decision(manoeuvre, route, free_distance)
        self._published_priority = priority
        ahead = route.ahead(self._lane_length)
        stride = max(round(_LANE_STEP / self._costmap.lattice.cell_size), 1)
        # The points are counted back from the end, and the robot itself replaces the first one.
        points = ahead[::-stride][::-1].tolist()
        if len(ahead) > 1:
            del points[0]
        lane = (position, *(points or [route.end]))
        return Decision(manoeuvre, route, free_distance, priority, lane[:MAX_LANE_POINTS])


def _holds_ticket(lane: Lane) -> bool:
    """Return whether the owner of a lane is a robot that took the ticket itself."""
    return lane.priority != MOVING_OBSTACLE and lane.priority.depth == 0
