"""Measures the noise in a robot's readings, and filters it out."""

from __future__ import annotations

import math

from ..kinematics import Pose, pose_distance, wrap
from .command_history import CommandedMotion, predict

#: The mean absolute second difference of white noise, in standard deviations: √6 × √(2 / π).
_SECOND_DIFFERENCE = 1.954
#: The number of readings over which the noise is averaged.
_READINGS = 100
#: The noise below which readings count as exact, m or rad.
_QUIET = 5e-5
#: The turn between two readings above which their uneven timing would pass for noise, rad.
_FAST_TURN = 0.02
#: The share of a commanded displacement or turn that may go wrong.
_SLIP = 0.15
#: The share of the noise by which a robot at rest may move between readings. It is also the least
#: weight that a reading gets.
_CREEP = 0.02
#: The number of standard deviations within which the estimate stays of the reading, whatever moves
#: the robot.
_INNOVATION_LIMIT = 5.0
#: The number of standard deviations by which the estimate of a robot at rest has to move before its
#: pose does. A fleet that has parked then hears the same numbers on every tick, and stays parked.
_STEADY = 0.5
#: The time after which a reading that repeats at rest is taken as exact, s. Wheel odometry can be
#: noisy on the move and exact at rest.
_EXACT = 0.25


class _ScalarFilter:
    """The gain of a scalar Kalman filter, for a position or a yaw, which measures its own noise."""

    def __init__(self) -> None:
        self.noise = self._variance = 0.0
        self._count = 0
        self._was_beyond_limit = False

    def measure_noise(self, second_difference: float) -> float:
        """Take one sample, and return the noise's standard deviation, or 0 if it is negligible."""
        noise = self.noise
        if self._count < _READINGS:
            self._count += 1
        deviation = abs(second_difference) / _SECOND_DIFFERENCE
        # A single step, such as a localiser's correction, is not noise.
        if deviation > 4 * noise + 1e-3 and self._count > 10:
            deviation = 4 * noise + 1e-3
        self.noise = noise = noise + (deviation - noise) / self._count
        return noise if noise > _QUIET else 0.0

    def restart(self) -> None:
        """Trust the estimate no more than a single reading."""
        self._variance = self.noise**2

    def gain(self, commanded: float, innovation: float) -> float:
        """Return the share of an innovation to believe, after a commanded step of this size."""
        noise = self.noise
        if noise < _QUIET:
            return 1.0
        slip, creep = _SLIP * commanded, _CREEP * noise
        variance = self._variance + slip * slip + creep * creep
        gain = variance / (variance + noise * noise)
        if gain < 1 / self._count:
            gain = 1 / self._count
        self._variance = (1 - gain) * variance

        limit = _INNOVATION_LIMIT * noise
        was_beyond_limit = self._was_beyond_limit
        self._was_beyond_limit = innovation > limit
        # Noise itself exceeds the limit now and then, but hardly twice in a row, or by much.
        if innovation > limit and (was_beyond_limit or innovation > 2 * limit):
            return max(gain, 1 - limit / innovation)
        return gain


class Smoother:
    """Blends readings with the commanded motion. Readings without noise pass unchanged.

    Attributes:
        estimate: The best estimate of the pose at the last reading, in the source's frame.
        pose: That estimate, kept steady while the robot rests.
        tick: The tick on which the last reading arrived.
        noise: The standard deviation of each coordinate of a reading, m.
        yaw_noise: The standard deviation of a reading's yaw, rad.
    """

    def __init__(self, period: float) -> None:
        self._period = period
        self._position_filter = _ScalarFilter()
        self._yaw_filter = _ScalarFilter()
        self._last_reading: Pose | None = None
        self._changed_tick = 0
        #: The measured minus the commanded displacement and turn, at the last reading.
        self._last_errors: tuple[complex, float] | None = None
        self.estimate: Pose | None = None
        self.pose: Pose | None = None
        self.tick = 0
        self.noise = self.yaw_noise = 0.0

    def restart(self) -> None:
        """Take the next reading as it is, because it does not follow from the last one."""
        self._last_reading = self._last_errors = None
        self._position_filter.restart()
        self._yaw_filter.restart()

    def update(
        self,
        reading: Pose,
        tick: int,
        step: complex,
        turn: float,
        before: CommandedMotion,
        after: CommandedMotion,
    ) -> None:
        """Take a reading.

        Args:
            reading: The pose in the source's frame.
            tick: The tick on which it arrived.
            step: The displacement since the previous reading, in the body frame, m.
            turn: The turn since the previous reading, rad.
            before: The commanded motion that the previous reading should show.
            after: The commanded motion that this reading should show.
        """
        last_reading, last_estimate, last_pose = self._last_reading, self.estimate, self.pose
        self._last_reading = self.estimate = self.pose = reading
        self.tick = tick
        if last_reading is None or last_estimate is None or last_pose is None:
            return
        if reading != last_reading:
            self._changed_tick = tick
        elif before is after and (tick - self._changed_tick) * self._period > _EXACT:
            self._measure_noise(0j, 0.0, 0j, 0.0)
            return
        commanded, commanded_turn = after.path - before.path, after.yaw - before.yaw
        self._measure_noise(step - commanded, turn - commanded_turn, commanded, commanded_turn)
        if self._position_filter.noise < _QUIET and self._yaw_filter.noise < _QUIET:
            return

        x, y, yaw = reading
        predicted = predict(last_estimate, before, after)
        dx, dy, dyaw = x - predicted[0], y - predicted[1], wrap(yaw - predicted[2])
        distance = abs(commanded)
        rejected = 1 - self._position_filter.gain(distance, math.hypot(dx, dy))
        rejected_yaw = 1 - self._yaw_filter.gain(abs(commanded_turn) + distance, abs(dyaw))
        estimate = x - rejected * dx, y - rejected * dy, wrap(yaw - rejected_yaw * dyaw)
        self.estimate = self.pose = estimate
        if before is after:
            metres, radians = pose_distance(last_pose, estimate)
            if metres <= _STEADY * self.noise and radians <= _STEADY * self.yaw_noise:
                self.pose = last_pose

    def _measure_noise(
        self, error: complex, turn_error: float, commanded: complex, commanded_turn: float
    ) -> None:
        """Update the noise from the change of the errors since the last reading.

        Uneven timing moves a reading along the path, so the noise is measured across the path.
        """
        last_errors = self._last_errors
        self._last_errors = error, turn_error
        if last_errors is None:
            return
        change = error - last_errors[0]
        if commanded:
            change /= commanded / abs(commanded)
        self.noise = self._position_filter.measure_noise(change.imag)
        if -_FAST_TURN < commanded_turn < _FAST_TURN:
            self.yaw_noise = self._yaw_filter.measure_noise(turn_error - last_errors[1])
