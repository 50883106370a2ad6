"""The obstacles that a robot must not collide with, from its lidar and its own commands only.

The points are kept in the frame of dead reckoning, so no pose, right or wrong, can move them.
"""

from __future__ import annotations

import numpy as np

from ..discs import Discs, Ring, first_in_each_cell
from ..frames import Frame
from ..profile import Robot
from .scan import View

#: How long a point is kept while scans have no return from it, s. Dark or thin objects flicker.
FLICKER_TIME = 0.45
#: How long a point within the minimum range is kept while scans have returns from beyond it, s.
#: The object would block a real lidar, but some simulated lidars see through it.
_SEEN_THROUGH_TIME = 10.0
#: The error that noise may cause in the range of a point near the lidar's minimum range, m.
_RANGE_NOISE = 0.05
#: How far a person can walk towards the lidar between two scans, m.
_WALKING_STEP = 0.3
#: One remembered point is kept in each square with this side, m.
_CELL_SIZE = 0.02


class LocalObstacles:
    """Remembers each point near the robot until a scan shows that it has gone.

    Args:
        robot: The robot's profile.
        margin: The gap that the robot keeps from obstacles, m.
        max_distance: The distance from the robot's centre beyond which nothing can slow it, m.

    Attributes:
        ring: The nearest obstacle in each direction, in the frame of dead reckoning.
        vanished: The remembered points that are too near for the lidar to see, in that frame.
    """

    def __init__(self, robot: Robot, margin: float, max_distance: float) -> None:
        self._radius = robot.radius
        self._inflated_radius = robot.radius + margin
        self._max_distance = max_distance
        self._discs = Discs()
        # For each disc: when a scan last confirmed it, and whether it had vanished in that scan.
        self._confirmation_times = np.zeros(0)
        self._has_vanished = np.zeros(0, dtype=bool)
        self.ring = Ring()
        self.vanished = Discs()

    def update(
        self, now: float, view: View, detected: Discs, robots: Discs, frames: list[Frame]
    ) -> None:
        """Update ``ring`` and ``vanished`` from a new scan.

        Args:
            now: The time, s.
            view: The scan.
            detected: The scan's returns and the possible bodies of posts, in the body frame.
            robots: The bodies of identified robots, in the body frame. They move, so they are not
                remembered.
            frames: The body frames that the robot may have had during the scan, likeliest first.
        """
        likeliest = frames[0]
        if len(self._discs.radii):
            self._drop_cleared(now, view, likeliest)
        max_distance = max(
            self._max_distance, view.range_min + self._inflated_radius + _WALKING_STEP
        )
        new = Ring.around(0j, detected, max_distance).discs
        if count := len(new.radii):
            self._discs = self._discs.joined(new.to_parent(likeliest))
            self._confirmation_times = np.concatenate([self._confirmation_times, [now] * count])
            self._has_vanished = np.concatenate([self._has_vanished, np.zeros(count, dtype=bool)])
        alternatives = [robots.joined(new).to_parent(frame) for frame in frames[1:]]
        everything = self._discs.joined(robots.to_parent(likeliest), *alternatives)
        self.ring = Ring.around(frames[-1].origin, everything, self._max_distance)

    def _drop_cleared(self, now: float, view: View, frame: Frame) -> None:
        """Forget the remembered points that the scan contradicts, or that are far away."""
        points, radii = frame.to_local(self._discs.centres), self._discs.radii
        from_centre = np.abs(points)
        from_lidar, free_ranges, has_return = view.sightlines(points)
        in_view = free_ranges > 0
        too_near = from_lidar < view.range_min + _RANGE_NOISE
        vanished = too_near & ~has_return
        if view.range_min + abs(view.origin) > self._inflated_radius:
            # An object that was just outside the minimum range and has disappeared may have moved
            # right up to the body, so its disc grows to reach that far.
            within_one_step = from_lidar < view.range_min + _WALKING_STEP
            disappeared = within_one_step & in_view & ~(too_near | has_return)
            grown = np.maximum(radii, from_centre - self._inflated_radius)
            radii = np.where(disappeared & ~self._has_vanished, grown, radii)
            vanished |= disappeared & (radii > 0)
        confirmation_times = np.where(vanished | ~in_view, now, self._confirmation_times)
        lifetimes = np.where(has_return & in_view, 0.0, FLICKER_TIME)
        lifetimes[(from_lidar < view.range_min - _RANGE_NOISE) & in_view] = _SEEN_THROUGH_TIME
        is_relevant = (from_centre > self._radius) & (from_centre < 2 * self._max_distance)
        kept = ((now - confirmation_times <= lifetimes) & is_relevant).nonzero()[0]
        if len(kept) > 1:  # In each cell, keep the largest disc.
            kept = kept[np.argsort(-radii[kept])]
            kept = kept[first_in_each_cell(self._discs.centres[kept], _CELL_SIZE)]
        self._discs = Discs(self._discs.centres[kept], radii[kept])
        self._confirmation_times = confirmation_times[kept]
        self._has_vanished = vanished[kept]
        self.vanished = self._discs.select(self._has_vanished)
