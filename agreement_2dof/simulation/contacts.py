"""How near the robots' bodies came to each other, and which of them collided.

A body is the circle of its profile's radius, whether or not the robot is in the graph. The gap
between robots i and j is ``|y_i − y_j| − r_i − r_j``. It is measured at the times given, and not
between them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Array
from ..scenario.model import Scenario

#: m. An overlap of less is rounding: bodies that are placed edge to edge are not in contact.
_ROUNDING = 1e-9
#: Gaps that are computed at once: enough to hide numpy's overhead, and few enough for the cache.
_BLOCK_GAPS = 20_000


@dataclass(frozen=True)
class Contact:
    """Two robots whose bodies overlapped, once or more often.

    Attributes:
        agents: Their ROS names, in the scenario's order.
        t: When they first overlapped, s.
        gap: Their least gap in the whole run, m. It is negative: minus the deepest overlap.
    """

    agents: tuple[str, str]
    t: float
    gap: float

    def __str__(self) -> str:
        return f"{' and '.join(self.agents)} at t = {self.t:g} s, up to {-self.gap:.3g} m deep"


@dataclass(frozen=True)
class Clearance:
    """The gaps of a whole run, in brief.

    Attributes:
        least_gap: Between any two bodies at any time, m. None without two robots' positions.
        contacts: One for each pair that overlapped, the earliest first.
    """

    least_gap: float | None = None
    contacts: tuple[Contact, ...] = ()


class ContactMonitor:
    """Follows the gap of every pair of robots through a run, in memory that does not grow.

    Args:
        scenario: A fleet of two robots or more, which gives the names and the radii.
    """

    def __init__(self, scenario: Scenario) -> None:
        radii = np.array([robot.radius for robot in scenario.robots])
        self._names = scenario.names
        self._first, self._second = np.triu_indices(len(radii), 1)
        self._touching_distance = radii[self._first] + radii[self._second]
        self._least_gaps = np.full(len(self._first), np.inf)
        self._contact_times: dict[int, float] = {}
        length = max(1, _BLOCK_GAPS // len(self._first))
        self._times, self._positions = np.empty(length), np.empty((length, 2, len(radii)))
        self._count = 0

    def add(self, t: float, positions: Array) -> None:
        """Note the ``positions``, ``(2, robots)`` in m, at ``t`` seconds. NaN means unknown."""
        self._times[self._count], self._positions[self._count] = t, positions
        self._count += 1
        if self._count == len(self._times):
            self._flush()

    def clearance(self) -> Clearance:
        """Return what the positions so far show."""
        self._flush()
        contacts = tuple(
            Contact(
                (self._names[self._first[pair]], self._names[self._second[pair]]),
                t,
                float(self._least_gaps[pair]),
            )
            for pair, t in sorted(self._contact_times.items(), key=lambda item: item[::-1])
        )
        least = float(self._least_gaps.min())
        return Clearance(least if np.isfinite(least) else None, contacts)

    def _flush(self) -> None:
        positions, self._count = self._positions[: self._count], 0
        with np.errstate(invalid="ignore", over="ignore"):
            apart = positions.take(self._first, axis=2) - positions.take(self._second, axis=2)
            gaps = np.sqrt(apart[:, 0] ** 2 + apart[:, 1] ** 2) - self._touching_distance
        least = np.fmin.reduce(gaps, axis=0, initial=np.inf)
        new = (least < -_ROUNDING) & (self._least_gaps >= -_ROUNDING)
        for pair in np.flatnonzero(new).tolist():
            self._contact_times[pair] = float(self._times[np.argmax(gaps[:, pair] < -_ROUNDING)])
        self._least_gaps = np.minimum(self._least_gaps, least)


def measure_clearance(scenario: Scenario | None, t: Array, y: Array) -> Clearance:
    """Return the clearance in a stored run.

    Args:
        scenario: Gives the radii. Without it, or without two robots, there is nothing to measure.
        t: The times, s, in rising order.
        y: The positions, m, as ``(times, robots, 2)``.
    """
    if scenario is None or len(scenario.robots) < 2:
        return Clearance()
    monitor = ContactMonitor(scenario)
    for time, positions in zip(t, y, strict=True):
        monitor.add(time, positions.T)
    return monitor.clearance()
