"""The watchdog, which stops a robot whose commands have fallen silent.

DDS matches each end of a topic by itself, and can do so late or never. So a watchdog that has found
the driver may yet be unknown to it, and an agent that the driver obeys may be unknown to the
watchdog. It rests only when it has no doubt of either.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence, Set
from enum import Enum

from ..transitions import StateTable, Transition

#: Seconds of silence that stop a robot, unless its agent ticks more slowly than that allows.
USUAL_TIMEOUT = 0.25
#: Seconds between the watchdog's looks at the command topic.
PERIOD = 0.025
#: Seconds for which zeros are sent, so that a lossy link still carries one.
_BURST = 0.3
#: Seconds between the zeros that follow a burst. Each has that long to be acknowledged.
_REPEAT = 0.2
#: Seconds that the first publisher gets to be acknowledged.
_FIRST_ACK_TIMEOUT = 1.0
#: Each new one gets twice as long, in case discovery is only slow, up to this many seconds.
_LONGEST_ACK_TIMEOUT = 32.0
#: Seconds for which it does not complain of a driver that it awaits, as discovery is slow.
_STARTING = 5.0
#: Seconds between complaints.
_COMPLAINT_PERIOD = 10.0


class WatchdogState(Enum):
    """What the watchdog is doing."""

    SEARCHING = "It finds no driver, guards nothing, and says so in its log."
    GUARDING = "It times the silence since the last command."
    STOPPING = "It sends zeros."
    REPEATING = f"It is not sure that the robot stands, and sends a zero every {_REPEAT:g} s."
    RESTING = "The robot stands, and the command topic is left free."


class WatchdogEvent(Enum):
    """What changes a watchdog's state."""

    DRIVER_FOUND = "a driver listens on the command topic"
    DRIVER_LOST = "the driver is gone"
    SILENCE = "no command has come for `timeout`"
    BURST_OVER = f"it has sent zeros for {_BURST:g} s"
    SURE = "the driver has acknowledged a zero, and the watchdog would hear the next command"
    DOUBT = "it loses the agent that it expects"
    COMMAND = "a command arrives that is not one of its own zeros"


_S, _E = WatchdogState, WatchdogEvent
_WITH_DRIVER = _S.GUARDING, _S.STOPPING, _S.REPEATING, _S.RESTING
TRANSITIONS = (
    Transition(_E.DRIVER_FOUND, (_S.SEARCHING,), _S.GUARDING),
    Transition(_E.DRIVER_LOST, _WITH_DRIVER, _S.SEARCHING),
    Transition(_E.SILENCE, (_S.GUARDING,), _S.STOPPING),
    Transition(_E.BURST_OVER, (_S.STOPPING,), _S.REPEATING),
    Transition(_E.SURE, (_S.REPEATING,), _S.RESTING),
    Transition(_E.DOUBT, (_S.RESTING,), _S.REPEATING),
    Transition(_E.COMMAND, _WITH_DRIVER, _S.GUARDING),
)


def timeout_for(period: float) -> float:
    """Return the timeout beside an agent of this ``period``. It bears one missed tick."""
    return max(USUAL_TIMEOUT, 2.5 * period)


class AckMonitor:
    """Waits for the driver to acknowledge a zero, and says when to try another publisher."""

    def __init__(self) -> None:
        #: Whether a zero has been sent, and none acknowledged since.
        self.awaited = False
        self._patience = _FIRST_ACK_TIMEOUT
        #: When the newest publisher is given up. It is None until that has sent a zero.
        self._deadline: float | None = None
        self._next_complaint = 0.0

    def zero_sent(self, now: float) -> None:
        """Note a zero at the time ``now`` whose arrival has to be known."""
        if not self.awaited:
            self.awaited, self._next_complaint = True, now + _STARTING
        if self._deadline is None:
            self._deadline = now + self._patience

    def close(self) -> None:
        """Wait no longer, since the driver has acknowledged a zero or is gone."""
        self.awaited, self._patience, self._deadline = False, _FIRST_ACK_TIMEOUT, None

    def renewal_due(self, now: float) -> bool:
        """Return whether to advertise the command topic anew at the time ``now``."""
        if due := self._deadline is not None and now >= self._deadline:
            self._patience, self._deadline = min(2 * self._patience, _LONGEST_ACK_TIMEOUT), None
        return due

    def complaint_due(self, now: float) -> bool:
        """Return whether to say at the time ``now`` that zeros go unacknowledged."""
        if due := self._deadline is not None and now >= self._next_complaint:
            self._next_complaint = now + _COMPLAINT_PERIOD
        return due


class WatchdogMachine:
    """Calls for zeros when commands fall silent.

    It also does so if no command follows its own start, in case the robot is already running away.

    Args:
        timeout: Seconds without a command that stop the robot.
        keep_stopping: Never rest. Across a network, a command can reach the driver and miss the
            watchdog, and a watchdog at rest would then never fire.
        expects_agent: Rest only while it knows of an agent that has not fallen silent in motion.
            A new agent can drive the robot for seconds before the watchdog discovers it.
    """

    def __init__(
        self, timeout: float, *, keep_stopping: bool = False, expects_agent: bool = False
    ) -> None:
        self._timeout, self._keep_stopping = timeout, keep_stopping
        self._expects_agent = expects_agent
        self._table = StateTable(TRANSITIONS, _S.SEARCHING)
        self._heard = 0.0
        self._zeros_echo_until = self._burst_until = self._next_zero = 0.0
        self._next_complaint: float | None = None
        #: DDS goes on listing an agent that was killed, until its lease ends.
        self._maybe_dead: Set[Hashable] = frozenset()
        #: The agents' publishers that the watchdog has discovered on the command topic.
        self.agents: Set[Hashable] = frozenset()
        #: Whether the last command asked for motion.
        self.moving = False
        self.ack = AckMonitor()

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
        self.ack.close()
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
                self._heard, self._maybe_dead = now, frozenset()
        if now - self._heard > self._timeout and self._table.fire(_E.SILENCE):
            self._burst_until = now + _BURST
            self._maybe_dead = self.agents if self.moving else frozenset()
            self.ack.zero_sent(now)
        if now >= self._burst_until:
            self._table.fire(_E.BURST_OVER)
        self._table.fire(_E.DOUBT if self._in_doubt() else _E.SURE)
        due = self.state is _S.STOPPING or (self.state is _S.REPEATING and now >= self._next_zero)
        if due:
            self._zeros_echo_until, self._next_zero = now + self._timeout, now + _REPEAT
            if self.ack.awaited:
                self.ack.zero_sent(now)
        return due

    def _in_doubt(self) -> bool:
        lacks_agent = self._expects_agent and self.agents <= self._maybe_dead
        return self._keep_stopping or lacks_agent or self.ack.awaited
