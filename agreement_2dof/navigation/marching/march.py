"""The planned motion of a whole formation, as every robot is told it."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from typing import NamedTuple

#: The most metres from a fleet to its goal.
FURTHEST_GOAL = 1000.0
#: Radians by which a robot turns as it rolls. For more, the formation pauses while it turns.
ROLLING_TURN = 0.4


class Waypoint(NamedTuple):
    """The end of one leg of a march.

    Attributes:
        x: Of the mean of the slots, m.
        y: The same.
        heading: Of the shape's x axis, rad. It is not wrapped, so that it says which way to turn.
        in_shape: Whether the formation gets here as one body. If not, each robot finds its own way.
        pause: Seconds before the leg, in which the robots turn on the spot to face their way.
        seconds: That the leg takes at full pace, if it is marched in shape.
    """

    x: float
    y: float
    heading: float
    in_shape: bool = True
    pause: float = 0.0
    seconds: float = 1.0

    @property
    def centre(self) -> complex:
        """Its x and y."""
        return complex(self.x, self.y)


@dataclass(frozen=True)
class March:
    """Straight legs, on each of which the shape may also turn.

    Attributes:
        slots: Each robot's, from the mean of those that are present, at a heading of zero.
        stations: The first is where the formation forms, and the last is the goal.
        number: Tells it from an earlier march over the same way.
    """

    slots: tuple[tuple[float, float], ...]
    stations: tuple[Waypoint, ...]
    number: int = 1

    def __post_init__(self) -> None:
        if not self.stations or any(each.pause < 0 or each.seconds <= 0 for each in self.stations):
            raise ValueError("a march has stations, and its legs take time")

    @property
    def key(self) -> int:
        """A number above zero, by which robots know that they are on the same march."""
        return 1 + zlib.crc32(repr(self).encode())
