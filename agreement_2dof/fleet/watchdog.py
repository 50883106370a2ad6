"""The watchdog, which stops a robot whose commands have fallen silent."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum

from .transitions import StateTable, Transition

#: Seconds of silence that stop a robot, unless its agent ticks more slowly than that allows.
USUAL_TIMEOUT = 0.25
#: Seconds between the watchdog's looks at the command topic.
PERIOD = 0.025
#: Seconds for which zeros are sent, so that a lossy link still carries one.
_BURST = 0.3
#: Seconds from its start in which it does not complain of a missing driver, as discovery is slow.
_STARTING = 5.0
#: Seconds between complaints.
_COMPLAINT_PERIOD = 10.0


class WatchdogState(Enum):
    """What the watchdog is doing."""

    SEARCHING = "It finds no driver, guards nothing, and says so in its log."
    GUARDING = "It times the silence since the last command."
    STOPPING = "It sends zeros."
    RESTING = "The robot stands, and the command topic is left free."


class WatchdogEvent(Enum):
    """What changes a watchdog's state."""

    DRIVER_FOUND = "a driver listens on the command topic"
    DRIVER_LOST = "the driver is gone"
    SILENCE = "no command has come for `timeout`"
    BURST_OVER = f"it has sent zeros for {_BURST:g} s, unless `keep_stopping` is set"
    COMMAND = "a command arrives that is not one of its own zeros"


_S, _E = WatchdogState, WatchdogEvent
TRANSITIONS = (
    Transition(_E.DRIVER_FOUND, (_S.SEARCHING,), _S.GUARDING),
    Transition(_E.DRIVER_LOST, (_S.GUARDING, _S.STOPPING, _S.RESTING), _S.SEARCHING),
    Transition(_E.SILENCE, (_S.GUARDING,), _S.STOPPING),
    Transition(_E.BURST_OVER, (_S.STOPPING,), _S.RESTING),
    Transition(_E.COMMAND, (_S.GUARDING, _S.STOPPING, _S.RESTING), _S.GUARDING),
)


def timeout_for(period: float) -> float:
    """Return the timeout beside an agent of this ``period``. It bears one missed tick."""
    return max(USUAL_TIMEOUT, 2.5 * period)


class WatchdogMachine:
    """Calls for zeros when commands fall silent.

    It also does so if no command follows its own start, in case the robot is already running away.

    Args:
        timeout: Seconds without a command that stop the robot.
        keep_stopping: Send zeros until the next command. Across a network, a command can reach the
            driver and miss the watchdog, and a watchdog at rest would then never fire.
    """

    def __init__(self, timeout: float, *, keep_stopping: bool = False) -> None:
        self._timeout, self._keep_stopping = timeout, keep_stopping
        self._table = StateTable(TRANSITIONS, _S.SEARCHING)
        self._heard = 0.0
        self._zeros_echo_until = self._burst_until = 0.0
        self._next_complaint: float | None = None
        #: Whether the last command asked for motion.
        self.moving = False

    @property
    def state(self) -> WatchdogState:
        """The present state."""
        return self._table.state

    def driver_found(self, now: float) -> bool:
        """Guard from the time ``now`` on. Returns whether that is news."""
        if news := self._table.fire(_E.DRIVER_FOUND):
            self._heard = now
        return news

    def driver_missing(self, now: float) -> bool:
        """Note that there is no driver at the time ``now``. Returns whether to say so."""
        if self._table.fire(_E.DRIVER_LOST):
            self._next_complaint = now
        elif self._next_complaint is None:
            self._next_complaint = now + _STARTING
        if due := now >= self._next_complaint:
            self._next_complaint = now + _COMPLAINT_PERIOD
        return due

    def tick(self, now: float, command: Sequence[float] | None) -> bool:
        """Return whether to send a zero at the time ``now``, given any ``command`` that came."""
        if command is not None:
            self.moving = any(command)
            if (self.moving or now > self._zeros_echo_until) and self._table.fire(_E.COMMAND):
                self._heard = now
        if now - self._heard > self._timeout and self._table.fire(_E.SILENCE):
            self._burst_until = now + _BURST
        if now >= self._burst_until and not self._keep_stopping:
            self._table.fire(_E.BURST_OVER)
        if self.state is _S.STOPPING:
            self._zeros_echo_until = now + self._timeout
        return self.state is _S.STOPPING
