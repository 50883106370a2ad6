"""The value that comes out of the perception stage of a robot's controller."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...arrays import Array
from ..discs import Discs, Ring
from .moving_obstacles import MovingObstacle


class Obstacles(NamedTuple):
    """What one robot's lidar and the map show around it on one tick.

    Attributes:
        uses_lidar: Whether the robot relies on a lidar.
        hold_reason: Why the state of that lidar keeps the robot from driving, or None.
        sees_all_around: Whether the robot may also drive backwards and sideways.
        nearest: The nearest lidar return in each direction, in the body frame. The safety filter
            uses these, so no error in the pose can misplace them.
        nearest_walls: The nearest wall of the map in each direction, in the shared frame.
        static: What stands on the floor besides robots and the map's walls, in the shared frame.
            Routes are planned around these.
        moving: What moves on the floor besides robots, in the shared frame.
        time: The present time on the clock that dates the ``moving`` obstacles, s.
        peer_errors: By how much the lidar sees each other robot away from its reported position.
            It is None without a lidar.
    """

    uses_lidar: bool = False
    hold_reason: str | None = None
    sees_all_around: bool = True
    nearest: Ring = Ring()
    nearest_walls: Ring = Ring()
    static: Discs = Discs()
    moving: Sequence[MovingObstacle] = ()
    time: float = 0.0
    peer_errors: Array | None = None
