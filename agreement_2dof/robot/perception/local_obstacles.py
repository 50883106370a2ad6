"""What is near a robot, by its lidar and its own commands alone. Collisions are avoided by this.

Points are kept in the frame of dead reckoning. So no pose, right or wrong, moves them.
"""

from __future__ import annotations

import numpy as np

from ..discs import Discs, Ring, one_for_each_cell
from ..frames import Frame
from ..profile import Robot
from .scan import View

#: Seconds for which a point outlasts scans with no return from it. Dark or thin things flicker.
FLICKER = 0.45
#: Seconds for which a point within the minimum range outlasts returns from beyond it. A real
#: lidar would be blocked by it, but some simulated ones look through.
_LOOKED_THROUGH = 10.0
#: Metres beyond the minimum range within which noise may have put a point that is inside it.
_AT_MINIMUM = 0.05
#: Metres beyond the minimum range from which someone can walk into it between two scans.
_ONE_STRIDE = 0.3
#: Metres. Of the remembered points in a square of this side, one is kept.
_CELL = 0.02


class LocalObstacles:
    """Remembers each point until a scan shows that it has gone.

    Args:
        robot: The profile.
        margin: The gap that it keeps, m.
        reach: Metres from its centre beyond which nothing can slow it down.

    Attributes:
        ring: The nearest points, in the frame of dead reckoning.
        vanished: Those of them that are too near for the lidar, and so only remembered.
    """

    def __init__(self, robot: Robot, margin: float, reach: float) -> None:
        self._radius, self._room, self._reach = robot.radius, robot.radius + margin, reach
        self._discs, self._confirmed = Discs(), np.zeros(0)
        self._had_vanished = np.zeros(0, dtype=bool)
        self.ring, self.vanished = Ring(), Discs()

    def take(self, now: float, view: View, seen: Discs, robots: Discs, frames: list[Frame]) -> None:
        """Take a scan.

        Args:
            now: The time, s.
            view: The scan.
            seen: Its points, and the bodies that thin things may have, in the body frame.
            robots: The bodies of those known to be robots. They move, and are not remembered.
            frames: Where the robot may have been at the scan, the likeliest first.
        """
        frame = frames[0]
        self._review(now, view, frame)
        fresh = Ring.round(0j, seen, max(self._reach, view.least + self._room + _ONE_STRIDE)).discs
        self._discs = self._discs.joined(fresh._replace(centres=frame.outward(fresh.centres)))
        self._confirmed = np.append(self._confirmed, np.full(len(fresh.radii), now))
        self._had_vanished = np.append(self._had_vanished, np.zeros(len(fresh.radii), dtype=bool))
        present = [robots] + [robots.joined(fresh)] * (len(frames) - 1)
        placed = (
            Discs(f.outward(each.centres), each.radii)
            for f, each in zip(frames, present, strict=True)
        )
        self.ring = Ring.round(frames[-1].place, self._discs.joined(*placed), self._reach)

    def _review(self, now: float, view: View, frame: Frame) -> None:
        if not len(self._confirmed):
            self.vanished = Discs()
            return
        points, radii = frame.inward(self._discs.centres), self._discs.radii
        distance, free, returned = view.along(points)
        inside, apart = distance < view.least + _AT_MINIMUM, np.abs(points)
        vanished = inside & ~returned
        if view.least + abs(view.origin) > self._room:
            # What was just outside the minimum range, and is gone, may now be right at the body.
            unseen = ~(inside | returned) & (distance < view.least + _ONE_STRIDE) & (free > 0)
            stepped_in = unseen & ~self._had_vanished
            radii = np.where(stepped_in, np.maximum(radii, apart - self._room), radii)
            vanished |= unseen & (radii > 0)
        confirmed = np.where(vanished | (free == 0), now, self._confirmed)
        patience = np.where(returned & (free > 0), 0.0, FLICKER)
        patience[(distance < view.least - _AT_MINIMUM) & (free > 0)] = _LOOKED_THROUGH
        kept = (now - confirmed <= patience) & (apart > self._radius) & (apart < 2 * self._reach)
        kept = np.flatnonzero(kept)
        kept = kept[np.argsort(-radii[kept])]
        kept = kept[one_for_each_cell(self._discs.centres[kept], _CELL)]
        self._discs = Discs(self._discs.centres[kept], radii[kept])
        self._confirmed, self._had_vanished = confirmed[kept], vanished[kept]
        self.vanished = self._discs.chosen(self._had_vanished)
