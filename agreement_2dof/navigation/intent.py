"""What a guided robot adds to its output, for its neighbours and for the robots near it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

#: The numbers of an intent that reach a neighbour through the graph, with its links' faults.
SHARED = 11
#: The last two of those are of its march.
_MARCH = SHARED - 2
#: The numbers before the lane.
_FIXED = SHARED + 7
#: The most points of a lane.
_MOST_LANE_POINTS = 16


class Claim(NamedTuple):
    """A meeting place that one robot has put forward.

    Attributes:
        round: From 1. It is one more than that of the last claim that the robot had heard.
        proposer: That robot's position in the fleet.
        anchor: The agreed point that the place stands for.
        place: Where the formation has room.
    """

    round: int = 0
    proposer: int = 0
    anchor: complex = 0j
    place: complex = 0j

    @property
    def rank(self) -> tuple[int, int, float, float]:
        """Of two claims, the one with the greater rank wins."""
        return self.round, -self.proposer, self.place.real, self.place.imag


class Priority(NamedTuple):
    """A place in the queue for the right of way. The lesser goes first.

    Attributes:
        ticket: From 1. A robot takes one more than any that it hears.
        holder: The position in the fleet of the robot that took it.
        depth: 0 for that robot, and one more for each that passes it on while giving way.
    """

    ticket: int
    holder: int
    depth: int = 0


class Intent(NamedTuple):
    """One robot's share in the meeting, and its wishes in traffic.

    Attributes:
        point: Its value in the protocol, with its offset. That takes the place of its position.
        claim: The best one that it has heard.
        goal: Its slot, or what it has in place of that.
        active: Whether its law runs, so that it would give way.
        resting: Whether it has arrived, or has given up.
        priority: Its place in the queue, if it asks for the right of way.
        lane: Then the way that it wants kept free, from itself on.
        march: The key of the march that it is on, or 0.
        progress: Along that, s.
    """

    point: complex
    claim: Claim = Claim()
    goal: complex = 0j
    active: bool = True
    resting: bool = False
    priority: Priority | None = None
    lane: tuple[complex, ...] = ()
    march: int = 0
    progress: float = 0.0

    def as_numbers(self) -> list[float]:
        """Return it as it is sent. The first ``SHARED`` begin with the point and a 1."""
        point, claim, goal = self.point, self.claim, self.goal
        return [
            *(point.real, point.imag, 1.0, claim.round, claim.proposer),
            *(claim.anchor.real, claim.anchor.imag, claim.place.real, claim.place.imag),
            *(self.march, self.progress),
            *(goal.real, goal.imag, self.active, self.resting, *(self.priority or (0, 0, 0))),
            *(number for each in self.lane for number in (each.real, each.imag)),
        ]


def read_intent(numbers: Sequence[float]) -> Intent | None:
    """Return the intent in these finite ``numbers``, or None if they are none."""
    count, odd = divmod(len(numbers) - _FIXED, 2)
    if odd or not 0 <= count <= _MOST_LANE_POINTS:
        return None
    x, y, active, resting, ticket, holder, depth = numbers[SHARED:_FIXED]
    priority = Priority(int(ticket), int(holder), int(depth)) if count > 1 else None
    lane = tuple(map(complex, numbers[_FIXED::2], numbers[_FIXED + 1 :: 2])) if priority else ()
    point, claim = complex(numbers[0], numbers[1]), _claim(numbers)
    key, progress = numbers[_MARCH:SHARED]
    states = bool(active), bool(resting)
    return Intent(point, claim, complex(x, y), *states, priority, lane, int(key), progress)


def _claim(numbers: Sequence[float]) -> Claim:
    number, proposer, x, y, u, v = numbers[3:_MARCH]
    return Claim(int(number), int(proposer), complex(x, y), complex(u, v))
