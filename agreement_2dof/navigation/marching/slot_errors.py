"""Measures how far the other robots of a marching formation are from their slots."""

from __future__ import annotations

from collections import deque
from typing import Any

import numpy as np

from ...arrays import Array
from ...robot.discs import Discs
from ...robot.peers import Peers
from ...robot.profile import NETWORK_LATENCY, Robot
from .trajectory import MAX_SPREAD, FormationPose

#: The distance from its slot, m, within which a robot joins the formation and slows nobody.
ON_SLOT = 0.06
#: The largest age, s, that is allowed for in a robot's position. A robot silent for longer stands.
_MAX_AGE = 0.4
#: Beacons slow down in a large fleet, so the largest age is at least this much for each robot, s.
_MAX_AGE_PER_ROBOT = 0.04
#: The time over which the other robots' velocities are measured, s.
_VELOCITY_WINDOW = 0.3
#: The gap between two bodies, m, within which a late robot may keep back the robot behind it.
_QUEUE_GAP = 0.7
#: A robot is ahead if the cosine of its bearing from the direction of travel is above this.
_AHEAD = 0.3


class SlotErrors:
    """Compares the other robots' positions with their slots. Arrays are in the order of ``Peers``.

    Call ``update`` first. The errors are computed only on the ticks on which they are needed.

    Args:
        offsets: Each robot's slot at a heading of zero, relative to the centre.
        robots: The profiles of the whole fleet.
        own_index: This robot's index among them.
        period: The length of a tick, s.
    """

    def __init__(
        self, offsets: Array, robots: tuple[Robot, ...], own_index: int, period: float
    ) -> None:
        self._indices = np.delete(np.arange(len(robots)), own_index)
        self._offsets = offsets[self._indices]
        self._own_radius = robots[own_index].radius
        self._radii = np.array([robot.radius for robot in robots])[self._indices]
        self._latencies = np.array([robot.latency for robot in robots])[self._indices]
        self._max_age = max(_MAX_AGE, _MAX_AGE_PER_ROBOT * len(robots))
        self._period = period
        self._is_present = np.ones(len(self._indices), dtype=bool)
        #: What was known of the other robots on each of the last ticks, the latest at the end.
        self._history: deque[Peers] = deque(maxlen=max(round(_VELOCITY_WINDOW / period), 1) + 1)
        self._pose = FormationPose(0j, 1 + 0j)
        self._errors: Array | None = None

    def set_present(self, present: Array) -> None:
        """Set the indices of the robots that march. The other robots have no error."""
        self._is_present = np.isin(self._indices, present)
        self._errors = None

    def update(self, peers: Peers, pose: FormationPose) -> None:
        """Take the other robots' positions and the formation's pose on a new tick."""
        self._history.append(peers)
        self._pose = pose
        self._errors = None

    def largest(self) -> float:
        """Return the largest distance of another robot from its slot, m."""
        return max(self._measure().tolist(), default=0.0)

    def beyond(self, distance: float) -> list[int]:
        """Return the indices in the fleet of the robots that are further from their slots."""
        indices: list[int] = self._indices[self._measure() > distance].tolist()
        return indices

    def velocities(self) -> Array:
        """Return the measured velocities of the other robots, m/s."""
        seconds = self._period * max(len(self._history) - 1, 1)
        return (self._positions - self._history[0].positions) / seconds

    def absent_robots(self) -> Discs:
        """Return the absent robots as obstacles."""
        return Discs(self._positions, self._radii + ON_SLOT).select(~self._is_present)

    def is_late_robot_ahead(self, position: complex, direction: complex) -> bool:
        """Return whether a robot that is off its own slot stands just ahead of this position."""
        relative = self._positions - position
        is_near = np.abs(relative) < self._radii + self._own_radius + _QUEUE_GAP
        is_ahead = (relative * direction.conjugate()).real > _AHEAD * np.abs(relative * direction)
        return bool((is_near & is_ahead & (self._measure() > ON_SLOT)).any())

    @property
    def _positions(self) -> Array:
        return self._history[-1].positions

    def _measure(self) -> Array:
        """Return the errors. A robot may trail its slot by the age of its position, or lead it."""
        if self._errors is None:
            pose = self._pose
            apart = self._positions - (pose.centre + pose.rotation * self._offsets)
            # On a leg without a turn, one complex number serves for all robots.
            velocities: Any = pose.velocity
            if pose.turn_rate:
                velocities = pose.slot_velocities(self._offsets)
            lead = (apart * (velocities.conjugate() / (abs(velocities) ** 2 + 1e-9))).real
            ages = self._history[-1].ages
            max_lag = np.minimum(ages + NETWORK_LATENCY, self._max_age) + self._latencies
            lead = np.minimum(np.maximum(lead, -max_lag), MAX_SPREAD)
            self._errors = np.where(self._is_present, np.abs(apart - lead * velocities), 0.0)
        return self._errors
