"""Planar poses, and the way from a wanted velocity to a twist within a robot's limits.

A pose is x, y and yaw. A twist is forward speed, turn rate and sideways speed.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from .robot import Robot, Safety

Pose = tuple[float, float, float]


def wrap(angle: float) -> float:
    """Return ``angle`` within ±π."""
    return math.remainder(angle, math.tau)


def compose(origin: Pose, local: Pose) -> Pose:
    """Return ``local``, which is measured from ``origin``, in the frame that holds ``origin``."""
    x, y, yaw = origin
    cos, sin = math.cos(yaw), math.sin(yaw)
    ahead, left, turned = local
    return x + cos * ahead - sin * left, y + sin * ahead + cos * left, wrap(yaw + turned)


def inverse(pose: Pose) -> Pose:
    """Return the pose that undoes ``pose``."""
    return compose((0.0, 0.0, -pose[2]), (-pose[0], -pose[1], 0.0))


class Drives:
    """The limits of a batch of robots. Planar vectors are complex numbers, ``x + iy``."""

    def __init__(self, robots: Sequence[Robot], safety: Safety, period: float) -> None:
        self.speed = np.array([safety.speed_of(robot) for robot in robots])
        self._turn_rate = np.array([robot.max_turn_rate for robot in robots])
        self._speed_step = period * np.array([robot.max_acceleration for robot in robots])
        self._turn_step = period * np.array([robot.max_turn_acceleration for robot in robots])
        self._look_ahead = np.array([robot.look_ahead for robot in robots])
        self._holonomic = np.array([robot.drive == "holonomic" for robot in robots])
        self._forward_only = ~np.array([robot.reverse for robot in robots])
        self._resolution = np.array([robot.command_resolution for robot in robots])
        self._owed = np.zeros(len(robots))

    def steer(self, velocity: Array) -> tuple[Array, Array]:
        """Return the centre's velocity and the turn rate for ``velocity``, all in the body frame.

        A differential drive gives ``velocity`` to a point ahead of its axle. Below 0.1 m/s the
        point moves in towards the axle, or the last millimetres sideways would take minutes.
        """
        size = np.abs(velocity)
        reach = self._look_ahead * np.minimum(np.maximum(size / 0.1, 0.01), 1.0)
        forward, sideways = velocity.real, velocity.imag
        turn_round = self._forward_only & (forward < 0)
        turn = np.where(turn_round, np.copysign(size, sideways), sideways) / reach
        # Slowing both by one factor keeps the point on its course.
        scale = self._turn_rate / np.maximum(np.abs(turn), self._turn_rate)
        linear = np.where(self._holonomic, velocity, np.where(turn_round, 0.0, forward * scale))
        return linear, np.where(self._holonomic, 0.0, turn * scale)

    def dither(self, linear: Array) -> Array:
        """Return ``linear`` with speeds that a driver would truncate to zero sent as pulses.

        The pulses keep the mean speed, so that a slow approach does not stall.
        """
        slow = (np.abs(linear) < self._resolution) & (linear != 0) & ~self._holonomic
        self._owed = np.where(slow, self._owed + linear.real, 0.0)
        pulse = np.where(np.abs(self._owed) >= self._resolution, np.sign(self._owed), 0.0)
        pulse *= 1.001 * self._resolution
        self._owed -= pulse
        return np.where(slow, pulse, linear)

    def accelerate(self, twist: Array, linear: Array, turn: Array) -> Array:
        """Return ``twist``, moved towards ``linear`` and ``turn`` as far as one tick allows."""
        before = twist[0] + 1j * twist[2]
        linear = before + shorten(linear - before, self._speed_step)
        return np.array(
            [linear.real, twist[1] + shorten(turn - twist[1], self._turn_step), linear.imag]
        )


def shorten(vector: Array, length: Array) -> Array:
    """Return ``vector``, scaled down to ``length`` where it is longer."""
    return vector * (length / np.maximum(np.abs(vector), length))
