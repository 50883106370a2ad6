"""The other robots in a scan. Of a like robot, a lidar sees only the other lidar: a thin mast."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Array
from ..discs import Discs
from ..frames import Frame
from ..profile import Robot
from .clusters import Cluster
from .local_obstacles import FLICKER
from .scan import View

#: Metres. A thing that is no wider may be the mast of a robot whose body is under the beams.
MAST_WIDTH = 0.16
#: Metres from where a robot is expected within which a mast surely is that robot's.
_SURE_MATCH = 0.3
#: Metres within which it probably is.
_LIKELY_MATCH = 0.7
#: Seconds for which a robot that is out of sight is taken to be as far off as it last was.
_REMEMBERED = 20.0


class Masts:
    """Tells which thin things are the masts of the ``others``, and gives each thin thing a body.

    A thin thing that matches no robot gets the widest body. So a wrong pose hides no robot.

    Attributes:
        errors: By how much each one's mast is off the place that it gives, in the shared frame.
            It is 0 for one that has not been seen lately.
    """

    def __init__(self, others: Sequence[Robot]) -> None:
        self._body_radii = np.array([each.radius_from_lidar for each in others])
        self._widest = float(self._body_radii.max(initial=0.0))
        self._matched = np.full(len(others), -math.inf)
        self.errors = np.zeros(len(others), dtype=complex)

    def match(
        self,
        now: float,
        view: View,
        clusters: Sequence[Cluster],
        reported: Array,
        frame: Frame,
        is_wall: Callable[[Cluster], bool],
    ) -> tuple[Discs, list[Cluster]]:
        """Return the bodies of the robots whose masts are known, and the clusters that are those.

        Args:
            now: The time, s.
            view: The scan.
            clusters: Its compact things.
            reported: Where the robots say that they are, in the body frame.
            frame: The body frame, in the shared one.
            is_wall: Tells a wall that is seen end-on.
        """
        thin = [each for each in clusters if 2 * each.radius <= MAST_WIDTH]
        apart = np.array([each.centre for each in thin], dtype=complex)[:, None] - reported
        expected = self.errors / frame.heading
        misses, owners = np.minimum(np.abs(apart), np.abs(apart - expected)), dict[int, int]()
        for pair in np.argsort(misses, axis=None)[: np.count_nonzero(misses < _LIKELY_MATCH)]:
            row, robot = divmod(int(pair), len(reported))
            if row in owners or robot in owners.values():
                continue
            # Noise may cut one mast in two.
            if any(abs(thin[row].centre - thin[other].centre) < MAST_WIDTH for other in owners):
                continue
            if misses[row, robot] < _SURE_MATCH or (thin[row].whole and not is_wall(thin[row])):
                owners[row], self._matched[robot] = robot, now
                self.errors[robot] = apart[row, robot] * frame.heading
        masts = reported + self.errors / frame.heading
        # A mast that has vanished into the minimum range stays as far off as it last was.
        vanished = (self.errors != 0) & (np.abs(masts - view.origin) < view.least + MAST_WIDTH)
        self._matched[vanished] = now
        self.errors[now - self._matched > _REMEMBERED] = 0
        body_radii = np.where(np.abs(self.errors) < _SURE_MATCH, self._body_radii, self._widest)
        found = masts[list(owners.values())]
        parts = [each for each in thin if (np.abs(found - each.centre) < MAST_WIDTH / 2).any()]
        return Discs(masts, body_radii).chosen(now - self._matched <= FLICKER), parts

    def posts(self, clusters: Sequence[Cluster], is_wall: Callable[[Cluster], bool]) -> Discs:
        """Return the widest body round each thin one of ``clusters``, unless it ``is_wall``."""
        centres = [
            each.centre
            for each in clusters
            if self._widest and 2 * each.radius <= MAST_WIDTH and each.whole and not is_wall(each)
        ]
        return Discs(np.array(centres, dtype=complex), np.full(len(centres), self._widest))
