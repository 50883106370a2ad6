"""Checks that a robot's measured motion matches its commands."""

from __future__ import annotations

from dataclasses import dataclass

from .command_history import CommandHistory
from .latency_fit import LONGEST_LATENCY, LatencyFit
from .pose_history import MeasuredMotion, PoseHistory

#: The lengths of the windows over which motion is compared, s. Short windows catch a gross fault
#: soon, and long ones catch a slight fault.
_WINDOWS = 0.4, 0.8, 1.6, 3.2
#: The time over which travel that the readings have not shown is added up, s.
_UNOBSERVED_TRAVEL_TIME = 10.0
#: The time over which turning that the readings have not shown is added up, s.
_UNOBSERVED_TURN_TIME = 1.6
#: The unobserved turn at which a robot no longer knows which way it drives, rad.
_UNCERTAIN_HEADING = 0.7

#: The position error that is allowed in any window, m.
_DISTANCE_SLACK = 0.025
#: The heading error that is allowed in any window, rad.
_TURN_SLACK = 0.15
#: The number of standard deviations of the noise that are added to both allowances.
_DEVIATIONS = 3.0
#: The longitudinal error that is allowed, as a share of the distance driven.
_LONGITUDINAL_SHARE = 0.5
#: The lateral error that is allowed, as a share of the distance driven.
_LATERAL_SHARE = 0.25
#: The heading error that is allowed, as a share of the angle turned. Skid steering loses that much.
_TURN_SHARE = 0.6
#: The distance that a body may swing in a turn, as when it is tracked off its axle, m/rad.
_SWING = 0.03
#: The angle that a robot may veer while it drives, as with unequal wheels, rad/m.
_VEER = 1.0


@dataclass(slots=True)
class Review:
    """The result of one comparison of the readings with the commands.

    Attributes:
        unobserved_travel: How far the robot may be ahead of its readings, m.
        heading_uncertain: Whether the robot may have made a wide turn that the readings hide.
        delay: The latency to assume from now on, in ticks.
        mismatch_start: The reading since which the motion has not matched the commands, if any.
    """

    unobserved_travel: float
    heading_uncertain: bool
    delay: int
    mismatch_start: MeasuredMotion | None


class Supervisor:
    """Compares the measured with the commanded motion. It only reads the two histories.

    There is a mismatch if two consecutive windows show an error in the same direction, for every
    allowed latency. So neither a localiser's correction nor a pose that catches up is a mismatch.
    A robot that is only late ends each window much as commanded, so its latency is fitted as well.
    """

    def __init__(self, commands: CommandHistory, poses: PoseHistory) -> None:
        self._commands = commands
        self._poses = poses
        self._latency_fit = LatencyFit(commands, poses)
        #: The allowed latencies in ticks. The one that matched last comes first.
        self._delays = list(self._latency_fit.allowed_delays)
        self._longest_delay = max(self._delays)
        self._longest_window_ticks = commands.ticks(_WINDOWS[-1])
        self._hidden_ticks = commands.ticks(LONGEST_LATENCY)

    @property
    def longest_latency(self) -> float:
        """The longest latency that is looked for, s."""
        return float(self._latency_fit.latencies[-1])

    def review(self, noise: float, yaw_noise: float) -> Review:
        """Compare the latest readings, whose standard deviations are given in m and rad."""
        delay = self._commands.delay
        if not self._poses.entries:
            return Review(0.0, False, delay, None)
        heading_uncertain = self._is_heading_uncertain()
        if self._is_at_rest():
            return Review(0.0, heading_uncertain, delay, None)
        unobserved_travel = self._unobserved_travel(noise)
        delay, mismatch_start = self._find_mismatch(noise, yaw_noise)
        return Review(unobserved_travel, heading_uncertain, delay, mismatch_start)

    def shows_direction(self, noise: float) -> bool:
        """Return whether the latest readings show the robot to move the way that it is told to.

        The robot must have moved that way by more than the readings' error can explain. ``noise``
        is the standard deviation of each coordinate of a reading, m.
        """
        commands, poses = self._commands, self._poses
        if not poses.entries:
            return False
        first, last = poses.ago(_WINDOWS[-1]), poses.entries[-1]
        before, after = (commands.at(each.tick - commands.delay) for each in (first, last))
        if not (commanded := after.path - before.path):
            return False
        moved = (last.path - first.path) / (commanded / abs(commanded))
        slack = _DISTANCE_SLACK + _DEVIATIONS * noise + last.pushed - first.pushed
        return moved.real > max(slack, abs(moved.imag))

    def errors(
        self,
        first: MeasuredMotion,
        last: MeasuredMotion,
        delay: int,
        noise: float,
        yaw_noise: float,
    ) -> tuple[float, float, float]:
        """Return the errors of the motion between two readings, for a latency of ``delay`` ticks.

        The errors are longitudinal, lateral and in the heading, each as a multiple of its
        allowance. They are positive if the robot ended too far ahead, or too far to the left.
        """
        before = self._commands.at(first.tick - delay)
        after = self._commands.at(last.tick - delay)
        error = last.path - first.path
        turn_error = last.yaw - first.yaw
        slack = _DISTANCE_SLACK + _DEVIATIONS * noise + last.pushed - first.pushed
        turn_slack = _TURN_SLACK + _DEVIATIONS * yaw_noise
        if before is after:
            return error.real / slack, error.imag / slack, turn_error / turn_slack

        if commanded := after.path - before.path:
            error = (error - commanded) / (commanded / abs(commanded))
        metres = after.metres - before.metres
        radians = after.radians - before.radians
        slack += _SWING * radians
        turn_slack += _VEER * metres + _TURN_SHARE * radians
        turn_slack += (1 - _TURN_SHARE) * (after.slow_radians - before.slow_radians)
        return (
            error.real / (slack + _LONGITUDINAL_SHARE * metres),
            error.imag / (slack + _LATERAL_SHARE * metres),
            (turn_error - after.yaw + before.yaw) / turn_slack,
        )

    def _find_mismatch(self, noise: float, yaw_noise: float) -> tuple[int, MeasuredMotion | None]:
        """Return the latency to assume, in ticks, and the reading at which any mismatch began."""
        if len(self._poses.entries) < 3:
            return self._commands.delay, None
        starts: list[MeasuredMotion] = []
        for delay in self._delays:
            start = self._mismatch_start(delay, noise, yaw_noise)
            if start is None:
                if starts:
                    self._delays.remove(delay)
                    self._delays.insert(0, delay)
                return self._latency_fit.update(noise, yaw_noise)
            starts.append(start)
        return self._commands.delay, min(starts, key=lambda start: start.tick)

    def _mismatch_start(self, delay: int, noise: float, yaw_noise: float) -> MeasuredMotion | None:
        """Return the start of two consecutive windows with the same error, for one latency."""
        poses = self._poses
        last = poses.entries[-1]
        for seconds in _WINDOWS:
            middle = poses.ago(seconds)
            newer = self.errors(middle, last, delay, noise, yaw_noise)
            longitudinal, lateral, heading = newer
            if -1.0 <= longitudinal <= 1.0 and -1.0 <= lateral <= 1.0 and -1.0 <= heading <= 1.0:
                continue
            first = poses.ago(2 * seconds)
            older = self.errors(first, middle, delay, noise, yaw_noise)
            if any(min(pair) > 1 or max(pair) < -1 for pair in zip(older, newer, strict=True)):
                return first
        return None

    def _unobserved_travel(self, noise: float) -> float:
        """Return the distance by which the robot may be ahead of its readings, m.

        While a robot drives steadily, a growing latency looks no worse than slow wheels. So any
        difference between the two paths counts, as far as the longest latency could hide it.
        """
        commands = self._commands
        first = self._poses.ago(_UNOBSERVED_TRAVEL_TIME)
        last = self._poses.entries[-1]
        before = commands.at(first.tick - commands.delay)
        after = commands.at(last.tick - commands.delay)
        missing = abs(after.path - before.path - (last.path - first.path))
        missing -= last.pushed - first.pushed + _DISTANCE_SLACK + _DEVIATIONS * noise
        if missing <= 0:
            return 0.0
        hidden = commands.at(last.tick - commands.delay - self._hidden_ticks)
        return min(missing, after.metres - hidden.metres)

    def _is_heading_uncertain(self) -> bool:
        commands = self._commands
        first = self._poses.ago(_UNOBSERVED_TURN_TIME)
        last = self._poses.entries[-1]
        commanded = 0.0
        if commands.last_moved > first.tick - commands.delay:
            before = commands.at(first.tick - commands.delay)
            commanded = commands.at(last.tick - commands.delay).yaw - before.yaw
        return abs(commanded - (last.yaw - first.yaw)) > _UNCERTAIN_HEADING

    def _is_at_rest(self) -> bool:
        """Return whether no motion was commanded or measured during the longest window."""
        commands = self._commands
        if commands.last_moved > commands.tick - self._longest_window_ticks:
            return False
        first = self._poses.ago(_WINDOWS[-1])
        was_commanded = commands.last_moved >= first.tick - self._longest_delay
        return not was_commanded and first.pose == self._poses.entries[-1].pose
