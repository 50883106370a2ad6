"""One class for each kind of drive, which says how that kind follows a velocity.

Velocities here are in the robot's body frame.
"""

from __future__ import annotations

import cmath
import math
from typing import Protocol

from ..profile import Robot

#: Below this speed, m/s, the steered point moves in towards the axle in proportion to the speed.
#: Otherwise the last millimetres sideways would take minutes.
_FULL_LOOK_AHEAD_SPEED = 0.1
#: The least share of the look-ahead that remains, since the turn rate is divided by it.
_LEAST_LOOK_AHEAD = 0.01
#: The share of its top turn rate at which a robot turns on the spot to face a direction.
PIVOT_SHARE = 0.7
#: The gain from the heading error to the turn rate on the spot, 1/s. It tolerates the wheels' lag.
_PIVOT_GAIN = 3.0


class DriveKind(Protocol):
    """How one kind of base moves."""

    #: Whether the base can move sideways.
    is_holonomic: bool

    def steer(self, velocity: complex, facing: complex) -> tuple[complex, float]:
        """Return the velocity of the centre, m/s, and the turn rate, rad/s, for a wanted velocity.

        If ``facing`` is not 0, a base that has to face its way turns on the spot to that direction.
        """

    def spare_speed(self, turn_rate: float) -> float:
        """Return the most forward speed, m/s, that the wheels accept at this turn rate."""


class HolonomicDrive:
    """A base that takes any velocity as it is, and never turns."""

    is_holonomic = True

    def steer(self, velocity: complex, facing: complex) -> tuple[complex, float]:
        """Return the velocity unchanged, with no turn."""
        return velocity, 0.0

    def spare_speed(self, turn_rate: float) -> float:
        """Return infinity, since only the robot's top speed limits this base."""
        return math.inf


class DifferentialDrive:
    """A base that drives along its heading and turns. ``forward_only`` forbids reversing."""

    is_holonomic = False

    def __init__(self, robot: Robot, *, forward_only: bool) -> None:
        self._forward_only = forward_only
        self._look_ahead = robot.look_ahead
        self._max_turn_rate = robot.max_turn_rate
        self._half_separation = robot.effective_wheel_separation / 2
        has_wheel_limit = robot.max_wheel_speed and not robot.is_holonomic
        self._max_wheel_speed = robot.max_wheel_speed if has_wheel_limit else math.inf

    def steer(self, velocity: complex, facing: complex) -> tuple[complex, float]:
        """Return the forward speed and the turn rate that give ``velocity`` to a point ahead.

        That point is ℓ ahead of the axle, and so moves at ``v + i ℓ ω``::

            ℓ = look_ahead × clip(|velocity| / _FULL_LOOK_AHEAD_SPEED, _LEAST_LOOK_AHEAD, 1)
            v = Re(velocity),   ω = Im(velocity) / ℓ

        Both are scaled down by one factor until ω and the outer wheel are within their limits,
        which keeps the point on its course. A robot that may not reverse, and whose goal is behind
        it, turns on the spot at ``ω = ±|velocity| / ℓ``.
        """
        if facing:
            return 0j, self.pivot_rate(cmath.phase(facing))
        speed = abs(velocity)
        share = 1.0
        if speed < _FULL_LOOK_AHEAD_SPEED:
            share = max(speed / _FULL_LOOK_AHEAD_SPEED, _LEAST_LOOK_AHEAD)
        forward, sideways = velocity.real, velocity.imag
        if self._forward_only and forward < 0:
            forward, sideways = 0.0, math.copysign(speed, sideways)
        turn_rate = sideways / (self._look_ahead * share)
        outer_wheel = abs(forward) + self._half_separation * abs(turn_rate)
        excess = max(abs(turn_rate) / self._max_turn_rate, outer_wheel / self._max_wheel_speed, 1.0)
        return forward / excess, turn_rate / excess

    def spare_speed(self, turn_rate: float) -> float:
        """Return the forward speed at which the outer wheel reaches its limit."""
        return self._max_wheel_speed - self._half_separation * abs(turn_rate)

    def pivot_rate(self, heading_error: float) -> float:
        """Return the rate, rad/s, at which to turn on the spot through an angle, rad."""
        limit = min(
            PIVOT_SHARE * self._max_turn_rate, self._max_wheel_speed / self._half_separation
        )
        return min(max(_PIVOT_GAIN * heading_error, -limit), limit)


def drive_kind(robot: Robot) -> DriveKind:
    """Return the kind of drive that a robot's profile describes."""
    if robot.is_holonomic:
        return HolonomicDrive()
    return DifferentialDrive(robot, forward_only=not robot.reverse)
