"""The clock by which an agent measures the age of its plant's or its robot's readings."""

from __future__ import annotations


class SensorClock:
    """Gives the steady clock's time, or under ``use_sim_time`` the simulated time.

    Sensors keep the time of their world, so a slow or paused simulator makes no reading old.
    Heartbeats and the operator's timeout stay on the steady clock, since they concern processes.

    Args:
        period: The length of a tick, s.
        is_simulated: Whether the ticks follow ``/clock``.
    """

    def __init__(self, period: float, *, is_simulated: bool) -> None:
        self._period = period
        self.is_simulated = is_simulated
        self._ticks = 0

    def advance(self, ticks: int) -> None:
        """Count the ticks that have passed, including any that were missed."""
        self._ticks += ticks

    def time(self, now: float) -> float:
        """Return the sensors' time, s, given the steady clock's. It never decreases."""
        return self._ticks * self._period if self.is_simulated else now
