"""Sorts the other robots into those that would give way and those that will not."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..robot.discs import Discs
from ..robot.peers import Peers
from ..robot.profile import NETWORK_LATENCY, Robot, Safety
from .intent import Intent
from .lanes import Lane

#: The distance beyond the length of a lane within which a robot listens to others' intents, m.
_INTENT_MARGIN = 0.3
#: The smallest displacement that counts as motion, m.
_MIN_MOTION = 0.04
#: The time without motion after which a robot counts as standing, s.
_STANDING_TIME = 0.8
#: The time without motion or an active intent after which a robot counts as immobile, s.
_IMMOBILE_TIME = 3.0
#: The gap, m, beyond what braking demands, that lets one robot pass another at a fair speed.
_PASSING_GAP = 0.06
#: The error, m, with which a lidar locates another robot. A smaller mismatch is ignored.
_SIGHTING_ERROR = 0.02


def intent_range(lane_length: float) -> float:
    """Return the distance within which a navigating robot needs the intents of other robots, m."""
    return lane_length + _INTENT_MARGIN


class NearbyRobots:
    """Keeps what one robot's route planning needs to know about the other robots.

    The arrays have one column for each other robot, in the order of ``Peers``. Only array
    operations cover the whole fleet. Loops cover the robots whose intents are heard.

    If odometry has drifted, a robot's reported position differs from where the lidar sees it. The
    safety filter keeps clear of both positions, so a robot that stays where it is occupies both.

    Args:
        robots: The profiles of the whole fleet.
        own_index: This robot's index among them.
        safety: The fleet's safety settings.
        lane_length: The length of a lane, m.
    """

    def __init__(
        self, robots: Sequence[Robot], own_index: int, safety: Safety, lane_length: float
    ) -> None:
        others = [robot for index, robot in enumerate(robots) if index != own_index]
        count = len(others)
        self._own_index = own_index
        self._speeds = np.array([safety.speed_of(robot) for robot in others])
        #: Each robot's radius, and the distance that it can drive while its message is under way.
        self._radii = np.array([robot.radius for robot in others]) + self._speeds * NETWORK_LATENCY
        #: The least distance between centres at which the safety filter lets this robot stand.
        self._standing_distances = robots[own_index].radius + safety.margin + self._radii
        #: The distance from each robot's centre to its lidar, the part that other lidars see.
        self._lidar_offsets = np.array([robot.radius_from_lidar - robot.radius for robot in others])
        self._roomy_distances = self._standing_distances + self._lidar_offsets + _PASSING_GAP
        self._passing_distances = self._roomy_distances
        self._ranges = intent_range(lane_length) + self._standing_distances

        self._offsets = np.zeros(count, dtype=complex)
        self._is_present = np.ones(count, dtype=bool)
        #: The position that each robot reports.
        self._reported = np.zeros(count, dtype=complex)
        #: That position, corrected by the lidar.
        self._positions = np.zeros(count, dtype=complex)
        #: By how much the lidar shows each robot's frame to have drifted.
        self._drifts = np.zeros(count, dtype=complex)
        self._immobile = Discs()
        self._intents: dict[int, Intent] = {}
        self._last_moved_to = np.zeros(count, dtype=complex)
        self._last_moved = np.zeros(count)
        self._last_responsive = np.zeros(count)
        self._is_near = self._is_resting = np.zeros(count, dtype=bool)
        self._is_standing = self._is_immobile = np.zeros(count, dtype=bool)

    def set_formation(self, offsets: Array, present: Array) -> None:
        """Set the offsets of all robots, and the indices of the robots that are present."""
        self._offsets = np.delete(offsets, self._own_index)
        self._is_present = np.delete(np.isin(np.arange(len(offsets)), present), self._own_index)
        # In a tight formation, robots in their slots must not count as being in each other's way.
        spacing = np.abs(self._offsets - offsets[self._own_index])
        available = np.where(self._is_present, spacing - _PASSING_GAP, np.inf)
        self._passing_distances = np.clip(
            available, self._standing_distances, self._roomy_distances
        )

    def update(self, now: float, position: complex, peers: Peers, errors: Array | None) -> None:
        """Take in the latest reports of the other robots.

        Args:
            now: The time, s.
            position: Where this robot is.
            peers: The positions and intents that the other robots report.
            errors: By how much the lidar sees each robot away from its reported position, if there
                is a lidar.
        """
        self._reported = reported = peers.positions
        self._drifts = np.zeros(len(reported), dtype=complex)
        if errors is not None and errors.any():
            size = np.abs(errors)
            unexplained = np.maximum(size - self._lidar_offsets - _SIGHTING_ERROR, 0)
            self._drifts = errors * unexplained / np.maximum(size, 1e-9)
        self._positions = reported + self._drifts
        self._is_near = np.abs(reported - position) < self._ranges

        has_moved = np.abs(reported - self._last_moved_to) > _MIN_MOTION
        self._last_moved_to[has_moved] = reported[has_moved]
        self._last_moved[has_moved] = now
        # The intents of far robots are not heard, so a far robot stays immobile or mobile.
        is_responsive = has_moved | ~(self._is_near | self._is_immobile)
        self._is_resting = np.zeros(len(reported), dtype=bool)
        self._intents = {}
        for index, intent in sorted(peers.intents.items()):
            if index == self._own_index:
                continue
            column = index - 1 if index > self._own_index else index
            self._intents[column] = intent
            if intent.active:
                is_responsive[column] = True
            if intent.resting:
                self._is_resting[column] = self._is_near[column]
        self._last_responsive[is_responsive] = now
        self._is_standing = now - self._last_moved > _STANDING_TIME
        self._is_immobile = now - self._last_responsive > _IMMOBILE_TIME
        self._immobile = Discs()
        if self._is_immobile.any():
            radii = self._radii + np.maximum(self._lidar_offsets, self._speeds * peers.ages)
            self._immobile = self._occupied(reported, radii, self._is_immobile)

    @property
    def is_any_misplaced(self) -> bool:
        """Whether the lidar sees a nearby robot well away from its reported position."""
        return bool((np.abs(self._drifts[self._is_near]) > 2 * _PASSING_GAP).any())

    @property
    def has_straggler(self) -> bool:
        """Whether a robot that is not absent is immobile."""
        return bool((self._is_immobile & self._is_present).any())

    def immobile(self) -> Discs:
        """Return the robots that will not give way, enlarged by the error of their positions."""
        return self._immobile

    def yielding(self) -> tuple[Discs, Array]:
        """Return the nearby robots that would give way, and whether each of them stands still.

        The radii are the distances between centres that are needed to pass the robots.
        """
        chosen = self._is_near & ~self._is_immobile
        discs = Discs(self._positions, self._passing_distances)
        return discs.select(chosen), self._is_standing[chosen]

    def resting(self) -> Discs:
        """Return the nearby robots that have arrived or given up, with the distances to pass."""
        return self._occupied(self._reported, self._passing_distances, self._is_resting)

    def competing_for_slot(self, *, has_arrived: bool) -> Discs:
        """Return the areas that other robots keep this robot from using as its goal.

        The first robot to arrive keeps its position. If frames have drifted so that two slots
        overlap, neither robot may ever arrive, so the robot with the lower index keeps its goal.
        """
        has_drifted = self._drifts != 0
        radii = np.where(has_drifted, self._roomy_distances, self._standing_distances)
        columns = [
            column
            for column in self._intents
            if column < self._own_index and has_drifted[column] and self._is_near[column]
        ]
        centres = np.array([self._intents[column].goal for column in columns], dtype=complex)
        goals = Discs(centres + self._drifts[columns], radii[columns])
        if has_arrived:
            return goals
        seen = Discs(self._positions, radii).select(self._is_resting)
        reported = Discs(self._reported, self._standing_distances)
        return goals.joined(seen, reported.select(self._is_resting & has_drifted))

    def goals(self, meeting_place: complex) -> Discs:
        """Return the goals of all present robots, with the distances that are needed to pass them.

        A robot whose intent is not heard is assumed to head for its slot at the meeting place.
        """
        goals = meeting_place + self._offsets
        for column, intent in self._intents.items():
            goals[column] = intent.goal
        return self._occupied(goals, self._roomy_distances, self._is_present)

    def lanes(self) -> list[Lane]:
        """Return the lanes that nearby robots want kept free."""
        lanes = []
        for column, intent in self._intents.items():
            if intent.priority and intent.active and self._is_near[column]:
                points = np.array(intent.lane) + self._drifts[column]
                lanes.append(Lane(intent.priority, points, self._passing_distances.item(column)))
        return lanes

    def _occupied(self, reported: Array, radii: Array, chosen: Array) -> Discs:
        """Return discs around the positions or goals that the chosen robots report.

        A robot whose odometry has drifted gets a second disc, which is corrected by the lidar.
        """
        has_drifted = self._drifts != 0
        shifted = Discs(reported + self._drifts, radii).select(chosen & has_drifted)
        return Discs(reported, radii).select(chosen).joined(shifted)
