"""The watchdog's state machine, which stops a robot when its commands stop arriving.

DDS matches each end of a topic independently, and may do so late or never. The driver may therefore
not yet know a watchdog that has found the driver, and the watchdog may not know an agent that the
driver obeys. The watchdog stops sending zeros only when it has ruled out both cases.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence, Set
from enum import Enum

from ..transitions import StateTable, Transition

#: The time without a command, s, after which a robot is stopped. A slow agent needs longer.
DEFAULT_TIMEOUT = 0.25
#: The period, s, at which the watchdog checks the command topic.
PERIOD = 0.025
#: The duration, s, of the first burst of zero commands, so that one crosses even a lossy link.
_BURST_TIME = 0.3
#: The period, s, of the zeros after a burst. Each zero has this long to be acknowledged.
_REPEAT_PERIOD = 0.2
#: The time, s, that the watchdog's first publisher is given to have a zero acknowledged.
_FIRST_ACK_TIMEOUT = 1.0
#: The upper limit, s, of the acknowledgement timeout. The timeout doubles with each new publisher,
#: in case discovery is merely slow.
_MAX_ACK_TIMEOUT = 32.0
#: The time, s, that the watchdog waits for a driver before it warns, because discovery is slow.
_DISCOVERY_TIME = 5.0
#: The time between repeated warnings, s.
_WARNING_PERIOD = 10.0


class WatchdogState(Enum):
    """What the watchdog is doing."""

    SEARCHING = "It finds no driver, guards nothing, and says so in its log."
    GUARDING = "It times the silence since the last command."
    STOPPING = "It sends zeros."
    REPEATING = (
        f"It is not sure that the robot stands, and sends a zero every {_REPEAT_PERIOD:g} s."
    )
    RESTING = "The robot stands, and the command topic is left free."


class WatchdogEvent(Enum):
    """What changes a watchdog's state."""

    DRIVER_FOUND = "a driver listens on the command topic"
    DRIVER_LOST = "the driver is gone"
    SILENCE = "no command has come for `timeout`"
    BURST_OVER = f"it has sent zeros for {_BURST_TIME:g} s"
    SURE = "the driver has acknowledged a zero, and the watchdog would hear the next command"
    DOUBT = "it loses the agent that it expects"
    COMMAND = "a command arrives that is not one of its own zeros"


_WITH_DRIVER = (
    WatchdogState.GUARDING,
    WatchdogState.STOPPING,
    WatchdogState.REPEATING,
    WatchdogState.RESTING,
)
TRANSITIONS = (
    Transition(WatchdogEvent.DRIVER_FOUND, (WatchdogState.SEARCHING,), WatchdogState.GUARDING),
    Transition(WatchdogEvent.DRIVER_LOST, _WITH_DRIVER, WatchdogState.SEARCHING),
    Transition(WatchdogEvent.SILENCE, (WatchdogState.GUARDING,), WatchdogState.STOPPING),
    Transition(WatchdogEvent.BURST_OVER, (WatchdogState.STOPPING,), WatchdogState.REPEATING),
    Transition(WatchdogEvent.SURE, (WatchdogState.REPEATING,), WatchdogState.RESTING),
    Transition(WatchdogEvent.DOUBT, (WatchdogState.RESTING,), WatchdogState.REPEATING),
    Transition(WatchdogEvent.COMMAND, _WITH_DRIVER, WatchdogState.GUARDING),
)


def timeout_for(period: float) -> float:
    """Return the timeout, s, that tolerates one missed tick of an agent with this period."""
    return max(DEFAULT_TIMEOUT, 2.5 * period)


class AckMonitor:
    """Waits for the driver to acknowledge a zero, and says when to try another publisher."""

    def __init__(self) -> None:
        #: Whether a zero has been sent, and none acknowledged since.
        self.awaited = False
        self._ack_timeout = _FIRST_ACK_TIMEOUT
        #: The time at which the newest publisher is replaced, or None until it has sent a zero.
        self._deadline: float | None = None
        self._next_warning = 0.0

    def zero_sent(self, now: float) -> None:
        """Record that a zero was sent whose arrival has to be acknowledged."""
        if not self.awaited:
            self.awaited = True
            self._next_warning = now + _DISCOVERY_TIME
        if self._deadline is None:
            self._deadline = now + self._ack_timeout

    def close(self) -> None:
        """Stop waiting, because the driver has acknowledged a zero or has gone."""
        self.awaited = False
        self._ack_timeout = _FIRST_ACK_TIMEOUT
        self._deadline = None

    def renewal_due(self, now: float) -> bool:
        """Return whether it is time to replace the publisher on the command topic."""
        if due := self._deadline is not None and now >= self._deadline:
            self._ack_timeout = min(2 * self._ack_timeout, _MAX_ACK_TIMEOUT)
            self._deadline = None
        return due

    def warning_due(self, now: float) -> bool:
        """Return whether it is time to warn that the zeros are not being acknowledged."""
        if due := self._deadline is not None and now >= self._next_warning:
            self._next_warning = now + _WARNING_PERIOD
        return due


class WatchdogMachine:
    """Decides when to send zero commands, because the robot's commands have stopped.

    Zeros are also sent if no command follows the watchdog's own start, in case the robot is already
    running away.

    Args:
        timeout: The time without a command after which the robot is stopped, s.
        keep_stopping: Whether to keep sending zeros until the next command. Across a network, a
            command can reach the driver and miss the watchdog, and a resting watchdog would then
            never stop the robot.
        expects_agent: Whether to rest only while an agent is known that has not fallen silent
            during motion. A new agent can drive the robot for seconds before the watchdog discovers
            it.
    """

    def __init__(
        self, timeout: float, *, keep_stopping: bool = False, expects_agent: bool = False
    ) -> None:
        self._timeout = timeout
        self._keep_stopping = keep_stopping
        self._expects_agent = expects_agent
        self._table = StateTable(TRANSITIONS, WatchdogState.SEARCHING)
        self._last_command_time = 0.0
        #: Until this time, a zero command may be the watchdog's own, received back.
        self._zeros_echo_until = 0.0
        self._burst_until = self._next_zero = 0.0
        self._next_warning: float | None = None
        #: The agents that were known when commands stopped during motion. DDS keeps listing a
        #: killed agent until its lease expires.
        self._possibly_dead_agents: Set[Hashable] = frozenset()
        #: The agents' publishers that the watchdog has discovered on the command topic.
        self._agents: Set[Hashable] = frozenset()
        #: Whether the last command asked for motion.
        self.moving = False
        self.ack = AckMonitor()

    @property
    def state(self) -> WatchdogState:
        """The present state."""
        return self._table.state

    def set_agents(self, publishers: Set[Hashable]) -> None:
        """Set the ids of the agents' publishers that have been discovered on the command topic."""
        self._agents = publishers

    def driver_found(self, now: float) -> bool:
        """Start guarding, and return whether the driver had been missing until now."""
        if is_new := self._table.fire(WatchdogEvent.DRIVER_FOUND):
            self._last_command_time = now
        return is_new

    def driver_missing(self, now: float) -> bool:
        """Record that there is no driver, and return whether it is time to warn about that."""
        self.ack.close()
        if self._table.fire(WatchdogEvent.DRIVER_LOST):
            self._next_warning = now
        elif self._next_warning is None:
            self._next_warning = now + _DISCOVERY_TIME
        if due := now >= self._next_warning:
            self._next_warning = now + _WARNING_PERIOD
        return due

    def tick(self, now: float, command: Sequence[float] | None) -> bool:
        """Return whether to send a zero now, given the newly arrived command, or None."""
        if command is not None:
            self.moving = any(command)
            if (self.moving or now > self._zeros_echo_until) and self._table.fire(
                WatchdogEvent.COMMAND
            ):
                self._last_command_time = now
                self._possibly_dead_agents = frozenset()
        if now - self._last_command_time > self._timeout and self._table.fire(
            WatchdogEvent.SILENCE
        ):
            self._burst_until = now + _BURST_TIME
            self._possibly_dead_agents = self._agents if self.moving else frozenset()
            self.ack.zero_sent(now)
        if now >= self._burst_until:
            self._table.fire(WatchdogEvent.BURST_OVER)
        self._table.fire(WatchdogEvent.DOUBT if self._must_keep_sending() else WatchdogEvent.SURE)
        due = self.state is WatchdogState.STOPPING or (
            self.state is WatchdogState.REPEATING and now >= self._next_zero
        )
        if due:
            self._zeros_echo_until = now + self._timeout
            self._next_zero = now + _REPEAT_PERIOD
            if self.ack.awaited:
                self.ack.zero_sent(now)
        return due

    def _must_keep_sending(self) -> bool:
        lacks_agent = self._expects_agent and self._agents <= self._possibly_dead_agents
        return self._keep_stopping or lacks_agent or self.ack.awaited
