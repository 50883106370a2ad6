"""The last stage of a robot's controller: a twist within the limits of its base."""

from __future__ import annotations

import cmath
from typing import NamedTuple

from ..estimation.estimate import Estimate
from ..motion import ZERO_TWIST, Twist
from ..profile import Robot, Safety
from ..safety.safety_filter import SafeVelocity
from .kinds import DifferentialDrive, DriveKind, drive_kind
from .pulses import PulseModulator

#: The size of a pulse in steps of the driver's resolution. Truncation leaves one whole step of it.
_RESOLUTION_PULSE = 1.001
#: The size of a pulse in multiples of the base's deadband.
_DEADBAND_PULSE = 1.2
#: A test turn is as fast as a turn on the spot with this many radians to go.
_TEST_TURN = 0.2
#: The speed, m/s, by which rounding may put a wheel over its limit.
_ROUNDING = 1e-12


class Command(NamedTuple):
    """What the drive makes of one tick's safe velocity.

    Attributes:
        twist: What to send to the robot's driver.
        mean_twist: The same before any pulses for a deadband. The base makes this on average.
        velocity: The velocity that ``mean_twist`` gives, in the shared frame, m/s.
        pulse_distance: The distance that one pulse for a deadband moves the robot, m.
    """

    twist: Twist
    mean_twist: Twist
    velocity: complex
    pulse_distance: float


class Drive:
    """Steers and brakes one robot, within its accelerations, its resolution and its deadband."""

    def __init__(self, robot: Robot, safety: Safety, period: float) -> None:
        self._robot = robot
        self._period = period
        self._max_speed = safety.speed_of(robot)
        self._speed_step = period * robot.max_acceleration
        self._turn_step = period * robot.max_turn_acceleration
        self._kind = drive_kind(robot)
        self._forward_only = DifferentialDrive(robot, forward_only=True)
        self._test_turn_rate = self._forward_only.pivot_rate(_TEST_TURN)
        self._resolution_pulse = _RESOLUTION_PULSE * robot.command_resolution
        self._resolution_pulses = PulseModulator()
        self._deadband_pulses = PulseModulator(), PulseModulator(), PulseModulator()
        self._last = ZERO_TWIST

    def restart(self) -> None:
        """Note that the robot stands still, so that it pulls away gently."""
        self._last = ZERO_TWIST

    def twist(self, safe: SafeVelocity, estimate: Estimate) -> Command:
        """Return the command that comes nearest to the safe velocity on this tick."""
        kind = self._forward_only if safe.forward_only else self._kind
        heading = cmath.rect(1.0, estimate.yaw)
        linear, turn_rate = kind.steer(safe.velocity / heading, safe.facing / heading)
        if safe.test_turn:
            linear, turn_rate = 0j, self._test_turn_rate
        # The base may not move in the direction that was asked for, so braking comes afterwards.
        if safe.bounds or abs(linear) > safe.speed_limit:
            linear *= safe.allowed_share(linear * heading)
        if self._resolution_pulse and not kind.is_holonomic:
            linear = self._resolution_pulses.modulate(linear.real, self._resolution_pulse)
        mean = self._last = self._accelerate(kind, linear, turn_rate)
        velocity = complex(mean[0], mean[2]) * heading
        if not any(estimate.deadband):
            return Command(mean, mean, velocity, 0.0)
        speed_pulse = self._pulse_size(estimate.deadband[0], self._max_speed)
        turn_pulse = self._pulse_size(estimate.deadband[1], self._robot.max_turn_rate)
        pulsed = self._beyond_deadband(kind, mean, speed_pulse, turn_pulse)
        return Command(pulsed, mean, velocity, speed_pulse * self._period)

    def _accelerate(self, kind: DriveKind, linear: complex, turn_rate: float) -> Twist:
        """Return the twist that is one tick's acceleration nearer to the wanted one."""
        last_linear, last_turn = complex(self._last[0], self._last[2]), self._last[1]
        change, turn_change = linear - last_linear, turn_rate - last_turn
        speed_change = abs(change)
        if speed_change <= self._speed_step and abs(turn_change) <= self._turn_step:
            share = turn_share = 1.0
        else:
            share = self._speed_step / max(speed_change, self._speed_step)
            turn_share = self._turn_step / max(abs(turn_change), self._turn_step)
        linear, turn_rate = last_linear + share * change, last_turn + turn_share * turn_change
        if abs(linear.real) > kind.spare_speed(turn_rate) + _ROUNDING:
            # Both twists suit the wheels, and so does every twist on the line between them.
            share = min(share, turn_share)
            linear, turn_rate = last_linear + share * change, last_turn + share * turn_change
        return linear.real, turn_rate, linear.imag

    def _pulse_size(self, deadband: float, limit: float) -> float:
        if not deadband:
            return 0.0
        return min(_DEADBAND_PULSE * deadband + self._robot.command_resolution, limit)

    def _beyond_deadband(
        self, kind: DriveKind, twist: Twist, speed_pulse: float, turn_pulse: float
    ) -> Twist:
        """Send speeds within the deadband as pulses, which the acceleration limits would erase."""
        forward = self._deadband_pulses[0].modulate(twist[0], speed_pulse)
        turn_rate = self._deadband_pulses[1].modulate(twist[1], turn_pulse)
        sideways = self._deadband_pulses[2].modulate(twist[2], speed_pulse)
        spare = max(kind.spare_speed(turn_rate), 0.0)
        return min(max(forward, -spare), spare), turn_rate, sideways
