"""From a wanted velocity to a twist within a robot's limits.

A twist is forward speed, turn rate and sideways speed.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ..profile import Robot, Safety

#: m/s. Below this the steered point moves in towards the axle, in proportion to the speed, or the
#: last millimetres sideways would take minutes.
_FULL_LOOK_AHEAD_SPEED = 0.1
#: The least share of the look-ahead that remains, since the turn rate is divided by it.
_LEAST_LOOK_AHEAD = 0.01
#: A pulse in steps of the driver's resolution: just over one, so that truncation leaves one.
_PULSE_STEPS = 1.001
#: The share of its top turn rate at which a robot turns on the spot to face its way.
PIVOT_SHARE = 0.7
#: 1/s. It slows down by this as it comes round, which bears the lag of its wheels.
_PIVOT_GAIN = 3.0


class Drives:
    """The limits of a batch of robots. Planar vectors are complex numbers, ``x + iy``.

    Arrays are ``(robots,)``, and velocities are in each robot's body frame: x ahead and y left.

    Args:
        robots: The profile of each robot in the batch.
        safety: Gives the fleet's speed limit.
        period: Seconds from one tick to the next.

    Attributes:
        speed: The most that each robot may drive in this fleet, m/s.
    """

    def __init__(self, robots: Sequence[Robot], safety: Safety, period: float) -> None:
        self.speed = np.array([safety.speed_of(robot) for robot in robots])
        self._turn_rate = np.array([robot.max_turn_rate for robot in robots])
        self._speed_step = period * np.array([robot.max_acceleration for robot in robots])
        self._turn_step = period * np.array([robot.max_turn_acceleration for robot in robots])
        self._look_ahead = np.array([robot.look_ahead for robot in robots])
        self._robots = robots
        self._holonomic = np.array([robot.drive == "holonomic" for robot in robots])
        self._forward_only = ~np.array([robot.reverse for robot in robots])
        self._resolution = np.array([robot.command_resolution for robot in robots])
        self._dither_error = np.zeros(len(robots))
        self._half_track = np.array([robot.effective_wheel_separation / 2 for robot in robots])
        self._wheel_speed = np.array(
            [(robot.drive != "holonomic" and robot.max_wheel_speed) or np.inf for robot in robots]
        )

    def restrict(self, row: int, *, forward_only: bool) -> None:
        """Say whether the robot in ``row`` has to turn and drive ``forward_only``, for now."""
        robot = self._robots[row]
        self._holonomic[row] = robot.drive == "holonomic" and not forward_only
        self._forward_only[row] = forward_only or not robot.reverse

    def steer(self, velocity: Array) -> tuple[Array, Array]:
        """Return the centre's velocity, m/s, and the turn rate, rad/s, for ``velocity``.

        A holonomic drive takes it as it is, and does not turn. A differential drive gives it to a
        point ℓ ahead of its axle, which moves at ``v + i ℓ ω``::

            ℓ = look_ahead × clip(|velocity| / _FULL_LOOK_AHEAD_SPEED, _LEAST_LOOK_AHEAD, 1)
            v = Re(velocity),   ω = Im(velocity) / ℓ

        Both are scaled down alike until ω and the outer wheel are within their limits. A robot that
        may not reverse, with its goal behind it, turns on the spot at ``ω = ±|velocity| / ℓ``.
        """
        size = np.abs(velocity)
        share = np.minimum(np.maximum(size / _FULL_LOOK_AHEAD_SPEED, _LEAST_LOOK_AHEAD), 1.0)
        look_ahead = self._look_ahead * share
        forward, sideways = velocity.real, velocity.imag
        turn_round = self._forward_only & (forward < 0)
        turn = np.where(turn_round, np.copysign(size, sideways), sideways) / look_ahead
        # Slowing both by one factor keeps the point on its course.
        forward = np.where(turn_round, 0.0, forward)
        excess = np.maximum(np.abs(turn) / self._turn_rate, self._wheel_load(forward, turn))
        scale = 1 / np.maximum(excess, 1.0)
        linear = np.where(self._holonomic, velocity, forward * scale)
        return linear, np.where(self._holonomic, 0.0, turn * scale)

    def pivot(self, linear: Array, turn: Array, facing: Array) -> tuple[Array, Array]:
        """Return ``linear`` and ``turn``, with robots turning on the spot that have a ``facing``.

        That is the way to face, or 0. A holonomic drive has no need to.
        """
        pivots, most = (facing != 0) & ~self._holonomic, PIVOT_SHARE * self._turn_rate
        most = np.minimum(most, self._wheel_speed / self._half_track)
        rate = np.minimum(np.maximum(_PIVOT_GAIN * np.angle(facing), -most), most)
        return np.where(pivots, 0.0, linear), np.where(pivots, rate, turn)

    def dither(self, linear: Array) -> Array:
        """Return ``linear`` with speeds that a driver would truncate to zero sent as pulses.

        The pulses keep the mean speed, so that a slow approach does not stall.
        """
        slow = (np.abs(linear) < self._resolution) & (linear != 0) & ~self._holonomic
        if not slow.any():
            self._dither_error[:] = 0.0
            return linear
        self._dither_error = np.where(slow, self._dither_error + linear.real, 0.0)
        pulse = np.where(
            np.abs(self._dither_error) >= self._resolution, np.sign(self._dither_error), 0.0
        )
        pulse *= _PULSE_STEPS * self._resolution
        self._dither_error -= pulse
        return np.where(slow, pulse, linear)

    def accelerate(self, twist: Array, linear: Array, turn: Array) -> Array:
        """Return the twist that is one tick's acceleration nearer to the wanted one.

        Args:
            twist: The last one: forward m/s, turn rad/s and sideways m/s, as ``(3, robots)``.
            linear: The wanted velocity of the centre, m/s.
            turn: The wanted turn rate, rad/s.
        """
        before = twist[0] + 1j * twist[2]
        change, turn_change = linear - before, turn - twist[1]
        share = self._speed_step / np.maximum(np.abs(change), self._speed_step)
        turn_share = self._turn_step / np.maximum(np.abs(turn_change), self._turn_step)
        linear, turn = before + share * change, twist[1] + turn_share * turn_change
        overloaded = self._wheel_load(linear.real, turn) > 1 + 1e-12
        if overloaded.any():
            # Both twists suit the wheels, and so does every one on the straight line between.
            both = np.minimum(share, turn_share)
            linear = np.where(overloaded, before + both * change, linear)
            turn = np.where(overloaded, twist[1] + both * turn_change, turn)
        return np.array([linear.real, turn, linear.imag])

    def spare_wheels(self, twist: Array) -> Array:
        """Return ``twist``, ``(3, robots)``, slowed as far as the outer wheel demands."""
        room = np.maximum(self._wheel_speed - self._half_track * np.abs(twist[1]), 0.0)
        return np.array([np.clip(twist[0], -room, room), twist[1], twist[2]])

    def _wheel_load(self, forward: Array, turn: Array) -> Array:
        """Return the outer wheel's speed, as a share of the most that it accepts."""
        return (np.abs(forward) + self._half_track * np.abs(turn)) / self._wheel_speed


def shorten(vector: Array, length: Array) -> Array:
    """Return ``vector``, scaled down to ``length`` where it is longer."""
    return vector * (length / np.maximum(np.abs(vector), length))
