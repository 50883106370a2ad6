"""Whether a robot's readings follow its commands."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .dead_reckoning import DeadReckoning
from .pose_history import MeasuredMotion, PoseHistory
from .response import misfits, noise_floor
from .smoothing import Smoother

#: Seconds by which a robot's true latency may differ from its ``latency``.
LATENCY_SLACK = 0.6
#: Seconds. The longest latency that is looked for, beyond the robot's own.
LONGEST_LATENCY = 3.0
#: Seconds that each of two legs lasts. Short ones catch a gross fault soon, and long ones a slight.
_LEGS = 0.4, 0.8, 1.6, 3.2
#: Seconds over which travel that the readings have not shown is added up.
_UNSEEN_TIME = 10.0
#: Radians of such turning at which a robot no longer knows which way it drives.
_UNSURE = 0.7
#: Seconds between the latencies that are tried.
_LATENCY_STEP = 0.1
#: Seconds of readings to which the latency is fitted.
_LATENCY_WINDOW = 4.0
#: Seconds between two fits.
_LATENCY_PERIOD = 0.5
#: The share of the noise's own misfit that another latency may remove by chance.
_CHANCE = 0.4
#: Another latency has to leave this share of the misfit at most.
_BETTER = 0.35
#: m² of misfit that another latency has to remove to be adopted. A deadband can fake this much.
_TO_ADOPT = 0.005**2
#: m² of misfit that a latency which is not allowed has to remove to stop the robot.
_TO_STOP = 0.012**2

#: Metres by which any leg may be off.
_DISTANCE_SLACK = 0.025
#: Radians by which any leg's heading may be off.
_TURN_SLACK = 0.15
#: Deviations of the noise that are added to both.
_DEVIATIONS = 3.0
#: The share of a leg's length by which it may end too far or too short.
_ALONG = 0.5
#: The share by which it may end to one side.
_ACROSS = 0.25
#: The share of a leg's turning by which its heading may be off. Skid steering loses that much.
_TURN = 0.6
#: Metres that a body may swing for each radian of turning, as when it is tracked off its axle.
_SWING = 0.03
#: Radians that it may veer for each metre of driving, as with unequal wheels.
_VEER = 1.0


class Errors(NamedTuple):
    """How far a leg is off, in multiples of what is allowed.

    Attributes:
        along: Beyond where it was told to end.
        across: To the left of that.
        turn: Further to the left in its heading.
    """

    along: float
    across: float
    turn: float


class Supervisor:
    """Compares the ``track`` with the ``reckoning``, in noise that the ``smoother`` has measured.

    A disagreement lasts if two legs in a row are off in the same way, under every latency that is
    allowed. So neither a localiser's correction nor a pose that catches up is one. A robot that is
    only late ends each leg much as it was told to, so its latency is fitted as well. If that one
    is allowed, the reckoning goes by it from then on, and so makes up for it.
    """

    def __init__(self, reckoning: DeadReckoning, track: PoseHistory, smoother: Smoother) -> None:
        self._reckoning, self._track, self._smoother = reckoning, track, smoother
        own = reckoning.delay * reckoning.period
        self.latencies = np.arange(0.0, own + LONGEST_LATENCY + 1e-6, _LATENCY_STEP)
        self._allowed = np.abs(self.latencies - own) < LATENCY_SLACK + 1e-6
        allowed = {reckoning.delay, *map(reckoning.ticks, self.latencies[self._allowed])}
        #: In ticks. The one that fitted last comes first.
        self._delays = sorted(allowed, key=lambda delay: abs(delay - reckoning.delay))
        self._next_fit = 0

    @property
    def noise(self) -> tuple[float, float]:
        """The deviation of the readings, in metres and in radians."""
        return self._smoother.noise, self._smoother.yaw_noise

    def disagrees_since(self) -> MeasuredMotion | None:
        """Return the reading from which the robot has not done as it was told, if it has not."""
        track = self._track
        if len(track.seen) < 3 or self._all_is_still():
            return None
        found = []
        for delay in self._delays:
            if (first := self._off_since(delay)) is None:
                self._delays.sort(key=delay.__ne__)
                return track.ago(_LATENCY_WINDOW) if self._is_late() else None
            found.append(first)
        return min(found, key=lambda first: first.tick)

    def unseen(self) -> float:
        """Return the metres by which the robot may be ahead of its readings.

        While it drives steadily, a latency that grows looks like nothing worse than slow wheels.
        So whatever its way differs by counts, as far as the longest latency could hide it.
        """
        if not self._track.seen or self._all_is_still():
            return 0.0
        reckoning, first, last = (
            self._reckoning,
            self._track.ago(_UNSEEN_TIME),
            self._track.seen[-1],
        )
        before, after = (reckoning.at(each.tick - reckoning.delay) for each in (first, last))
        missing = abs(after.path - before.path - (last.path - first.path))
        missing -= last.pushed - first.pushed + _DISTANCE_SLACK + _DEVIATIONS * self._smoother.noise
        hidden = reckoning.at(last.tick - reckoning.delay - reckoning.ticks(LONGEST_LATENCY))
        return max(min(missing, after.metres - hidden.metres), 0.0)

    def heading_is_unsure(self) -> bool:
        """Return whether the robot may have made a wide turn that its readings have yet to show."""
        if not self._track.seen:
            return False
        reckoning, first, last = self._reckoning, self._track.ago(_LEGS[-2]), self._track.seen[-1]
        before, after = (reckoning.at(each.tick - reckoning.delay) for each in (first, last))
        return abs(after.yaw - before.yaw - (last.yaw - first.yaw)) > _UNSURE

    def errors(self, first: MeasuredMotion, last: MeasuredMotion, delay: int) -> Errors:
        """Return those of the leg from ``first`` to ``last``, for a latency of ``delay`` ticks."""
        before, after = (self._reckoning.at(each.tick - delay) for each in (first, last))
        told, noise = after.path - before.path, self._smoother
        metres, radians = after.metres - before.metres, after.radians - before.radians
        error = (last.path - first.path - told) / (told / abs(told) if told else 1.0)
        slack = _DISTANCE_SLACK + _DEVIATIONS * noise.noise + _SWING * radians
        slack += last.pushed - first.pushed
        turn_slack = _TURN_SLACK + _DEVIATIONS * noise.yaw_noise + _VEER * metres
        turn_slack += (1 - _TURN) * (after.gentle - before.gentle)
        return Errors(
            error.real / (slack + _ALONG * metres),
            error.imag / (slack + _ACROSS * metres),
            (last.yaw - first.yaw - after.yaw + before.yaw) / (turn_slack + _TURN * radians),
        )

    def _all_is_still(self) -> bool:
        reckoning, track = self._reckoning, self._track
        if reckoning.last_moved > reckoning.tick - reckoning.ticks(_LEGS[-1]):
            return False
        first = track.ago(_LEGS[-1])
        told_nothing = reckoning.last_moved < first.tick - max(self._delays)
        return told_nothing and first.pose == track.seen[-1].pose

    def _off_since(self, delay: int) -> MeasuredMotion | None:
        track = self._track
        for seconds in _LEGS:
            middle = track.ago(seconds)
            newer = self.errors(middle, track.seen[-1], delay)
            if max(map(abs, newer)) > 1:
                first = track.ago(2 * seconds)
                pairs = zip(self.errors(first, middle, delay), newer, strict=True)
                if any(min(pair) > 1 or max(pair) < -1 for pair in pairs):
                    return first
        return None

    def _is_late(self) -> bool:
        """Fit the latency, and return whether one that is not allowed fits far better."""
        reckoning, first = self._reckoning, self._track.ago(_LATENCY_WINDOW).tick
        if reckoning.tick < self._next_fit or reckoning.last_moved < first - reckoning.delay:
            return False
        self._next_fit = reckoning.tick + reckoning.ticks(_LATENCY_PERIOD)
        told = reckoning.motion(first - reckoning.ticks(self.latencies[-1]))
        left = misfits(told, self._track.motion(first), self.latencies)
        floor = noise_floor(*self.noise)
        left = left - min(floor, left.min())
        allowed = int(np.where(self._allowed, left, np.inf).argmin())
        present = round(reckoning.delay * reckoning.period / _LATENCY_STEP)
        if abs(allowed - present) > 1 and _is_better(
            left[allowed], left[present], _TO_ADOPT + _CHANCE * floor
        ):
            reckoning.delay = reckoning.ticks(self.latencies[allowed])
        return _is_better(left.min(), left[allowed], _TO_STOP + _CHANCE * floor)


def _is_better(misfit: float, other: float, evidence: float) -> bool:
    return bool(misfit < _BETTER * other and other - misfit > evidence)
