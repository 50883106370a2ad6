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

#: Seconds for which simulated time stands still before the simulation counts as paused.
_PAUSE = 0.2
#: Seconds between looks at ``/clock``, unless a quarter of a tick is less.
_CLOCK_PERIOD = 0.005
#: The most seconds of one sleep, so that a signal is seen soon.
_LONGEST_SLEEP = 0.1


class _SteadyTime:
    def __init__(self, lead: TickingNode) -> None:
        self._lead, self.start = lead, time.monotonic()

    def wait(self, tick: int) -> float:
        """Sleep towards ``tick``, and return the time."""
        due = (tick + self._lead.tick_offset) * self._lead.period
        time.sleep(min(max(due - time.monotonic(), 0.0), _LONGEST_SLEEP))
        return time.monotonic()


class _SimulatedTime:
    start = 0.0

    def __init__(self, lead: TickingNode) -> None:
        self._lead, self._clock = lead, SimulatedClock()
        self._subscription = lead.listen(Clock, "/clock", STREAM)

    def wait(self, tick: int) -> float:
        """Sleep briefly, since nothing says when ``tick`` will be, and return the time."""
        time.sleep(min(_CLOCK_PERIOD, self._lead.period / 4))
        now = time.monotonic()
        if (message := take(self._subscription)) is not None:
            self._clock.hear(seconds_in(message.clock), now)
        self._lead.simulated_time = seconds = self._clock.advance(now)
        return seconds


def spin(nodes: Sequence[TickingNode], interrupted: Callable[[], bool]) -> None:
    """Tick ``nodes``, which share a period and a clock, until all finish or ``interrupted``."""
    lead = nodes[0]
    services = ServicePoller(nodes, lead.service_period)
    clock = _SimulatedTime(lead) if lead.get_parameter("use_sim_time").value else _SteadyTime(lead)

    def tick_at(now: float) -> int:
        return math.floor(now / lead.period - lead.tick_offset + 1e-9)

    before, moved = clock.start, time.monotonic()
    while not interrupted() and (alive := [node for node in nodes if node.finished is None]):
        services.poll()
        now = clock.wait(tick_at(before) + 1)
        elapsed = tick_at(now) - tick_at(before)
        if now < before:
            for node in alive:
                node.rewind()
        elif elapsed > 0:
            lead.begin_round()
            # The first /clock message is a leap from zero, not a run of missed ticks.
            for node in alive:
                node.tick(elapsed if before else 1)
        elif now == before and time.monotonic() - moved > _PAUSE:
            lead.begin_round()
            for node in alive:
                node.pause()
        if now != before:
            moved = time.monotonic()
        before = now
    services.close()
