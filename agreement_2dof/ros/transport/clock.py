"""Simulated time that runs evenly, from a ``/clock`` that does not.

A bridge for each robot makes several publishers, so the time keeps stepping back by milliseconds.
Gazebo Classic publishes at 10 Hz, which is slower than most laws tick.
"""

from __future__ import annotations

import itertools
import math
from collections import deque

#: Seconds by which one publisher may trail another. A longer step back is a reset of the world.
_MOST_SKEW = 0.5
#: Seconds after a reset in which another publisher may still give the old time.
_RESET_TIME = 1.0
#: The longest step, and the longest wait for one, that still count as the clock's usual pace, s.
_LONGEST_STEP = 1.5
#: Steps over which the pace is measured.
_STEPS_KEPT = 8


class SimulatedClock:
    """Plays each step of ``/clock`` out at the simulation's pace, and never runs ahead of it.

    So ``time`` trails the newest message by at most one step. ``now`` is always the steady clock.
    """

    def __init__(self) -> None:
        #: Seconds. It is zero until a message arrives, and falls only when the world is reset.
        self.time = 0.0
        #: When each of the last steps arrived, and the time that it brought.
        self._steps: deque[tuple[float, float]] = deque(maxlen=_STEPS_KEPT + 1)
        #: Simulated seconds to the steady second, and the longest of the last steps.
        self._pace, self._stride = 1.0, 0.0
        self._advanced = 0.0
        self._reset_at, self._reset_from = -math.inf, 0.0

    def hear(self, time: float, now: float) -> None:
        """Take a message that gives this ``time``, and arrives ``now``."""
        arrived, newest = self._steps[-1] if self._steps else (now, -math.inf)
        just_reset = now - self._reset_at < _RESET_TIME
        if just_reset and time > max(self._reset_from - _MOST_SKEW, newest + _MOST_SKEW):
            return
        if time < newest - _MOST_SKEW:
            self._reset_at, self._reset_from = now, newest
        elif time <= newest:
            return
        if not 0 < time - newest <= _LONGEST_STEP:
            self.time, self._stride = time, 0.0
            self._steps.clear()
        elif now - arrived > _LONGEST_STEP:
            self._steps.clear()
        self._steps.append((now, time))
        self._measure()

    def advance(self, now: float) -> float:
        """Return the simulated time at ``now``."""
        if self._steps:
            _, newest = self._steps[-1]
            played = self.time + self._pace * (now - self._advanced)
            self.time = min(max(played, newest - self._stride), newest)
        self._advanced = now
        return self.time

    def _measure(self) -> None:
        arrivals, times = zip(*self._steps, strict=True)
        if arrivals[-1] > arrivals[0]:
            self._pace = (times[-1] - times[0]) / (arrivals[-1] - arrivals[0])
            self._stride = max(b - a for a, b in itertools.pairwise(times))
