"""The walls of the map that are near enough to slow a robot."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Array
from ..discs import Discs, Ring

#: The distance, m, that a robot moves before the nearest point of each wall is selected anew.
_RESELECTION_DISTANCE = 0.04


class NearbyWalls:
    """Selects the nearest point of the map's walls in each direction from a robot.

    Args:
        outline: Points along all the walls, in the shared frame.
        reach: The distance from the robot's centre, m, beyond which nothing can slow it.
    """

    def __init__(self, outline: Array, reach: float) -> None:
        self._outline, self._reach = outline, reach
        self._local_outline, self._local_centre = Discs(), complex(math.inf)
        self._ring, self._ring_centre = Ring(), complex(math.inf)

    def around(self, position: complex) -> Ring:
        """Return the nearest points around a robot at this position, in the shared frame."""
        if abs(position - self._ring_centre) > _RESELECTION_DISTANCE:
            if abs(position - self._local_centre) > self._reach:
                is_near = np.abs(self._outline - position) < 2 * self._reach
                self._local_outline = Discs.points(self._outline[is_near])
                self._local_centre = position
            self._ring = Ring.around(position, self._local_outline, self._reach)
            self._ring_centre = position
        return self._ring
