"""The clock by which the doctor measures rates, gaps and motion: this machine's, or ``/clock``."""

from __future__ import annotations

import time

from rosgraph_msgs.msg import Clock

from ..transport.clock import SimulatedClock
from ..transport.conversions import seconds_in
from ..transport.qos import STREAM
from ..transport.subscriptions import take
from ..transport.ticking import TickingNode

#: A stamp within this many seconds of ``/clock`` was taken from that clock.
_SAME_CLOCK = 2.0
#: Seconds for which ``/clock`` may stand still before the simulation counts as paused. A simulator
#: on a busy machine can freeze for a second or two.
_PAUSE_TIMEOUT = 5.0


class DoctorClock:
    """Listens to ``/clock``, and measures by it once ``is_simulated`` is set.

    Attributes:
        is_simulated: Whether to measure in simulated time.
        resets: How often simulated time has jumped back.
    """

    def __init__(self, node: TickingNode, *, is_simulated: bool) -> None:
        self._subscription = node.listen(Clock, "/clock", STREAM)
        self._clock = SimulatedClock()
        #: The simulated seconds that have passed since the first message.
        self._elapsed = 0.0
        #: The steady time at which simulated time last advanced.
        self._last_advance = 0.0
        self.is_simulated = is_simulated
        self.resets = 0

    def now(self) -> float:
        """Return the time, s, from any start. It never decreases."""
        steady, before = time.monotonic(), self._clock.time
        if (message := take(self._subscription)) is not None:
            self._clock.receive(seconds_in(message.clock), steady)
        step = self._clock.advance(steady) - before
        self.resets += step < 0
        if before and step > 0:
            self._elapsed += step
            self._last_advance = steady
        return self._elapsed if self.is_simulated else steady

    def stamp(self) -> float:
        """Return the stamp, s, that a message should carry if it was sent just now."""
        return self._clock.time if self.is_simulated else time.time()

    def simulation_runs(self) -> bool:
        """Return whether ``/clock`` has advanced lately."""
        self.now()
        return self._elapsed > 0 and time.monotonic() - self._last_advance < _PAUSE_TIMEOUT

    def is_simulated_stamp(self, stamp: float) -> bool:
        """Return whether a message that has just arrived was stamped by a running ``/clock``."""
        return self.simulation_runs() and stamp > 0 and abs(stamp - self._clock.time) < _SAME_CLOCK
