"""The watchdog node, which runs on a robot whose driver has no timeout of its own."""

from __future__ import annotations

import time
from typing import Any

from ...errors import InputError, suggest
from ..transport.commander import ZERO, Commander
from ..transport.conversions import COMMAND_TYPES, STREAM, twist_from_ros
from ..transport.ticking import TickingNode, take

#: Seconds for which zeros are sent once the watchdog has fired.
_BURST = 0.3


class Watchdog(TickingNode):
    """Listens to the command topic, and publishes zero on it when the commands fall silent.

    It also fires as it starts, in case the robot is already running away, and as it ends.
    """

    period = 0.025

    def __init__(self, **options: Any) -> None:
        super().__init__("watchdog", **options)
        self._topic = self.setting("command_topic", "cmd_vel", "The driver's command topic.")
        self._timeout = self.setting("timeout", 0.25, "Seconds of silence that stop the robot.")
        kind = self.setting("command_type", "auto", "auto, twist or twist_stamped.")
        if kind not in ("auto", *COMMAND_TYPES):
            raise InputError(f"parameter command_type: {suggest(kind, ['auto', *COMMAND_TYPES])}")
        if not self._timeout > 0:
            raise InputError("parameter timeout: give seconds above 0.")
        self._topic = self.resolve_topic_name(self._topic)
        self._commander = Commander(self, self._topic, kind)
        self._commands: Any = None
        self._heard = self._fired = -1e9
        self._armed, self._moving = True, False

    def tick(self, elapsed: int) -> None:
        """Fire if commands were coming and have stopped."""
        now, kind = time.monotonic(), self._commander.message_type
        if self._commands is None:
            if not self._commander.connect() and kind is not None:
                self._commands, self._heard = self.listen(kind, self._topic, STREAM), now
                self.get_logger().info(f"guarding {self._topic}")
            return
        if (message := take(self._commands)) is not None:
            self._moving = any(twist_from_ros(message))
            # Its own zeros come back to it, and must not arm it.
            if self._moving or now - self._fired > _BURST + self._timeout:
                self._heard, self._armed = now, True
        if self._armed and now - self._heard > self._timeout:
            self._armed, self._fired = False, now
            if self._moving:
                self.get_logger().warning(f"{self._topic} fell silent: stopping the robot")
        if not self._armed and now - self._fired < _BURST:
            self._commander.send(ZERO)

    def pause(self) -> None:
        """Keep watch on the steady clock, whatever simulated time does."""
        self.tick(1)

    def close(self, signal_number: int | None) -> None:
        """Stop the robot, which nothing guards from here on."""
        self._commander.stop_for_good()
