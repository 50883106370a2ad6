"""Where on a map and in an arena the robots of a fleet can stand, and where a formation fits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..navigation.planning.costmap import Costmap, cell_size_for
from ..navigation.planning.footprint import Footprint, footprint_of
from ..navigation.planning.static_map import inscribed_radius_of, static_layer_of
from ..scenario.model import Scenario
from .shapes import present_indices
from .static_maps import static_map

#: A fleet on a map is scattered if a robot is further than this from its slot, m.
_SCATTERED_DISTANCE = 2.5
#: The number of slots that ``FormationSpace.slack`` tests at once, which bounds its memory.
_BATCH_SIZE = 16_384


class FleetState(NamedTuple):
    """A snapshot of a fleet.

    Attributes:
        positions: The agents' outputs, shape (agents, axes).
        yaws: Each robot's heading, rad.
        absent: The names of the agents that have left the fleet.
        uses_lidar: Whether any robot uses a lidar.
    """

    positions: Array
    yaws: Array
    absent: tuple[str, ...] = ()
    uses_lidar: bool = False

    def is_scattered(self, scenario: Scenario, offsets: Array) -> bool:
        """Return whether the fleet is on a map, and far from a formation with these offsets.

        The robots of a scattered fleet drive to a goal separately, and form up there.
        """
        if scenario.map is None:
            return False
        centres = (self.positions @ [1, 1j] - offsets)[present_indices(scenario, self.absent)]
        return bool(np.abs(centres - centres.mean()).max() > _SCATTERED_DISTANCE)


class FormationSpace:
    """The map and the arena of a scenario, as they constrain the robots that are present.

    Arrays have one entry for each of those robots, and planar vectors are complex numbers.

    Attributes:
        present: The robots' indices in the fleet.
        positions: Where the robots are.
        inscribed_radii: The minimum distance from each robot's route to a wall, m.
        inflated_radii: Each robot's radius plus the safety margin, m.
        costmap: The map and the arena.
        regions: The connected region of the map that each robot is in, or 0.
    """

    def __init__(self, scenario: Scenario, fleet_state: FleetState) -> None:
        safety = scenario.safety
        self.present = present_indices(scenario, fleet_state.absent)
        robots = [scenario.robots[index] for index in self.present]
        self.positions = fleet_state.positions[self.present] @ [1, 1j]
        self.inscribed_radii = np.array([inscribed_radius_of(robot, safety) for robot in robots])
        self.inflated_radii = np.array([robot.radius + safety.margin for robot in robots])
        packed_map = static_map(scenario)
        self._layer = static_layer_of(packed_map) if packed_map else None
        cell_size = cell_size_for(scenario.robots, safety)
        self.costmap = Costmap(self._layer, safety, cell_size)
        self._arena_only = Costmap(None, safety, cell_size)
        self.regions = self.regions_near(self.positions)

    def regions_near(self, positions: Array) -> Array:
        """Return the region that each robot could enter from the position given for it, or 0."""
        if self._layer is None:
            return np.zeros(len(positions), dtype=int)
        return self._layer.regions_near(self.inscribed_radii, positions)

    def footprint(self, offsets: Array) -> Footprint:
        """Return the footprint of the present robots, given the offsets of the whole fleet."""
        return footprint_of(offsets[self.present], self.inscribed_radii)

    def arena_slack(self, slots: Array) -> Array:
        """Return by how far robots on ``slots``, shape (…, robots), clear the arena's edge, m."""
        return self._arena_only.static_clearance(slots) - self.inflated_radii

    def can_reach(self, slots: Array) -> Array:
        """Return whether the map lets each robot reach its entry of ``slots``, (…, robots)."""
        if self._layer is None:
            return np.ones(slots.shape, dtype=bool)
        regions = self._layer.regions_at(self.inscribed_radii, slots)
        return (regions == self.regions) & (regions > 0)

    def slack(self, offsets: Array, centres: Array, rotations: Array | complex = 1) -> Array:
        """Return by how far a formation clears the walls at each of several poses, m.

        Args:
            offsets: The offsets of the whole fleet.
            centres: The position of the formation in each pose.
            rotations: The rotation of the offsets in each pose, as complex numbers of length 1.

        Returns:
            The smallest slack of any slot, which is infinite without a map. It is minus infinity
            where a slot is outside the arena or unreachable, or a wall separates two neighbours.
        """
        rotations = np.broadcast_to(rotations, centres.shape)
        slack = np.empty(len(centres))
        count = max(_BATCH_SIZE // len(self.present), 1)
        for first in range(0, len(centres), count):
            batch = slice(first, first + count)
            slack[batch] = self._batch_slack(offsets, centres[batch, None], rotations[batch, None])
        return slack

    def _batch_slack(self, offsets: Array, centres: Array, rotations: Array) -> Array:
        slots = centres + rotations * offsets[self.present]
        fits = ((self.arena_slack(slots) > -1e-6) & self.can_reach(slots)).all(axis=1)
        slack = np.where(fits, np.inf, -np.inf)
        if layer := self._layer:
            links = centres[fits] + rotations[fits] * self.footprint(offsets).link_points
            is_cut = (layer.distance(links) <= layer.grid.cell_size).any(axis=1)
            slot_slack = (layer.distance(slots[fits]) - self.inscribed_radii).min(axis=1)
            slack[fits] = np.where(is_cut, -np.inf, slot_slack)
        return slack
