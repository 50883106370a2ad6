"""What simulated robots' bases make of their commands, before the wheels turn."""

from __future__ import annotations

from collections import deque

import numpy as np

from ..arrays import Array
from ..scenario.model import Scenario

#: m/s and rad/s. Stands in for the resolution of a driver that does not truncate.
_FINEST_RESOLUTION = 1e-12


class Bases:
    """The drivers and motor boards of the robots of ``scenario``."""

    def __init__(self, scenario: Scenario) -> None:
        self._flaws = flaws = scenario.simulated_robots
        robots = [each.truth for each in flaws]
        self._limits = np.array(
            [[r.max_speed, r.max_turn_rate, r.max_speed * (r.is_holonomic)] for r in robots]
        ).T
        self._resolution = np.array([r.command_resolution or _FINEST_RESOLUTION for r in robots])
        self._deadband = np.array([(*r.deadband, r.deadband[0]) for r in robots]).T
        late = [round((each.truth.latency - each.pose_latency) * scenario.rate) for each in flaws]
        self._late, depth = np.array(late), max(late) + 1
        self._on_their_way = deque([np.zeros((3, len(robots)))] * depth, maxlen=depth)
        self._half_track = np.array([r.effective_wheel_separation / 2 for r in robots])
        self._wheel_limit = np.array([each.max_wheel_speed for each in flaws])
        self._wheels = np.zeros((2, len(robots)))
        self._glitchy = [at for at, each in enumerate(flaws) if each.glitches]

    def obey(self, commands: Array, t: float | None) -> Array:
        """Return the twists that the wheels are set to on this tick, as ``(3, robots)``.

        A command is delayed, clipped, truncated to the driver's resolution, and ignored within the
        deadband. A wheel that is asked for too much keeps the speed that it had.

        Args:
            commands: Forward m/s, turn rad/s and sideways m/s, as ``(3, robots)``.
            t: The run's time, or None at a standstill.
        """
        if self._late.any():
            self._on_their_way.appendleft(commands.copy())
            commands = np.array([self._on_their_way[n][:, at] for at, n in enumerate(self._late)]).T
        limited = np.clip(commands, -self._limits, self._limits)
        twist = np.trunc(limited / self._resolution) * self._resolution
        twist[np.abs(twist) < self._deadband] = 0.0
        if np.isfinite(self._wheel_limit).any():
            asked = twist[0] + np.outer([-1, 1], self._half_track * twist[1])
            left, right = self._wheels = np.where(
                np.abs(asked) > self._wheel_limit + _FINEST_RESOLUTION, self._wheels, asked
            )
            twist[:2] = (left + right) / 2, (right - left) / (2 * self._half_track)
        for at in self._glitchy:
            if "blocked" in self._flaws[at].active_glitches(t):
                twist[:, at] = 0.0
        return twist
