"""Identifies the other robots in a scan.

A lidar sees only the lidar of a similar robot, as a thin mast. The body is below the beams.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Array
from ..discs import Discs
from ..frames import Frame
from ..profile import Robot
from .clusters import Cluster
from .local_obstacles import FLICKER_TIME
from .scan import View

#: An object that is no wider than this may be the mast of a robot, m.
MAST_WIDTH = 0.16
#: The mast of a robot is at least this wide, m. It is the housing of a lidar.
_MIN_MAST_WIDTH = 0.04
#: A mast within this distance of where a robot is expected certainly belongs to that robot, m.
_CERTAIN_MATCH = 0.3
#: A mast within this distance of where a robot is expected probably belongs to that robot, m.
_LIKELY_MATCH = 0.7
#: How long a robot that is out of sight is assumed to keep its last position error, s.
_ERROR_LIFETIME = 20.0

#: Returns, for each of some clusters, whether it is the end of a wall and not a thin object.
WallTest = Callable[[Sequence[Cluster]], Array]


def wide_enough_for_masts(lone_returns: Sequence[Cluster], view: View) -> list[Cluster]:
    """Return those of some lone returns that are so far away that a mast may fill just one beam."""
    nearest = _MIN_MAST_WIDTH / (2 * view.step)
    return [each for each in lone_returns if abs(each.front - view.origin) >= nearest]


class Masts:
    """Matches thin objects to the other robots, and gives each thin object a body.

    A thin object that matches no robot gets the widest body, so a wrong pose hides no robot.

    Attributes:
        errors: For each other robot, the vector from its reported position to its mast, in the
            shared frame. It is 0 for a robot that has not been seen lately.
    """

    def __init__(self, others: Sequence[Robot]) -> None:
        self._body_radii = np.array([robot.radius_from_lidar for robot in others])
        self._widest_radius = float(self._body_radii.max(initial=0.0))
        self._match_times = np.full(len(others), -math.inf)
        self.errors = np.zeros(len(others), dtype=complex)

    def match(
        self,
        now: float,
        view: View,
        clusters: Sequence[Cluster],
        reported: Array,
        frame: Frame,
        are_walls: WallTest,
    ) -> tuple[Discs, list[Cluster]]:
        """Update ``errors``, and return the bodies of the identified robots and their clusters.

        Args:
            now: The time, s.
            view: The scan.
            clusters: The compact objects in the scan.
            reported: The positions that the other robots report, in the body frame.
            frame: The body frame within the shared frame.
            are_walls: Recognises walls that are seen end-on.
        """
        thin = [cluster for cluster in clusters if 2 * cluster.radius <= MAST_WIDTH]
        matches = self._associate(thin, reported, self.errors / frame.rotation, are_walls)
        errors = self.errors.copy()  # Callers may still hold the previous array.
        for robot, centre in matches.items():
            errors[robot] = (centre - reported[robot]) * frame.rotation
            self._match_times[robot] = now
        masts = reported + errors / frame.rotation
        # A mast that has vanished into the lidar's minimum range keeps its last error.
        vanished = (errors != 0) & (np.abs(masts - view.origin) < view.range_min + MAST_WIDTH)
        self._match_times[vanished] = now
        ages = now - self._match_times
        errors[ages > _ERROR_LIFETIME] = 0
        self.errors = errors

        visible = ages <= FLICKER_TIME
        is_certain = np.abs(errors[visible]) < _CERTAIN_MATCH
        radii = np.where(is_certain, self._body_radii[visible], self._widest_radius)
        mast_clusters = [
            cluster
            for cluster in thin
            if any(abs(cluster.centre - centre) < MAST_WIDTH / 2 for centre in matches.values())
        ]
        return Discs(masts[visible], radii), mast_clusters

    def posts(self, clusters: Sequence[Cluster], are_walls: WallTest) -> Discs:
        """Return the widest robot's body around each thin cluster that is not the end of a wall."""
        thin = [each for each in clusters if 2 * each.radius <= MAST_WIDTH and each.fully_visible]
        if not (thin and self._widest_radius):
            return Discs()
        centres = np.array([cluster.centre for cluster in thin])[~are_walls(thin)]
        return Discs(centres, np.full(len(centres), self._widest_radius))

    @staticmethod
    def _associate(
        thin: Sequence[Cluster], reported: Array, expected_errors: Array, are_walls: WallTest
    ) -> dict[int, complex]:
        """Match clusters to robots greedily, nearest pair first. Return each robot's mast by index.

        A robot is expected either at its reported position, or offset from that by its last error.
        """
        if not thin:
            return {}
        offsets = np.array([cluster.centre for cluster in thin])[:, None] - reported
        distances = np.minimum(np.abs(offsets), np.abs(offsets - expected_errors))
        rows, robots = (distances < _LIKELY_MATCH).nonzero()
        pairs = zip(distances[rows, robots].tolist(), rows.tolist(), robots.tolist(), strict=True)
        matches: dict[int, complex] = {}
        for distance, row, robot in sorted(pairs):
            cluster = thin[row]
            # Noise may cut one mast in two, so a cluster next to a matched one is taken as well.
            if robot in matches or any(
                abs(cluster.centre - centre) < MAST_WIDTH for centre in matches.values()
            ):
                continue
            if distance < _CERTAIN_MATCH or (cluster.fully_visible and not are_walls([cluster])[0]):
                matches[robot] = cluster.centre
        return matches
