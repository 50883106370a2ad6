"""What a navigating robot adds to its output, for its neighbours and for the robots near it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

#: The maximum number of points in a lane.
MAX_LANE_POINTS = 16
#: The count of numbers in a message before the points of the lane.
_HEADER_LENGTH = 18


class Claim(NamedTuple):
    """A meeting place that one robot has proposed.

    Attributes:
        round: One more than the round of the last claim that the robot had heard, or 0 if no place
            has been claimed yet.
        proposer: The index of that robot in the fleet.
        anchor: The agreed virtual position for which the place was chosen.
        place: Where the formation has room.
    """

    round: int = 0
    proposer: int = 0
    anchor: complex = 0j
    place: complex = 0j

    @property
    def rank(self) -> tuple[int, int, float, float]:
        """The key by which claims are compared. The claim with the greater rank wins."""
        return self.round, -self.proposer, self.place.real, self.place.imag


class Priority(NamedTuple):
    """A position in the queue for the right of way. The smaller priority goes first.

    Attributes:
        ticket: A robot takes a ticket that is one higher than any that it hears, starting from 1.
        holder: The index in the fleet of the robot that took the ticket.
        depth: 0 for that robot, and one more for each robot that borrows the ticket to give way.
    """

    ticket: int
    holder: int
    depth: int = 0

    def borrowed(self) -> Priority:
        """Return the priority of a robot that gives way to this one."""
        return Priority(self.ticket, self.holder, self.depth + 1)

    def has_same_ticket(self, other: Priority) -> bool:
        """Return whether both priorities stem from one ticket, whoever has borrowed it."""
        return self.ticket == other.ticket and self.holder == other.holder


class Intent(NamedTuple):
    """One robot's part in choosing the meeting place, and what it asks of the robots near it.

    Attributes:
        virtual_position: The robot's value in the protocol, including its offset.
        claim: The highest-ranking claim that the robot has heard.
        goal: The robot's slot, or the fallback position that replaces the slot.
        active: Whether the robot's law runs, so that the robot would give way.
        resting: Whether the robot has arrived or has given up.
        priority: The robot's priority, if it asks for the right of way.
        lane: The points of the lane that it then wants kept free, starting at the robot.
        march: The key of the march that the robot is on, or 0.
        progress: The robot's progress along that march, s.
    """

    virtual_position: complex
    claim: Claim = Claim()
    goal: complex = 0j
    active: bool = True
    resting: bool = False
    priority: Priority | None = None
    lane: tuple[complex, ...] = ()
    march: int = 0
    progress: float = 0.0

    def as_numbers(self) -> list[float]:
        """Return the intent in the layout in which it is sent. The third number is always 1."""
        position, claim, goal, active, resting, priority, lane, march, progress = self
        numbers = [
            *(position.real, position.imag, 1.0, claim.round, claim.proposer),
            *(claim.anchor.real, claim.anchor.imag, claim.place.real, claim.place.imag),
            *(march, progress, goal.real, goal.imag, active, resting),
            *(priority or (0, 0, 0)),
        ]
        for point in lane:
            numbers += point.real, point.imag
        return numbers


def read_intent(numbers: Sequence[float]) -> Intent | None:
    """Decode the finite numbers of ``Intent.as_numbers``, or return None if their count is off."""
    point_count, is_odd = divmod(len(numbers) - _HEADER_LENGTH, 2)
    if is_odd or not 0 <= point_count <= MAX_LANE_POINTS:
        return None
    (
        x, y, _, claim_round, proposer, anchor_x, anchor_y, place_x, place_y,
        march, progress, goal_x, goal_y, active, resting, ticket, holder, depth, *lane_numbers,
    ) = numbers  # fmt: skip
    priority = None
    lane: tuple[complex, ...] = ()
    if point_count > 1:
        priority = Priority(int(ticket), int(holder), int(depth))
        lane = tuple(map(complex, lane_numbers[::2], lane_numbers[1::2]))
    anchor, place = complex(anchor_x, anchor_y), complex(place_x, place_y)
    return Intent(
        complex(x, y),
        Claim(int(claim_round), int(proposer), anchor, place),
        complex(goal_x, goal_y),
        bool(active),
        bool(resting),
        priority,
        lane,
        int(march),
        progress,
    )
