"""Measures the gaps between robots, walls and obstacles during a run, and finds the contacts.

A robot's body is a circle with its profile's radius, whether or not the robot is in the graph. The
gap between robots i and j is ``|y_i − y_j| − r_i − r_j``. It is measured only at the sample times.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..scenario.model import Scenario
from ..scenario.occupancy import FREE

#: An overlap smaller than this, m, is rounding error. Bodies placed edge to edge are not in
#: contact.
_ROUNDING = 1e-9
#: Solid bodies in a physics simulator never overlap, so they are in contact within this gap, m. It
#: is about what a slow robot travels between a bump and the nearest sample.
_SOLID_GAP = 0.005
#: The time by which a true pose and a moving obstacle may be out of step, s.
_SOLID_TIME_ERROR = 0.05
#: Number of gaps computed at once: enough to hide numpy's overhead, and few enough for the cache.
_BLOCK_GAPS = 20_000
#: Spacing of the sample points on a map's walls, m. It makes a gap accurate to half a millimetre.
_OUTLINE_STEP = 0.02


@dataclass(frozen=True)
class Contact:
    """A pair that overlapped at least once: two robots, or a robot and a wall or an obstacle.

    Attributes:
        agents: The two ROS names, in the scenario's order. The second may instead be ``a wall``,
            for any map cell that is not free, or ``obstacle 1`` and so on. Neither is a valid ROS
            name.
        t: When they first overlapped, s.
        gap: Their smallest gap in the whole run, m. It is negative: minus the deepest overlap.
            In Gazebo, whose bodies are solid, it may be a few millimetres above zero.
    """

    agents: tuple[str, str]
    t: float
    gap: float

    def __str__(self) -> str:
        depth = f", up to {-self.gap:.3g} m deep" if self.gap < 0 else ""
        return f"{' and '.join(self.agents)} at t = {self.t:g} s{depth}"


@dataclass(frozen=True)
class Clearance:
    """A summary of the gaps in a whole run.

    Attributes:
        least_gap: The smallest gap between a robot and anything else, m. None if there is no pair.
        contacts: One for each pair that overlapped, the earliest first.
    """

    least_gap: float | None = None
    contacts: tuple[Contact, ...] = ()


def can_touch(scenario: Scenario) -> bool:
    """Return whether a robot of ``scenario`` has anything to run into."""
    return len(scenario.robots) > 1 or bool(scenario.map or scenario.obstacles)


class ContactMonitor:
    """Tracks the gap of every pair of objects through a run, in constant memory.

    Args:
        scenario: Gives the robots, the map and the obstacles. ``can_touch`` must be true for it.
        solid: Whether the positions are those of solid bodies, which touch without overlapping.
    """

    def __init__(self, scenario: Scenario, *, solid: bool = False) -> None:
        radii = np.array([robot.radius for robot in scenario.robots])
        self._radii = radii
        self._map = scenario.map
        self._obstacles = scenario.obstacles
        self._first, self._second = np.triu_indices(len(radii), 1)
        names = scenario.names
        static_names = [f"obstacle {k + 1}" for k in range(len(self._obstacles))]
        if self._map:
            outline = self._map.outline(_OUTLINE_STEP)
            self._outline = cKDTree(np.column_stack([outline.real, outline.imag]))
            static_names.append("a wall")
        self._pairs = [(names[a], names[b]) for a, b in zip(self._first, self._second, strict=True)]
        self._pairs += [(name, other) for other in static_names for name in names]
        speeds = [abs(each.velocity) for each in self._obstacles] + [0.0] * bool(self._map)
        pair_speeds = np.concatenate([np.zeros(len(self._first)), np.repeat(speeds, len(names))])
        #: The gap below which each pair is in contact, m.
        self._contact_gaps = (
            _SOLID_GAP + _SOLID_TIME_ERROR * pair_speeds
            if solid
            else np.full(len(self._pairs), -_ROUNDING)
        )
        self._touching_distance = radii[self._first] + radii[self._second]
        self._least_gaps = np.full(len(self._pairs), np.inf)
        self._contact_times: dict[int, float] = {}
        length = max(1, _BLOCK_GAPS // len(self._pairs))
        self._times = np.empty(length)
        self._positions = np.empty((length, 2, len(radii)))
        self._count = 0

    def add(self, t: float, positions: Array) -> None:
        """Add the robots' positions at time ``t``, as ``(2, robots)`` in m. NaN means unknown."""
        self._times[self._count], self._positions[self._count] = t, positions
        self._count += 1
        if self._count == len(self._times):
            self._flush()

    def clearance(self) -> Clearance:
        """Return the smallest gap and the contacts so far."""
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
        """Compute the gaps for the buffered positions, and empty the buffer."""
        positions = self._positions[: self._count]
        self._count = 0
        with np.errstate(invalid="ignore", over="ignore"):
            differences = positions.take(self._first, axis=2) - positions.take(self._second, axis=2)
            gaps = (
                np.sqrt(differences[:, 0] ** 2 + differences[:, 1] ** 2) - self._touching_distance
            )
            if self._map or self._obstacles:
                gaps = np.hstack([gaps, *self._gaps_to_surroundings(positions)])
        least = np.fmin.reduce(gaps, axis=0, initial=np.inf)
        limits = self._contact_gaps
        new = (least < limits) & (self._least_gaps >= limits)
        for pair in np.flatnonzero(new).tolist():
            self._contact_times[pair] = float(self._times[np.argmax(gaps[:, pair] < limits[pair])])
        self._least_gaps = np.minimum(self._least_gaps, least)

    def _gaps_to_surroundings(self, positions: Array) -> list[Array]:
        """Return the robots' gaps to each obstacle and to the walls, as ``(times, robots)``."""
        points = positions[:, 0] + 1j * positions[:, 1]
        times = self._times[: len(positions), None]
        distances = [each.distance(points, times) for each in self._obstacles]
        if self._map:
            known = np.isfinite(points)
            walls = np.full(points.shape, np.nan)
            found, _ = self._outline.query(positions.transpose(0, 2, 1)[known])
            walls[known] = np.where(self._map.at(points[known]) == FREE, found, -found)
            distances.append(walls)
        return [each - self._radii for each in distances]


def measure_clearance(
    scenario: Scenario | None, t: Array, y: Array, *, solid: bool = False
) -> Clearance:
    """Return the clearance in a stored run.

    Args:
        scenario: Gives the radii, the map and the obstacles. With None, nothing is measured.
        t: The times, s, in rising order.
        y: The positions, m, as ``(times, robots, 2)``.
        solid: Whether the positions are those of solid bodies, which touch without overlapping.
    """
    if scenario is None or not can_touch(scenario):
        return Clearance()
    monitor = ContactMonitor(scenario, solid=solid)
    for time, positions in zip(t, y, strict=True):
        monitor.add(time, positions.T)
    return monitor.clearance()
