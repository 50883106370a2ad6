"""Simulates how robots' drivers and motor boards alter commands before the wheels get them."""

from __future__ import annotations

from collections import deque

import numpy as np

from ..arrays import Array
from ..scenario.model import Scenario

#: The command resolution, m/s and rad/s, that is used for a driver that does not truncate.
_FINEST_RESOLUTION = 1e-12


class Bases:
    """The drivers and motor boards of a scenario's simulated robots."""

    def __init__(self, scenario: Scenario) -> None:
        self._flaws = flaws = scenario.simulated_robots
        robots = [each.truth for each in flaws]
        self._limits = np.array(
            [[r.max_speed, r.max_turn_rate, r.max_speed if r.is_holonomic else 0.0] for r in robots]
        ).T
        self._resolution = np.array([r.command_resolution or _FINEST_RESOLUTION for r in robots])
        self._deadband = np.array([(*r.deadband, r.deadband[0]) for r in robots]).T
        delays = [round((each.truth.latency - each.pose_latency) * scenario.rate) for each in flaws]
        self._delay_ticks = np.array(delays)
        depth = max(delays) + 1
        self._command_history = deque([np.zeros((3, len(robots)))] * depth, maxlen=depth)
        self._half_separation = np.array([r.effective_wheel_separation / 2 for r in robots])
        self._wheel_limit = np.array([each.max_wheel_speed for each in flaws])
        self._wheel_speeds = np.zeros((2, len(robots)))
        self._with_glitches = [index for index, each in enumerate(flaws) if each.glitches]

    def obey(self, commands: Array, t: float | None) -> Array:
        """Return the twists that the wheels are set to on this tick, as ``(3, robots)``.

        A command is delayed, clipped, truncated to the driver's resolution, and ignored within the
        deadband. A wheel that is commanded beyond its limit keeps its previous speed.

        Args:
            commands: Forward m/s, turn rad/s and sideways m/s, as ``(3, robots)``.
            t: The run time, s, or None while the fleet is not running.
        """
        if self._delay_ticks.any():
            self._command_history.appendleft(commands.copy())
            commands = np.array(
                [
                    self._command_history[delay][:, index]
                    for index, delay in enumerate(self._delay_ticks)
                ]
            ).T
        limited = np.clip(commands, -self._limits, self._limits)
        twist = np.trunc(limited / self._resolution) * self._resolution
        twist[np.abs(twist) < self._deadband] = 0.0
        if np.isfinite(self._wheel_limit).any():
            commanded = twist[0] + np.outer([-1, 1], self._half_separation * twist[1])
            left, right = self._wheel_speeds = np.where(
                np.abs(commanded) > self._wheel_limit + _FINEST_RESOLUTION,
                self._wheel_speeds,
                commanded,
            )
            twist[:2] = (left + right) / 2, (right - left) / (2 * self._half_separation)
        for index in self._with_glitches:
            if "blocked" in self._flaws[index].active_glitches(t):
                twist[:, index] = 0.0
        return twist
