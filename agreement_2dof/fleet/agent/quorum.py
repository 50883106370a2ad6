"""Decides whether enough of the fleet knows where a robot is for that robot to drive.

A robot cannot distinguish a dead neighbour from a split network. It therefore drives only after a
majority has echoed its pose back in their beacons, and only for ``lease`` seconds from the time of
that pose. This has two consequences:

- A robot that falls silent comes to rest within a known distance of where a majority last saw it.
- Any two majorities share a robot, whose beacon tells each of two driving robots about the other.

A restarted agent has forgotten what it echoed, so its echoes count only once it is informed again.
It is informed when it has heard from every other robot, or from so many informed robots that the
rest are not a majority.

Once the fleet has been started, only echoes from robots that know of the start count, and at least
one other robot must echo. A robot therefore never leaves its start pose unless another robot would
remember the start if this robot's agent died.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..majority import has_enough_votes, is_majority
from ..sightings import Beacon

#: The shortest and the longest period of one robot's beacons, s.
_BEACON_PERIODS = 0.2, 1.0
#: The total beacon rate of a fleet, Hz, within the limits on the period. Each robot gets them all.
_BEACON_RATE = 50.0
#: The minimum time, s, for which an echoed pose lets a robot drive. In a small fleet, it tolerates
#: the loss of three beacons in a row.
_MIN_LEASE = 1.0
#: The minimum lease in ticks, which allows for a round trip at a low tick rate.
_MIN_LEASE_TICKS = 6
#: The minimum lease in beacon periods. A round trip takes two, and in a large fleet no single loss
#: matters.
_MIN_LEASE_BEACONS = 3
#: The usual age, s, of the pose that a majority has echoed in a small fleet. The safety filter's
#: gain allows for it.
USUAL_SUPPORT_AGE = 0.4


def beacon_period(size: int) -> float:
    """Return the period, s, of each robot's beacons in a fleet of the given size."""
    shortest, longest = _BEACON_PERIODS
    return min(max(size / _BEACON_RATE, shortest), longest)


class Quorum:
    """Tracks which robots have echoed this robot's pose. Robots are identified by index.

    Args:
        own: The index of this robot.
        voters: The robots that are not absent.
        period: The length of a tick, s.
        size: The number of robots, including absent ones.
    """

    def __init__(self, own: int, voters: Sequence[int], period: float, size: int) -> None:
        self._own = own
        self._voters = voters
        #: The time, s, for which an echoed pose lets the robot drive.
        self.lease = max(
            _MIN_LEASE, _MIN_LEASE_TICKS * period, _MIN_LEASE_BEACONS * beacon_period(size)
        )
        #: The arrival time of each robot's last beacon.
        self._beacon_times: dict[int, float] = {}
        #: For each robot, the time of the newest pose of this robot that it has echoed.
        self._echo_times: dict[int, float] = {}
        #: The robots that this agent has heard from, directly or through another robot.
        self._consulted = {own}
        #: The robots whose beacons say that they are informed.
        self._informed_robots: set[int] = set()
        self._is_informed = False
        #: The time of the newest pose that a majority was found to have echoed.
        self._supported_time = -math.inf
        #: Whether an echo has arrived since that time was computed.
        self._has_new_echo = True
        #: Whether the fleet is known to have ever been started.
        self.fleet_has_run = False

    def set_voters(self, voters: Sequence[int]) -> None:
        """Set the robots that are not absent."""
        self._voters = voters
        self._supported_time = -math.inf
        self._has_new_echo = True

    def note_start(self) -> None:
        """Record that the fleet has been started. Echoes from before the first start expire."""
        if not self.fleet_has_run:
            self.fleet_has_run = True
            self._echo_times.clear()
            self._supported_time = -math.inf
            self._has_new_echo = True

    def hear(self, beacon: Beacon, echoed: float | None, now: float) -> None:
        """Process another robot's beacon.

        ``echoed`` is the time at which this robot had the pose that the beacon reports for it, or
        None if the beacon has no such pose.
        """
        sender, _, is_informed, fleet_has_run, hears, _ = beacon
        self._beacon_times[sender] = now
        if not self._is_informed:
            self._consulted.update((sender, *hears))
            if is_informed:
                self._informed_robots.add(sender)
        if fleet_has_run and not self.fleet_has_run:
            self.note_start()
        counts = is_informed and fleet_has_run == self.fleet_has_run
        if counts and echoed is not None and echoed >= self._echo_times.get(sender, echoed):
            self._echo_times[sender] = echoed
            self._has_new_echo = True

    def take_on_trust(self, robot: int, now: float) -> None:
        """Count a robot that sends no beacons as if it had just echoed this robot's pose."""
        self._consulted.add(robot)
        self._echo_times[robot] = now
        self._has_new_echo = True

    def hears(self, now: float, leases: float = 1) -> list[int]:
        """Return the robots whose last beacon is at most the given number of leases old."""
        since = now - leases * self.lease
        return [robot for robot, heard in self._beacon_times.items() if heard >= since]

    def unconsulted(self) -> list[int]:
        """Return the robots that this agent must still hear from before it is informed.

        Once the agent is informed, it stays informed.
        """
        if self._is_informed:
            return []
        missing = [voter for voter in self._voters if voter not in self._consulted]
        rest = set(self._voters) - self._informed_robots
        self._is_informed = not missing or not is_majority(rest, self._voters)
        return [] if self._is_informed else missing

    def support_age(self, now: float) -> float:
        """Return the age, s, of the newest pose that a majority has echoed.

        A result of up to ``USUAL_SUPPORT_AGE`` may be too high, because the votes are not recounted
        until the age exceeds that.
        """
        if self._has_new_echo and now - self._supported_time > USUAL_SUPPORT_AGE:
            self._supported_time = self._newest_supported_time()
            self._has_new_echo = False
        return now - self._supported_time if now > self._supported_time else 0.0

    def _newest_supported_time(self) -> float:
        """Return the time of the newest pose that a majority has echoed, or −inf if none."""
        voters = self._voters
        echoed = self._echo_times
        own_votes = 1 if self._own in voters else 0
        is_first_voter = self._own == voters[0]
        if has_enough_votes(own_votes, len(voters), is_first_voter):
            return math.inf if echoed or len(voters) == 1 else -math.inf
        newest_first = sorted(echoed.keys() & voters, key=echoed.__getitem__, reverse=True)
        needed = (len(voters) + 1) // 2 - own_votes
        for count in (needed, needed + 1):
            group = newest_first[:count]
            has_first = is_first_voter or voters[0] in group
            if group and has_enough_votes(own_votes + len(group), len(voters), has_first):
                return echoed[group[-1]]
        return -math.inf

    def unsupportive(self, now: float) -> list[int]:
        """Return the other voters that have not echoed a pose within the lease."""
        return [
            voter
            for voter in self._voters
            if voter != self._own and now - self._echo_times.get(voter, -math.inf) > self.lease
        ]
