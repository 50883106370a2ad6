"""From the point that a fleet agrees on to one place, the same for all, where it has room.

Each robot could take the nearest such place by itself. But two places may tie, and each robot has
seen other things. So one claims a place, and the claim passes from neighbour to neighbour. A robot
that finds no room there makes a later claim, which replaces it.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from .intent import Claim
from .planning.costmap import Costmap
from .planning.placement import Footprint

#: Metres between a robot's point and a claim's anchor, up to which the claim stands.
_STANDS_WITHIN = 1.0
#: Seconds for which a robot's point has to be settled before it claims.
_SETTLING = 0.6
#: Seconds after which it claims in any case, since under noise no point settles.
_CLAIM_TIMEOUT = 30.0
#: Seconds for which a place has to lack room, so that a passer-by does not move it.
_LACKING = 1.5
#: The most places that a fleet gives up for one agreed point. After that, single slots move.
_MOST_GIVEN_UP = 5
#: Metres round a place that was given up within which others are disliked too.
_GIVEN_UP_RADIUS = 0.5
#: Metres further that a fleet goes to avoid those.
_GIVEN_UP_COST = 2.0
#: Metres further that it goes for a place that it can see, since the other may be inside a crate.
_HIDDEN_COST = 2.0
#: Metres from the middle of the largest crate to its sides.
_LARGEST_CRATE = 1.5
#: Metres that the agreed point moves before a robot with no claim looks for a place anew.
_NEW_SEARCH_STEP = 0.4
#: The same once its point is settled.
_SETTLED_SEARCH_STEP = 0.02


class Meeting:
    """One robot's part in choosing the place.

    Args:
        floor: What it knows.
        own: Its position in the fleet.
        passages: Those of all robots.

    Attributes:
        claim: The best that it has heard or made.
        may_claim: Whether all would hear its claim, and no leader fixes the place.
    """

    def __init__(self, floor: Costmap, own: int, passages: Array) -> None:
        self._floor, self._own, self._passages = floor, own, passages
        self._present = np.arange(len(passages))
        self._footprint = Footprint(np.zeros(1, complex), passages[:1])
        self._unsettled = self._stood = self._had_room = self._tried = -math.inf
        self._provisional: tuple[complex, complex] | None = None
        self._given_up: list[complex] = []
        self._roomless = False
        #: The claim that stood when the formation last changed.
        self._outdated = Claim()
        self.claim, self.may_claim = Claim(), True

    def set_formation(self, offsets: Array, present: Array) -> None:
        """Take the fleet's ``offsets``, and the positions of those that are ``present``."""
        self._present, self._provisional, self._roomless = present, None, False
        if not np.array_equal(offsets[present], self._footprint.offsets):
            self._outdated, self._given_up = self.claim, []
        self._footprint = Footprint(offsets[present], self._passages[present])

    def begin(self, now: float) -> None:
        """Note that the robot starts to agree on a point at the time ``now``."""
        self._unsettled = self._stood = self._had_room = now
        self._provisional, self._given_up = None, []

    def has_room(self, place: complex) -> bool:
        """Return whether the formation fits at ``place``, as far as this robot knows."""
        return self._footprint.has_room(self._floor, place)

    def is_cramped(self, place: complex) -> bool:
        """Return whether the map itself lacks room at ``place``, as when it has none at all."""
        return self._floor.walls is not None and not self._footprint.fits_map(self._floor, place)

    def place(
        self,
        now: float,
        point: complex,
        mean: complex,
        settled: bool,
        heard: Sequence[Claim],
        places: Array,
    ) -> complex:
        """Return where to meet.

        Args:
            now: The time, s.
            point: This robot's value in the protocol.
            mean: Its neighbours' mean. Until there is a claim, that is the better guess.
            settled: Whether the two are as good as equal.
            heard: The neighbours' claims.
            places: Where each robot of the fleet is.
        """
        self._adopt(now, max([self.claim, *heard], key=lambda claim: claim.rank))
        if not settled:
            self._unsettled = now
        if self.claim.round and abs(point - self.claim.anchor) < _STANDS_WITHIN:
            self._stood = now
            if not self.may_claim or self._will_do(self.claim.place, places[self._own]):
                self._had_room = now
            elif now - self._had_room > _LACKING and len(self._given_up) < _MOST_GIVEN_UP:
                self._had_room = now
                self._propose(now, self.claim.anchor, places)
            return self.claim.place
        ready = now - self._unsettled > _SETTLING or now - self._stood > _CLAIM_TIMEOUT
        due = self.may_claim and ready and now - self._tried > _LACKING
        if due and self._propose(now, point, places):
            return self.claim.place
        if self._floor.walls is None:
            return point
        if self._provisional is None or abs(mean - self._provisional[0]) > (
            _SETTLED_SEARCH_STEP if settled else _NEW_SEARCH_STEP
        ):
            found = self._nearest(mean, places)
            self._provisional = mean, mean if found is None else found
        return self._provisional[1]

    def _will_do(self, place: complex, own: complex) -> bool:
        if self.is_cramped(place):
            return self.claim != self._outdated
        # A post or a robot takes one slot at most, and may only be a robot whose pose is off.
        floor = self._floor.without_posts()
        solid = floor.seems_solid(own, place, _LARGEST_CRATE)
        return self._footprint.has_room(floor, place) and not solid

    def _adopt(self, now: float, claim: Claim) -> None:
        if claim != self.claim:
            if claim.anchor != self.claim.anchor:
                self._given_up = []
            elif claim.round > self.claim.round > 0:
                self._given_up.append(self.claim.place)
            self.claim, self._had_room = claim, now

    def _propose(self, now: float, anchor: complex, places: Array) -> bool:
        self._tried = now
        if (place := self._nearest(anchor, places, claiming=True)) is None:
            return False
        self._adopt(now, Claim(self.claim.round + 1, self._own, anchor, place))
        return True

    def _nearest(self, point: complex, places: Array, *, claiming: bool = False) -> complex | None:
        floor, regions = self._floor, []
        if floor.walls:
            # A robot that is shut off from most of the fleet has no say.
            narrowest = float(self._passages.min())
            parts = {
                at: floor.walls.region_near(narrowest, places[at]) for at in self._present.tolist()
            }
            main = Counter(parts.values()).most_common(1)[0][0]
            if claiming and parts.get(self._own) != main:
                return None
            regions = [
                floor.walls.region_near(float(self._passages[at]), places[at]) * (part == main)
                for at, part in parts.items()
            ]
        own = complex(places[self._own])
        dislike = (lambda tried: self._dislike(tried, own)) if claiming else None
        place = (
            None if self._roomless else self._footprint.nearest_room(floor, point, regions, dislike)
        )
        if place is None and floor.walls:
            self._roomless = True
            return self._footprint.least_cramped(floor, point, regions)
        return place

    def _dislike(self, tried: Array, own: complex) -> Array:
        given_up = np.abs(tried[:, None] - np.array(self._given_up, complex)) < _GIVEN_UP_RADIUS
        return _GIVEN_UP_COST * given_up.any(axis=1) + _HIDDEN_COST * self._floor.hides(own, tried)
