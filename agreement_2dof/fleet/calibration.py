"""A short drive that measures a robot. It takes the time and readings, and returns twists."""

from __future__ import annotations

import cmath
import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..robot.estimation.response import Motion, Response, fit, own_step
from ..robot.estimation.supervision import LONGEST_LATENCY
from ..robot.kinematics import Pose, wrap
from ..robot.profile import Robot

Twist = tuple[float, float, float]
Result = TypeVar("Result")
#: Yields the twist of each tick.
Script = Generator[Twist, None, Result]

#: Metres from its start within which the robot stays.
REACH = 0.25
#: Metres from its start at which the drive is broken off. The legs end within 0.15 m.
_TOO_FAR = 0.2
#: m/s of the legs, unless the robot may not go so fast, or its deadband needs more.
_SPEED = 0.12
#: The same for the turns, rad/s.
_TURN_RATE = 1.0
#: Metres of the first leg, which is short since the robot may go further than it is told to.
_FIRST_LEG = 0.06
#: Metres of the long leg, which gives the heading error.
_LONG_LEG = 0.2
#: Radians of a turn.
_TURN = 0.9
#: Radians within which it faces as it did at its start.
_FACING = 0.1
#: The least m/s and rad/s that are tried. A base that obeys them counts as having no deadband.
_LEAST = 0.02, 0.06
#: The metres and radians that such a try asks for, unless noise needs more.
_TRY = 0.008, 0.04
#: The share of the least speed that was obeyed below which commands are taken to be ignored.
_IGNORED = 0.9
#: How often the range of each deadband is halved.
_HALVINGS = 4
#: Seconds over which a pose at rest is averaged, if it has no noise.
_QUIET_REST = 0.3
#: The same if it has noise.
_NOISY_REST = 1.0
#: Seconds between the latencies and the lags that are tried.
_GRID = 0.02
_LONGEST_LAG = 1.0
_ZERO = 0.0, 0.0, 0.0


class DriveError(Exception):
    """The drive was broken off. The text says why."""


@dataclass(frozen=True)
class Measurement:
    """How a robot answered its commands, by its poses as the scenario takes them.

    Attributes:
        latency: From a command to the pose that shows it, beyond the lag, s.
        lag: The time constant of its wheels, s.
        deadband: The least m/s and rad/s that moved it, or 0 where the least that was tried did.
        gain: The metres that it moved for each that it was told to.
        turn_gain: The same in radians. It is negative if the robot turned the wrong way.
        offset: The x, y and yaw of its pose on the robot. The yaw is its heading error.
    """

    latency: float
    lag: float
    deadband: tuple[float, float]
    gain: float
    turn_gain: float
    offset: Pose


class Calibration:
    """Turns and drives ``robot``, at no more than ``speed``, and brings it back to its start.

    Each leg is timed and not steered, so it is as long whatever the latency or the heading error.

    Attributes:
        result: Set once the drive is over.
    """

    def __init__(self, robot: Robot, speed: float) -> None:
        self._robot = robot
        top_speed = min(speed, robot.max_wheel_speed or speed)
        self._speed = min(max(_SPEED, 1.5 * robot.deadband[0]), top_speed)
        self._turn_rate = min(max(_TURN_RATE, 1.5 * robot.deadband[1]), robot.max_turn_rate)
        self._commands: list[tuple[float, float, float]] = []
        self._readings: list[tuple[float, Pose]] = []
        #: The time, the length of the last tick, and when the last rest began.
        self._now = self._tick = self._rested = 0.0
        #: Seconds from the end of a leg until all of it shows, and for which a rest is averaged.
        self._wait, self._rest = robot.latency + LONGEST_LATENCY + 1, _NOISY_REST
        self._noise = 0.0, 0.0
        #: Where it last rested, and the metres along its heading that it has been told to be out.
        self._pose, self._out = _ZERO, 0.0
        self._start: Pose | None = None
        self._turn_gain = 1.0
        self._script = self._measure()
        self.result: Measurement | None = None

    def read(self, pose: Pose, now: float) -> None:
        """Take a ``pose`` that arrives at the time ``now``."""
        self._readings.append((now, pose))

    def tick(self, now: float) -> Twist:
        """Return the twist to send at the time ``now``.

        Raises:
            DriveError: The robot must be stopped at once.
        """
        self._tick, self._now = min(now - self._now, 0.2), now
        if self._start:
            heard, pose = self._readings[-1]
            if now - heard > self._robot.pose_timeout and any(self._commands[-1][1:]):
                raise DriveError("its pose stopped arriving while it moved")
            if (away := math.dist(pose[:2], self._start[:2])) > _TOO_FAR:
                raise DriveError(
                    f"its pose got {away:.2f} m from its start, further than it was told"
                )
        twist = next(self._script, _ZERO)
        self._commands.append((now, twist[0], twist[1]))
        return twist

    def _measure(self) -> Script[None]:
        yield from self._settle(0.0)
        self._start, (x, y, yaw) = self._pose, np.std(self._at_rest(), axis=0).tolist()
        self._noise = math.hypot(x, y), yaw
        self._rest = _NOISY_REST if self._noise[0] > 0.002 or yaw > 0.01 else _QUIET_REST
        turns = [(yield from self._first_turn()), (yield from self._turn(-_TURN))]
        self._turn_gain = turn_gain = (turns[0][1] - turns[1][1]) / (2 * _TURN)
        if abs(turn_gain) < 0.2:
            raise DriveError(f"it did not turn when told to, at {self._turn_rate:.2g} rad/s")
        if self._rest == _NOISY_REST:  # in noise, the timing needs more changes of speed
            for sign in (-1, 1) * 3:
                yield from self._hold(0.0, sign * self._turn_rate, _TURN / self._turn_rate)
            yield from self._settle(self._wait)
        first = yield from self._drive(_FIRST_LEG, self._speed)
        if abs(first) < 0.2:
            raise DriveError(f"it did not move when told to, at {self._speed:.2g} m/s")
        length = _LONG_LEG / max(abs(first), 1.0)
        gain = yield from self._drive(length, self._speed)
        gain = (gain + (yield from self._drive(abs(self._out), self._speed))) / 2
        timed = len(self._readings)
        lag, response = self._fit(timed, (0.0, 0.0))
        yield from self._settle(0.0)  # a fit takes time, which must not count towards a leg
        longest = self._wait
        self._wait = response.latency + 4 * lag + 0.2
        deadband = (yield from self._deadband(0)), (yield from self._deadband(1))
        if any(deadband):
            self._wait = longest
            lag, response = self._fit(timed, deadband)
            yield from self._settle(0.0)
        if abs(back := wrap(self._start[2] - self._pose[2])) > _FACING:
            yield from self._turn(back / turn_gain)
        # A turn by θ moves a body at r by r (1 − exp(−iθ)), in the frame of its middle heading.
        swing = (turns[0][0] - turns[1][0]) / (4j * math.sin(turn_gain * _TURN / 2))
        heading = -cmath.phase(gain)
        place = swing * cmath.exp(1j * heading)
        offset = place.real, place.imag, heading
        self.result = Measurement(response.latency, lag, deadband, abs(gain), turn_gain, offset)

    def _first_turn(self) -> Script[tuple[complex, float]]:
        """Turn, and learn roughly how long to wait from when a third of the turn shows."""
        before, began = self._pose, self._now
        yield from self._hold(0.0, self._turn_rate, _TURN / self._turn_rate)
        while self._now < began + self._wait and not (shown := self._shown(before, began)):
            yield _ZERO
        if shown := self._shown(before, began):
            self._wait = 1.2 * (shown - began) + 0.4
        yield from self._settle(max(began + _TURN / self._turn_rate + self._wait - self._now, 0))
        return own_step(before, self._pose)

    def _shown(self, before: Pose, since: float) -> float | None:
        turned = (
            t
            for t, pose in self._readings
            if t > since and abs(wrap(pose[2] - before[2])) > _TURN / 3
        )
        return next(turned, None)

    def _turn(self, radians: float, rate: float = 0.0) -> Script[tuple[complex, float]]:
        before, rate = self._pose, rate or self._turn_rate
        yield from self._hold(0.0, math.copysign(rate, radians), abs(radians) / rate)
        yield from self._settle(self._wait)
        return own_step(before, self._pose)

    def _drive(self, metres: float, speed: float) -> Script[complex]:
        """Drive towards the start or past it, and return the step seen for each metre told."""
        if self._out > 0.03 and not self._robot.reverse:
            _, turned = yield from self._turn(math.pi / abs(self._turn_gain))
            if abs(turned) < 0.8 * math.pi:
                raise DriveError("it did not turn round when told to")
            self._out = -self._out
        sign = -1.0 if self._out > 0 and self._robot.reverse else 1.0
        before, told = self._pose, (yield from self._hold(sign * speed, 0.0, metres / speed))
        yield from self._settle(self._wait)
        gain = own_step(before, self._pose)[0] / told
        self._out += told * (abs(gain) > 0.2)
        return gain

    def _deadband(self, axis: int) -> Script[float]:
        """Return the least speed, for ``axis`` 0, or turn rate, for 1, that moves the robot."""
        way = max(_TRY[axis], 2.5 * self._noise[axis])
        ignored, obeyed = 0.0, (self._speed, self._turn_rate)[axis]
        level, step = _LEAST[axis], self._robot.command_resolution
        for _ in range(_HALVINGS + 1):
            if step:  # so that the driver's truncation leaves it whole
                level = (max(round(level / step), 1) + 0.001) * step
            if not ignored < level < obeyed:
                break
            if axis:
                turn = math.copysign(
                    max(way, 0.25 * level), wrap((self._start or _ZERO)[2] - self._pose[2])
                )
                share = abs((yield from self._turn(turn, level))[1] / turn)
            else:
                share = abs((yield from self._drive(max(way, 0.25 * level), level)))
            if share > 0.45 and not ignored:
                return 0.0
            ignored, obeyed = (ignored, level) if share > 0.45 else (level, obeyed)
            level = (ignored + obeyed) / 2
        return obeyed

    def _hold(self, speed: float, turn_rate: float, seconds: float) -> Script[float]:
        """Ramp up to a twist and down again, and return the metres that this asks for."""
        robot, began, metres = self._robot, self._now, 0.0
        ramp = abs(speed) / robot.max_acceleration + abs(turn_rate) / robot.max_turn_acceleration
        if abs(speed) < self._speed and abs(turn_rate) < self._turn_rate:
            ramp = 1e-9  # a deadband would swallow the ramp of a try
        seconds = max(seconds, 0.1)
        while (since := self._now - began) < seconds + ramp:
            middle = since + self._tick / 2
            share = max(min(middle / ramp, (seconds + ramp - middle) / ramp, seconds / ramp, 1), 0)
            yield share * speed, share * turn_rate, 0.0
            metres += share * speed * self._tick
        return metres

    def _settle(self, seconds: float) -> Script[None]:
        self._rested = self._now + seconds
        while self._now < self._rested + self._rest or not self._at_rest():
            if self._now > self._rested + self._rest + self._robot.pose_timeout:
                raise DriveError("its pose stopped arriving")
            yield _ZERO
        x, y, yaw = np.mean(self._at_rest(), axis=0).tolist()
        self._pose = x, y, yaw

    def _at_rest(self) -> list[Pose]:
        """Return the poses of the last rest, with their yaws on one side of a wrap."""
        poses = [pose for t, pose in self._readings if t >= self._rested]
        return [(x, y, poses[0][2] + wrap(yaw - poses[0][2])) for x, y, yaw in poses]

    def _fit(self, count: int, deadband: tuple[float, float]) -> tuple[float, Response]:
        """Return the lag, and the response with it, that best explain the first readings."""
        sent, speeds, turn_rates = np.array(self._commands).T
        speeds[np.abs(speeds) < _IGNORED * deadband[0]] = 0.0
        turn_rates[np.abs(turn_rates) < _IGNORED * deadband[1]] = 0.0
        fine = _GRID / 2
        times = np.arange(sent[0], self._readings[count - 1][0], fine)
        held = (speeds + 1j * turn_rates)[np.searchsorted(sent, times, side="right") - 1]
        # Some 600 readings are plenty, and keep the fit quick at the rates of motion capture.
        heard, poses = zip(*self._readings[: count : count // 600 + 1], strict=True)
        steps, turns = np.array([(0, 0), *map(own_step, poses, poses[1:])]).T
        seen = Motion(np.array(heard), np.cumsum(steps), np.cumsum(turns.real))
        latencies = np.arange(max(self._wait / 1.2 - 2.0, 0.0), self._wait, _GRID)
        fits = []
        for lag in np.arange(0.0, _LONGEST_LAG + fine, _GRID):
            kernel = np.exp(-(times[: round(8 * lag / fine) + 1] - times[0]) / max(lag, 1e-9))
            sums = fine * np.cumsum(np.convolve(held, kernel / kernel.sum())[: len(times)])
            fits.append(
                (float(lag), fit(Motion(times + fine, sums.real + 0j, sums.imag), seen, latencies))
            )
        return min(fits, key=lambda each: each[1].misfit)
