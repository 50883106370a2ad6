"""Where on a map and in an arena the robots of a fleet can stand, and where their formation can."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..navigation.planning.costmap import Costmap, cell_for
from ..navigation.planning.placement import Footprint
from ..navigation.planning.static_map import inscribed_radius_of, walls_of
from ..scenario.model import Scenario
from .shapes import present
from .static_maps import static_map

#: Metres from its slot at which a robot on a map does not come to the others before they set out.
_SCATTERED = 2.5


class FleetState(NamedTuple):
    """A fleet as it stands.

    Attributes:
        places: The outputs, as ``(agents, axes)``.
        yaws: Each robot's heading, rad.
        absent: The names of those that have left the fleet.
        sighted: Whether any robot goes by a lidar.
    """

    places: Array
    yaws: Array
    absent: tuple[str, ...] = ()
    sighted: bool = False

    def is_scattered(self, scenario: Scenario, offsets: Array) -> bool:
        """Return whether robots on the map of ``scenario`` are far from these ``offsets``.

        They then go to their goal each by itself, and form there.
        """
        values = (self.places @ [1, 1j] - offsets)[present(scenario, self.absent)]
        return scenario.map is not None and np.abs(values - values.mean()).max() > _SCATTERED


class FormationSpace:
    """The floor of ``scenario`` for the robots that are present in ``fleet_state``.

    Arrays are over those robots, and planar vectors are complex numbers.

    Attributes:
        present: Their positions in the fleet.
        places: Where they are.
        passages: The least distance from each one's route to a wall, m.
        floor: The map and the arena.
        parts: The connected part of the map's floor that each is on, or 0.
    """

    def __init__(self, scenario: Scenario, fleet_state: FleetState) -> None:
        self.present, safety = present(scenario, fleet_state.absent), scenario.safety
        robots, plan = [scenario.robots[at] for at in self.present], static_map(scenario)
        self.places = fleet_state.places[self.present] @ [1, 1j]
        self.passages = np.array([inscribed_radius_of(robot, safety) for robot in robots])
        self._rooms = np.array([robot.radius + safety.margin for robot in robots])
        cell = cell_for(scenario.robots, safety)
        self.floor = Costmap(walls_of(plan) if plan else None, safety, cell)
        self._arena = Costmap(None, safety, cell)
        self.parts = self.parts_near(self.places)

    def parts_near(self, places: Array | complex) -> Array:
        """Return the part of the floor that each robot could get onto from its ``places``."""
        walls, pairs = self.floor.walls, np.broadcast(self.passages, places)
        return np.array([walls.region_near(*pair) if walls else 0 for pair in pairs])

    def footprint(self, offsets: Array) -> Footprint:
        """Return the floor that a formation needs, given the whole fleet's ``offsets``."""
        return Footprint(offsets[self.present], self.passages)

    def arena_slack(self, slots: Array) -> Array:
        """Return by how many metres robots on ``slots``, as ``(…, robots)``, clear the arena."""
        return self._arena.mapped_clearance(slots) - self._rooms

    def can_reach(self, slots: Array) -> Array:
        """Return whether the map has a way for each robot to its ``slots``, ``(…, robots)``."""
        walls, reached = self.floor.walls, np.ones(slots.shape, dtype=bool)
        for at, (passage, part) in enumerate(zip(self.passages, self.parts, strict=True)):
            if walls:
                parts = walls.regions(passage, slots[..., at])
                reached[..., at] = (parts == part) & (parts > 0)
        return reached

    def slack(self, offsets: Array, centres: Array, turns: Array | complex = 1) -> Array:
        """Return by how many metres a formation clears the walls, or minus infinity.

        Args:
            offsets: The whole fleet's.
            centres: The places at which it is tried.
            turns: Multiply the offsets at each, with a length of 1.
        """
        centres, turns = centres[:, None], np.reshape(turns, (-1, 1))
        slots, walls = centres + turns * offsets[self.present], self.floor.walls
        good = (self.arena_slack(slots) > -1e-6).all(axis=1) & self.can_reach(slots).all(axis=1)
        if walls is None:
            return np.where(good, np.inf, -np.inf)
        between = centres + turns * self.footprint(offsets).links
        good &= (walls.distance(between) > walls.grid.cell).all(axis=1)
        return np.where(good, (walls.distance(slots) - self.passages).min(axis=1), -np.inf)
