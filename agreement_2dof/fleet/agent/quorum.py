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

from ..majority import has_enough_votes, is_majority
from ..sightings import Beacon

#: The least and the most seconds between one robot's beacons.
_BEACON_PERIODS = 0.2, 1.0
#: Beacons a second that a whole fleet sends, as far as those periods allow. Each robot gets all.
_BEACON_RATE = 50.0
#: Seconds for which an echoed pose lets a robot drive. In a small fleet, that bears the loss of
#: three beacons in a row.
_LEASE = 1.0
#: The least lease in ticks, for a round trip at a low rate.
_LEASE_TICKS = 6
#: The least lease in beacons. A round trip takes two, and in a large fleet no one loss matters.
_LEASE_BEACONS = 3
#: The age, s, of the majority's news in a small fleet. The safety filter's gain allows for that.
USUAL_SUPPORT_AGE = 0.4


def beacon_period(size: int) -> float:
    """Return the seconds between the beacons of each robot, in a fleet of this ``size``."""
    shortest, longest = _BEACON_PERIODS
    return min(max(size / _BEACON_RATE, shortest), longest)


class Quorum:
    """One robot's support among the others. Robots are given by their position in the scenario.

    Args:
        own: This robot.
        voters: The robots that are not absent.
        period: Seconds from one tick to the next.
        size: The number of robots, absent ones too.
    """

    def __init__(self, own: int, voters: Sequence[int], period: float, size: int) -> None:
        self._own, self._voters = own, voters
        self.lease = max(_LEASE, _LEASE_TICKS * period, _LEASE_BEACONS * beacon_period(size))
        self._heard: dict[int, float] = {}
        self._echoed: dict[int, float] = {}
        self._consulted, self._informants = {own}, set[int]()
        self._informed = False
        #: The time of a pose that a majority has echoed, and whether any echo has come since.
        self._supported, self._has_new_echo = -math.inf, True
        #: Whether the fleet is known to have ever been started.
        self.fleet_has_run = False

    def set_voters(self, voters: Sequence[int]) -> None:
        """Take the robots that are not absent."""
        self._voters = voters
        self._supported, self._has_new_echo = -math.inf, True

    def note_start(self) -> None:
        """Note that the fleet has been started. Echoes from before its first start lapse."""
        if not self.fleet_has_run:
            self.fleet_has_run = True
            self._echoed.clear()
            self._supported, self._has_new_echo = -math.inf, True

    def hear(self, beacon: Beacon, echoed: float | None, now: float) -> None:
        """Take another robot's ``beacon`` at the time ``now``.

        ``echoed`` is when this robot stood where the beacon has it, if it has it.
        """
        self._heard[beacon.sender] = now
        if not self._informed:
            self._consulted.update((beacon.sender, *beacon.hears))
        if beacon.fleet_has_run:
            self.note_start()
        if beacon.informed:
            self._informants.add(beacon.sender)
            if echoed is not None and beacon.fleet_has_run == self.fleet_has_run:
                self._echoed[beacon.sender] = max(echoed, self._echoed.get(beacon.sender, echoed))
                self._has_new_echo = True

    def take_on_trust(self, robot: int, now: float) -> None:
        """Count a ``robot`` that sends no beacons as if it had echoed this one's pose ``now``."""
        self._consulted.add(robot)
        self._echoed[robot], self._has_new_echo = now, True

    def hears(self, now: float, leases: float = 1) -> list[int]:
        """Return the robots whose last beacon is, at ``now``, at most so many ``leases`` old."""
        since = now - leases * self.lease
        return [robot for robot, heard in self._heard.items() if heard >= since]

    def unconsulted(self) -> list[int]:
        """Return the robots whose memory this one still needs. Once informed, it stays so."""
        if self._informed:
            return []
        missing = [voter for voter in self._voters if voter not in self._consulted]
        rest = set(self._voters) - self._informants
        self._informed = not missing or not is_majority(rest, self._voters)
        return [] if self._informed else missing

    def support_age(self, now: float) -> float:
        """Return the age, s, of the newest pose that a majority has echoed.

        An age of up to ``USUAL_SUPPORT_AGE`` may be too high, since it is not worth counting anew.
        """
        if self._has_new_echo and now - self._supported > USUAL_SUPPORT_AGE:
            self._supported, self._has_new_echo = self._newest_supported_time(), False
        return max(now - self._supported, 0.0)

    def _newest_supported_time(self) -> float:
        voters, echoed = self._voters, self._echoed
        votes, with_first = int(self._own in voters), self._own == voters[0]
        if has_enough_votes(votes, len(voters), with_first):
            return math.inf if echoed or len(voters) == 1 else -math.inf
        newest_first = sorted(echoed.keys() & voters, key=echoed.__getitem__, reverse=True)
        half = (len(voters) + 1) // 2 - votes
        for count in (half, half + 1):
            group = newest_first[:count]
            has_first = with_first or voters[0] in group
            if group and has_enough_votes(votes + len(group), len(voters), has_first):
                return echoed[group[-1]]
        return -math.inf

    def unsupportive(self, now: float) -> list[int]:
        """Return the voters that have echoed no pose within the lease, as of ``now``."""
        return [
            voter
            for voter in self._voters
            if voter != self._own and now - self._echoed.get(voter, -math.inf) > self.lease
        ]
