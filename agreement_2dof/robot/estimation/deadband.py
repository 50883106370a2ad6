"""Measures the deadband of a base: the commands that are too small for it to obey."""

from __future__ import annotations

import numpy as np

from ..profile import Robot
from .command_history import LARGEST_DEADBAND, CommandHistory
from .latency_fit import LATENCY_SLACK
from .pose_history import PoseHistory

#: The lengths of the windows over which motion is compared, s. Noise hides shorter ones.
_WINDOWS = 0.8, 2.4
#: The least commanded distance that a base has to have ignored, in addition to noise, m.
_MIN_DISTANCE = 0.003
#: The least commanded turn that a base has to have ignored, in addition to noise, rad.
_MIN_TURN = 0.03
#: The number of standard deviations of the noise that are added to both.
_DEVIATIONS = 4
#: A base has ignored commands if it makes less than this share of their motion.
_IGNORED = 0.25
#: The ratio of the assumed deadband to the largest command that was ignored.
_HEADROOM = 1.5


class DeadbandEstimator:
    """Raises a robot's deadband when its readings show that small commands do nothing.

    Args:
        robot: The profile.
        speed: The robot's top speed in this fleet, m/s.
        commands: The commanded motion, which is only read.
        poses: The measured motion, which is only read.

    Attributes:
        deadband: The speed, m/s, and the turn rate, rad/s, below which the base does not move.
    """

    def __init__(
        self, robot: Robot, speed: float, commands: CommandHistory, poses: PoseHistory
    ) -> None:
        self._commands = commands
        self._poses = poses
        self._max_speed = min(LARGEST_DEADBAND[0], speed / 2)
        self._max_turn_rate = min(LARGEST_DEADBAND[1], robot.max_turn_rate / 2)
        self._slack_ticks = commands.ticks(LATENCY_SLACK)
        #: The tick on which the deadband last changed. Earlier commands do not count.
        self._changed_tick = 0
        self.deadband = robot.deadband

    def review(self, noise: float, yaw_noise: float) -> None:
        """Examine the latest readings, whose standard deviations are given in m and rad."""
        commands, poses, slack = self._commands, self._poses, self._slack_ticks
        if not poses.entries:
            return
        last = poses.entries[-1]
        for seconds in _WINDOWS:
            first = poses.ago(seconds)
            start, end = first.tick - commands.delay, last.tick - commands.delay
            if (
                commands.last_moved < start
                or start - slack < self._changed_tick
                or first.pushed < last.pushed
                or not commands.was_on_time_since(start - slack)
            ):
                return
            moved, turned = abs(last.path - first.path), abs(last.yaw - first.yaw)
            # Commands have to exceed these to count as ignored. On the move, a steady turn may only
            # be making up for unequal wheels.
            metres = _MIN_DISTANCE + _DEVIATIONS * noise
            radians = _MIN_TURN + _DEVIATIONS * yaw_noise + moved
            ignored_speed = ignored_turn = True
            # The commands should have shown at both ends of the range of possible latencies.
            for extra_delay in (0, slack):
                before, after = commands.at(start - extra_delay), commands.at(end - extra_delay)
                distance, angle = abs(after.path - before.path), abs(after.yaw - before.yaw)
                ignored_speed = ignored_speed and distance > metres and moved < _IGNORED * distance
                ignored_turn = ignored_turn and angle > radians and turned < _IGNORED * angle
                if not (ignored_speed or ignored_turn):
                    break
            else:
                # A base that obeys may also end where it began, after going there and back.
                motion = poses.motion_since(first.tick)
                went, swung = np.abs(motion.path - first.path), np.abs(motion.yaw - first.yaw)
                ignored_speed &= bool(went.max() < metres + _IGNORED * distance)
                ignored_turn &= bool(swung.max() < radians + _IGNORED * angle)
                self._raise(range(start - slack, end + 1), ignored_speed, ignored_turn)

    def _raise(self, ticks: range, ignored_speed: bool, ignored_turn: bool) -> None:
        """Raise the deadband above the largest commands that were ignored during some ticks."""
        commanded = [self._commands.at(tick) for tick in ticks]
        speed, turn_rate = self.deadband
        if ignored_speed:
            speed = _raised(speed, max(each.speed for each in commanded), self._max_speed)
        if ignored_turn:
            peak = max(each.turn_rate for each in commanded)
            turn_rate = _raised(turn_rate, peak, self._max_turn_rate)
        if (speed, turn_rate) != self.deadband:
            self.deadband = speed, turn_rate
            self._changed_tick = self._commands.tick


def _raised(deadband: float, ignored: float, largest: float) -> float:
    """Return the deadband after a command was ignored, unless no deadband can explain that."""
    return max(deadband, min(_HEADROOM * ignored, largest)) if ignored < largest else deadband
