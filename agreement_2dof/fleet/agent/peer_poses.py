"""What one robot knows of where the others are, and what it tells them."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from ...errors import listed
from ...robot.kinematics import Pose
from ...robot.profile import NETWORK_LATENCY
from ...robot.safety.latency_envelope import LatencyEnvelope
from ...robot.safety.safety_filter import OtherRobots
from ..majority import voters_of
from ..messages import RUNNING, Run
from ..samples import Sample
from ..sightings import BY_OPERATOR, Beacon, Sighting, Sightings, read_beacon
from ..watchdog import timeout_for
from .quorum import Quorum, beacon_period
from .spec import AgentSpec

#: A sender of this many beacons' worth of outputs, and of no beacon, is taken to have none.
_BEACONS_MISSED = 10
#: Seconds that the majority's news is old in a small fleet. The filter's gain allows for that.
_USUAL_SUPPORT_AGE = 0.4
#: Seconds for which the sighting of a near robot needs no word from third ones.
_FRESH = 0.3
#: Robots are near if they could meet within this many seconds. They begin to brake at about half.
_NEAR = 2.0
#: Leases without a beacon after which a robot's outputs are asked for, in case it sends only those.
_SILENT_LEASES = 2
#: Seconds for which the times of this robot's outputs are kept, to date their echoes.
_ECHO_WINDOW = 5.0


class PeerPoses:
    """Keeps the sightings that collision avoidance goes by, and the quorum that lets it drive.

    Clocks differ, so a beacon is dated by the output of this robot that it echoes: it cannot have
    been sent before that. Time here goes by ticks, and so stands still when a simulator does.

    Args:
        spec: This robot and its fleet.
        session: Of its agent.
    """

    def __init__(self, spec: AgentSpec, session: int) -> None:
        batch, self._spec, self._session = spec.batch, spec, session
        self._own, self._period = spec.position, batch.period
        self._others = [at for at in range(len(batch.names)) if at != self._own]
        voters = voters_of(batch.names, batch.topology.absent)
        self._quorum = Quorum(self._own, voters, batch.period, len(batch.names))
        self._sightings = Sightings()
        self._ticks_per_beacon = max(round(beacon_period(len(batch.names)) / batch.period), 1)
        self._ticks = self._next_beacon = 0
        self._told_of_start = False
        # Seconds for which each robot can roll on after its last command.
        self._coast = [
            max(robot.command_timeout, timeout_for(batch.period)) + robot.lag
            for robot in batch.robots
        ]
        #: When each of the last outputs was sent and when its pose was read, and the last's number.
        self._sent: deque[tuple[float, float]] = deque(
            maxlen=math.ceil(_ECHO_WINDOW / batch.period)
        )
        self._sequence, self._read = 0, -math.inf
        #: By robot: its session, and the earliest time at which its output 0 can have been sent.
        self._clocks: dict[int, tuple[int, float]] = {}
        #: By robot: a session that no beacon has come from, and the number of its outputs.
        self._beaconless: dict[int, tuple[int | None, int]] = {}
        #: By robot: a place that no agent vouched for, and when it was heard.
        self._hearsay: dict[int, tuple[Sequence[float], float]] = {}
        #: By robot: its last beacon, and the earliest time at which that can have been sent.
        self._beacons: dict[int, tuple[Beacon, float]] = {}
        #: By robot: the doubt in its last beacon, which its outputs do not carry.
        self._doubts: dict[int, float] = {}
        self._near: set[int] = set()
        self._overdue: set[int] = set()
        self._speeds = [batch.safety.speed_of(robot) for robot in batch.robots]
        self._trails = LatencyEnvelope(
            [batch.robots[at].latency for at in self._others], batch.period
        )
        self.dropped = 0

    @property
    def informed(self) -> bool:
        """Whether it has learned what the fleet knew before this agent started."""
        return not self._quorum.unconsulted()

    @property
    def fleet_has_run(self) -> bool:
        """Whether a coordinator or any robot has told of a start."""
        return self._quorum.fleet_has_run

    @property
    def last_seen(self) -> Pose | None:
        """The newest pose of this robot that anyone has vouched for."""
        sighting = self._sightings.newest.get(self._own)
        return sighting.pose if sighting else None

    @property
    def freshly_anchored(self) -> bool:
        """Whether no agent has vouched for a pose of this robot since it was re-anchored."""
        sighting = self._sightings.newest.get(self._own)
        return sighting is not None and sighting.session == BY_OPERATOR

    @property
    def has_vouched(self) -> bool:
        """Whether this agent has told the fleet a pose to rely on."""
        return bool(self._sent)

    @property
    def knows_all(self) -> bool:
        """Whether it has a place for every other robot."""
        return not self._unknown()

    @property
    def _now(self) -> float:
        return self._ticks * self._period

    def set_absent(self, absent: Collection[str]) -> None:
        """Leave the ``absent`` robots out of every majority."""
        self._quorum.voters = voters_of(self._spec.batch.names, absent)

    def learn(self, run: Run) -> None:
        """Take any start, the sightings, and the places of the absent from ``run``."""
        if run.epoch or run.phase == RUNNING:
            self._quorum.note_start()
        names = self._spec.batch.names
        for name, sighting in run.sightings.items():
            self._sightings.merge(names.index(name), sighting)
        for name, place in run.seen.items():
            _, heard = self._hearsay.get(names.index(name), (None, -math.inf))
            if name not in run.sightings and heard == -math.inf:
                self._hearsay[names.index(name)] = place, heard

    def listen(
        self, elapsed: int, beacons: Sequence[Sequence[float]], outputs: dict[int, Sample]
    ) -> None:
        """Advance by ``elapsed`` ticks, in which these ``beacons`` and ``outputs`` came."""
        self._ticks += elapsed
        before, self._overdue = self._overdue, self._not_seen_lately()
        if newly := self._overdue - before:
            for beacon, sent in self._beacons.values():
                self._take_sightings(beacon, sent, newly)
        for numbers in beacons:
            try:
                beacon = read_beacon(numbers, self._spec.fleet, len(self._coast))
            except ValueError:
                self.dropped += 1
                continue
            if beacon.sender != self._own:
                self._hear_beacon(beacon)
        for robot, sample in outputs.items():
            self._hear_output(robot, sample)
        if self._trails.needed and not self._unknown():
            self._trails.follow(self._last_heard().places[0], elapsed)

    def note_reading(self) -> None:
        """Note that this robot's pose was read on this tick."""
        self._read = self._now

    def vouch(self, sequence: int, pose: Pose, doubt: float) -> None:
        """Stand by the ``pose`` in this tick's output ``sequence``, to within ``doubt`` metres."""
        known = self._sightings.newest.get(self._own)
        mine = known is not None and known.session == self._session
        generation = self._sightings.next_generation(self._own) - mine
        self._sightings.merge(
            self._own, Sighting(generation, self._session, sequence, pose, doubt), self._now
        )
        if sequence != self._sequence + 1:
            self._sent.clear()
        self._sent.append((self._now, self._read))
        self._sequence = sequence

    def widen(self, doubt: float) -> None:
        """Say that this robot may be ``doubt`` metres from the pose that it last vouched for."""
        known, sightings = self._sightings.newest.get(self._own), self._sightings
        if known and known.session == self._session and doubt > known.doubt:
            sightings.merge(self._own, known._replace(doubt=doubt), sightings.sent[self._own])

    def beacon(self) -> list[float] | None:
        """Return the numbers of this robot's beacon, if one is due."""
        # The others wait for word of the first start, so that goes out at once.
        if self._ticks < self._next_beacon and self._told_of_start == self.fleet_has_run:
            return None
        self._told_of_start = self.fleet_has_run
        # Robots that share a process take turns.
        turn = (self._ticks + self._own) % self._ticks_per_beacon
        self._next_beacon = self._ticks + self._ticks_per_beacon - turn
        now, sent = self._now, self._sightings.sent
        aged = {robot: (each, now - sent[robot]) for robot, each in self._sightings.newest.items()}
        hears = self._quorum.hears(now)
        beacon = Beacon(self._own, self._session, self.informed, self.fleet_has_run, hears, aged)
        return beacon.as_numbers(self._spec.fleet)

    def cut_off(self) -> str | None:
        """Return why the robot knows too little of the others, or they of it, to drive."""
        if unknown := self._quorum.unconsulted() or self._unknown():
            return f"it needs word of {self._named(unknown)}, unless marked absent"
        if self._quorum.support_age(self._now) > self._quorum.lease:
            # The lease runs from a pose, so it also ends on a good network when poses stop.
            if self._now - self._read > self._quorum.lease / 2:
                return "its pose is late"
            silent = self._named(self._quorum.unsupportive(self._now))
            return f"it is out of touch with {silent}, and so with a majority of the fleet"
        return None

    def other_robots(self) -> OtherRobots:
        """Return where the others may be nearest, and for how long they can have driven since."""
        others, own = self._last_heard(), self.last_seen
        if own is None or not self._trails.begun:
            return others
        return others._replace(places=self._trails.nearest(np.array([complex(*own[:2])])))

    def _unknown(self) -> list[int]:
        known = self._sightings.newest
        return [at for at in self._others if at not in known and at not in self._hearsay]

    def _last_heard(self) -> OtherRobots:
        """A robot that stays silent has lost its lease, so its age stops growing."""
        now, places, ages = self._now, [], []
        unheard = self._quorum.lease + max(self._quorum.support_age(now) - _USUAL_SUPPORT_AGE, 0)
        for robot in self._others:
            sighting, hearsay = self._sightings.newest.get(robot), self._hearsay.get(robot)
            if sighting and not (hearsay and hearsay[1] > self._sightings.sent[robot]):
                place, sent = sighting.pose, self._sightings.sent[robot]
            else:
                place, sent = self._hearsay[robot]  # type: ignore[assignment]
            places.append(complex(place[0], place[1]))
            # The filter adds NETWORK_LATENCY itself.
            age = min(now - sent, unheard + self._coast[robot]) - NETWORK_LATENCY
            ages.append(max(age, sighting.doubt / self._speeds[robot] if sighting else 0.0))
        return OtherRobots(np.array([places], dtype=complex), np.array([ages], dtype=float))

    def watched(self, graph_range: float) -> set[int]:
        """Return the robots for which beacons will not do: those near, and those that send none.

        No safety rests on this, since a robot that is heard less often is a wider obstacle.

        Args:
            graph_range: Metres within which two robots are neighbours, or 0.
        """
        now, quorum, own = self._now, self._quorum, self.last_seen
        robots, speed = self._spec.batch.robots, self._speeds[self._own]
        self._near = set()
        for robot, sighting in self._sightings.newest.items() if own else ():
            age = min(now - self._sightings.sent[robot], quorum.lease)
            age += robots[robot].latency
            closing = (speed + self._speeds[robot]) * _NEAR + self._speeds[robot] * age
            room = robots[self._own].radius + robots[robot].radius + self._spec.batch.safety.margin
            if own and math.dist(own[:2], sighting.pose[:2]) < max(room, graph_range) + closing:
                self._near.add(robot)
        self._near.discard(self._own)
        if now < _SILENT_LEASES * quorum.lease:
            return self._near
        return self._near | set(self._others).difference(quorum.hears(now, _SILENT_LEASES))

    def _named(self, robots: Sequence[int]) -> str:
        return listed(self._spec.batch.names[robot] for robot in robots)

    def _not_seen_lately(self) -> set[int]:
        """Only these robots are looked up in third ones' beacons, or N robots would each read N².

        The sighting of a far robot is up to two beacons old on a good network.
        """
        sent, near = self._sightings.sent, self._now - _FRESH
        far = self._now - 2 * (self._ticks_per_beacon + 1) * self._period
        return {
            robot
            for robot in self._others
            if sent.get(robot, -math.inf) < (near if robot in self._near else far)
        }

    def _take_sightings(self, beacon: Beacon, sent: float, robots: Iterable[int]) -> None:
        for robot in beacon.sightings.keys() & robots:
            sighting, age = beacon.sightings[robot]
            self._sightings.merge(robot, sighting, sent - age)

    def _hear_beacon(self, beacon: Beacon) -> None:
        sent, echoed = -math.inf, None
        echo, _ = beacon.sightings.get(self._own, (None, None))
        if echo and echo.session == self._session:
            behind = self._sequence - echo.sequence
            if 0 <= behind < len(self._sent):
                sent, echoed = self._sent[-1 - behind]
        self._quorum.hear(beacon, echoed, self._now)
        self._take_sightings(beacon, sent, {self._own, beacon.sender, *self._overdue})
        if sent >= self._beacons.get(beacon.sender, (None, sent))[1]:
            self._beacons[beacon.sender] = beacon, sent
        first_output = -math.inf
        own, _ = beacon.sightings.get(beacon.sender, (None, None))
        if own and own.session == beacon.session:
            first_output, self._doubts[beacon.sender] = (
                sent - own.sequence * self._period,
                own.doubt,
            )
        self._clocks[beacon.sender] = beacon.session, first_output

    def _hear_output(self, robot: int, sample: Sample) -> None:
        session, first_output = self._clocks.get(robot, (None, -math.inf))
        if session is not None and session == sample.session:
            sent = min(first_output + sample.sequence * self._period, self._now)
            self._sightings.hear(robot, sample, sent, self._doubts.get(robot, 0.0))
            return
        self._sightings.hear(robot, sample)
        # Something that only plays a robot, such as `ros2 topic pub`, is taken at its word.
        session, count = self._beaconless.get(robot, (None, 0))
        count = count + 1 if session == sample.session else 1
        self._beaconless[robot] = sample.session, count
        if sample.session is None or count > _BEACONS_MISSED * self._ticks_per_beacon:
            self._hearsay[robot] = sample.values, self._now - NETWORK_LATENCY
            self._quorum.take_on_trust(robot, self._now)
