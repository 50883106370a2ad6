"""Chooses where a navigating robot drives to: its slot at the meeting place, or on a march."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..robot.agreement.robot_law import Target
from ..robot.peers import Peers
from .intent import Claim
from .marching.marcher import Marcher
from .meeting import Meeting
from .membership import Membership
from .slot import SlotSelector
from .surroundings import Surroundings

#: A virtual position is settled within this many parking tolerances of its neighbours' mean. The
#: tolerance depends on how slowly the graph mixes, so it is then decimetres from the agreed value.
_SETTLED_TOLERANCES = 20
#: The largest parking tolerance that counts for that, m.
_MAX_PARKING_TOLERANCE = 0.005
#: The time for which a robot's slot on a march may be taken before the march skips ahead, s.
_SLOT_TAKEN_TIMEOUT = 5.0


class GoalSelector:
    """Agrees with the fleet on a meeting place, and picks the robot's goal there.

    Args:
        surroundings: What the robot knows about the floor and the other robots.
        own_index: The robot's index in the fleet.
        inscribed_radii: The inscribed radius of every robot in the fleet, m.
        parking_tolerance: The fleet's parking tolerance, m, or None for the default.
        goal_tolerance: The distance from its goal within which a robot has arrived, m.

    Attributes:
        displacement: The distance from the robot's slot to the goal that it last arrived at, m.
    """

    def __init__(
        self,
        surroundings: Surroundings,
        own_index: int,
        inscribed_radii: Array,
        parking_tolerance: float | None,
        goal_tolerance: float,
    ) -> None:
        self._surroundings = surroundings
        self._own_index = own_index
        self._goal_tolerance = goal_tolerance
        tolerance = min(parking_tolerance or _MAX_PARKING_TOLERANCE, _MAX_PARKING_TOLERANCE)
        self._settled_distance = _SETTLED_TOLERANCES * tolerance
        self._meeting = Meeting(surroundings.costmap, own_index, inscribed_radii)
        self._leader_offset: complex | None = None
        self.begin(0.0)

    @property
    def claim(self) -> Claim:
        """The highest-ranking claim to a meeting place that the robot has heard or made."""
        return self._meeting.claim

    @property
    def uses_fallback(self) -> bool:
        """Whether the goal is a fallback position, because the slot is taken."""
        return self._slots.uses_fallback

    def set_formation(self, offsets: Array, membership: Membership) -> None:
        """Set the offsets of all robots, and this robot's role in the fleet."""
        leader = membership.first_leader
        self._leader_offset = None if leader is None else complex(offsets[leader])
        self._meeting.set_formation(
            offsets, membership.present, may_claim=membership.is_heard_by_all
        )

    def begin(self, now: float) -> None:
        """Forget the earlier goals, because a new agreement or a new march begins."""
        self._meeting.begin(now)
        self._slot_last_usable = now
        self.displacement = 0.0
        self.forget_fallback()

    def forget_fallback(self) -> None:
        """Go back to the slot itself."""
        surroundings = self._surroundings
        self._slots = SlotSelector(surroundings.costmap, surroundings.inscribed_radius)

    def abandon_goal(self) -> None:
        """Choose a fallback near the robot, since the robot obstructs others at its goal."""
        self._slots.abandon_goal()

    def settle_for(self, position: complex) -> None:
        """Make this position the goal, since the robot gets no nearer to its present one."""
        self._slots.settle_for(position)

    def has_room(self, place: complex) -> bool:
        """Return whether the formation fits at a meeting place, as far as this robot knows."""
        return self._meeting.has_room(place)

    def at_meeting(
        self, now: float, position: complex, target: Target, peers: Peers, *, has_arrived: bool
    ) -> complex:
        """Take part in choosing the meeting place, and return the robot's goal there."""
        neighbours = target.neighbours
        value = target.value - target.offset
        mean = neighbours.mean if neighbours.trust > 0 else value
        is_settled = neighbours.trust > 0 and abs(mean - value) < self._settled_distance
        hub: complex | None
        if self._leader_offset is None:
            claims = [message.intent.claim for message in neighbours.messages if message.intent]
            others, own = peers.points, self._own_index
            positions = np.array([*others[:own], position, *others[own:]])
            place = self._meeting.place(now, value, mean, is_settled, claims, positions)
            hub = place if self._meeting.is_cramped(place) else None
        else:
            place = value
            hub = place + self._leader_offset
        slot = place + target.offset
        return self._goal(now, position, slot, place, hub, has_arrived, is_final=is_settled)

    def on_march(
        self, now: float, position: complex, marcher: Marcher, *, has_arrived: bool
    ) -> complex:
        """Return the goal of a robot that is on a march, but is not in formation."""
        centre, is_final = marcher.centre, marcher.is_at_end
        hub = centre if is_final and self._meeting.is_cramped(centre) else None
        return self._goal(now, position, marcher.slot, centre, hub, has_arrived, is_final=is_final)

    def is_slot_lost(self, now: float) -> bool:
        """Return whether the robot's slot on a march has been taken for too long to wait for it.

        The fleet does wait for a straggler, also if the straggler stands in another robot's slot.
        """
        if not self.uses_fallback or self._surroundings.robots.has_straggler:
            self._slot_last_usable = now
        return now - self._slot_last_usable > _SLOT_TAKEN_TIMEOUT

    def note_skip(self, now: float) -> None:
        """Note that the march has skipped ahead, so that the robot has a new slot to wait for."""
        self._slot_last_usable = now

    def _goal(
        self,
        now: float,
        position: complex,
        slot: complex,
        centre: complex,
        hub: complex | None,
        has_arrived: bool,
        *,
        is_final: bool,
    ) -> complex:
        robots = self._surroundings.robots
        occupied = robots.competing_for_slot(has_arrived=has_arrived)
        goal = self._slots.goal(now, slot, position, occupied, lambda: robots.goals(centre), hub)
        if is_final and abs(goal - position) < self._goal_tolerance:
            self.displacement = abs(goal - slot)
        return goal
