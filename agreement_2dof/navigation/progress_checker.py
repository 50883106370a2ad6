"""Measures for how long a robot has not moved, and for how long it has come no nearer."""

from __future__ import annotations

import math

#: The change in the remaining distance, m, above which the robot has taken a different route.
_ROUTE_CHANGE = 0.5
#: The number of detours in a row that restart the time without bringing the robot nearer.
_MAX_DETOURS = 8


class ProgressChecker:
    """Tells whether a robot has moved, or come nearer to its goal, and how long ago it last did.

    A robot has one checker. Its navigation state decides which distance counts as progress, and
    what follows from a lack of progress.

    Attributes:
        time_without_movement: The time since the robot last moved by the required distance, s.
        time_without_approach: The time since it last came nearer by the required distance, s.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Start both measurements again."""
        self.reset_movement()
        self.reset_approach()

    def reset_movement(self) -> None:
        """Start to measure the movement again, from the next position."""
        self.time_without_movement = 0.0
        self._baseline = complex(math.inf)

    def reset_approach(self) -> None:
        """Start to measure the approach again, from the next remaining distance."""
        self.time_without_approach = 0.0
        self._last_remaining = self._best_on_route = self._best_overall = math.inf
        self._detours = 0

    def check_movement(self, seconds: float, position: complex, required: float) -> None:
        """Let ``seconds`` pass, in which the robot should move by ``required`` metres."""
        if abs(position - self._baseline) > required:
            self._baseline = position
            self.time_without_movement = 0.0
        self.time_without_movement += seconds

    def check_approach(self, seconds: float, remaining: float, required: float) -> bool:
        """Let ``seconds`` pass, and return whether the robot has just made progress.

        A detour makes the route longer, so the measurement starts again on each different route.
        That happens a limited number of times, because a robot may alternate between two routes.

        Args:
            seconds: The time since the last call, s.
            remaining: The distance to the goal, m. It is infinite while there is no route.
            required: The approach that counts as progress, m.
        """
        is_different_route = not math.isclose(
            remaining, self._last_remaining, abs_tol=_ROUTE_CHANGE
        )
        self._last_remaining = remaining
        if is_different_route:
            self._begin_detour()
        if remaining < self._best_overall - _ROUTE_CHANGE:
            self._best_overall = remaining
            self._detours = 0
        has_progressed = remaining < self._best_on_route - required
        if has_progressed:
            self._best_on_route = remaining
            self.time_without_approach = 0.0
        self.time_without_approach += seconds
        return has_progressed

    def end_retreat(self, required: float) -> None:
        """Note that the robot has finished giving way to another robot.

        If it is now over ``required`` metres further from its goal than it has been on this route,
        its way back counts as a detour, and the time without approach starts again.
        """
        if self._last_remaining > self._best_on_route + required:
            self._begin_detour()

    def _begin_detour(self) -> None:
        if self._detours < _MAX_DETOURS:
            self._detours += 1
            self._best_on_route = math.inf
            self.time_without_approach = 0.0
