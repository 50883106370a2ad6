"""Simulated lidars, for both the simulator node and the offline simulator."""

from __future__ import annotations

import cmath
import functools
import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..robot.frames import Frame
from ..robot.perception.scan import Scan, View
from ..scenario.flaws import SimulatedLidar
from ..scenario.model import Scenario
from ..scenario.occupancy import OCCUPIED

#: The radius of a robot's lidar, m. This mast is all that another lidar sees of the robot.
MAST_RADIUS = 0.035
#: Is added to the seeds of the range noise, so that this shares no random stream with pose noise.
_NOISE_STREAM = 3 << 32
#: The range that a lidar reports for a beam without a return, by the scenario's ``no_return``.
_NO_RETURN = {"inf": math.inf, "zero": 0.0, "nan": math.nan}
#: How far a lidar moves before the walls within its range are selected again, m.
_WALL_CACHE_DISTANCE = 1.0


class _Snapshot(NamedTuple):
    """The position of every robot's lidar, every robot's heading, and the time, on one tick."""

    masts: Array
    yaws: Array
    t: float


class Lidars:
    """The lidars of all robots in a scenario.

    They see the map's occupied cells, the obstacles, and a mast on each other robot. A robot's
    scans have the same latency as its poses.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._rate = scenario.rate
        self._robots = robots = scenario.simulated_robots
        self._mounts = np.array([complex(*robot.truth.scan_pose[:2]) for robot in robots])
        self._generators = [
            np.random.default_rng([scenario.seed, _NOISE_STREAM, index])
            for index in range(len(robots))
        ]
        self._latency_ticks = [round(robot.pose_latency * scenario.rate) for robot in robots]
        #: The last few ticks, newest first.
        self._history: deque[_Snapshot] = deque(maxlen=max(self._latency_ticks) + 1)
        self._tick = -1
        self._t = 0.0

        self._walls = scenario.map.edges(OCCUPIED) if scenario.map else np.zeros((0, 2), complex)
        #: For each robot, where its nearby walls were last selected, and those walls.
        self._wall_cache: dict[int, tuple[complex, Array]] = {}
        boxes = [obstacle for obstacle in scenario.obstacles if not obstacle.radius]
        corners = np.array([box.corners_at(0) for box in boxes]).reshape(-1, 4)
        self._box_sides = np.stack([corners, np.roll(corners, 1, axis=1)], axis=2)
        self._box_velocities = np.array([box.velocity for box in boxes]).reshape(-1, 1, 1)
        self._circles = [obstacle for obstacle in scenario.obstacles if obstacle.radius]
        #: The radii of all masts, followed by those of the circular obstacles.
        self._radii = np.array([MAST_RADIUS] * len(robots) + [c.radius for c in self._circles])

    def scans(self, positions: Array, yaws: Array, t: float | None) -> list[Scan | None]:
        """Advance one tick, and return each robot's scan, or None if it sends none on this tick.

        Args:
            positions: The robots' centres, as complex numbers.
            yaws: The robots' headings, rad.
            t: The time of the run, s. It is None while the run is stopped, and obstacles stop too.
        """
        self._tick += 1
        if t is not None:
            self._t = t
        self._history.appendleft(self._snapshot(positions, yaws, self._t))
        scans: list[Scan | None] = [None] * len(positions)
        for index, robot in enumerate(self._robots):
            lidar = robot.lidar
            if lidar and self._is_due(index, lidar) and "scan_gap" not in robot.active_glitches(t):
                age = min(self._latency_ticks[index], len(self._history) - 1)
                scans[index] = self._scan(index, lidar, self._history[age])
        return scans

    def returns(self, positions: Array, yaws: Array, t: float) -> Array:
        """Return the noise-free returns of all lidars at the time ``t``, in the shared frame."""
        snapshot = self._snapshot(positions, yaws, t)
        points = [np.zeros(0, complex)]
        for index, robot in enumerate(self._robots):
            if robot.lidar:
                scan = self._scan(index, replace(robot.lidar, noise=0.0), snapshot)
                body = Frame(complex(positions[index]), cmath.exp(1j * yaws[index]))
                points.append(body.to_parent(View(scan, robot.truth).points))
        return np.concatenate(points)

    def _snapshot(self, positions: Array, yaws: Array, t: float) -> _Snapshot:
        return _Snapshot(positions + self._mounts * np.exp(1j * yaws), yaws, t)

    def _is_due(self, index: int, lidar: SimulatedLidar) -> bool:
        """Return whether a lidar scans on this tick. All scan at first, and then they stagger."""
        scans_per_tick = lidar.rate / self._rate
        phase = self._tick + index + 1e-6
        completes = math.floor(phase * scans_per_tick) < math.floor((phase + 1) * scans_per_tick)
        return completes or self._tick == 0

    def _scan(self, index: int, lidar: SimulatedLidar, snapshot: _Snapshot) -> Scan:
        masts, yaws, t = snapshot
        origin = complex(masts[index])
        range_min, range_max = lidar.range
        angle_min, step = lidar.beam_angles
        # Beams are cast in a frame whose x axis is the first beam.
        mount_yaw = self._robots[index].truth.scan_pose[2]
        rotation = cmath.exp(-1j * (yaws[index] + mount_yaw + angle_min))
        ranges = np.full(lidar.beams, np.inf)

        segments = self._walls_near(index, origin, range_max)
        if len(self._box_sides):
            sides = (self._box_sides + self._box_velocities * t).reshape(-1, 2)
            segments = np.concatenate([segments, sides])
        if len(segments):
            _cast_on_segments(ranges, step, (segments - origin) * rotation)

        centres = np.append(masts, [circle.centre_at(t) for circle in self._circles]) - origin
        in_range = np.abs(centres) - self._radii < range_max
        in_range[index] = False
        if in_range.any():
            _cast_on_circles(ranges, step, centres[in_range] * rotation, self._radii[in_range])

        ranges += lidar.noise * self._generators[index].standard_normal(lidar.beams)
        ranges[(ranges < range_min) | (ranges >= range_max)] = _NO_RETURN[lidar.no_return]
        return Scan(angle_min, step, range_min, range_max, ranges.astype(np.float32))

    def _walls_near(self, index: int, origin: complex, range_max: float) -> Array:
        """Return the wall segments that may be within range of a robot's lidar at ``origin``."""
        cached = self._wall_cache.get(index)
        if cached is None or abs(cached[0] - origin) > _WALL_CACHE_DISTANCE:
            starts, ends = (self._walls - origin).T
            fractions = np.clip(-(starts / (ends - starts)).real, 0, 1)
            near = np.abs(starts + fractions * (ends - starts)) < range_max + _WALL_CACHE_DISTANCE
            cached = self._wall_cache[index] = origin, self._walls[near]
        return cached[1]


@functools.lru_cache(maxsize=8)
def _conjugate_directions(step: float, count: int) -> Array:
    """Return, for each beam, the rotation that turns that beam onto the x axis."""
    return np.exp(1j * step * np.arange(count)).conj()


def _beams_across(bearings: Array, widths: Array, step: float, count: int) -> tuple[Array, Array]:
    """Return the pairs of a shape and a beam that may hit it, as two arrays of indices.

    Each shape covers the angles from its bearing anticlockwise over its width, in radians.
    """
    # A shape that straddles the first beam is covered by a second interval, one turn earlier.
    bearings = bearings % math.tau
    bearings = np.array([bearings, bearings - math.tau])
    first = np.maximum(np.ceil(bearings / step - 1e-9), 0).astype(int).ravel()
    last = np.minimum(np.floor((bearings + widths) / step + 1e-9), count - 1).astype(int).ravel()
    counts = np.maximum(last - first + 1, 0)
    intervals = np.arange(len(counts)).repeat(counts)
    beams = np.arange(len(intervals)) + (first - counts.cumsum() + counts)[intervals]
    return intervals % len(widths), beams


def _cast_on_segments(ranges: Array, step: float, segments: Array) -> None:
    """Shorten ``ranges`` in place wherever a beam hits one of ``segments``, shape (count, 2)."""
    starts, ends = segments.T
    spans = np.angle(ends * starts.conj())
    bearings = np.angle(np.where(spans < 0, ends, starts))
    hit, beams = _beams_across(bearings, np.abs(spans), step, len(ranges))
    along = ends - starts
    rotations = _conjugate_directions(step, len(ranges))[beams]
    with np.errstate(all="ignore"):
        distances = (starts.conj() * along).imag[hit] / (rotations * along[hit]).imag
    np.minimum.at(ranges, beams, np.where(distances > 0, distances, np.inf))


def _cast_on_circles(ranges: Array, step: float, centres: Array, radii: Array) -> None:
    """Shorten ``ranges`` in place wherever a beam hits one of the circles."""
    half_widths = np.arcsin(radii / np.maximum(np.abs(centres), radii))
    hit, beams = _beams_across(np.angle(centres) - half_widths, 2 * half_widths, step, len(ranges))
    relative = centres[hit] * _conjugate_directions(step, len(ranges))[beams]
    half_chords_squared = radii[hit] ** 2 - relative.imag**2
    distances = relative.real - np.sqrt(np.maximum(half_chords_squared, 0))
    is_hit = (half_chords_squared > 0) & (relative.real > 0)
    np.minimum.at(ranges, beams[is_hit], distances[is_hit])
