"""The motion that a robot's readings have lately shown."""

from __future__ import annotations

import bisect
from typing import NamedTuple

import numpy as np

from ..kinematics import Pose
from .response import Motion, own_step

#: Seconds of readings that are kept at least.
_MEMORY = 12.0


class MeasuredMotion(NamedTuple):
    """One reading, and the sums of the motion up to it.

    Attributes:
        tick: On which it came.
        pose: In the source's own frame.
        path: Of the steps in the robot's own frame: ahead + i × to the left, m.
        yaw: Of the turns, rad, not wrapped.
        pushed: Of the metres by which injected disturbances may have moved the robot.
    """

    tick: int
    pose: Pose
    path: complex = 0j
    yaw: float = 0.0
    pushed: float = 0.0


class PoseHistory:
    """An unbroken run of readings, on ticks of ``period`` seconds.

    Attributes:
        seen: The readings, the oldest first.
    """

    def __init__(self, period: float) -> None:
        self._period = period
        self._ticks: list[int] = []
        self.seen: list[MeasuredMotion] = []

    def restart(self) -> None:
        """Forget all, since the commands do not account for what came before the next reading."""
        self._ticks, self.seen = [], []

    def follow(self, pose: Pose, tick: int, push: float) -> None:
        """Add the ``pose`` that came on ``tick``, under disturbances of up to ``push`` m/s."""
        entry = MeasuredMotion(tick, pose)
        if self.seen:
            last = self.seen[-1]
            step, turn = own_step(last.pose, pose) if pose != last.pose else (0j, 0.0)
            pushed = last.pushed + push * (tick - last.tick) * self._period
            entry = MeasuredMotion(tick, pose, last.path + step, last.yaw + turn, pushed)
        self._ticks.append(tick)
        self.seen.append(entry)
        if (tick - self._ticks[0]) * self._period > 2 * _MEMORY:
            outdated = self._index(tick - _MEMORY / self._period)
            del self._ticks[:outdated], self.seen[:outdated]

    def ago(self, seconds: float) -> MeasuredMotion:
        """Return the reading that was the newest ``seconds`` before the last, or the first."""
        return self.seen[self._index(self._ticks[-1] - seconds / self._period + 1e-6)]

    def motion(self, first: int) -> Motion:
        """Return the motion from the tick ``first`` on."""
        ticks, _, path, yaw, _ = zip(*self.seen[self._index(first) :], strict=True)
        return Motion(self._period * np.array(ticks), np.array(path), np.array(yaw))

    def _index(self, tick: float) -> int:
        return max(bisect.bisect_right(self._ticks, tick) - 1, 0)
