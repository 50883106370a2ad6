"""The other robots, as one robot's guide takes them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import Array
from ..robot.discs import Discs
from ..robot.peers import Peers
from ..robot.profile import NETWORK_LATENCY, Robot, Safety
from .intent import Intent
from .traffic import LANE_LENGTH, Lane

#: Metres within which a robot hears another's intent at full rate, if it is guided.
INTENT_RANGE = LANE_LENGTH + 0.3
#: Metres. A smaller step is not counted as motion.
_MOVED = 0.04
#: Seconds without such motion after which a robot counts as standing.
_STANDING = 0.8
#: Seconds for which a robot has to stand with no sign of giving way, to count as furniture.
_FURNITURE = 3.0
#: Metres, besides what braking demands, that let one robot pass another at a fair speed.
_PASSING = 0.06


class NearbyRobots:
    """Tells those that will give way from those that will not. Arrays are over the other robots.

    Args:
        robots: The whole fleet's profiles.
        own: This robot's position among them.
        safety: The rules of the floor.

    Attributes:
        positions: Those of the others in the fleet.
        places: Where they are. A mast that the lidar sees counts for more than their word.
        standing: Whether each stands.
    """

    def __init__(self, robots: Sequence[Robot], own: int, safety: Safety) -> None:
        self._own, self.positions = own, np.delete(np.arange(len(robots)), own)
        others = [robots[at] for at in self.positions.tolist()]
        self._room = robots[own].radius + safety.margin
        self._radii = np.array([robot.radius for robot in others])
        self._speeds = np.array([safety.speed_of(robot) for robot in others])
        #: The least distance between centres at which braking lets this robot stand.
        self._least = self._room + self._radii + self._speeds * NETWORK_LATENCY
        self._masts = np.array([robot.radius_from_lidar - robot.radius for robot in others])
        self._passing = self._least + self._masts + _PASSING
        self._offsets = self.places = np.zeros(len(others), dtype=complex)
        self._stood_at = self._shifts = self.places
        self._moved, self._heeded = np.zeros((2, len(others)))
        self._intents: list[Intent | None] = []
        self.standing = self._fixed = self._near = self._rests = np.zeros(len(others), dtype=bool)
        self._doubts, self._present = np.zeros(len(others)), ~self.standing

    def set_formation(self, offsets: Array, present: Array) -> None:
        """Take the fleet's ``offsets``, and the positions of those that are ``present``."""
        self._offsets, self._present = offsets[self.positions], np.isin(self.positions, present)
        # In a tight formation, robots in their slots must not count as in each other's way.
        apart = np.where(self._present, np.abs(self._offsets - offsets[self._own]), np.inf)
        self._passing = np.clip(apart - _PASSING, self._least, self._least + self._masts + _PASSING)

    def update(
        self,
        now: float,
        place: complex,
        others: Peers,
        errors: Array | None,
        intents: Mapping[int, Intent],
    ) -> None:
        """Take what is known at the time ``now``.

        Args:
            now: The time, s.
            place: Where this robot is.
            others: Where they say that they are, as one row.
            errors: By how much their masts are off that, if there is a lidar.
            intents: Those that have come lately, by position in the fleet.
        """
        said = others.positions
        self._shifts = np.zeros_like(said)
        if errors is not None:  # a mast is off the centre by itself
            size = np.abs(errors)
            self._shifts = (
                errors * np.maximum(size - self._masts - 0.02, 0) / np.maximum(size, 1e-9)
            )
        self.places, self._doubts = said + self._shifts, self._speeds * others.ages
        moved = np.abs(said - self._stood_at) > _MOVED
        self._stood_at, self._moved = (
            np.where(moved, said, self._stood_at),
            np.where(moved, now, self._moved),
        )
        self._intents = [intents.get(at) for at in self.positions.tolist()]
        self._near = np.abs(said - place) < INTENT_RANGE + self._least
        active = np.array([bool(each and each.active) for each in self._intents], dtype=bool)
        self._rests = np.array([bool(each and each.resting) for each in self._intents], dtype=bool)
        # Far robots are not heard, so what was last known of them stands.
        unknown = ~self._near & ~self._fixed
        self._heeded = np.where(active | moved | unknown, now, self._heeded)
        self.standing, self._fixed = now - self._moved > _STANDING, now - self._heeded > _FURNITURE

    @property
    def misplaced(self) -> bool:
        """Whether a near robot is well away from where it says."""
        return bool((np.abs(self._shifts[self._near]) > 2 * _PASSING).any())

    @property
    def has_a_straggler(self) -> bool:
        """Whether a robot that is not absent stands and will not give way."""
        return bool((self._fixed & self._present).any())

    def furniture(self) -> Discs:
        """Return the robots that will not give way, each as wide as it may be."""
        radii = self._least - self._room + np.maximum(self._masts, self._doubts)
        return Discs(self.places, radii).select(self._fixed)

    def willing(self) -> tuple[Discs, Array]:
        """Return the near ones that would, with the distance for passing, and which stand."""
        which = self._near & ~self._fixed
        return Discs(self.places, self._passing).select(which), self.standing[which]

    def resting(self) -> Discs:
        """Return those that have arrived, with the distance for passing."""
        return Discs(self.places, self._passing).select(self._rests & self._near)

    def rivals(self, *, arrived: bool) -> Discs:
        """Return the spots that others keep from a robot that has ``arrived`` or has not.

        The first to arrive keeps a spot. Where frames have drifted so that two slots overlap,
        neither robot may ever arrive, and the first in the fleet keeps its own.
        """
        drifted = self._shifts != 0
        spots = Discs(self.places, self._least + (self._masts + _PASSING) * drifted)
        heard = np.array([each is not None for each in self._intents], dtype=bool)
        first = self._near & heard & drifted & (self.positions < self._own)
        goals = spots._replace(centres=self._goals(0j)).select(first)
        return goals if arrived else goals.joined(spots.select(self._rests & self._near))

    def goals(self, meeting_place: complex) -> Discs:
        """Return their goals for this ``meeting_place``, with the distance for passing."""
        return Discs(self._goals(meeting_place), self._least + self._masts + _PASSING).select(
            self._present
        )

    def lanes(self) -> list[Lane]:
        """Return the lanes that the near ones ask for."""
        return [
            Lane(
                intent.priority, np.array(intent.lane) + self._shifts[at], float(self._passing[at])
            )
            for at, intent in enumerate(self._intents)
            if intent and intent.priority and intent.active and self._near[at]
        ]

    def _goals(self, meeting_place: complex) -> Array:
        goals = meeting_place + self._offsets
        for at, intent in enumerate(self._intents):
            goals[at] = intent.goal + self._shifts[at] if intent else goals[at]
        return goals
