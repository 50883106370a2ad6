"""The watchdog node, which runs on a robot whose driver has no timeout of its own."""

from __future__ import annotations

import time
from typing import Any

from ...errors import InputError, suggest
from ...fleet.watchdog import DEFAULT_TIMEOUT, PERIOD, WatchdogMachine, WatchdogState
from ..transport.conversions import COMMAND_TYPES
from ..transport.stop_publisher import StopPublisher
from ..transport.ticking import TickingNode

#: Seconds between checks that the driver and the agent are still there.
_SEARCH_PERIOD = 0.5


class Watchdog(TickingNode):
    """Connects a ``WatchdogMachine`` to a command topic. Options are passed to ``TickingNode``.

    Under ``use_sim_time`` silence is measured in simulated time, in which the agent ticks. While
    ``/clock`` stands still it is measured by the steady clock, since only the bridge may have died.
    """

    period = PERIOD
    belongs_to_agent = True

    def __init__(self, **options: Any) -> None:
        super().__init__("watchdog", **options)
        topic = self.read_parameter("command_topic", "cmd_vel", "The driver's command topic.")
        timeout = self.read_parameter(
            "timeout", DEFAULT_TIMEOUT, "Seconds of silence that stop the robot."
        )
        command_type = self.read_parameter("command_type", "auto", "auto, twist or twist_stamped.")
        keep_stopping = self.read_parameter(
            "keep_stopping", False, "Send zeros until the next command."
        )
        expects_agent = self.read_parameter(
            "expects_agent", False, "Send zeros while no agent is found."
        )
        if command_type not in ("auto", *COMMAND_TYPES):
            raise InputError(
                f"parameter command_type: {suggest(command_type, ['auto', *COMMAND_TYPES])}"
            )
        if not timeout > 0:
            raise InputError("parameter timeout: give seconds above 0.")
        self._topic = self.resolve_topic_name(topic)
        self._publisher = StopPublisher(self, self._topic, command_type)
        self._machine = WatchdogMachine(
            timeout, keep_stopping=keep_stopping, expects_agent=expects_agent
        )
        self._next_search = 0.0
        #: The time by which silence is measured, s.
        self._time = 0.0
        #: The steady time of the last call of ``pause``, or None while simulated time advances.
        self._paused_at: float | None = None

    def tick(self, elapsed: int) -> None:
        """Stop the robot if its commands have ceased."""
        self._paused_at = None
        self._time = self._time + elapsed * self.period if self.uses_sim_time else time.monotonic()
        self._guard(self._time)

    def pause(self) -> None:
        """Keep guarding the robot while simulated time stands still."""
        now = time.monotonic()
        self._time += now - (self._paused_at or now)
        self._paused_at = now
        self._guard(self._time)

    def close(self, signal_number: int | None) -> None:
        """Stop the robot on every exit, since nothing guards it afterwards."""
        self._publisher.stop()
        self._publisher.flush()

    def _guard(self, now: float) -> None:
        machine = self._machine
        if machine.state is WatchdogState.SEARCHING or now >= self._next_search:
            self._search(now)
        if machine.ack.awaited:
            self._check_acknowledgement(now)
        previous_state = machine.state
        if machine.tick(now, self._publisher.latest_command()):
            self._publisher.stop()
            if previous_state is WatchdogState.GUARDING and machine.moving:
                self.get_logger().warning(f"{self._topic} fell silent: stopping the robot")

    def _check_acknowledgement(self, now: float) -> None:
        ack = self._machine.ack
        if self._publisher.acknowledged():
            ack.close()
        elif ack.renewal_due(now):
            self._publisher.renew()
        elif ack.warning_due(now):
            self.get_logger().warning(
                f"may not guard the robot: the driver, or another subscriber of {self._topic}, "
                "does not acknowledge its zeros"
            )

    def _search(self, now: float) -> None:
        self._next_search = now + _SEARCH_PERIOD
        problem = self._publisher.connect()
        self._machine.set_agents(self._publisher.agent_publishers())
        if problem is None:
            if self._machine.driver_found(now):
                self.get_logger().info(f"guarding {self._topic}")
        elif self._machine.driver_missing(now):
            self.get_logger().warning(f"does not guard the robot: {problem}")
