"""A robot's slot, or the nearest free spot while something stands in it."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array
from ..robot.discs import Discs
from .planning.costmap import Costmap
from .planning.grid import Grid

#: Metres of slack that a new spot has, so that noise does not take it again.
_SLACK = 0.06
#: Seconds for which a slot has to be taken before a spot stands in for it.
_TAKEN = 1.0
#: Seconds for which it has to be free again before the robot goes back to it.
_FREED = 3.0
#: Each return to the slot triples that wait, so that it does not go to and fro. The most triplings.
_MOST_RETURNS = 4
#: Metres round a slot in which a spot is sought, each if the last had none.
_REACHES = 1.2, 3.0
#: In choosing a spot, the weight of its distance from the robot. That from the slot has 1.
_OWN_WAY = 0.25
#: The same once the robot has had to give way.
_OWN_WAY_ONCE_OUSTED = 3.0
#: Metres further that it goes for a spot that it can see.
_HIDDEN_COST = 1.0
#: Metres from a hub within which a slot has to be on the hub's side of every wall.
_BESIDE_HUB = 2.0
#: Metres by which the way from a hub may bend aside and still count as short.
_ROUND_A_PILLAR = np.array([0.0, -0.6, 0.6])
#: Metres. A slot inside a thing of up to this radius is taken. A larger thing may be a niche, and
#: is driven round first.
_BIN = 0.5
#: How many of the nearest spots are also judged by whether the robot can see them.
_SHORTLIST = 200
#: Metres that a slot moves before the spot that stands in for it is sought anew.
_SAME_SLOT = 0.15


class Slot:
    """Chooses the goal of a robot of this ``passage`` on ``floor``."""

    def __init__(self, floor: Costmap, passage: float) -> None:
        self._floor, self._passage = floor, passage
        self._slot = 0j
        self._spot: complex | None = None
        self._was_free = self._was_taken = self._spot_was_free = -math.inf
        self._given_up, self._wants_spot, self._returns = False, False, 0

    @property
    def has_moved(self) -> bool:
        """Whether a spot stands in for the slot."""
        return self._spot is not None

    def give_up(self) -> None:
        """Take a spot near the robot in place of its goal, since it is in others' way there."""
        self._given_up, self._wants_spot = True, True

    def settle_for(self, place: complex) -> None:
        """Take ``place``, where the robot is, since it gets no nearer to its goal."""
        self._spot, self._given_up = place, True

    def goal(
        self,
        now: float,
        slot: complex,
        place: complex,
        others: tuple[Discs, Discs],
        hub: complex | None,
    ) -> complex:
        """Return ``slot``, or what stands in for it.

        Args:
            now: The time, s.
            slot: Where the formation has the robot.
            place: Where it is.
            others: The spots that robots keep, and the goals of all, with the distances to keep.
            hub: A leader's slot, or the middle of a cramped formation. No wall may cut it off.
        """
        resting, goals = others
        if abs(slot - self._slot) > _SAME_SLOT or not (self.has_moved or self._wants_spot):
            self._slot, self._spot, self._given_up = slot, None, False
        if hub is not None and abs(hub - slot) > _BESIDE_HUB:
            hub = None
        if self._wants_spot:
            self._wants_spot, others_spots = False, resting.joined(goals)
            self._spot = self._nearest(slot, place, others_spots, hub, _OWN_WAY_ONCE_OUSTED)
        if self._given_up and self._spot is not None:
            return self._spot
        free = self._is_free(slot, resting, hub, 0.0 if self._spot is None else _SLACK)
        if free and not self._floor.seems_enclosed(place, slot, _BIN):
            self._was_free = now
            if self._spot is not None and now - self._was_taken > _FREED * 3**self._returns:
                self._spot, self._returns = None, min(self._returns + 1, _MOST_RETURNS)
        else:
            self._was_taken = now
            if self._spot is not None and self._is_free(self._spot, resting, None):
                self._spot_was_free = now
            elif now - max(self._was_free, self._spot_was_free) > _TAKEN:
                self._spot_was_free = now
                self._spot = self._nearest(slot, place, resting.joined(goals), hub, _OWN_WAY)
        return slot if self._spot is None else self._spot

    def _is_free(
        self, spot: complex, resting: Discs, hub: complex | None, slack: float = 0.0
    ) -> bool:
        spots, passage = np.array([spot]), self._passage + slack / 2
        clear = self._floor.clearance(spots, passage)[0] >= passage - 0.01
        return bool(clear and resting.distance(spots)[0] >= slack and self._in_sight(hub, spots)[0])

    def _in_sight(self, hub: complex | None, spots: Array) -> Array:
        walls = self._floor.static_layer
        if hub is None or walls is None:
            return np.ones(len(spots), dtype=bool)
        way = spots - hub
        bends = hub + way / 2 + _ROUND_A_PILLAR[:, None] * 1j * way / np.maximum(np.abs(way), 1e-9)
        ways = np.concatenate([np.linspace(hub, bends, 24), np.linspace(bends, spots, 24)])
        straight, left, right = walls.distance(ways).min(axis=0) > walls.grid.cell_size
        return straight | (left & right)  # a pillar can be passed on both sides, and a door on one

    def _nearest(
        self, slot: complex, place: complex, others: Discs, hub: complex | None, own_way: float
    ) -> complex | None:
        floor, needed = self._floor, self._passage + _SLACK
        for reach in _REACHES:
            grid = Grid.around(slot, reach + needed, floor.lattice)
            spots = grid.centres()[floor.raster(grid, 2 * needed) >= needed]
            spots = spots[np.abs(spots - slot) <= reach]
            spots = spots[others.distance(spots) >= _SLACK]
            if floor.static_layer and (
                region := floor.static_layer.region_near(self._passage, place)
            ):
                spots = spots[floor.static_layer.regions_at(self._passage, spots) == region]
            scores = np.abs(spots - slot) + own_way * np.abs(spots - place)
            best = np.argsort(scores)[:: max(len(spots) // (2 * _SHORTLIST), 1)]
            best = best[self._in_sight(hub, spots[best])][:_SHORTLIST]
            if len(best):
                scores = scores[best] + _HIDDEN_COST * floor.is_occluded(place, spots[best])
                return complex(spots[best[scores.argmin()]])
        return None


def displacement(metres: float) -> str:
    """Return what is said of a robot that stands so many ``metres`` from its slot."""
    return f"stands {metres:.2f} m from its slot, which is taken"
