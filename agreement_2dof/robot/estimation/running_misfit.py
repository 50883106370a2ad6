"""The misfit of one latency, kept up to date as the readings arrive."""

from __future__ import annotations

from collections import deque

from .command_history import CommandHistory
from .pose_history import MeasuredMotion, PoseHistory
from .response import LEVER, STRIDE


class RunningMisfit:
    """Computes what ``response.misfits`` does for a single latency, and reads each reading once.

    It differs only at the start of the window, where its strides reach back to earlier readings.
    """

    def __init__(self, commands: CommandHistory, poses: PoseHistory) -> None:
        self._commands = commands
        self._poses = poses
        self._stride_ticks = STRIDE / commands.period
        self._delay = 0
        self._last_reading: MeasuredMotion | None = None
        #: For each reading of the last stride, its tick and how far its path and its yaw trail.
        self._lags: deque[tuple[int, complex, float]] = deque()
        #: For each reading of the window, the squared error of the stride that it ends, m².
        self._squares: deque[float] = deque()

    def since(self, tick: int, delay: int) -> float:
        """Return the misfit, m², of the readings since a tick, for a latency of ``delay`` ticks."""
        readings, lags, squares = self._poses.since(tick), self._lags, self._squares
        known = len(readings)
        while known and readings[known - 1] is not self._last_reading:
            known -= 1
        if not 0 < known <= len(squares) or delay != self._delay:
            known = 0
            lags.clear()
        while len(squares) > known:
            squares.popleft()
        self._delay, self._last_reading = delay, readings[-1]

        for reading in readings[known:]:
            commanded = self._commands.at(reading.tick - delay)
            path, yaw = commanded.path - reading.path, commanded.yaw - reading.yaw
            lags.append((reading.tick, path, yaw))
            while len(lags) > 1 and lags[1][0] <= reading.tick - self._stride_ticks:
                lags.popleft()
            _, first_path, first_yaw = lags[0]
            step, turn = abs(path - first_path), LEVER * (yaw - first_yaw)
            squares.append(step * step + turn * turn)
        return sum(squares) / len(squares)
