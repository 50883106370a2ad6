"""Dead reckoning: the motion that a robot's own commands should have brought about."""

from __future__ import annotations

import cmath
import itertools
import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kinematics import Pose, compose
from ..profile import Robot
from .response import Motion

#: Seconds of commands that are kept, beyond the robot's latency.
_MEMORY = 18.0
#: m/s and rad/s. A base that ignores more than this, and was not said to, is taken to be blocked.
LARGEST_DEADBAND = 0.1, 0.5
#: m/s and rad/s below which wheels that were told to stand have stopped.
_STOPPED = 1e-6


class CommandedMotion(NamedTuple):
    """The sums of all that the wheels should have done up to one tick.

    Attributes:
        path: Of the steps in the robot's own frame: ahead + i × to the left, m.
        yaw: Of the turns, rad, not wrapped.
        metres: Of the steps' lengths.
        radians: Of the turns' sizes.
        gentle: Of the sizes of those turns that a deadband could swallow.
        place: Where that leads from the origin, x + iy.
        speed: That of the command which led to this tick, m/s.
        turn_rate: The size of its turn rate, rad/s.
    """

    path: complex = 0j
    yaw: float = 0.0
    metres: float = 0.0
    radians: float = 0.0
    gentle: float = 0.0
    place: complex = 0j
    speed: float = 0.0
    turn_rate: float = 0.0


class DeadReckoning:
    """Drives a model of ``robot`` by its commands, in ticks of ``period`` seconds.

    Time goes by ticks, so that it keeps pace with a simulator that is slower than real time.

    Attributes:
        tick: The number of the present tick.
        delay: The robot's latency in ticks, as given or as measured. A reading shows the model as
            it was that long ago.
        last_moved: The last tick on which the model moved.
    """

    def __init__(self, robot: Robot, period: float) -> None:
        self.period, self._resolution = period, robot.command_resolution
        self._response = 1 - math.exp(-period / robot.lag) if robot.lag else 1.0
        self._history = deque([CommandedMotion()], maxlen=self.ticks(_MEMORY + robot.latency) + 2)
        self._wanted, self._wanted_turn = 0j, 0.0
        self._velocity, self._turn_rate = 0j, 0.0
        self.tick, self.delay, self.last_moved = 0, self.ticks(robot.latency), -math.inf

    def ticks(self, seconds: float) -> int:
        """Return the number of ticks that is nearest to ``seconds``."""
        return round(seconds / self.period)

    def command(self, twist: Sequence[float]) -> None:
        """Take the ``twist`` that is sent on this tick. It holds until the next one."""
        if step := self._resolution:
            twist = [math.trunc(each / step) * step for each in twist]
        self._wanted, self._wanted_turn = complex(twist[0], twist[2]), twist[1]

    def advance(self, ticks: int) -> None:
        """Let this many ``ticks`` pass."""
        self.tick += ticks
        for _ in range(min(ticks, self._history.maxlen or 0)):
            told = self._history[-1]
            if self._wanted or self._wanted_turn or self._velocity or self._turn_rate:
                told, self.last_moved = self._after(told), self.tick
            self._history.append(told)

    def at(self, tick: int) -> CommandedMotion:
        """Return the sums at ``tick``, or at the nearest tick that is remembered."""
        return self._history[min(max(tick - self.tick - 1, -len(self._history)), -1)]

    def carry(self, pose: Pose, first: int, last: int) -> Pose:
        """Return ``pose``, moved on as the model moved from the tick ``first`` to ``last``."""
        before, after = self.at(first), self.at(last)
        if before is after:
            return pose
        moved = (after.place - before.place) * cmath.exp(-1j * before.yaw)
        return compose(pose, (moved.real, moved.imag, after.yaw - before.yaw))

    def motion(self, first: int) -> Motion:
        """Return the model's motion from the tick ``first`` until now."""
        count = min(self.tick - first + 1, len(self._history))
        recent = list(itertools.islice(self._history, len(self._history) - count, None))
        times = self.period * np.arange(self.tick - count + 1, self.tick + 1)
        return Motion(
            times, np.array([each.path for each in recent]), np.array([each.yaw for each in recent])
        )

    def _after(self, told: CommandedMotion) -> CommandedMotion:
        change = self._response * (self._wanted - self._velocity)
        turn_change = self._response * (self._wanted_turn - self._turn_rate)
        step = self.period * (self._velocity + change / 2)
        turn = self.period * (self._turn_rate + turn_change / 2)
        self._velocity, self._turn_rate = self._velocity + change, self._turn_rate + turn_change
        if abs(self._velocity) + abs(self._turn_rate) < _STOPPED:
            self._velocity, self._turn_rate = 0j, 0.0
        return CommandedMotion(
            told.path + step,
            told.yaw + turn,
            told.metres + abs(step),
            told.radians + abs(turn),
            told.gentle + abs(turn) * (abs(self._wanted_turn) < LARGEST_DEADBAND[1]),
            told.place + step * cmath.exp(1j * (told.yaw + turn / 2)),
            abs(self._wanted),
            abs(self._wanted_turn),
        )
