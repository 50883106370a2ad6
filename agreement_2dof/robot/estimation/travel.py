"""How far a robot's own commands can have taken it."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

from ..profile import Robot


class CommandedTravel:
    """Adds up the distance and the turning that ``robot`` was told to make since a reading.

    A driver keeps a command until the next one, or until its own timeout.
    """

    def __init__(self, robot: Robot) -> None:
        self._longest_hold = robot.command_timeout or math.inf
        # A reading can be this many seconds behind the commands: in a queue, and in the wheels.
        self._trail = robot.pose_timeout + 3 * robot.lag + robot.latency
        self._speed = self._turn_rate = 0.0
        #: The time of each command, and the metres and radians of all those before it.
        self._marks = deque([(0.0, 0.0, 0.0)])

    def command(self, twist: Sequence[float], now: float) -> None:
        """Note that ``twist`` was sent at the time ``now``."""
        self._marks.append((now, *self._total(now)))
        self._speed, self._turn_rate = math.hypot(twist[0], twist[2]), abs(twist[1])

    def restart(self, now: float) -> None:
        """Count from a reading that arrived at the time ``now``."""
        while len(self._marks) > 1 and self._marks[1][0] <= now - self._trail:
            self._marks.popleft()

    def since_reading(self, now: float) -> tuple[float, float]:
        """Return the most metres and radians that the last reading can be behind, as of ``now``."""
        metres, radians = self._total(now)
        return metres - self._marks[0][1], radians - self._marks[0][2]

    def _total(self, now: float) -> tuple[float, float]:
        sent, metres, radians = self._marks[-1]
        held = min(now - sent, self._longest_hold)
        return metres + self._speed * held, radians + self._turn_rate * held
