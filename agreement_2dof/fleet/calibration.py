"""A short calibration drive for a robot. It takes the time and poses, and returns twists."""

from __future__ import annotations

import cmath
import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from ..robot.estimation.latency_fit import LONGEST_LATENCY
from ..robot.estimation.response import Motion, Response, fit
from ..robot.kinematics import Pose, body_step, wrap
from ..robot.motion import ZERO_TWIST, Twist
from ..robot.profile import Robot

Result = TypeVar("Result")
#: A part of the drive, as a generator that yields the twist for each tick.
Script = Generator[Twist, None, Result]

#: The distance from its start, m, within which the robot stays.
REACH = 0.25
#: The distance from the start, m, at which the drive is aborted. The legs end within 0.15 m.
_ABORT_DISTANCE = 0.2
#: The speed of the straight legs, m/s, unless the speed limit is lower or the deadband needs more.
_SPEED = 0.12
#: The turn rate, rad/s, unless the robot's limit is lower or its deadband needs more.
_TURN_RATE = 1.0
#: The length of the first leg, m. It is short because the robot may go further than commanded.
_FIRST_LEG = 0.06
#: The length of the long leg, m, which measures the heading error.
_LONG_LEG = 0.2
#: The angle of a test turn, rad.
_TURN = 0.9
#: The tolerance, rad, within which the robot ends up facing as it did at the start.
_HEADING_TOLERANCE = 0.1
#: The lowest speed, m/s, and turn rate, rad/s, that are probed. A base that responds to them is
#: taken to have no deadband.
_LOWEST_PROBE = 0.02, 0.06
#: The distance, m, and the angle, rad, that a deadband probe commands, unless noise needs more.
_PROBE_SIZE = 0.008, 0.04
#: The fit assumes that commands below this fraction of the measured deadband were ignored.
_IGNORED_FRACTION = 0.9
#: The number of bisection steps in the search for each deadband.
_BISECTIONS = 4
#: The time, s, over which a noise-free pose is averaged at rest.
_QUIET_REST = 0.3
#: The time, s, over which a noisy pose is averaged at rest.
_NOISY_REST = 1.0
#: The spacing, s, of the latencies and lags that the fit tries.
_FIT_STEP = 0.02
#: The longest wheel lag that the fit tries, s.
_LONGEST_LAG = 1.0
#: The indices of the speed and of the turn rate in a pair such as the deadband.
_LINEAR, _ANGULAR = 0, 1
#: A robot that makes less than this fraction of a commanded leg or turn has not obeyed.
_LEAST_GAIN = 0.2
#: A robot that makes more than this fraction of a deadband probe has obeyed it.
_PROBE_OBEYED = 0.45
#: The least duration of a deadband probe, s.
_PROBE_TIME = 0.25
#: Poses count as noisy above these standard deviations, m and rad.
_NOISY = 0.002, 0.01
#: The distance ahead of its start, m, from which a robot that may not reverse turns round.
_TURN_BACK = 0.03
#: The longest time, s, that one tick counts for, so that a stall does not distort a leg.
_LONGEST_TICK = 0.2
_ORIGIN = 0.0, 0.0, 0.0


class _Turn(NamedTuple):
    """What a turn on the spot measured: a displacement in the body frame, m, and an angle, rad."""

    displacement: complex
    angle: float


class DriveError(Exception):
    """The drive was aborted, for the reason in the message."""


@dataclass(frozen=True)
class Measurement:
    """A robot's measured response to its commands, from its poses as the scenario reads them.

    Attributes:
        latency: The time from a command to the pose that shows it, excluding the lag, s.
        lag: The time constant of the wheels, s.
        deadband: The lowest speed, m/s, and turn rate, rad/s, that moved the robot. Each is 0 if
            the robot responded to the lowest value that was probed.
        gain: The measured distance divided by the commanded distance.
        turn_gain: The measured angle divided by the commanded angle. It is negative if the robot
            turned the wrong way.
        offset: The x, y and yaw of the reported pose in the robot's frame. The yaw is the heading
            error.
    """

    latency: float
    lag: float
    deadband: tuple[float, float]
    gain: float
    turn_gain: float
    offset: Pose


class Calibration:
    """Turns and drives a robot at no more than ``speed``, and returns it to its start.

    Each leg is driven open loop for a fixed time, so its length does not depend on the latency or
    the heading error.

    Attributes:
        result: The measurement, or None until the drive is over.
    """

    def __init__(self, robot: Robot, speed: float) -> None:
        self._robot = robot
        top_speed = min(speed, robot.max_wheel_speed or speed)
        self._speed = min(max(_SPEED, 1.5 * robot.deadband[0]), top_speed)
        self._turn_rate = min(max(_TURN_RATE, 1.5 * robot.deadband[1]), robot.max_turn_rate)
        self._commands: list[tuple[float, float, float]] = []
        self._readings: list[tuple[float, Pose]] = []
        self._now = 0.0
        #: The duration of the last tick, s.
        self._tick_duration = 0.0
        #: The time from which the robot is assumed to have been at rest.
        self._rest_start = 0.0
        #: The time from the end of a move until the poses show all of it, s.
        self._settling_time = robot.latency + LONGEST_LATENCY + 1
        #: The time over which a pose at rest is averaged, s.
        self._averaging_time = _NOISY_REST
        #: The standard deviations of the position, m, and of the yaw, rad.
        self._noise = 0.0, 0.0
        #: The averaged pose of the last rest.
        self._rest_pose = _ORIGIN
        #: The commanded displacement from the start along the robot's heading, m.
        self._displacement = 0.0
        self._start_pose: Pose | None = None
        self._turn_gain = 1.0
        self._script = self._measure()
        self.result: Measurement | None = None

    def read(self, pose: Pose, now: float) -> None:
        """Store a pose that has just arrived."""
        self._readings.append((now, pose))

    def tick(self, now: float) -> Twist:
        """Return the twist to send now.

        Raises:
            DriveError: If the robot must be stopped at once.
        """
        self._tick_duration = min(now - self._now, _LONGEST_TICK)
        self._now = now
        if self._start_pose:
            arrived, pose = self._readings[-1]
            if now - arrived > self._robot.pose_timeout and any(self._commands[-1][1:]):
                raise DriveError("its pose stopped arriving while it moved")
            if (distance := math.dist(pose[:2], self._start_pose[:2])) > _ABORT_DISTANCE:
                raise DriveError(
                    f"its pose got {distance:.2f} m from its start, further than it was told"
                )
        twist = next(self._script, ZERO_TWIST)
        self._commands.append((now, twist[0], twist[1]))
        return twist

    def _measure(self) -> Script[None]:
        """Run the whole drive: measure the noise, turns, legs, timing and deadbands in turn."""
        yield from self._settle(0.0)
        self._start_pose = self._rest_pose
        x, y, yaw = np.std(self._poses_at_rest(), axis=0).tolist()
        self._noise = math.hypot(x, y), yaw
        is_noisy = self._noise[_LINEAR] > _NOISY[_LINEAR] or yaw > _NOISY[_ANGULAR]
        self._averaging_time = _NOISY_REST if is_noisy else _QUIET_REST
        left = yield from self._first_turn()
        right = yield from self._turn(-_TURN)
        self._turn_gain = turn_gain = (left.angle - right.angle) / (2 * _TURN)
        if abs(turn_gain) < _LEAST_GAIN:
            raise DriveError(f"it did not turn when told to, at {self._turn_rate:.2g} rad/s")
        if is_noisy:  # Noisy timing needs more changes of speed.
            for sign in (-1, 1) * 3:
                yield from self._command_pulse(0.0, sign * self._turn_rate, _TURN / self._turn_rate)
            yield from self._settle(self._settling_time)
        first_gain = yield from self._drive(_FIRST_LEG, self._speed)
        if abs(first_gain) < _LEAST_GAIN:
            raise DriveError(f"it did not move when told to, at {self._speed:.2g} m/s")
        length = _LONG_LEG / max(abs(first_gain), 1.0)
        gain = yield from self._drive(length, self._speed)
        gain = (gain + (yield from self._drive(abs(self._displacement), self._speed))) / 2
        reading_count = len(self._readings)
        lag, response = self._fit(reading_count, (0.0, 0.0))
        yield from self._settle(0.0)  # The fit's computing time must not count towards a leg.
        full_settling_time = self._settling_time
        self._settling_time = response.latency + 4 * lag + 0.2
        deadband = (yield from self._deadband(_LINEAR)), (yield from self._deadband(_ANGULAR))
        if any(deadband):
            self._settling_time = full_settling_time
            lag, response = self._fit(reading_count, deadband)
            yield from self._settle(0.0)
        heading_change = wrap(self._start_pose[2] - self._rest_pose[2])
        if abs(heading_change) > _HEADING_TOLERANCE:
            yield from self._turn(heading_change / turn_gain)
        # A turn by θ moves a body at r by r (1 − exp(−iθ)), in the frame of its middle heading.
        swing = (left.displacement - right.displacement) / (4j * math.sin(turn_gain * _TURN / 2))
        heading = -cmath.phase(gain)
        position = swing * cmath.exp(1j * heading)
        offset = position.real, position.imag, heading
        self.result = Measurement(response.latency, lag, deadband, abs(gain), turn_gain, offset)

    def _first_turn(self) -> Script[_Turn]:
        """Turn, and estimate the settling time from when the poses show a third of the turn."""
        before = self._rest_pose
        began = self._now
        yield from self._command_pulse(0.0, self._turn_rate, _TURN / self._turn_rate)
        while self._now < began + self._settling_time and not self._time_turn_seen(before, began):
            yield ZERO_TWIST
        if seen_time := self._time_turn_seen(before, began):
            self._settling_time = 1.2 * (seen_time - began) + 0.4
        turn_end = began + _TURN / self._turn_rate
        yield from self._settle(max(turn_end + self._settling_time - self._now, 0))
        return _Turn(*body_step(before, self._rest_pose))

    def _time_turn_seen(self, before: Pose, since: float) -> float | None:
        """Return the time of the first pose that shows a third of a test turn, or None."""
        turned = (
            t
            for t, pose in self._readings
            if t > since and abs(wrap(pose[2] - before[2])) > _TURN / 3
        )
        return next(turned, None)

    def _turn(self, radians: float, rate: float = 0.0) -> Script[_Turn]:
        """Turn on the spot, and return the measured displacement and angle."""
        before = self._rest_pose
        rate = rate or self._turn_rate
        yield from self._command_pulse(0.0, math.copysign(rate, radians), abs(radians) / rate)
        yield from self._settle(self._settling_time)
        return _Turn(*body_step(before, self._rest_pose))

    def _drive(self, metres: float, speed: float) -> Script[complex]:
        """Drive towards or past the start. Return the measured displacement per commanded metre."""
        if self._displacement > _TURN_BACK and not self._robot.reverse:
            _, turned = yield from self._turn(math.pi / abs(self._turn_gain))
            if abs(turned) < 0.8 * math.pi:
                raise DriveError("it did not turn round when told to")
            self._displacement = -self._displacement
        sign = -1.0 if self._displacement > 0 and self._robot.reverse else 1.0
        before = self._rest_pose
        commanded = yield from self._command_pulse(sign * speed, 0.0, metres / speed)
        yield from self._settle(self._settling_time)
        gain = body_step(before, self._rest_pose)[0] / commanded
        if abs(gain) > _LEAST_GAIN:
            self._displacement += commanded
        return gain

    def _deadband(self, axis: int) -> Script[float]:
        """Return the lowest speed or turn rate that moves the robot, found by bisection."""
        probe_size = max(_PROBE_SIZE[axis], 2.5 * self._noise[axis])
        ignored = 0.0
        obeyed = self._turn_rate if axis == _ANGULAR else self._speed
        level = _LOWEST_PROBE[axis]
        step = self._robot.command_resolution
        for _ in range(_BISECTIONS + 1):
            if step:  # Use a level that the driver's truncation does not reduce.
                level = (max(round(level / step), 1) + 0.001) * step
            if not ignored < level < obeyed:
                break
            if axis == _ANGULAR:
                turn = math.copysign(
                    max(probe_size, _PROBE_TIME * level),
                    wrap((self._start_pose or _ORIGIN)[2] - self._rest_pose[2]),
                )
                fraction = abs((yield from self._turn(turn, level)).angle / turn)
            else:
                fraction = abs(
                    (yield from self._drive(max(probe_size, _PROBE_TIME * level), level))
                )
            if fraction > _PROBE_OBEYED and not ignored:
                return 0.0
            if fraction > _PROBE_OBEYED:
                obeyed = level
            else:
                ignored = level
            level = (ignored + obeyed) / 2
        return obeyed

    def _command_pulse(self, speed: float, turn_rate: float, seconds: float) -> Script[float]:
        """Ramp up to a twist and down again, and return the commanded distance, m."""
        robot = self._robot
        began = self._now
        metres = 0.0
        ramp = abs(speed) / robot.max_acceleration + abs(turn_rate) / robot.max_turn_acceleration
        if abs(speed) < self._speed and abs(turn_rate) < self._turn_rate:
            ramp = 1e-9  # A deadband would swallow the ramp of a deadband probe.
        seconds = max(seconds, 0.1)
        while (since := self._now - began) < seconds + ramp:
            middle = since + self._tick_duration / 2
            trapezoid = min(middle, seconds + ramp - middle, seconds) / ramp
            fraction = max(min(trapezoid, 1), 0)
            yield fraction * speed, fraction * turn_rate, 0.0
            metres += fraction * speed * self._tick_duration
        return metres

    def _settle(self, seconds: float) -> Script[None]:
        """Stand still for the given time, and then average the pose at rest."""
        self._rest_start = self._now + seconds
        while self._now < self._rest_start + self._averaging_time or not self._poses_at_rest():
            if self._now > self._rest_start + self._averaging_time + self._robot.pose_timeout:
                raise DriveError("its pose stopped arriving")
            yield ZERO_TWIST
        x, y, yaw = np.mean(self._poses_at_rest(), axis=0).tolist()
        self._rest_pose = x, y, yaw

    def _poses_at_rest(self) -> list[Pose]:
        """Return the poses of the last rest, with their yaws unwrapped around the first."""
        poses = [pose for t, pose in self._readings if t >= self._rest_start]
        return [(x, y, poses[0][2] + wrap(yaw - poses[0][2])) for x, y, yaw in poses]

    def _fit(self, count: int, deadband: tuple[float, float]) -> tuple[float, Response]:
        """Return the lag and the response that best explain the first ``count`` readings."""
        sent, speeds, turn_rates = np.array(self._commands).T
        speeds[np.abs(speeds) < _IGNORED_FRACTION * deadband[0]] = 0.0
        turn_rates[np.abs(turn_rates) < _IGNORED_FRACTION * deadband[1]] = 0.0
        fine = _FIT_STEP / 2
        times = np.arange(sent[0], self._readings[count - 1][0], fine)
        held = (speeds + 1j * turn_rates)[np.searchsorted(sent, times, side="right") - 1]
        # About 600 readings are enough, and they keep the fit quick at motion capture rates.
        arrived, poses = zip(*self._readings[: count : count // 600 + 1], strict=True)
        steps, turns = np.array([(0, 0), *map(body_step, poses, poses[1:])]).T
        measured = Motion(np.array(arrived), np.cumsum(steps), np.cumsum(turns.real))
        latencies = np.arange(
            max(self._settling_time / 1.2 - 2.0, 0.0), self._settling_time, _FIT_STEP
        )
        fits = []
        for lag in np.arange(0.0, _LONGEST_LAG + fine, _FIT_STEP):
            kernel = np.exp(-(times[: round(8 * lag / fine) + 1] - times[0]) / max(lag, 1e-9))
            sums = fine * np.cumsum(np.convolve(held, kernel / kernel.sum())[: len(times)])
            predicted = Motion(times + fine, sums.real + 0j, sums.imag)
            fits.append((float(lag), fit(predicted, measured, latencies)))
        return min(fits, key=lambda each: each[1].misfit)
