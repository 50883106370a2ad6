"""The motion that a robot's recent readings have measured."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from ..kinematics import Pose
from .response import Motion

#: The least time for which readings are kept, s.
_MEMORY = 12.0


@dataclass(slots=True)
class MeasuredMotion:
    """One reading, and the total measured motion up to it. It is never changed.

    Attributes:
        tick: The tick on which the reading arrived.
        pose: The reading, in the frame of the pose source.
        path: The sum of the displacements in the body frame, as forward + i × left, m.
        yaw: The sum of the turns, rad, not wrapped.
        pushed: The total distance by which injected disturbances may have moved the robot, m.
    """

    tick: int
    pose: Pose
    path: complex = 0j
    yaw: float = 0.0
    pushed: float = 0.0


class PoseHistory:
    """An unbroken sequence of readings.

    Attributes:
        entries: The readings, oldest first.
    """

    def __init__(self, period: float) -> None:
        self._period = period
        self._ticks: list[int] = []
        self.entries: list[MeasuredMotion] = []

    def clear(self) -> None:
        """Forget all readings, because the commands do not account for the motion since then."""
        self._ticks.clear()
        self.entries.clear()

    def append(self, pose: Pose, tick: int, step: complex, turn: float, push: float) -> None:
        """Add a reading.

        Args:
            pose: The reading.
            tick: The tick on which it arrived.
            step: The displacement since the previous reading, in the body frame, m.
            turn: The turn since the previous reading, rad.
            push: The speed at which injected disturbances may be moving the robot, m/s.
        """
        entries, ticks = self.entries, self._ticks
        if entries:
            last = entries[-1]
            pushed = last.pushed + push * (tick - last.tick) * self._period if push else last.pushed
            entries.append(MeasuredMotion(tick, pose, last.path + step, last.yaw + turn, pushed))
        else:
            entries.append(MeasuredMotion(tick, pose))
        ticks.append(tick)
        if (tick - ticks[0]) * self._period > 2 * _MEMORY:
            outdated = self._index(tick - _MEMORY / self._period)
            del ticks[:outdated], entries[:outdated]

    def ago(self, seconds: float) -> MeasuredMotion:
        """Return the entry that was the newest this long before the last one, or else the first."""
        ticks = self._ticks
        count = bisect_right(ticks, ticks[-1] - seconds / self._period + 1e-6)
        return self.entries[count - 1 if count else 0]

    def since(self, tick: int) -> list[MeasuredMotion]:
        """Return the entry that was the newest at a tick, or else the first, and all after it."""
        return self.entries[self._index(tick) :]

    def motion_since(self, tick: int) -> Motion:
        """Return the measured motion from a tick until the last reading."""
        recent = self.since(tick)
        return Motion(
            self._period * np.array([each.tick for each in recent], dtype=float),
            np.array([each.path for each in recent], dtype=complex),
            np.array([each.yaw for each in recent], dtype=float),
        )

    def _index(self, tick: float) -> int:
        return max(bisect_right(self._ticks, tick) - 1, 0)
