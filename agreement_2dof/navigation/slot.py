"""Chooses a robot's goal: its slot, or the nearest free position while the slot is taken."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..robot.discs import Discs
from .planning.costmap import Costmap
from .planning.grid import Grid

#: The spare clearance of a new fallback position, m, so that noise does not make it taken.
_SLACK = 0.06
#: The time for which a slot has to be taken before a fallback replaces it, s.
_TAKEN_TIME = 1.0
#: The time for which a slot has to be free again before the robot first returns to it, s.
_FREE_TIME = 3.0
#: Cap on the back-off exponent. After n returns, a slot must stay free for 3ⁿ times as long.
_MAX_RETURNS = 4
#: The radii around a slot in which a fallback is sought, m. They are tried in order.
_SEARCH_RADII = 1.2, 3.0
#: The weight of a fallback's distance from the robot. Its distance from the slot has the weight 1.
_TRAVEL_WEIGHT = 0.25
#: The weight of a fallback's distance from the robot once the robot has abandoned its goal.
_TRAVEL_WEIGHT_AFTER_ABANDONING = 3.0
#: The extra distance that a robot accepts for a fallback that it can see, m.
_OCCLUDED_PENALTY = 1.0
#: The distance from a hub, m, within which a slot has to be on the hub's side of every wall.
_HUB_RADIUS = 2.0
#: The sideways bends, m, of the lines from a hub that are tested: straight, left and right.
_BENDS = np.array([0.0, -0.6, 0.6])
#: The number of points that are tested on each half of such a line.
_LINE_SAMPLES = 24
#: A slot inside an object of up to this radius, m, is taken. A larger object may be a niche, so the
#: robot drives around it first.
_SMALL_OBJECT_RADIUS = 0.5
#: The number of nearest candidates that are also judged by whether the robot can see them.
_SHORTLIST = 200
#: The distance that a slot has to move before its fallback is chosen again, m.
_NEW_SLOT = 0.15


class SlotSelector:
    """Replaces a robot's slot by a fallback position while something stands in the slot.

    Args:
        costmap: What the robot knows about its surroundings.
        inscribed_radius: The minimum distance from the robot's centre to an obstacle, m.
    """

    def __init__(self, costmap: Costmap, inscribed_radius: float) -> None:
        self._costmap = costmap
        self._inscribed_radius = inscribed_radius
        self._slot = 0j
        self._fallback: complex | None = None
        self._slot_last_free = self._slot_last_taken = self._fallback_last_free = -math.inf
        #: Whether the fallback stays where it is, even if something comes near to it.
        self._is_fallback_fixed = False
        #: Whether the robot has failed at the slot itself, and so does not return to it.
        self._has_given_up_slot = False
        self._needs_new_fallback = False
        self._returns = 0

    @property
    def uses_fallback(self) -> bool:
        """Whether a fallback position replaces the slot."""
        return self._fallback is not None

    def abandon_goal(self) -> None:
        """Choose a fallback near the robot next, since it obstructs others at its goal."""
        self._give_up_goal()
        self._needs_new_fallback = True

    def settle_for(self, position: complex) -> None:
        """Make this position the fallback, since the robot gets no nearer to its goal."""
        self._give_up_goal()
        self._fallback = position

    def goal(
        self,
        now: float,
        slot: complex,
        position: complex,
        occupied: Discs,
        other_goals: Callable[[], Discs] = Discs,
        hub: complex | None = None,
    ) -> complex:
        """Return the slot, or the fallback that replaces it.

        Args:
            now: The time, s.
            slot: The robot's position in the formation.
            position: Where the robot is.
            occupied: The areas that other robots keep this robot from using.
            other_goals: Returns the goals of all other robots, which a new fallback avoids too.
            hub: A leader's slot, or the centre of a cramped formation. No wall may separate the
                goal from the hub.
        """
        has_fallback = self.uses_fallback or self._needs_new_fallback
        if abs(slot - self._slot) > _NEW_SLOT or not has_fallback:
            self._slot = slot
            self._fallback = None
            self._is_fallback_fixed = self._has_given_up_slot = False
        if hub is not None and not self._is_usable_hub(hub, slot):
            hub = None

        def nearest_free(travel_weight: float) -> complex | None:
            avoided = occupied.joined(other_goals())
            return self._nearest_free(slot, position, avoided, hub, travel_weight)

        if self._needs_new_fallback:
            self._needs_new_fallback = False
            self._fallback = nearest_free(_TRAVEL_WEIGHT_AFTER_ABANDONING)
        if self._has_given_up_slot and self._fallback is not None:
            return self._fallback

        if self._is_slot_free(slot, position, occupied, hub):
            self._slot_last_free = now
            if self.uses_fallback and now - self._slot_last_taken > _FREE_TIME * 3**self._returns:
                self._fallback = None
                self._returns = min(self._returns + 1, _MAX_RETURNS)
        else:
            self._slot_last_taken = now
            if self._fallback is not None and (
                self._is_fallback_fixed or self._is_free(self._fallback, occupied, 0.0)
            ):
                self._fallback_last_free = now
            elif now - max(self._slot_last_free, self._fallback_last_free) > _TAKEN_TIME:
                self._fallback_last_free = now
                self._fallback = nearest_free(_TRAVEL_WEIGHT)
        return slot if self._fallback is None else self._fallback

    def _give_up_goal(self) -> None:
        """Fix the next fallback. A robot that only fails at a fallback may still take its slot."""
        self._has_given_up_slot |= not self.uses_fallback
        self._is_fallback_fixed = True

    def _is_usable_hub(self, hub: complex, slot: complex) -> bool:
        """Return whether the hub is near to the slot, and is not itself in a wall."""
        layer = self._costmap.static_layer
        if layer is None or abs(hub - slot) > _HUB_RADIUS:
            return False
        return not layer.is_at_wall(np.array([hub]))[0]

    def _is_slot_free(
        self, slot: complex, position: complex, occupied: Discs, hub: complex | None
    ) -> bool:
        return (
            self._is_free(slot, occupied, _SLACK if self.uses_fallback else 0.0)
            and bool(self._is_connected(hub, np.array([slot]))[0])
            and not self._costmap.seems_enclosed(position, slot, _SMALL_OBJECT_RADIUS)
        )

    def _is_free(self, point: complex, occupied: Discs, slack: float) -> bool:
        points = np.array([point])
        needed = self._inscribed_radius + slack / 2
        is_clear = self._costmap.clearance(points, needed)[0] >= needed - 0.01
        return bool(is_clear and occupied.distance(points)[0] >= slack)

    def _is_connected(self, hub: complex | None, points: Array) -> Array:
        """Return whether each point is on the hub's side of every wall of the map.

        A pillar does not separate them, and neither does another object that can be passed on both
        sides. A wall with a door can be passed on only one.
        """
        layer = self._costmap.static_layer
        if hub is None or layer is None:
            return np.ones(len(points), dtype=bool)
        offsets = points - hub
        sideways = 1j * offsets / np.maximum(np.abs(offsets), 1e-9)
        bends = hub + offsets / 2 + _BENDS[:, None] * sideways
        lines = np.concatenate(
            [np.linspace(hub, bends, _LINE_SAMPLES), np.linspace(bends, points, _LINE_SAMPLES)]
        )
        straight, left, right = ~np.any(layer.is_at_wall(lines), axis=0)
        return straight | (left & right)

    def _nearest_free(
        self,
        slot: complex,
        position: complex,
        avoided: Discs,
        hub: complex | None,
        travel_weight: float,
    ) -> complex | None:
        """Return the best free position around the slot, on the hub's side if there is one."""
        for radius in _SEARCH_RADII:
            points = self._free_points(slot, radius, position, avoided)
            scores = np.abs(points - slot) + travel_weight * np.abs(points - position)
            best = np.argsort(scores)[:: max(len(points) // (2 * _SHORTLIST), 1)]
            best = best[self._is_connected(hub, points[best])][:_SHORTLIST]
            if len(best):
                is_occluded = self._costmap.is_occluded(position, points[best])
                scores = scores[best] + _OCCLUDED_PENALTY * is_occluded
                return complex(points[best[scores.argmin()]])
        if hub is None or self._is_reachable(position, np.array([slot]))[0]:
            return None
        return self._nearest_free(slot, position, avoided, None, travel_weight)

    def _free_points(
        self, slot: complex, radius: float, position: complex, avoided: Discs
    ) -> Array:
        """Return the free cells around the slot that the robot can reach on the map."""
        costmap, needed = self._costmap, self._inscribed_radius + _SLACK
        grid = Grid.around(slot, radius + needed, costmap.lattice)
        points = grid.centres()[costmap.raster(grid, 2 * needed) >= needed]
        points = points[np.abs(points - slot) <= radius]
        points = points[avoided.distance(points) >= _SLACK]
        return points[self._is_reachable(position, points)]

    def _is_reachable(self, position: complex, points: Array) -> Array:
        """Return whether the map has a way from the position to each point, as far as is known."""
        layer = self._costmap.static_layer
        if layer and (region := layer.region_near(self._inscribed_radius, position)):
            return layer.regions_at(self._inscribed_radius, points) == region
        return np.ones(len(points), dtype=bool)


def displacement(metres: float) -> str:
    """Return the message about a robot that stands this far from its slot."""
    return f"stands {metres:.2f} m from its slot, which is taken"
