"""How near the robots' bodies came to each other and to walls and obstacles, and what collided.

A body is the circle of its profile's radius, whether or not the robot is in the graph. The gap
between robots i and j is ``|y_i − y_j| − r_i − r_j``. It is measured at the times given, and not
between them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..scenario.model import Scenario
from ..scenario.occupancy import FREE

#: m. An overlap of less is rounding: bodies that are placed edge to edge are not in contact.
_ROUNDING = 1e-9
#: Gaps that are computed at once: enough to hide numpy's overhead, and few enough for the cache.
_BLOCK_GAPS = 20_000
#: Metres between the points that stand for a map's walls. A gap is then exact to half a millimetre.
_OUTLINE_STEP = 0.02


@dataclass(frozen=True)
class Contact:
    """Two robots whose bodies overlapped, or a robot and a wall or an obstacle, once or more often.

    Attributes:
        agents: Their ROS names, in the scenario's order. The second may be ``a wall``, for all
            that is not floor on the map, or ``obstacle 1`` and so on, which are no ROS names.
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
        least_gap: Between a robot and anything else at any time, m. None if there is no such pair.
        contacts: One for each pair that overlapped, the earliest first.
    """

    least_gap: float | None = None
    contacts: tuple[Contact, ...] = ()


def can_touch(scenario: Scenario) -> bool:
    """Return whether a robot of ``scenario`` has anything to run into."""
    return len(scenario.robots) > 1 or bool(scenario.map or scenario.obstacles)


class ContactMonitor:
    """Follows the gap of every pair of things through a run, in memory that does not grow.

    Args:
        scenario: Gives the robots, the map and the obstacles. Its robots ``can_touch`` something.
    """

    def __init__(self, scenario: Scenario) -> None:
        radii = np.array([robot.radius for robot in scenario.robots])
        self._radii, self._map, self._obstacles = radii, scenario.map, scenario.obstacles
        self._first, self._second = np.triu_indices(len(radii), 1)
        names, things = scenario.names, [f"obstacle {k + 1}" for k in range(len(self._obstacles))]
        if self._map:
            outline = self._map.outline(_OUTLINE_STEP)
            self._outline = cKDTree(np.column_stack([outline.real, outline.imag]))
            things.append("a wall")
        self._pairs = [(names[a], names[b]) for a, b in zip(self._first, self._second, strict=True)]
        self._pairs += [(name, thing) for thing in things for name in names]
        self._touching_distance = radii[self._first] + radii[self._second]
        self._least_gaps = np.full(len(self._pairs), np.inf)
        self._contact_times: dict[int, float] = {}
        length = max(1, _BLOCK_GAPS // len(self._pairs))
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
                self._pairs[pair],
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
            if self._map or self._obstacles:
                gaps = np.hstack([gaps, *self._gaps_to_things(positions)])
        least = np.fmin.reduce(gaps, axis=0, initial=np.inf)
        new = (least < -_ROUNDING) & (self._least_gaps >= -_ROUNDING)
        for pair in np.flatnonzero(new).tolist():
            self._contact_times[pair] = float(self._times[np.argmax(gaps[:, pair] < -_ROUNDING)])
        self._least_gaps = np.minimum(self._least_gaps, least)

    def _gaps_to_things(self, positions: Array) -> list[Array]:
        places, times = positions[:, 0] + 1j * positions[:, 1], self._times[: len(positions), None]
        distances = [each.distance(places, times) for each in self._obstacles]
        if self._map:
            known, walls = np.isfinite(places), np.full(places.shape, np.nan)
            found, _ = self._outline.query(positions.transpose(0, 2, 1)[known])
            walls[known] = np.where(self._map.at(places[known]) == FREE, found, -found)
            distances.append(walls)
        return [each - self._radii for each in distances]


def measure_clearance(scenario: Scenario | None, t: Array, y: Array) -> Clearance:
    """Return the clearance in a stored run.

    Args:
        scenario: Gives the radii and the floor. Without it, there is nothing to measure.
        t: The times, s, in rising order.
        y: The positions, m, as ``(times, robots, 2)``.
    """
    if scenario is None or not can_touch(scenario):
        return Clearance()
    monitor = ContactMonitor(scenario)
    for time, positions in zip(t, y, strict=True):
        monitor.add(time, positions.T)
    return monitor.clearance()
