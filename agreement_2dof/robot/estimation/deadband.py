"""Finds the deadband of a base: the commands that are too small for it to obey."""

from __future__ import annotations

from ..profile import Robot
from .dead_reckoning import LARGEST_DEADBAND, DeadReckoning
from .pose_history import PoseHistory
from .smoothing import Smoother
from .supervision import LATENCY_SLACK

#: Seconds over which commands are compared with readings. Noise hides the shorter ones.
_WINDOWS = 0.8, 2.4
#: The metres and radians that a base has to have ignored, besides four deviations of the noise.
_EVIDENCE = 0.003, 0.03
#: A base has ignored commands if it shows less than this share of them.
_IGNORED = 0.25
#: The deadband is taken to be this many times the largest command that was ignored.
_HEADROOM = 1.5


class DeadbandFinder:
    """Raises a robot's deadband when its readings show that small commands do nothing.

    Args:
        robot: The profile.
        speed: Its top speed in this fleet, m/s.
        reckoning: What it was told.
        track: What it did.
        smoother: Gives the noise.

    Attributes:
        deadband: m/s and rad/s.
    """

    def __init__(
        self,
        robot: Robot,
        speed: float,
        reckoning: DeadReckoning,
        track: PoseHistory,
        smoother: Smoother,
    ) -> None:
        self._reckoning, self._track, self._smoother = reckoning, track, smoother
        self._largest = tuple(map(min, LARGEST_DEADBAND, (speed / 2, robot.max_turn_rate / 2)))
        #: The tick before which no command counts, since the deadband was another then.
        self._since = 0
        self.deadband = robot.deadband

    def review(self) -> None:
        """Look at the newest readings."""
        reckoning, track = self._reckoning, self._track
        slack = reckoning.ticks(LATENCY_SLACK)
        for seconds in _WINDOWS if track.seen else ():
            first, last = track.ago(seconds), track.seen[-1]
            start, end = first.tick - reckoning.delay, last.tick - reckoning.delay
            if (
                start - slack < self._since
                or reckoning.last_moved < start
                or first.pushed < last.pushed
            ):
                return
            # Whatever its true latency, these commands should have shown.
            spans = [(reckoning.at(start - late), reckoning.at(end - late)) for late in (0, slack)]
            metres = min(abs(after.path - before.path) for before, after in spans)
            radians = min(abs(after.yaw - before.yaw) for before, after in spans)
            moved, noise = abs(last.path - first.path), self._smoother
            stood = metres > _EVIDENCE[0] + 4 * noise.noise and moved < _IGNORED * metres
            # On the move, a steady turn may only be making up for unequal wheels.
            kept_heading = radians > _EVIDENCE[1] + 4 * noise.yaw_noise + moved
            kept_heading &= abs(last.yaw - first.yaw) < _IGNORED * radians
            if stood or kept_heading:
                self._raise(range(start - slack, end + 1), stood, kept_heading)

    def _raise(self, ticks: range, stood: bool, kept_heading: bool) -> None:
        commands = [self._reckoning.at(tick) for tick in ticks]
        peaks = max(each.speed for each in commands), max(each.turn_rate for each in commands)
        speed, turn = (
            max(known, min(_HEADROOM * peak, largest)) if ignored and peak < largest else known
            for known, peak, largest, ignored in zip(
                self.deadband, peaks, self._largest, (stood, kept_heading), strict=True
            )
        )
        if (speed, turn) != self.deadband:
            self.deadband, self._since = (speed, turn), self._reckoning.tick
