"""Plans a robot's route to its goal, applies the traffic rules, and picks the point to drive at."""

from __future__ import annotations

import math
from typing import NamedTuple

from .planning.planner import Planner
from .surroundings import Surroundings
from .traffic import Decision, Manoeuvre, Traffic

#: The free length of route, m, below which a robot stands and does not creep.
_MIN_FREE_DISTANCE = 0.1


class Plan(NamedTuple):
    """What a robot does until its next review.

    Attributes:
        goal: Where the robot wants to be.
        aim: The point to drive straight at, or None to stand.
        remaining: The length of the route to the goal, m, or infinity if there is no route.
        traffic: The outcome of the traffic rules.
    """

    goal: complex = 0j
    aim: complex | None = None
    remaining: float = 0.0
    traffic: Decision = Decision()


class RouteFollower:
    """Leads one robot to a goal. Call ``work`` on every tick, and ``plan`` a few times a second.

    Args:
        surroundings: What the robot knows about the floor and the other robots.
        own_index: The robot's index in the fleet.
        lane_length: The length of its route that the robot asks the others to keep free, m.
    """

    def __init__(self, surroundings: Surroundings, own_index: int, lane_length: float) -> None:
        costmap, radius = surroundings.costmap, surroundings.inscribed_radius
        self._surroundings = surroundings
        self._planner = Planner(costmap, radius)
        self._traffic = Traffic(costmap, own_index, radius, lane_length)

    @property
    def was_evicted(self) -> bool:
        """Whether another robot has made this robot leave its present goal after it had arrived."""
        return self._traffic.was_evicted

    @property
    def is_evicted_repeatedly(self) -> bool:
        """Whether this robot and another one only take turns to push each other off their goals."""
        return self._traffic.is_evicted_repeatedly

    def work(self, now: float, period: float) -> None:
        """Continue a long search for a route, for the budget of one tick."""
        self._planner.work(period)
        self._surroundings.mark_enclosed(now, self._planner.enclosed)

    def plan(
        self,
        now: float,
        position: complex,
        goal: complex,
        *,
        is_at_goal: bool,
        has_given_up: bool,
        stalled_for: float,
    ) -> Plan:
        """Update the route, and return what the robot does next.

        Args:
            now: The time, s.
            position: Where the robot is.
            goal: Where the robot wants to be.
            is_at_goal: Whether the robot is so near to the goal that it needs no route.
            has_given_up: Whether the robot only watches its route, and does not follow it.
            stalled_for: For how long the robot has wanted to drive and has hardly moved, s.
        """
        planner, surroundings = self._planner, self._surroundings
        route = None
        if not is_at_goal:
            route = planner.route(now, position, goal, surroundings.robots.resting())
        decision = self._traffic.decide(
            now,
            position,
            goal,
            None if has_given_up else route,
            surroundings.encounter(),
            stalled_for=stalled_for,
            is_at_goal=is_at_goal,
        )
        aim = None
        if decision.route and decision.free_distance > _MIN_FREE_DISTANCE:
            aim = decision.route.aim(position, decision.free_distance)
        elif is_at_goal and decision.manoeuvre is Manoeuvre.DRIVE:
            aim = goal
        return Plan(goal, aim, math.inf if planner.unreachable else planner.remaining, decision)
