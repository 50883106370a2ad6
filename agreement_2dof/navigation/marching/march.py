"""The planned motion of a whole formation, as the coordinator sends it to every robot."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from typing import NamedTuple

#: The maximum distance from a fleet to its goal, m.
FURTHEST_GOAL = 1000.0
#: The largest turn that a robot makes while driving, rad. For a larger one, the formation pauses.
ROLLING_TURN = 0.4

#: The words in which a robot reports what it does on a march.
FORMING, MARCHING, WAITING, ARRIVED = "forming", "marching", "waiting", "arrived"
#: The event that is reported once every robot has arrived.
ARRIVAL = "the fleet has arrived"


class Waypoint(NamedTuple):
    """The end of one leg of a march.

    Attributes:
        x: The x coordinate of the mean of the slots, m.
        y: The y coordinate of the mean of the slots, m.
        heading: The direction of the shape's x axis, rad. It is not wrapped, so that it also says
            which way to turn.
        in_shape: Whether the formation gets here as one body. If not, each robot plans a route.
        pause: The time before the leg in which the robots turn on the spot to face along it, s.
        seconds: The duration of the leg at full pace, if it is marched in shape.
    """

    x: float
    y: float
    heading: float
    in_shape: bool = True
    pause: float = 0.0
    seconds: float = 1.0

    @property
    def centre(self) -> complex:
        """The mean of the slots."""
        return complex(self.x, self.y)


@dataclass(frozen=True)
class March:
    """A sequence of straight legs, on each of which the shape may also turn.

    Attributes:
        slots: Each robot's slot at a heading of zero, relative to the mean of the present robots.
        stations: The waypoints. The formation forms at the first one, and the last is the goal.
        number: A serial number, which distinguishes two marches along the same waypoints.
    """

    slots: tuple[tuple[float, float], ...]
    stations: tuple[Waypoint, ...]
    number: int = 1

    def __post_init__(self) -> None:
        if not self.stations or any(each.pause < 0 or each.seconds <= 0 for each in self.stations):
            raise ValueError("a march has stations, and its legs take time")

    @property
    def key(self) -> int:
        """A positive checksum, by which robots know that they are on the same march."""
        return 1 + zlib.crc32(repr(self).encode())
