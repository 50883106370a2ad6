"""Simulated lidars. Nodes and the offline fleet share them."""

from __future__ import annotations

import cmath
import math
from collections import deque
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..robot.frames import Frame
from ..robot.perception.scan import Scan, View
from ..scenario.flaws import SimulatedLidar
from ..scenario.model import Scenario
from ..scenario.occupancy import OCCUPIED

#: Metres. Of another robot a lidar sees only that one's lidar, which has this radius.
MAST_RADIUS = 0.035
#: Joins the seed of the noise, so that it shares no stream with that of the poses.
_NOISE_STREAM = 3 << 32
_NO_RETURN = {"inf": math.inf, "zero": 0.0, "nan": math.nan}
#: Metres that a robot drives before the walls within its range are picked anew.
_REPICK = 1.0


class Lidars:
    """The lidars of the robots of ``scenario``.

    They see the map's occupied cells, the obstacles, and a mast on each other robot. A scan is
    as late as that robot's poses.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._flaws = scenario, scenario.simulated_robots
        self._mounts = np.array([complex(*each.truth.scan_pose[:2]) for each in self._flaws])
        self._walls = scenario.map.edges(OCCUPIED) if scenario.map else np.zeros((0, 2), complex)
        self._near: dict[int, tuple[complex, Array]] = {}
        self._randoms = [
            np.random.default_rng([scenario.seed, _NOISE_STREAM, at])
            for at in range(len(self._flaws))
        ]
        self._late = [round(each.pose_latency * scenario.rate) for each in self._flaws]
        #: The masts, the headings and the time on the last ticks, the newest first.
        self._past: deque[tuple[Array, Array, float]] = deque(maxlen=max(self._late) + 1)
        boxes = [each for each in scenario.obstacles if not each.radius]
        corners = np.array([each.corners_at(0) for each in boxes]).reshape(-1, 4)
        self._sides = np.stack([corners, np.roll(corners, 1, axis=1)], axis=2)
        self._box_velocities = np.array([each.velocity for each in boxes]).reshape(-1, 1, 1)
        self._circles = [each for each in scenario.obstacles if each.radius]
        self._ticks, self._t = -1, 0.0

    def scans(self, places: Array, yaw: Array, t: float | None) -> list[Scan | None]:
        """Return the scan that each robot sends on this tick, if it sends one.

        Args:
            places: The robots' centres, as complex numbers.
            yaw: Their headings, rad.
            t: The run's time, or None at a standstill, in which obstacles stand too.
        """
        self._ticks, self._t = self._ticks + 1, self._t if t is None else t
        self._past.appendleft((places + self._mounts * np.exp(1j * yaw), yaw, self._t))
        found: list[Scan | None] = [None] * len(places)
        for at, flaws in enumerate(self._flaws):
            if lidar := flaws.lidar:
                share, turn = lidar.rate / self._scenario.rate, self._ticks + at + 1e-6
                due = math.floor(turn * share) < math.floor((turn + 1) * share) or not self._ticks
                if due and "scan_gap" not in flaws.suffers(t):
                    past = self._past[min(self._late[at], len(self._past) - 1)]
                    found[at] = self._scan(at, lidar, *past)
        return found

    def returns(self, places: Array, yaw: Array, t: float) -> Array:
        """Return where all beams end, for robots at ``places`` and ``yaw`` at the time ``t``."""
        masts, points = places + self._mounts * np.exp(1j * yaw), [np.zeros(0, complex)]
        for at, flaws in enumerate(self._flaws):
            if flaws.lidar:
                scan = self._scan(at, replace(flaws.lidar, noise=0.0), masts, yaw, t)
                pose = places[at].real, places[at].imag, yaw[at]
                points.append(Frame.at(pose).outward(View(scan, flaws.truth).points))
        return np.concatenate(points)

    def _scan(self, at: int, lidar: SimulatedLidar, masts: Array, yaw: Array, t: float) -> Scan:
        origin, (least, most) = complex(masts[at]), lidar.range
        whole_turn = lidar.field_of_view > math.tau - 0.01
        first = -min(lidar.field_of_view, math.tau) / 2
        step = -2 * first / (lidar.beams - (not whole_turn))
        # In the frame of the first beam.
        turn = cmath.exp(-1j * (yaw[at] + self._flaws[at].truth.scan_pose[2] + first))
        directions = np.exp(1j * step * np.arange(lidar.beams))
        sides = (self._sides + self._box_velocities * t).reshape(-1, 2)
        lines = (np.concatenate([self._walls_near(at, origin, most), sides]) - origin) * turn
        centres = np.append([each.centre_at(t) for each in self._circles], np.delete(masts, at))
        radii = np.append([each.radius for each in self._circles], [MAST_RADIUS] * (len(masts) - 1))
        near = np.abs(centres - origin) - radii < most
        ranges = np.minimum(
            _to_lines(directions, step, lines),
            _to_circles(directions, (centres[near] - origin) * turn, radii[near]),
        )
        ranges += lidar.noise * self._randoms[at].standard_normal(lidar.beams)
        ranges[(ranges < least) | (ranges >= most)] = _NO_RETURN[lidar.no_return]
        return Scan(first, step, least, most, ranges.astype(np.float32))

    def _walls_near(self, at: int, origin: complex, reach: float) -> Array:
        if at not in self._near or abs(self._near[at][0] - origin) > _REPICK:
            start, end = (self._walls - origin).T
            share = np.clip(-(start / (end - start)).real, 0, 1)
            near = np.abs(start + share * (end - start)) < reach + _REPICK
            self._near[at] = origin, self._walls[near]
        return self._near[at][1]


def _to_lines(directions: Array, step: float, lines: Array) -> Array:
    """Return each beam's range to ``lines``. A line is tried only on the beams that it spans."""
    ranges, (start, end) = np.full(len(directions), np.inf), lines.T
    span = np.angle(end * start.conj())
    low = np.angle(np.where(span < 0, end, start)) % math.tau
    # A line that crosses the first beam is tried again, a turn earlier.
    low, span, start, end = (
        np.append(low, low - math.tau),
        *(np.tile(v, 2) for v in (span, start, end)),
    )
    first = np.maximum(np.ceil(low / step - 1e-9), 0).astype(int)
    last = np.minimum(np.floor((low + np.abs(span)) / step + 1e-9), len(directions) - 1)
    counts = np.maximum(last.astype(int) - first + 1, 0)
    line = np.repeat(np.arange(len(counts)), counts)
    beam = np.arange(len(line)) + (first - np.cumsum(counts) + counts)[line]
    along = (end - start)[line]
    with np.errstate(all="ignore"):
        found = (start[line].conj() * along).imag / (directions[beam].conj() * along).imag
    np.minimum.at(ranges, beam, np.where(found > 0, found, np.inf))
    return ranges


def _to_circles(directions: Array, centres: Array, radii: Array) -> Array:
    relative = centres[:, None] * directions.conj()
    depth = radii[:, None] ** 2 - relative.imag**2
    ranges = relative.real - np.sqrt(np.maximum(depth, 0))
    return np.where((depth > 0) & (relative.real > 0), ranges, np.inf).min(axis=0, initial=np.inf)
