"""The watchdog node, which runs on a robot whose driver has no timeout of its own."""

from __future__ import annotations

import time
from typing import Any

from ...errors import InputError, suggest
from ...fleet.watchdog import PERIOD, USUAL_TIMEOUT, WatchdogMachine, WatchdogState
from ..transport.commander import ZERO, Commander
from ..transport.conversions import COMMAND_TYPES, twist_from_ros
from ..transport.qos import STREAM
from ..transport.ticking import TickingNode, take


class Watchdog(TickingNode):
    """Carries a ``WatchdogMachine``'s messages on one command topic.

    ``options`` go to rclpy's Node.
    """

    period = PERIOD

    def __init__(self, **options: Any) -> None:
        super().__init__("watchdog", **options)
        topic = self.setting("command_topic", "cmd_vel", "The driver's command topic.")
        timeout = self.setting("timeout", USUAL_TIMEOUT, "Seconds of silence that stop the robot.")
        kind = self.setting("command_type", "auto", "auto, twist or twist_stamped.")
        keep_stopping = self.setting("keep_stopping", False, "Send zeros until the next command.")
        if kind not in ("auto", *COMMAND_TYPES):
            raise InputError(f"parameter command_type: {suggest(kind, ['auto', *COMMAND_TYPES])}")
        if not timeout > 0:
            raise InputError("parameter timeout: give seconds above 0.")
        self._topic = self.resolve_topic_name(topic)
        self._commander = Commander(self, self._topic, kind)
        self._machine = WatchdogMachine(timeout, keep_stopping=keep_stopping)
        self._commands: Any = None

    def tick(self, elapsed: int) -> None:
        """Look for the driver, or guard it. It goes by the steady clock, and not by ``elapsed``."""
        now, machine = time.monotonic(), self._machine
        if machine.state is WatchdogState.SEARCHING:
            if not self._commander.connect() and (kind := self._commander.message_type):
                self._commands = self.listen(kind, self._topic, STREAM)
                machine.driver_found(now)
                self.get_logger().info(f"guarding {self._topic}")
            return
        message, before = take(self._commands), machine.state
        if machine.tick(now, None if message is None else twist_from_ros(message)):
            self._commander.send(ZERO)
            if before is not machine.state and machine.moving:
                self.get_logger().warning(f"{self._topic} fell silent: stopping the robot")

    def pause(self) -> None:
        """Keep watch on the steady clock, whatever simulated time does."""
        self.tick(1)

    def close(self, signal_number: int | None) -> None:
        """Stop the robot, whatever the ``signal_number``, since nothing guards it from here on."""
        self._commander.send(ZERO)
        self._commander.flush()
