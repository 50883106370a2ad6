"""What one robot knows of where the others are, and what it tells them in its beacons."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from ...errors import listed
from ...robot.kinematics import Pose
from ...robot.peers import Peers
from ...robot.profile import NETWORK_LATENCY
from ..majority import voters_of
from ..messages import RUNNING, Run
from ..samples import RobotOutput
from ..sightings import BY_OPERATOR, Beacon, Sighting, Sightings, read_beacon
from .peer_table import PeerTable
from .quorum import USUAL_SUPPORT_AGE, Quorum, beacon_period
from .spec import AgentSpec

#: A robot that sends outputs for this many beacon periods, and no beacon, is taken to have none.
_BEACONS_MISSED = 10
#: After this many leases without a beacon from a robot, its outputs are asked for instead.
_SILENT_LEASES = 2
#: The time, s, for which the times of this robot's outputs are kept, to date their echoes.
_ECHO_WINDOW = 5.0

_NO_SIGHTING = None, 0.0


@dataclass(slots=True)
class _Sender:
    """What another robot's beacons have said.

    Attributes:
        beacon: The robot's newest beacon.
        beacon_sent: The earliest time at which that beacon can have been sent.
        session: The session of its agent.
        first_output: The earliest time at which that agent's output number 0 can have been sent.
        error_bound: How far the robot may be from its poses, m. Its outputs do not carry this.
    """

    beacon: Beacon
    beacon_sent: float = -math.inf
    session: int = 0
    first_output: float = -math.inf
    error_bound: float = 0.0


class PeerPoses:
    """Keeps the sightings that collision avoidance uses, and the quorum that lets the robot drive.

    The robots' clocks differ, so a beacon is dated by the output of this robot that it echoes: it
    cannot have been sent before that output was. Time here is counted in ticks, and so stands still
    when a simulator does. Robots are given by their index in the fleet.

    Attributes:
        dropped: The number of beacons that were refused.
    """

    def __init__(self, spec: AgentSpec, session: int) -> None:
        batch, size = spec.batch, len(spec.robots)
        self._spec, self._session = spec, session
        self._own, self._period, self._size = spec.index, batch.period, size
        self._index = {name: index for index, name in enumerate(batch.names)}
        self._others = [index for index in range(size) if index != self._own]
        self._quorum = Quorum(
            self._own, voters_of(batch.names, batch.topology.absent), batch.period, size
        )
        self._sightings = Sightings()
        self._ticks, self._now = 0, 0.0
        self.dropped = 0

        # This robot's own outputs and beacons.
        self._ticks_per_beacon = max(round(beacon_period(size) / batch.period), 1)
        self._next_beacon = self._sequence = 0
        self._has_told_of_start = False
        self._last_reading_time = -math.inf
        #: For each of the last outputs, when it was sent and when its pose was read.
        self._outputs: deque[tuple[float, float]] = deque(
            maxlen=math.ceil(_ECHO_WINDOW / batch.period)
        )

        # What has come from each other robot.
        self._senders: dict[int, _Sender] = {}
        #: A session that no beacon has come from, and the number of its outputs so far.
        self._beaconless: dict[int, tuple[int | None, int]] = {}
        self._overdue: set[int] = set()
        #: The far robots whose outputs are not read on every tick, and the newest output of each.
        self._far: set[int] = set()
        self._unread: dict[int, RobotOutput] = {}
        # On a good network, the sighting of a far robot is up to two beacons and four ticks old.
        far_patience = 2 * (self._ticks_per_beacon + 2) * batch.period
        self._table = PeerTable(spec, self._quorum.lease, far_patience)

    @property
    def is_informed(self) -> bool:
        """Whether the robot has learned what the fleet knew before this agent started."""
        return not self._quorum.unconsulted()

    @property
    def fleet_has_run(self) -> bool:
        """Whether a coordinator or any robot has told of a start."""
        return self._quorum.fleet_has_run

    @property
    def last_seen(self) -> Pose | None:
        """The newest pose of this robot that any agent or the operator has confirmed."""
        sighting = self._sightings.newest.get(self._own)
        return sighting.pose if sighting else None

    @property
    def is_freshly_anchored(self) -> bool:
        """Whether no agent has confirmed a pose of this robot since it was re-anchored."""
        sighting = self._sightings.newest.get(self._own)
        return sighting is not None and sighting.session == BY_OPERATOR

    @property
    def has_confirmed(self) -> bool:
        """Whether this agent has told the fleet a pose to rely on."""
        return bool(self._outputs)

    def set_absent(self, absent: Collection[str]) -> None:
        """Leave the absent robots out of every majority."""
        self._quorum.set_voters(voters_of(self._spec.batch.names, absent))

    def follow_coordinator(self, run: Run) -> None:
        """Take from the coordinator any start, its sightings, and where absent robots stand.

        The coordinator's sightings carry no date, and so count as very old. They must not replace
        a recent sighting from the same agent, or that robot would become a far wider obstacle.
        """
        if run.epoch or run.phase == RUNNING:
            self._quorum.note_start()
        for name, sighting in run.sightings.items():
            robot = self._index[name]
            known = self._sightings.newest.get(robot)
            if known is None or not known.has_source_of(sighting) or robot in self._overdue:
                self._merge(robot, sighting, -math.inf)
        for name in run.seen.keys() - run.sightings.keys():
            robot = self._index[name]
            if robot != self._own and robot not in self._sightings.newest:
                self._table.place(robot, complex(*run.seen[name]), -math.inf, 0.0)

    def listen(
        self,
        elapsed: int,
        beacons: Sequence[Beacon | Sequence[float]],
        outputs: Mapping[int, RobotOutput],
    ) -> None:
        """Advance by some ticks, in which these beacons and outputs came."""
        self._ticks += elapsed
        self._now = self._ticks * self._period
        self._look_up_overdue()
        for numbers in beacons:
            try:
                beacon = read_beacon(numbers, self._spec.fleet, self._size)
            except ValueError:
                self.dropped += 1
                continue
            if beacon.sender != self._own:
                self._hear_beacon(beacon)
        if self._far:
            self._unread.update(outputs)
            if near := outputs.keys() - self._far:
                self._hear_outputs({robot: outputs[robot] for robot in near})
        else:
            self._hear_outputs(outputs)
        self._table.hear_intents(self._now, outputs)

    def peers(self, elapsed: int) -> Peers | None:
        """Return where the other robots may be nearest, or None while any was never seen.

        Call this once on each tick. A robot that falls silent drives on until its lease ends.
        """
        if self._table.never_seen:
            return None
        excess_age = self._quorum.support_age(self._now) - USUAL_SUPPORT_AGE
        driving_time = self._quorum.lease + (excess_age if excess_age > 0 else 0.0)
        return self._table.peers(self._now, elapsed, self.last_seen, driving_time)

    def note_estimate(self, is_fresh: bool, error_bound: float) -> None:
        """Note whether this robot's pose was read on this tick, and how far it may be out, m."""
        if is_fresh:
            self._last_reading_time = self._now
        known = self._sightings.newest.get(self._own)
        if known and known.session == self._session and error_bound > known.position_error_bound:
            widened = known._replace(position_error_bound=error_bound)
            self._sightings.merge(self._own, widened, self._sightings.sent[self._own])

    def confirm(self, sequence: int, pose: Pose, error_bound: float) -> None:
        """Let the fleet rely on the pose in this tick's output, to within an error bound, m."""
        known = self._sightings.newest.get(self._own)
        if known is not None and known.session == self._session:
            generation = known.generation
        else:
            generation = self._sightings.next_generation(self._own)
        sighting = Sighting(generation, self._session, sequence, pose, error_bound)
        self._sightings.merge(self._own, sighting, self._now)
        if sequence != self._sequence + 1:
            self._outputs.clear()
        self._outputs.append((self._now, self._last_reading_time))
        self._sequence = sequence

    def beacon(self) -> Beacon | None:
        """Return this robot's beacon, if one is due."""
        # The others wait to hear that this robot knows of the first start, so that goes at once.
        if self._ticks < self._next_beacon and self._has_told_of_start == self.fleet_has_run:
            return None
        self._has_told_of_start = self.fleet_has_run
        self._read_far_outputs()
        # Robots that share a process take turns.
        turn = (self._ticks + self._own) % self._ticks_per_beacon
        self._next_beacon = self._ticks + self._ticks_per_beacon - turn
        now, sent = self._now, self._sightings.sent
        aged = {robot: (seen, now - sent[robot]) for robot, seen in self._sightings.newest.items()}
        hears = self._quorum.hears(now)
        return Beacon(self._own, self._session, self.is_informed, self.fleet_has_run, hears, aged)

    def cut_off(self) -> str | None:
        """Return why the robot knows too little of the others, or they of it, to drive."""
        quorum = self._quorum
        if unknown := quorum.unconsulted() or self._table.never_seen:
            return f"it needs word of {self._named(sorted(unknown))}, unless marked absent"
        if quorum.support_age(self._now) <= quorum.lease:
            return None
        # The lease runs from a pose, so it also ends on a good network when poses stop.
        if self._now - self._last_reading_time > quorum.lease / 2:
            return "its pose is late"
        silent = self._named(quorum.unsupportive(self._now))
        return f"it is out of touch with {silent}, and so with a majority of the fleet"

    def choose_full_rate_robots(self, reach: float) -> set[int]:
        """Choose whose outputs to read on every tick: the near robots, and those with no beacons.

        A robot is near if it may soon touch this one, or come within ``reach`` metres of it. No
        safety rests on this choice, since a robot that is heard less often is a wider obstacle.

        While ``reach`` is zero, the poses in the other robots' outputs are read only before this
        robot's beacon. That spares a robot on a dense graph most of its work.
        """
        now, lease, own = self._now, self._quorum.lease, self.last_seen
        needed = self._table.find_near(now, complex(own[0], own[1]), reach) if own else set()
        if now >= _SILENT_LEASES * lease:
            needed.update(set(self._others).difference(self._quorum.hears(now, _SILENT_LEASES)))
        self._far = set() if reach or not own else self._senders.keys() - needed
        return needed

    def _named(self, robots: Sequence[int]) -> str:
        return listed(self._spec.batch.names[robot] for robot in robots)

    def _merge(self, robot: int, sighting: Sighting, sent: float) -> None:
        if self._sightings.merge(robot, sighting, sent) and robot != self._own:
            x, y, _ = sighting.pose
            self._table.place(robot, complex(x, y), sent, sighting.position_error_bound)

    def _look_up_overdue(self) -> None:
        """Find the robots that were not seen lately, and look for them in third robots' beacons.

        Only these are looked up, since otherwise each of N robots would read N² sightings.
        """
        before, self._overdue = self._overdue, self._table.overdue(self._now)
        if self._overdue and (newly_overdue := self._overdue - before):
            for sender in self._senders.values():
                self._take_sightings(sender.beacon, sender.beacon_sent, newly_overdue)

    def _take_sightings(self, beacon: Beacon, sent: float, robots: Iterable[int]) -> None:
        for robot in robots:
            if entry := beacon.sightings.get(robot):
                self._merge(robot, entry[0], sent - entry[1])

    def _hear_beacon(self, beacon: Beacon) -> None:
        robot, session, _, _, _, sightings = beacon
        sent, echoed_reading_time = -math.inf, None
        echo, echo_age = sightings.get(self._own, _NO_SIGHTING)
        if echo and echo.session == self._session:
            behind = self._sequence - echo.sequence
            if 0 <= behind < len(self._outputs):
                sent, echoed_reading_time = self._outputs[-1 - behind]
        elif echo:  # it is from an earlier agent of this robot, or from a re-anchoring
            self._merge(self._own, echo, sent - echo_age)
        self._quorum.hear(beacon, echoed_reading_time, self._now)

        if (sender := self._senders.get(robot)) is None:
            sender = self._senders[robot] = _Sender(beacon)
        if sent >= sender.beacon_sent:
            sender.beacon, sender.beacon_sent = beacon, sent
        sender.session, sender.first_output = session, -math.inf
        first_hand, age = sightings.get(robot, _NO_SIGHTING)
        if first_hand:
            self._merge(robot, first_hand, sent - age)
            if first_hand.session == session:
                sender.first_output = sent - first_hand.sequence * self._period
                sender.error_bound = first_hand.position_error_bound
        if self._overdue:
            self._take_sightings(beacon, sent, self._overdue)

    def _read_far_outputs(self) -> None:
        unread, self._unread = self._unread, {}
        self._hear_outputs(
            {
                robot: unread[robot]
                for robot in self._far.intersection(unread)
                if unread[robot].session == self._senders[robot].session
            }
        )

    def _hear_outputs(self, outputs: Mapping[int, RobotOutput]) -> None:
        now, period, senders = self._now, self._period, self._senders
        for robot, output in outputs.items():
            sender = senders.get(robot)
            if sender is not None and sender.session == output.session:
                sent = sender.first_output + output.sequence * period
                sent = sent if sent < now else now
                if self._sightings.hear(robot, output, sent, sender.error_bound):
                    self._table.place(robot, output.message.position, sent, sender.error_bound)
            else:
                self._hear_output_without_beacon(robot, output)

    def _hear_output_without_beacon(self, robot: int, output: RobotOutput) -> None:
        """Trust something that only plays a robot, such as ``ros2 topic pub``, after a while."""
        if self._sightings.hear(robot, output):
            self._table.place(robot, output.message.position, -math.inf, 0.0)
        session, count = self._beaconless.get(robot, (None, 0))
        count = count + 1 if session == output.session else 1
        self._beaconless[robot] = output.session, count
        if output.session is None or count > _BEACONS_MISSED * self._ticks_per_beacon:
            sent = self._now - NETWORK_LATENCY
            self._table.place_unconfirmed(robot, output.message.position, sent)
            self._quorum.take_on_trust(robot, self._now)
