"""One LaserScan as drivers really send it, and what it shows in the robot's own frame."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..profile import Robot

#: Metres. A smaller range is a driver's code for no return or for an error, as zero is.
_LEAST_RANGE = 0.02
#: Metres beyond the body within which a return is still the robot's own part, for noise.
_OWN_PART = 0.01
#: The same for a range under the lidar's minimum, which is less exact.
_OWN_PART_UNDER_MINIMUM = 0.04
#: Radians without a working beam that make a blind sector. The posts of a top plate hide less.
_BLIND_GAP = math.radians(12)
#: The widest step between beams that still counts as seeing what lies between them, rad.
_WIDEST_STEP = math.radians(20)
#: Radians to either side of straight ahead that a robot has to see in order to drive.
_AHEAD = math.radians(20)
#: The most beams of a scan.
_MOST_BEAMS = 100_000


class Scan(NamedTuple):
    """The fields of a LaserScan.

    Attributes:
        angle_min: Of the first beam, in the lidar's frame, rad.
        angle_increment: From one beam to the next, rad. It may be negative.
        range_min: The least that the lidar measures, m.
        range_max: The most, m.
        ranges: One for each beam. No return is zero, +infinity, NaN or ``range_max``.
        time_increment: Seconds from one beam to the next, or 0.
    """

    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    ranges: Array
    time_increment: float = 0.0

    @property
    def defect(self) -> str | None:
        """Why nothing can be made of it."""
        count, step = len(self.ranges), abs(self.angle_increment)
        if not 2 <= count <= _MOST_BEAMS:
            return f"it has {count} beams"
        if not (abs(self.angle_min) < 2 * math.tau and 0 < step * (count - 1) < 1.1 * math.tau):
            return "its angles are not those of up to one turn, in radians"
        if not 0 <= self.range_min < self.range_max:
            return "its range_max is not above its range_min"
        return None


@functools.lru_cache(maxsize=8)
def _directions(first: float, step: float, count: int) -> Array:
    return np.exp(1j * (first + step * np.arange(count)))


class View:
    """What a sound ``scan`` shows from the lidar of ``robot``, in its body frame.

    Attributes:
        origin: Where the lidar is.
        least: Metres within which it measures nothing.
        step: Radians between beams.
        points: The returns, in the order of the beams, without the robot's own parts.
        beams: The number of the beam of each.
        own_parts: How many beams end on the robot itself.
        blind: Each sector that it cannot see: its first bearing, and its width anticlockwise.
    """

    def __init__(self, scan: Scan, robot: Robot) -> None:
        x, y, yaw = robot.scan_pose
        self.origin, self.least = complex(x, y), scan.range_min
        self._first, self._sense = scan.angle_min + yaw, math.copysign(1, scan.angle_increment)
        self.step, self._most = abs(scan.angle_increment), min(scan.range_max, 1e3)
        self.count = len(scan.ranges)
        # By REP 117, −infinity is something too near to measure.
        ranges = np.where(scan.ranges == -np.inf, 0.999 * self.least, scan.ranges)
        hit = (ranges >= _LEAST_RANGE) & (ranges < self._most)
        ranges = np.where(hit, ranges, self._most)
        points = self.origin + ranges * _directions(self._first, scan.angle_increment, self.count)
        slack = np.where(ranges < self.least, _OWN_PART_UNDER_MINIMUM, _OWN_PART)
        own = hit & (np.abs(points) < robot.radius + slack)
        self.beams = np.flatnonzero(hit & ~own)
        self.points, self.own_parts = points[self.beams], int(np.count_nonzero(own))
        self.blind = self._blind_sectors(own)
        # A last entry stands for every bearing that has no beam.
        self._ranges, self._hit = np.append(np.where(own, 0.0, ranges), 0.0), np.append(hit, False)

    @property
    def sees_ahead(self) -> bool:
        """Whether the robot may drive forwards."""
        return all((-_AHEAD - first) % math.tau > width for first, width in self.blind) and all(
            abs(math.remainder(first, math.tau)) > _AHEAD for first, _ in self.blind
        )

    def along(self, points: Array) -> tuple[Array, Array, Array]:
        """Look towards ``points``, which are in the body frame.

        Returns:
            Their distances from the lidar. Then how far the way is seen to be free, by the least
            of the three nearest beams: 0 in a blind sector. Then whether the nearest has a return.
        """
        apart, count = points - self.origin, self.count
        turned = (self._sense * (np.angle(apart) - self._first) + self.step / 2) % math.tau
        beam = (turned / self.step).astype(int)
        closed = self.step * (count + 1) > math.tau
        beam = np.minimum(beam, count - closed)
        beside = ((beam + 1) % count, (beam - 1) % count)
        free = np.minimum(self._ranges[beam], np.minimum(*(self._ranges[each] for each in beside)))
        return np.abs(apart), free, self._hit[beam]

    def _blind_sectors(self, own: Array) -> list[tuple[float, float]]:
        working = np.flatnonzero(~own) * self.step
        if not len(working):
            return [(0.0, math.tau)]
        gaps = np.append(np.diff(working), math.tau - working[-1] + working[0])
        wide = np.flatnonzero(gaps > max(_BLIND_GAP, 1.5 * min(self.step, _WIDEST_STEP)))
        starts = working[wide] + (gaps[wide] if self._sense < 0 else 0.0)
        firsts = (self._first + self._sense * starts) % math.tau
        return list(zip(firsts.tolist(), gaps[wide].tolist(), strict=True))
