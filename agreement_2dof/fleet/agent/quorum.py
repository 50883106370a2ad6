"""Whether enough of the fleet knows where a robot is for it to drive.

A robot cannot tell a dead neighbour from a split network. So it drives only on a pose that a
majority has echoed back, and only for ``lease`` seconds from that pose. Two facts follow:

- A robot that falls silent comes to rest within a known distance of where a majority last saw it.
- Any two majorities share a robot, whose beacon tells each of two driving robots of the other.

A restarted agent has forgotten what it echoed. It counts only once it is informed again: when it
has heard from every other robot, or from so many informed ones that the rest are no majority.

Once the fleet is started, only robots that know of that count, and at least one other has to. So
no robot leaves its mark unless a memory of the start will outlive its own.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..majority import is_majority
from ..sightings import Beacon

#: Seconds for which an echoed pose lets a robot drive. It bears the loss of three beacons in a row.
LEASE = 1.0
#: The least lease in ticks, for a round trip at a low rate.
_LEASE_TICKS = 6


class Quorum:
    """One robot's support among the others. Robots are given by their position in the scenario.

    Args:
        own: This robot.
        voters: The robots that are not absent.
        period: Seconds from one tick to the next.
    """

    def __init__(self, own: int, voters: Sequence[int], period: float) -> None:
        self._own, self.voters = own, voters
        self.lease = max(LEASE, _LEASE_TICKS * period)
        self._heard: dict[int, float] = {}
        self._echoed: dict[int, float] = {}
        self._consulted, self._informants = {own}, set[int]()
        self._informed = False
        #: Whether the fleet is known to have ever been started.
        self.fleet_has_run = False

    def note_start(self) -> None:
        """Note that the fleet has been started. Echoes from before its first start lapse."""
        if not self.fleet_has_run:
            self.fleet_has_run = True
            self._echoed.clear()

    def hear(self, beacon: Beacon, echoed: float | None, now: float) -> None:
        """Take another robot's ``beacon`` at the time ``now``.

        ``echoed`` is when this robot stood where the beacon has it, if it has it.
        """
        self._heard[beacon.sender] = now
        self._consulted.update((beacon.sender, *beacon.hears))
        if beacon.fleet_has_run:
            self.note_start()
        if beacon.informed:
            self._informants.add(beacon.sender)
            if echoed is not None and beacon.fleet_has_run == self.fleet_has_run:
                self._echoed[beacon.sender] = max(echoed, self._echoed.get(beacon.sender, echoed))

    def take_on_trust(self, robot: int, now: float) -> None:
        """Count a ``robot`` that sends no beacons as if it had echoed this one's pose ``now``."""
        self._consulted.add(robot)
        self._echoed[robot] = now

    def hears(self, now: float) -> list[int]:
        """Return the robots whose beacons arrive at the time ``now``."""
        return [robot for robot, heard in self._heard.items() if now - heard <= self.lease]

    def unconsulted(self) -> list[int]:
        """Return the robots whose memory this one still needs. Once informed, it stays so."""
        if self._informed:
            return []
        missing = [voter for voter in self.voters if voter not in self._consulted]
        rest = set(self.voters) - self._informants
        self._informed = not missing or not is_majority(rest, self.voters)
        return [] if self._informed else missing

    def support_age(self, now: float) -> float:
        """Return the age, as of ``now``, of the newest pose that a majority has echoed."""
        group = {self._own}
        if is_majority(group, self.voters):
            return 0.0 if self._echoed or len(self.voters) == 1 else math.inf
        for robot in sorted(self._echoed, key=self._echoed.__getitem__, reverse=True):
            group.add(robot)
            if is_majority(group, self.voters):
                return now - self._echoed[robot]
        return math.inf

    def unsupportive(self, now: float) -> list[int]:
        """Return the voters that have echoed no pose within the lease, as of ``now``."""
        return [
            voter
            for voter in self.voters
            if voter != self._own and now - self._echoed.get(voter, -math.inf) > self.lease
        ]
