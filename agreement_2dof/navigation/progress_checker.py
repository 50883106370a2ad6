"""Whether a robot gets nearer to its goal, and when it has to give up."""

from __future__ import annotations

import math

#: Seconds with no progress after which a robot is blocked.
NO_PROGRESS_TIMEOUT = 20.0
#: The same with no route at all.
NO_WAY_TIMEOUT = 6.0
#: The share at which the seconds count while it waits its turn.
_WHILE_YIELDING = 0.2
#: Metres nearer to the goal that count as progress.
_PROGRESS = 0.1
#: Metres by which a route has to change, to be another one.
_ANOTHER_ROUTE = 0.5
#: The most times in a row that another route, which brings it no nearer, gives it time again.
_MOST_DETOURS = 8
#: Metres of driving that count as headway, whichever way.
_HEADWAY = 0.05


class Progress:
    """Times one robot's way to its goal.

    Attributes:
        stalled: Seconds for which it has wanted to drive, and hardly moved.
        blocked: Why it has given up, or None.
    """

    def __init__(self) -> None:
        self._goal = self._mark = 0j
        self._best = self._record = self._last = math.inf
        self._waited = self._no_way = self.stalled = 0.0
        self._detours = 0
        self.blocked: str | None = None

    def reset(self) -> None:
        """Give it all its time again."""
        self._best = self._record = math.inf
        self._waited = self._no_way = self.stalled = 0.0
        self._detours, self.blocked = 0, None

    def note(
        self,
        seconds: float,
        place: complex,
        goal: complex,
        remaining: float | None,
        *,
        yields: bool,
    ) -> None:
        """Let some time pass.

        Args:
            seconds: Since the last call.
            place: Where the robot is.
            goal: Where it wants to be.
            remaining: The metres of its route, or None if it has found that there is none.
            yields: Whether it waits for another, or gets out of its way.
        """
        if abs(goal - self._goal) > _ANOTHER_ROUTE:
            self._goal = goal
            self.reset()
        if abs(place - self._mark) > _HEADWAY or yields:
            self._mark, self.stalled = place, 0.0
        self.stalled += seconds
        if remaining is None:
            self._no_way += seconds
            if self._no_way > NO_WAY_TIMEOUT:
                self.blocked = f"it finds no way to ({goal.real:.2f}, {goal.imag:.2f})"
            return
        changed, self._last = abs(remaining - self._last) > _ANOTHER_ROUTE, remaining
        if self._no_way > NO_WAY_TIMEOUT or (changed and self._detours < _MOST_DETOURS):
            self._best, self._detours = math.inf, self._detours + 1
        if remaining < self._record - _ANOTHER_ROUTE:
            self._record, self._detours = remaining, 0
        self._no_way = 0.0
        if remaining < self._best - _PROGRESS:
            self._best, self._waited, self.blocked = remaining, 0.0, None
        self._waited += seconds * (_WHILE_YIELDING if yields else 1)
        if self._waited > NO_PROGRESS_TIMEOUT and not self.blocked:
            self.blocked = (
                f"it has come no nearer to ({goal.real:.2f}, {goal.imag:.2f}) "
                f"for {NO_PROGRESS_TIMEOUT:g} s"
            )
