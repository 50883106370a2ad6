"""Smooths an uneven ``/clock`` into a simulated time that advances steadily.

With one bridge for each robot, ``/clock`` has several publishers, so its time keeps stepping back
by milliseconds. And Gazebo Classic publishes it at 10 Hz, which is slower than most laws tick.
"""

from __future__ import annotations

import itertools
import math
from collections import deque

#: Seconds by which one publisher may lag behind another. A longer step back is a reset of the
#: world.
_MAX_SKEW = 0.5
#: Seconds after a reset during which another publisher may still send the old time.
_RESET_TIME = 1.0
#: The longest step of ``/clock``, and the longest wait for a step, that count as regular, s.
_MAX_STEP = 1.5
#: The number of steps over which the real-time factor is measured.
_STEPS_KEPT = 8


class SimulatedClock:
    """Interpolates between ``/clock`` messages at the simulation's speed, and never runs ahead.

    ``time`` therefore lags the newest message by at most one step. Every ``now`` is on the steady
    clock.
    """

    def __init__(self) -> None:
        #: The simulated time, s. It is zero until a message arrives, and decreases only on a reset.
        self.time = 0.0
        #: The arrival time and the simulated time of each recent message.
        self._steps: deque[tuple[float, float]] = deque(maxlen=_STEPS_KEPT + 1)
        #: Simulated seconds for each second of the steady clock.
        self._real_time_factor = 1.0
        #: The longest of the recent steps, s.
        self._longest_step = 0.0
        self._last_advance = 0.0
        self._reset_at, self._reset_from = -math.inf, 0.0

    def receive(self, time: float, now: float) -> None:
        """Record a ``/clock`` message that holds ``time`` and arrived at ``now``."""
        arrived, newest = self._steps[-1] if self._steps else (now, -math.inf)
        just_reset = now - self._reset_at < _RESET_TIME
        if just_reset and time > max(self._reset_from - _MAX_SKEW, newest + _MAX_SKEW):
            return
        if time < newest - _MAX_SKEW:
            self._reset_at, self._reset_from = now, newest
        elif time <= newest:
            return
        if not 0 < time - newest <= _MAX_STEP:
            self.time = time
            self._longest_step = 0.0
            self._steps.clear()
        elif now - arrived > _MAX_STEP:
            self._steps.clear()
        self._steps.append((now, time))
        self._measure_steps()

    def advance(self, now: float) -> float:
        """Return the simulated time at ``now``."""
        if self._steps:
            _, newest = self._steps[-1]
            interpolated = self.time + self._real_time_factor * (now - self._last_advance)
            self.time = min(max(interpolated, newest - self._longest_step), newest)
        self._last_advance = now
        return self.time

    def _measure_steps(self) -> None:
        arrivals, times = zip(*self._steps, strict=True)
        if arrivals[-1] > arrivals[0]:
            self._real_time_factor = (times[-1] - times[0]) / (arrivals[-1] - arrivals[0])
            self._longest_step = max(b - a for a, b in itertools.pairwise(times))
