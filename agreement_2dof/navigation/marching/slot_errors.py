"""Measures how far the other robots of a marching formation are from their slots."""

from __future__ import annotations

from collections import deque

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
    """Compares the other robots' positions with their slots. Columns are those of ``Peers``.

    Call ``update`` first. An error within ``ON_SLOT`` has no effect on a march, so only larger
    errors are worked out, and only on the ticks on which they are needed.

    Args:
        offsets: Each robot's slot at a heading of zero, relative to the centre.
        robots: The profiles of the whole fleet.
        own_index: This robot's index among them.
        period: The length of a tick, s.
    """

    def __init__(
        self, offsets: Array, robots: tuple[Robot, ...], own_index: int, period: float
    ) -> None:
        self._indices = [index for index in range(len(robots)) if index != own_index]
        self._offsets: list[complex] = offsets[self._indices].tolist()
        self._others = [robots[index] for index in self._indices]
        self._own_radius = robots[own_index].radius
        self._max_age = max(_MAX_AGE, _MAX_AGE_PER_ROBOT * len(robots))
        self._period = period
        self._absent_columns: set[int] = set()
        #: What was known of the other robots on each of the last ticks, the latest at the end.
        self._history: deque[Peers] = deque(maxlen=max(round(_VELOCITY_WINDOW / period), 1) + 1)
        self._pose = FormationPose(0j, 1 + 0j)
        self._errors: dict[int, float] | None = None

    def set_present(self, present: Array) -> None:
        """Set the indices of the robots that march. The other robots have no error."""
        self._absent_columns = set(np.flatnonzero(~np.isin(self._indices, present)).tolist())
        self._errors = None

    def update(self, peers: Peers, pose: FormationPose) -> None:
        """Take the other robots' positions and the formation's pose on a new tick."""
        self._history.append(peers)
        self._pose = pose
        self._errors = None

    def largest(self) -> float:
        """Return the largest error of another robot, m, or 0 if all of them are on their slots."""
        return max(self._off_slot().values(), default=0.0)

    def beyond(self, distance: float) -> list[int]:
        """Return the indices in the fleet of the robots that are further from their slots."""
        errors = self._off_slot()
        return [self._indices[column] for column in errors if errors[column] > distance]

    def velocities(self) -> list[complex]:
        """Return the measured velocities of the other robots, m/s."""
        history = self._history
        seconds = self._period * max(len(history) - 1, 1)
        moves = zip(history[0].points, history[-1].points, strict=True)
        return [(last - first) / seconds for first, last in moves]

    def absent_robots(self) -> Discs:
        """Return the absent robots as obstacles."""
        columns = sorted(self._absent_columns)
        radii = np.array([self._others[column].radius + ON_SLOT for column in columns])
        return Discs(self._history[-1].positions[columns], radii)

    def is_late_robot_ahead(self, position: complex, direction: complex) -> bool:
        """Return whether a robot that is off its own slot stands just ahead of this position."""
        for column in self._off_slot():
            relative = self._history[-1].points[column] - position
            gap = abs(relative) - self._others[column].radius - self._own_radius
            is_ahead = (relative * direction.conjugate()).real > _AHEAD * abs(relative * direction)
            if gap < _QUEUE_GAP and is_ahead:
                return True
        return False

    def _off_slot(self) -> dict[int, float]:
        """Return the errors that exceed ``ON_SLOT``, by column."""
        if self._errors is None:
            self._errors = {}
            centre, rotation = self._pose.centre, self._pose.rotation
            for column, point in enumerate(self._history[-1].points):
                apart = point - centre - rotation * self._offsets[column]
                if abs(apart) > ON_SLOT and column not in self._absent_columns:
                    error = self._unexplained(column, apart)
                    if error > ON_SLOT:
                        self._errors[column] = error
        return self._errors

    def _unexplained(self, column: int, apart: complex) -> float:
        """Return the part of a robot's displacement from its slot that timing does not explain.

        A robot may trail its slot by the age of its position, or lead by the spread in progress.
        """
        velocity = self._pose.slot_velocity(self._offsets[column])
        lead = (apart * velocity.conjugate()).real / max(abs(velocity) ** 2, 1e-9)
        age = min(self._history[-1].age(column) + NETWORK_LATENCY, self._max_age)
        lead = min(max(lead, -age - self._others[column].latency), MAX_SPREAD)
        return abs(apart - lead * velocity)
