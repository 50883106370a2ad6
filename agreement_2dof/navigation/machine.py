"""The state machine of a robot's navigation: what a lack of progress leads to in each state."""

from __future__ import annotations

import math

from ..transitions import StateTable
from . import states
from .progress_checker import ProgressChecker
from .settings import NavigationSettings
from .states import NavigationEvent, NavigationState
from .traffic import Manoeuvre

#: The distance from its goal, m, within which a robot that is stuck accepts where it stands.
_NEAR_GOAL = 0.2
#: The movement, m, that counts as progress while a robot drives straight.
_STRAIGHT_MOVEMENT = 0.2
#: The movement, m, below which a robot on a route is stalled.
_ROUTE_MOVEMENT = 0.05
#: The distance from its target, m, within which a wedged robot may give up. Further off, it veers.
_WEDGED_DISTANCE = 0.15
#: The approach to its target, m, that counts as progress for a wedged robot.
_WEDGED_APPROACH = 0.005
#: The time without progress, s, after which a wedged robot gives up.
_WEDGED_TIMEOUT = 10.0
#: The approach to its slot, m, that counts as progress for a robot that holds up a march.
_FORMATION_APPROACH = 0.1
#: A robot stays at its goal within this multiple of the goal tolerance, so noise does not undo it.
_GOAL_HYSTERESIS = 1.4
#: The distance that a goal has to move, m, to be a new goal for a robot on its way there.
_NEW_GOAL_EN_ROUTE = 0.5
#: The distance that a goal has to move, m, to be a new goal for a robot that has reached it.
_NEW_GOAL_AT_GOAL = 0.01
#: The rate at which the time without progress runs while a robot yields to others.
_YIELDING_RATE = 0.2
#: The time after a robot is blocked, s, in which it comes to rest and notes its clearance.
_COMING_TO_REST = 2.0
#: The gain in clearance, m, at which a blocked robot tries again.
_MORE_CLEARANCE = 0.2

_TRAFFIC_EVENTS = {
    Manoeuvre.DRIVE: NavigationEvent.LANE_CLEAR,
    Manoeuvre.WAIT: NavigationEvent.LANE_CLOSED,
    Manoeuvre.GIVE_WAY: NavigationEvent.IN_LANE,
}


class NavigationMachine:
    """Holds one robot's navigation state and its progress checker.

    Each ``check_`` method measures progress as one group of states defines it, and fires the events
    that follow. The measurement starts again whenever the state changes, except among the states of
    a robot that is on its way along a route.

    Attributes:
        state: The present state, which only ``fire`` changes. It is read many times on each tick.
    """

    def __init__(self, settings: NavigationSettings) -> None:
        self._settings = settings
        self._table = StateTable(states.TRANSITIONS, NavigationState.STRAIGHT)
        self.state = self._table.state
        self._progress = ProgressChecker()
        self._goal = 0j
        self._retries = 0
        self._blocked_reason = ""
        self._clearance_when_blocked = math.inf

    @property
    def blocked_reason(self) -> str:
        """Why the robot has stopped trying to reach its goal, or an empty string."""
        return self._blocked_reason if self.state in states.GIVEN_UP else ""

    @property
    def stalled_for(self) -> float:
        """For how long the robot has wanted to drive and has hardly moved, s."""
        return self._progress.time_without_movement

    def fire(self, event: NavigationEvent) -> bool:
        """Follow an event, and return whether the table has it for the present state."""
        before = self.state
        if not self._table.fire(event):
            return False
        self.state = self._table.state
        is_new_task = before is NavigationState.STRAIGHT or event is NavigationEvent.NEW_MARCH
        if is_new_task:
            self._retries = 0
        if is_new_task or not (before in states.EN_ROUTE and self.state in states.EN_ROUTE):
            self._progress.reset()
        return True

    def is_at_goal(self, distance: float) -> bool:
        """Return whether a robot at this distance from its goal counts as being there."""
        tolerance = self._settings.xy_goal_tolerance
        if self.state in states.AT_GOAL:
            tolerance *= _GOAL_HYSTERESIS
        return distance < tolerance

    def is_stuck_near_goal(self, distance: float) -> bool:
        """Return whether a robot at this distance from its goal should accept where it stands."""
        return distance < _NEAR_GOAL and self.stalled_for > states.APPROACH_TIMEOUT

    def check_straight(self, seconds: float, position: complex, distance: float) -> None:
        """Change to a route if the robot drives straight, is far from its slot, and is stuck."""
        if distance < _NEAR_GOAL:
            self._progress.reset_movement()
        self._progress.check_movement(seconds, position, _STRAIGHT_MOVEMENT)
        if self.stalled_for > states.STRAIGHT_TIMEOUT:
            self.fire(NavigationEvent.STUCK)

    def check_wedged(self, seconds: float, distance: float, *, is_wedged: bool) -> bool:
        """Return whether a robot that drives straight should park short of its target.

        A robot that is up against what will not give way would only turn to and fro.
        """
        progress = self._progress
        if is_wedged and distance < _WEDGED_DISTANCE:
            progress.check_approach(seconds, distance, _WEDGED_APPROACH)
        elif progress.time_without_approach:
            progress.reset_approach()
        return progress.time_without_approach > _WEDGED_TIMEOUT

    def check_formation(self, seconds: float, slot_error: float, *, holds_up_march: bool) -> bool:
        """Return whether a robot in formation has held up the march for too long."""
        progress = self._progress
        if holds_up_march:
            progress.check_approach(seconds, slot_error, _FORMATION_APPROACH)
        elif progress.time_without_approach:
            progress.reset_approach()
        return progress.time_without_approach > states.FORMATION_TIMEOUT

    def check_route(
        self,
        seconds: float,
        position: complex,
        goal: complex,
        remaining: float,
        manoeuvre: Manoeuvre,
        *,
        is_marching: bool = False,
    ) -> None:
        """Update the state of a navigating robot after it has reviewed its route.

        Args:
            seconds: The time since the last review, s.
            position: Where the robot is.
            goal: Where the robot wants to be.
            remaining: The length of its route, m, or infinity if it has found that there is none.
            manoeuvre: What the traffic rules tell it to do.
            is_marching: Whether the fleet is on a march.
        """
        distance = abs(goal - position)
        is_at_goal = self.is_at_goal(distance)
        if self.state is NavigationState.GIVING_WAY and manoeuvre is not Manoeuvre.GIVE_WAY:
            self._progress.end_retreat(self._settings.required_movement_radius)
        self.fire(_TRAFFIC_EVENTS[manoeuvre])
        if self.state is NavigationState.IN_FORMATION:
            return
        if self.fire(NavigationEvent.AT_GOAL if is_at_goal else NavigationEvent.OFF_GOAL):
            self._goal = goal
        self._note_goal(goal)
        if self.state in states.AT_GOAL:
            self._check_arrival(seconds, distance, is_marching)
        elif is_at_goal:  # the robot is about to leave its goal in order to give way
            self._progress.reset()
        else:
            self._check_journey(seconds, position, goal, remaining, manoeuvre)

    def check_clearance(self, clearance: float) -> None:
        """Let a blocked robot try again once the nearest obstacle or robot has moved away."""
        at_rest_after = self._settings.movement_time_allowance + _COMING_TO_REST
        if self._progress.time_without_approach < at_rest_after:
            self._clearance_when_blocked = clearance
        elif clearance > self._clearance_when_blocked + _MORE_CLEARANCE:
            self.fire(NavigationEvent.WAY_OPEN)
            self._progress.reset()

    def _note_goal(self, goal: complex) -> None:
        limit = _NEW_GOAL_AT_GOAL if self.state in states.AT_GOAL else _NEW_GOAL_EN_ROUTE
        if abs(goal - self._goal) > limit:
            self._goal = goal
            self.fire(NavigationEvent.GOAL_MOVED)
            self._progress.reset()

    def _check_arrival(self, seconds: float, distance: float, is_marching: bool) -> None:
        """Stop an approach that gets no further, and repeat it if the robot stands too far off.

        A passing robot may have nudged it. A formation arrives all at once, so the crowd may also
        keep a marching robot out of its slot at first. Such a robot therefore tries again if it is
        over half of the tolerance away.
        """
        settings = self._settings
        self._progress.check_approach(seconds, distance, settings.required_movement_radius)
        waited = self._progress.time_without_approach
        if self.state is NavigationState.ARRIVING:
            if waited > states.APPROACH_TIMEOUT:
                self.fire(NavigationEvent.SETTLED)
            return
        is_off = distance > settings.xy_goal_tolerance * (0.5 if is_marching else 1.0)
        if is_off and waited > states.RETRY_DELAY and self._retries < states.MAX_RETRIES:
            self._retries += 1
            self.fire(NavigationEvent.RETRY)

    def _check_journey(
        self,
        seconds: float,
        position: complex,
        goal: complex,
        remaining: float,
        manoeuvre: Manoeuvre,
    ) -> None:
        settings, progress = self._settings, self._progress
        has_route = math.isfinite(remaining)
        yields = manoeuvre is not Manoeuvre.DRIVE
        if yields:
            progress.reset_movement()
        progress.check_movement(seconds, position, _ROUTE_MOVEMENT)

        if has_route and self.state is NavigationState.NO_ROUTE:
            progress.reset_approach()
        counted = seconds * _YIELDING_RATE if yields and has_route else seconds
        if progress.check_approach(counted, remaining, settings.required_movement_radius):
            self.fire(NavigationEvent.WAY_OPEN)

        allowance = settings.movement_time_allowance if has_route else settings.no_route_timeout
        event = NavigationEvent.NO_PROGRESS if has_route else NavigationEvent.ROUTE_LOST
        if progress.time_without_approach > allowance and self.fire(event):
            where = f"({goal.real:.2f}, {goal.imag:.2f})"
            self._clearance_when_blocked = math.inf
            self._blocked_reason = (
                f"it has come no nearer to {where} for {allowance:g} s"
                if has_route
                else f"it finds no way to {where}"
            )
