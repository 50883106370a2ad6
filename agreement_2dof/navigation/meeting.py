"""Turns the position that a fleet agrees on into one meeting place at which its formation fits.

Each robot could pick the nearest such place by itself. But two places may tie, and each robot has
detected different obstacles. So one robot claims a place, and the claim spreads from neighbour to
neighbour. A robot that finds no room there makes a claim of a later round, which replaces it.
"""

from __future__ import annotations

import functools
import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .intent import Claim
from .planning.costmap import Costmap
from .planning.footprint import footprint_of
from .planning.placement import least_cramped, nearest_room
from .planning.static_map import StaticLayer

#: A claim is valid while the robot's virtual position is within this distance, m, of the claim's
#: anchor, which is the agreed position for which the place was chosen.
_CLAIM_RADIUS = 1.0
#: How long the virtual position has to be settled before a robot claims a place, s.
_SETTLING_TIME = 0.6
#: After this long without a valid claim, a robot claims a place even if its virtual position has
#: not settled, s. Under noise it never settles.
_CLAIM_TIMEOUT = 30.0
#: How long a claimed place has to lack room before it is rejected, so that a passer-by does not
#: move the fleet, s. It is also the minimum time between two attempts to claim.
_REJECTION_DELAY = 1.5
#: The most places that a fleet rejects for one agreed position. After that, the place stays,
#: and each robot whose slot is taken goes to a fallback position.
_MAX_REJECTIONS = 5
#: Candidates within this distance of a rejected place are penalised, m.
_REJECTED_RADIUS = 0.5
#: The extra distance that a fleet drives to avoid a candidate near a rejected place, m.
_REJECTED_PENALTY = 2.0
#: The extra distance that a fleet drives to avoid an occluded candidate, m. Such a candidate may
#: be inside a crate.
_OCCLUDED_PENALTY = 2.0
#: The distance from the centre to the sides of the largest object that is recognised as solid, m.
_MAX_OBJECT_RADIUS = 1.5
#: How far the neighbours' mean moves before a robot without a claim searches again, m.
_SEARCH_STEP = 0.4
#: How far the neighbours' mean moves before a settled robot without a claim searches again, m.
_SETTLED_SEARCH_STEP = 0.02


class _Provisional(NamedTuple):
    """The place that a robot heads for until there is a claim, and the target of that search."""

    target: complex
    place: complex


class Meeting:
    """One robot's part in choosing the meeting place.

    Args:
        costmap: What the robot knows about its surroundings.
        own_index: The robot's index in the fleet.
        inscribed_radii: The inscribed radius of every robot in the fleet, m.

    Attributes:
        claim: The highest-ranking claim that the robot has heard or made.
    """

    def __init__(self, costmap: Costmap, own_index: int, inscribed_radii: Array) -> None:
        self._costmap = costmap
        self._own_index = own_index
        self._inscribed_radii = inscribed_radii
        self._present = np.arange(len(inscribed_radii))
        self._footprint = footprint_of(np.zeros(1, complex), inscribed_radii[:1])
        # The last times at which the virtual position was unsettled, the claim was valid, the
        # claimed place had room, and this robot tried to claim.
        self._last_unsettled = self._last_valid = -math.inf
        self._last_had_room = self._last_attempt = -math.inf
        self._provisional: _Provisional | None = None
        self._rejected: list[complex] = []
        self._map_has_no_room = False
        #: The claim that was current when the formation last changed.
        self._outdated_claim = Claim()
        self.claim = Claim()
        self._may_claim = True

    def set_formation(self, offsets: Array, present: Array, *, may_claim: bool = True) -> None:
        """Set the offsets of all robots, and the indices of the robots that are present.

        The robot ``may_claim`` a place only if all robots would hear its claim.
        """
        self._may_claim = may_claim
        self._present = present
        self._provisional = None
        self._map_has_no_room = False
        if not np.array_equal(offsets[present], self._footprint.offsets):
            self._outdated_claim = self.claim
            self._rejected = []
        self._footprint = footprint_of(offsets[present], self._inscribed_radii[present])

    def begin(self, now: float) -> None:
        """Restart the timers and forget rejected places, because a new agreement begins."""
        self._last_unsettled = self._last_valid = self._last_had_room = now
        self._provisional = None
        self._rejected = []

    def has_room(self, place: complex) -> bool:
        """Return whether the formation fits at ``place``, as far as this robot knows."""
        return self._footprint.has_room(self._costmap, place)

    def is_cramped(self, place: complex) -> bool:
        """Return whether the map itself lacks room at ``place``, as when it has room nowhere."""
        has_map = self._costmap.static_layer is not None
        return has_map and not self._footprint.fits_static_map(self._costmap, place)

    def place(
        self,
        now: float,
        virtual_position: complex,
        neighbour_mean: complex,
        settled: bool,
        claims: Sequence[Claim],
        positions: Array,
    ) -> complex:
        """Update the claim, and return the meeting place.

        Args:
            now: The time, s.
            virtual_position: This robot's value in the protocol.
            neighbour_mean: The mean of its neighbours' values. Until there is a claim, this is the
                better estimate of where the fleet will agree.
            settled: Whether those two values are practically equal.
            claims: The neighbours' claims.
            positions: Where each robot of the fleet is.
        """
        self._adopt(now, max([self.claim, *claims], key=lambda claim: claim.rank))
        if not settled:
            self._last_unsettled = now
        if self.claim.round and abs(virtual_position - self.claim.anchor) < _CLAIM_RADIUS:
            self._last_valid = now
            self._review_claim(now, positions)
            return self.claim.place
        if self._is_time_to_claim(now) and self._try_to_claim(now, virtual_position, positions):
            return self.claim.place
        if self._costmap.static_layer is None:
            return virtual_position
        step = _SETTLED_SEARCH_STEP if settled else _SEARCH_STEP
        if self._provisional is None or abs(neighbour_mean - self._provisional.target) > step:
            place = self._search(neighbour_mean, positions, claiming=False)
            place = neighbour_mean if place is None else place
            self._provisional = _Provisional(neighbour_mean, place)
        return self._provisional.place

    def _is_time_to_claim(self, now: float) -> bool:
        has_settled = now - self._last_unsettled > _SETTLING_TIME
        timed_out = now - self._last_valid > _CLAIM_TIMEOUT
        may_retry = now - self._last_attempt > _REJECTION_DELAY
        return self._may_claim and (has_settled or timed_out) and may_retry

    def _review_claim(self, now: float, positions: Array) -> None:
        """Claim another place if the claimed one has lacked room for too long."""
        if not self._may_claim or self._is_acceptable(self.claim.place, positions[self._own_index]):
            self._last_had_room = now
        elif now - self._last_had_room > _REJECTION_DELAY and len(self._rejected) < _MAX_REJECTIONS:
            self._last_had_room = now
            self._try_to_claim(now, self.claim.anchor, positions)

    def _is_acceptable(self, place: complex, own_position: complex) -> bool:
        if self.is_cramped(place):
            # A cramped place was the best on the map, unless it was chosen for another formation.
            return self.claim != self._outdated_claim
        # A post or a robot obstructs one slot at most, and may only be a robot with a wrong pose.
        costmap = self._costmap.without_discs()
        if costmap.seems_enclosed(own_position, place, _MAX_OBJECT_RADIUS):
            return False
        return self._footprint.has_room(costmap, place)

    def _adopt(self, now: float, claim: Claim) -> None:
        if claim == self.claim:
            return
        if claim.anchor != self.claim.anchor:
            self._rejected = []
        elif claim.round > self.claim.round > 0:
            self._rejected.append(self.claim.place)
        self.claim = claim
        self._last_had_room = now

    def _try_to_claim(self, now: float, anchor: complex, positions: Array) -> bool:
        """Claim the best place near ``anchor``, and return whether there was one."""
        self._last_attempt = now
        place = self._search(anchor, positions, claiming=True)
        if place is not None:
            self._adopt(now, Claim(self.claim.round + 1, self._own_index, anchor, place))
        return place is not None

    def _search(self, target: complex, positions: Array, *, claiming: bool) -> complex | None:
        """Return the best place near ``target`` that the fleet can reach, or None."""
        costmap, layer = self._costmap, self._costmap.static_layer
        regions = np.zeros(0, dtype=int)
        if layer:
            regions, in_main_region = self._required_regions(layer, positions[self._present])
            # A robot that is cut off from most of the fleet must not choose for the others.
            if claiming and self._own_index not in self._present[in_main_region]:
                return None
        if not self._map_has_no_room:
            penalty = functools.partial(self._penalty, complex(positions[self._own_index]))
            place = nearest_room(
                self._footprint, costmap, target, regions, penalty if claiming else None
            )
            if place is not None or layer is None:
                return place
            self._map_has_no_room = True
        return least_cramped(self._footprint, costmap, target, regions)

    def _required_regions(self, layer: StaticLayer, positions: Array) -> tuple[Array, Array]:
        """Return the region that each present robot's slot has to be in, and who is not cut off.

        The main region is the one that holds most robots, judged by the narrowest robot's radius.
        The slot of a robot outside the main region may be anywhere, which the region 0 stands for.
        """
        regions = layer.regions_near(self._inscribed_radii.min(), positions)
        in_main_region = regions == Counter(regions.tolist()).most_common(1)[0][0]
        if np.ptp(self._inscribed_radii) > 0:
            regions = layer.regions_near(self._inscribed_radii[self._present], positions)
        return np.where(in_main_region, regions, 0), in_main_region

    def _penalty(self, own_position: complex, candidates: Array) -> Array:
        """Return the extra cost of candidates that are occluded or near a rejected place, m."""
        to_rejected = np.abs(candidates[:, None] - np.array(self._rejected, complex))
        near_rejected = (to_rejected < _REJECTED_RADIUS).any(axis=1)
        occluded = self._costmap.is_occluded(own_position, candidates)
        return np.where(near_rejected, _REJECTED_PENALTY, 0) + np.where(
            occluded, _OCCLUDED_PENALTY, 0
        )
