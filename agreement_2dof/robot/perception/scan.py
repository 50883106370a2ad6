"""A LaserScan as drivers really send it, and its interpretation in the robot's body frame."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..profile import Robot

#: A smaller range is a driver's code for an error or for no return, as zero is, m.
_MIN_VALID_RANGE = 0.02
#: A return within this distance outside the body is on the robot itself, allowing for noise, m.
_SELF_HIT_MARGIN = 0.01
#: The margin for self hits at ranges below the lidar's minimum, which are less accurate, m.
_SELF_HIT_MARGIN_BELOW_MINIMUM = 0.04
#: A wider angle without a usable beam is a blind sector, rad. The posts of a top plate hide less.
_MIN_BLIND_ANGLE = math.radians(12)
#: The widest angle between beams at which a lidar still counts as seeing what lies between, rad.
_MAX_BEAM_STEP = math.radians(20)
#: The angle to either side of straight ahead that a robot has to see in order to drive, rad.
_REQUIRED_VIEW = math.radians(20)
#: The maximum number of beams in a scan.
_MAX_BEAMS = 100_000


class Scan(NamedTuple):
    """The fields of a LaserScan message.

    Attributes:
        angle_min: The angle of the first beam in the lidar's frame, rad.
        angle_increment: The angle from one beam to the next, rad. It may be negative.
        range_min: The shortest range that the lidar measures, m.
        range_max: The longest range that the lidar measures, m.
        ranges: The range of each beam, m. Zero, +infinity, NaN and ``range_max`` mean no return.
        time_increment: The time from one beam to the next, s, or 0 if it is unknown.
    """

    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    ranges: Array
    time_increment: float = 0.0

    @property
    def defect(self) -> str | None:
        """The reason why the scan cannot be used, or None if it can."""
        count, step = len(self.ranges), abs(self.angle_increment)
        if not 2 <= count <= _MAX_BEAMS:
            return f"it has {count} beams"
        if not (abs(self.angle_min) < 2 * math.tau and 0 < step * (count - 1) < 1.1 * math.tau):
            return "its angles are not those of up to one turn, in radians"
        if not 0 <= self.range_min < self.range_max:
            return "its range_max is not above its range_min"
        return None


class Sightlines(NamedTuple):
    """What a scan shows in the direction of some points. Each array has one entry for each point.

    Attributes:
        distances: The distance from the lidar to the point, m.
        free_ranges: How far that direction is seen to be free, m. It is the shortest range of the
            three nearest beams, and 0 in a blind sector.
        has_return: Whether the nearest beam has a return.
    """

    distances: Array
    free_ranges: Array
    has_return: Array


class View:
    """What a scan without a defect shows, in the body frame of the robot that carries the lidar.

    Attributes:
        origin: The position of the lidar.
        range_min: The distance within which the lidar measures nothing, m.
        step: The angle between two beams, rad. It is positive.
        beam_count: The number of beams.
        points: The returns in the order of the beams, without those on the robot itself.
        beams: The index of the beam of each of ``points``.
        self_hits: The number of beams that end on the robot itself.
        blind_sectors: The first bearing and the anticlockwise width of each sector that the lidar
            cannot see, rad.
    """

    def __init__(self, scan: Scan, robot: Robot) -> None:
        x, y, yaw = robot.scan_pose
        self.origin = complex(x, y)
        self.range_min = scan.range_min
        self.step = abs(scan.angle_increment)
        self.beam_count = count = len(scan.ranges)
        self._first_bearing = scan.angle_min + yaw
        #: 1 if the beams go anticlockwise, and −1 if they go clockwise.
        self._sign = math.copysign(1, scan.angle_increment)

        # According to REP 117, a range of −infinity is an object too near to measure.
        ranges = np.where(scan.ranges == -np.inf, 0.999 * self.range_min, scan.ranges)
        range_max = min(scan.range_max, 1e3)
        has_return = (ranges >= _MIN_VALID_RANGE) & (ranges < range_max)
        ranges = np.where(has_return, ranges, range_max)
        points = self.origin + ranges * _directions(
            self._first_bearing, scan.angle_increment, count
        )
        margin = np.where(ranges < self.range_min, _SELF_HIT_MARGIN_BELOW_MINIMUM, _SELF_HIT_MARGIN)
        is_self_hit = has_return & (np.abs(points) < robot.radius + margin)
        self.beams = (has_return & ~is_self_hit).nonzero()[0]
        self.points = points[self.beams]
        self.self_hits = int(np.count_nonzero(is_self_hit))
        self.blind_sectors = self._find_blind_sectors(is_self_hit)

        # These two arrays have one extra entry, which stands for every bearing without a beam.
        self._has_return = np.zeros(count + 1, dtype=bool)
        self._has_return[:count] = has_return
        ranges[is_self_hit] = 0.0
        wrapped = np.concatenate([ranges[-1:], ranges, ranges[:1]])
        self._free_ranges = np.zeros(count + 1)
        self._free_ranges[:count] = np.minimum(ranges, np.minimum(wrapped[:-2], wrapped[2:]))

    @property
    def sees_ahead(self) -> bool:
        """Whether no blind sector overlaps the view that the robot needs to drive forwards."""
        for first, width in self.blind_sectors:
            covers_right_edge = (-_REQUIRED_VIEW - first) % math.tau <= width
            starts_in_view = abs(math.remainder(first, math.tau)) <= _REQUIRED_VIEW
            if covers_right_edge or starts_in_view:
                return False
        return True

    def sightlines(self, points: Array) -> Sightlines:
        """Return what the scan shows in the direction of ``points`` in the body frame."""
        relative = points - self.origin
        angles = self._sign * (np.angle(relative) - self._first_bearing) + self.step / 2
        is_full_turn = self.step * (self.beam_count + 1) > math.tau
        last_entry = self.beam_count - 1 if is_full_turn else self.beam_count
        beams = np.minimum((angles % math.tau / self.step).astype(int), last_entry)
        return Sightlines(np.abs(relative), self._free_ranges[beams], self._has_return[beams])

    def _find_blind_sectors(self, is_self_hit: Array) -> list[tuple[float, float]]:
        min_gap = max(_MIN_BLIND_ANGLE, 1.5 * min(self.step, _MAX_BEAM_STEP))
        gap_after_last_beam = math.tau - (self.beam_count - 1) * self.step
        if not self.self_hits and max(self.step, gap_after_last_beam) < min_gap:
            return []
        usable = np.flatnonzero(~is_self_hit) * self.step
        if not len(usable):
            return [(0.0, math.tau)]
        gaps = np.append(np.diff(usable), math.tau - usable[-1] + usable[0])
        wide = np.flatnonzero(gaps > min_gap)
        starts = usable[wide] + (gaps[wide] if self._sign < 0 else 0.0)
        bearings = (self._first_bearing + self._sign * starts) % math.tau
        return list(zip(bearings.tolist(), gaps[wide].tolist(), strict=True))


@functools.lru_cache(maxsize=8)
def _directions(first_bearing: float, step: float, count: int) -> Array:
    return np.exp(1j * (first_bearing + step * np.arange(count)))
