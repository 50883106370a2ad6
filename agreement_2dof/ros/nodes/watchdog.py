"""The watchdog node, which runs on a robot whose driver has no timeout of its own."""

from __future__ import annotations

import time
from typing import Any

from ...errors import InputError, suggest
from ...fleet.watchdog import PERIOD, USUAL_TIMEOUT, WatchdogMachine, WatchdogState
from ..transport.conversions import COMMAND_TYPES
from ..transport.stop_publisher import StopPublisher
from ..transport.ticking import TickingNode

#: Seconds between looks at whether the driver and the agent are still there.
_SEARCH_PERIOD = 0.5


class Watchdog(TickingNode):
    """Carries a ``WatchdogMachine``'s messages on one command topic.

    ``options`` go to ``TickingNode``.
    """

    period = PERIOD
    belongs_to_agent = True

    def __init__(self, **options: Any) -> None:
        super().__init__("watchdog", **options)
        topic = self.setting("command_topic", "cmd_vel", "The driver's command topic.")
        timeout = self.setting("timeout", USUAL_TIMEOUT, "Seconds of silence that stop the robot.")
        kind = self.setting("command_type", "auto", "auto, twist or twist_stamped.")
        keep_stopping = self.setting("keep_stopping", False, "Send zeros until the next command.")
        expects_agent = self.setting("expects_agent", False, "Send zeros while no agent is found.")
        if kind not in ("auto", *COMMAND_TYPES):
            raise InputError(f"parameter command_type: {suggest(kind, ['auto', *COMMAND_TYPES])}")
        if not timeout > 0:
            raise InputError("parameter timeout: give seconds above 0.")
        self._topic = self.resolve_topic_name(topic)
        self._zeros = StopPublisher(self, self._topic, kind)
        self._machine = WatchdogMachine(
            timeout, keep_stopping=keep_stopping, expects_agent=expects_agent
        )
        self._next_search = 0.0

    def tick(self, elapsed: int) -> None:
        """Look for the driver, and guard it. It goes by the steady clock, not by ``elapsed``."""
        now, machine = time.monotonic(), self._machine
        if machine.state is WatchdogState.SEARCHING or now >= self._next_search:
            self._search(now)
        if machine.ack.awaited:
            self._follow_up(now)
        before = machine.state
        if machine.tick(now, self._zeros.overheard()):
            self._zeros.stop()
            if before is WatchdogState.GUARDING and machine.moving:
                self.get_logger().warning(f"{self._topic} fell silent: stopping the robot")

    def pause(self) -> None:
        """Keep watch on the steady clock, whatever simulated time does."""
        self.tick(1)

    def close(self, signal_number: int | None) -> None:
        """Stop the robot, whatever the ``signal_number``, since nothing guards it from here on."""
        self._zeros.stop()
        self._zeros.flush()

    def _follow_up(self, now: float) -> None:
        ack = self._machine.ack
        if self._zeros.acknowledged():
            ack.close()
        elif ack.renewal_due(now):
            self._zeros.renew()
        elif ack.complaint_due(now):
            self.get_logger().warning(
                f"may not guard the robot: the driver, or another subscriber of {self._topic}, "
                "does not acknowledge its zeros"
            )

    def _search(self, now: float) -> None:
        self._next_search, trouble = now + _SEARCH_PERIOD, self._zeros.connect()
        self._machine.agents = self._zeros.agents()
        if trouble is None:
            if self._machine.driver_found(now):
                self.get_logger().info(f"guarding {self._topic}")
        elif self._machine.driver_missing(now):
            self.get_logger().warning(f"does not guard the robot: {trouble}")
