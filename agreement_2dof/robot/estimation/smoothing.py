"""The noise in a robot's readings, and a pose with less of it."""

from __future__ import annotations

from ..kinematics import Pose, wrap
from .dead_reckoning import DeadReckoning
from .jumps import step
from .response import own_step

#: The mean size of the second difference of white noise, in deviations: √6 × √(2 / π).
_SECOND_DIFFERENCE = 1.954
#: The number of readings over which the noise is averaged.
_READINGS = 100
#: Metres or radians of noise that count as none.
_QUIET = 5e-5
#: Radians between two readings above which their uneven timing would pass for noise in the yaw.
_FAST_TURN = 0.02
#: The share of a commanded step or turn that may go wrong.
_SLIP = 0.15
#: The share of the noise by which a robot at rest may move between readings. It is also the least
#: weight that a reading gets.
_CREEP = 0.02
#: Deviations within which the smoothed pose stays of the reading, whatever moves the robot.
_INNOVATION_LIMIT = 5.0
#: Deviations by which the estimate of a robot at rest has to move before its pose does. A fleet
#: that has parked then hears the same numbers on every tick, and stays parked.
_STEADY = 0.5
#: Seconds after which a reading that repeats at rest is taken as it is, as wheel odometry's can be.
_EXACT = 0.25


class _Channel:
    """A scalar Kalman filter's gain, for a position or a yaw, on noise that it measures itself."""

    def __init__(self) -> None:
        self.noise = self._variance = 0.0
        self._count, self._beyond = 0, False

    def measure(self, second_difference: float) -> None:
        self._count = min(self._count + 1, _READINGS)
        deviation = abs(second_difference) / _SECOND_DIFFERENCE
        if self._count > 10:  # a single step, as a localiser makes, is no noise
            deviation = min(deviation, 4 * self.noise + 1e-3)
        self.noise += (deviation - self.noise) / self._count

    def restart(self) -> None:
        self._variance = self.noise**2

    def gain(self, commanded: float, innovation: float) -> float:
        """Return the share of ``innovation`` to believe, after a step of the size ``commanded``."""
        if self.noise < _QUIET:
            return 1.0
        variance = self._variance + (_SLIP * commanded) ** 2 + (_CREEP * self.noise) ** 2
        gain = max(variance / (variance + self.noise**2), 1 / self._count)
        self._variance = (1 - gain) * variance
        beyond, self._beyond = self._beyond, innovation > _INNOVATION_LIMIT * self.noise
        # Noise itself passes the limit now and then, but hardly twice in a row, or by much.
        if self._beyond and (beyond or innovation > 2 * _INNOVATION_LIMIT * self.noise):
            return max(gain, 1 - _INNOVATION_LIMIT * self.noise / innovation)
        return gain


class Smoother:
    """Blends readings with the ``reckoning``. Readings with no noise pass unchanged.

    Attributes:
        estimate: The best pose, in the readings' frame, as of the last one.
        pose: The same, but kept steady while the robot rests.
        tick: On which the last reading came.
    """

    def __init__(self, reckoning: DeadReckoning) -> None:
        self._reckoning = reckoning
        self._place, self._yaw = _Channel(), _Channel()
        self._last: Pose | None = None
        self._errors: tuple[complex, float] | None = None
        self.estimate: Pose | None = None
        self.pose: Pose | None = None
        self.tick = self._changed = 0

    @property
    def noise(self) -> float:
        """The deviation of each coordinate of a reading, m."""
        return self._place.noise if self._place.noise > _QUIET else 0.0

    @property
    def yaw_noise(self) -> float:
        """The deviation of a reading's yaw, rad."""
        return self._yaw.noise if self._yaw.noise > _QUIET else 0.0

    def restart(self) -> None:
        """Take the next reading as it comes, since it does not follow from the last."""
        self._last = self._errors = None
        self._place.restart()
        self._yaw.restart()

    def follow(self, reading: Pose, tick: int) -> None:
        """Take the ``reading`` that came on ``tick``."""
        reckoning, last, pose, shown = self._reckoning, self._last, self.estimate, self.pose
        span = self.tick - reckoning.delay, tick - reckoning.delay
        self._last = self.estimate = self.pose = reading
        self.tick = tick
        if last is None or pose is None or shown is None:
            return
        before, after = map(reckoning.at, span)
        self._changed = self._changed if reading == last else tick
        if before is after and (tick - self._changed) * reckoning.period > _EXACT:
            self._measure(0j, 0.0, 0j, 0.0)
            return
        told, told_turn = after.path - before.path, after.yaw - before.yaw
        moved, turn = own_step(last, reading)
        self._measure(moved - told, turn - told_turn, told, told_turn)
        x, y, yaw = reckoning.carry(pose, *span)
        ahead, turned = complex(reading[0] - x, reading[1] - y), wrap(reading[2] - yaw)
        # What is left of each surprise is not believed.
        ahead *= 1 - self._place.gain(abs(told), abs(ahead))
        turned *= 1 - self._yaw.gain(abs(told_turn) + abs(told), abs(turned))
        pose = reading[0] - ahead.real, reading[1] - ahead.imag, wrap(reading[2] - turned)
        self.estimate, (metres, radians) = pose, step(shown, pose)
        steady = metres <= _STEADY * self.noise and radians <= _STEADY * self.yaw_noise
        self.pose = shown if steady and before is after else pose

    def _measure(self, error: complex, turn_error: float, told: complex, told_turn: float) -> None:
        """Uneven timing moves a reading along its way, so the noise is taken across that."""
        before, self._errors = self._errors, (error, turn_error)
        if before is not None:
            way = told / abs(told) if told else 1.0
            self._place.measure(((error - before[0]) / way).imag)
            if abs(told_turn) < _FAST_TURN:
                self._yaw.measure(turn_error - before[1])
