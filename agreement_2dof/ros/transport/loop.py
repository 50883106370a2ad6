"""The loop that ticks the nodes of one process, by the steady clock or by ``/clock``."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence

from rosgraph_msgs.msg import Clock

from .clock import SimulatedClock
from .conversions import seconds_in
from .qos import STREAM
from .services import ServicePoller
from .subscriptions import take
from .ticking import TickingNode

#: Seconds for which simulated time must stand still before the simulation counts as paused.
_PAUSE_TIMEOUT = 0.2
#: The longest time for which nodes are not called while simulated time advances slowly, s. They
#: have to keep reporting, and to obey a stop.
_WAIT_PERIOD = 0.2
#: Seconds between polls of ``/clock``. A quarter of the tick period is used if that is shorter.
_CLOCK_PERIOD = 0.005
#: The longest single sleep, s. It bounds the delay until a signal is noticed.
_MAX_SLEEP = 0.1


class _SteadyTime:
    """Paces the loop by the steady clock of this machine."""

    def __init__(self, primary: TickingNode) -> None:
        self._primary = primary
        self.start = time.monotonic()

    def wait(self, tick: int) -> float:
        """Sleep until the tick is due, or for at most ``_MAX_SLEEP``, and return the time."""
        due = (tick + self._primary.tick_offset) * self._primary.period
        time.sleep(min(max(due - time.monotonic(), 0.0), _MAX_SLEEP))
        return time.monotonic()


class _SimulatedTime:
    """Paces the loop by the simulated time that is published on ``/clock``."""

    start = 0.0

    def __init__(self, primary: TickingNode) -> None:
        self._primary = primary
        self._clock = SimulatedClock()
        self._subscription = primary.listen(Clock, "/clock", STREAM)

    def wait(self, tick: int) -> float:
        """Sleep briefly, since the tick's steady time is unknown, and return the simulated time."""
        time.sleep(min(_CLOCK_PERIOD, self._primary.period / 4))
        now = time.monotonic()
        if (message := take(self._subscription)) is not None:
            self._clock.receive(seconds_in(message.clock), now)
        self._primary.simulated_time = seconds = self._clock.advance(now)
        return seconds


def spin(nodes: Sequence[TickingNode], interrupted: Callable[[], bool]) -> None:
    """Tick the nodes until all have finished or ``interrupted`` returns true.

    The nodes share the period and the clock of the first one.
    """
    primary = nodes[0]
    services = ServicePoller(nodes, primary.service_period)
    clock = _SimulatedTime(primary) if primary.uses_sim_time else _SteadyTime(primary)

    def tick_at(now: float) -> int:
        return math.floor(now / primary.period - primary.tick_offset + 1e-9)

    previous = clock.start
    last_advance = last_call = time.monotonic()
    while not interrupted() and (alive := [node for node in nodes if node.exit_status is None]):
        services.poll()
        now = clock.wait(tick_at(previous) + 1)
        elapsed = tick_at(now) - tick_at(previous)
        if now < previous:
            for node in alive:
                node.rewind()
        elif elapsed > 0:
            primary.before_tick()
            # The first /clock message makes the time jump from zero, but no ticks were missed.
            for node in alive:
                node.tick(elapsed if previous else 1)
            last_call = time.monotonic()
        elif now == previous and time.monotonic() - last_advance > _PAUSE_TIMEOUT:
            primary.before_tick()
            for node in alive:
                node.pause()
        elif primary.uses_sim_time and time.monotonic() - last_call > _WAIT_PERIOD:
            primary.before_tick()
            for node in alive:
                node.wait()
            last_call = time.monotonic()
        if now != previous:
            last_advance = time.monotonic()
        previous = now
    services.close()
