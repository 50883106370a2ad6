"""What the coordinator knows of each agent: whether it is ready, and where it has been."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ...arrays import Array
from ...errors import listed
from ...navigation.slot import displacement
from ...protocol.topology import Topology
from ...scenario.model import Scenario
from ...scenario.robots import overlapping
from ...scenario.start_poses import StartPose, frame_faults, pose_mismatches
from ..majority import is_majority, voters_of
from ..messages import HEARTBEAT, Status, fleet_id
from ..records import decode
from ..samples import Inbox, Sample

#: Seconds without a report after which an agent counts as silent.
_SILENCE = 5 * HEARTBEAT
#: Seconds by which a sample's own time may differ from the coordinator's, and still be used.
_TIME_SLACK = 1.0


class Member:
    """One agent's reports and recent samples.

    Args:
        name: Its ROS name.
        scenario: Its fleet.
        simulated: Whether that is simulated.
        first: Its output, command and any yaw, until it is heard.
    """

    def __init__(
        self, name: str, scenario: Scenario, simulated: bool, first: Sequence[float]
    ) -> None:
        self.name, self._width = name, len(first) - scenario.axes
        self._fleet, self._counterpart = (
            fleet_id(scenario.fingerprint, simulated=kind) for kind in (simulated, not simulated)
        )
        self.inbox = Inbox(self._fleet, scenario.axes)
        self.status: Status | None = None
        self.heard = False
        #: The output, and after it the command and any yaw.
        self.latest = list(first)
        self._samples: deque[list[float]] = deque(maxlen=200_000)
        self._reported = self._twin_until = -math.inf
        self._earlier_session: int | None = None

    def report(self, text: str, now: float) -> None:
        """Take the status in ``text`` at the time ``now``.

        A session that comes back after another shows that two agents live.
        """
        try:
            status = decode(Status, text)
        except ValueError:
            self.inbox.dropped += 1
            return
        if self.status and status.session != self.status.session:
            if status.session == self._earlier_session:
                self._twin_until = now + _SILENCE
            self._earlier_session = self.status.session
        self.status, self._reported = status, now

    def note(self, sample: Sample, t: float | None) -> None:
        """Take an output ``sample``. With the run's time ``t``, keep it for the recording."""
        whole = len(sample.extra) >= self._width
        extra = sample.extra[: self._width] if whole else [0.0] * self._width
        self.latest, self.heard = [*sample.values, *extra], True
        if t is not None and sample.t is not None:
            # The sender's time is the more exact, unless the sender has lost count.
            at = sample.t if abs(sample.t - t) < _TIME_SLACK else t
            if not self._samples or at > self._samples[-1][0]:
                self._samples.append([at, *self.latest])

    def rows(self, times: Array, angle: bool) -> Array:
        """Return the samples at ``times``, and forget those before.

        Silence holds the last one. With ``angle``, the last column is a yaw.
        """
        table = np.array(self._samples or [[0.0, *self.latest]])
        while len(self._samples) > 1 and self._samples[1][0] <= times[-1]:
            self._samples.popleft()
        if angle:
            table[:, -1] = np.unwrap(table[:, -1])
        rows = np.column_stack([np.interp(times, table[:, 0], column) for column in table.T[1:]])
        if angle:
            rows[:, -1] = (rows[:, -1] + np.pi) % (2 * np.pi) - np.pi
        return rows

    def silent(self, now: float) -> bool:
        """Return whether no report has come lately, as of ``now``."""
        return now - self._reported > _SILENCE

    def unreliable(self, now: float) -> str | None:
        """Return why ``status`` does not tell of this fleet's agent at the time ``now``."""
        if self.status is None or self.silent(now):
            return "no report" if self.status is None else "it has gone silent"
        if now < self._twin_until:
            return "another agent has the same name"
        if self.status.fleet == self._counterpart:
            return "one of the two is simulated and the other real"
        return None if self.status.fleet == self._fleet else "it runs another scenario"

    def problem(self, now: float) -> str | None:
        """Return why the agent cannot start at the time ``now``."""
        waiting = self.status.waiting if self.status else None
        return self.unreliable(now) or waiting or (None if self.heard else "no output yet")


class Roster:
    """All agents of a ``scenario``, in its order, which are ``simulated`` or real."""

    def __init__(self, scenario: Scenario, simulated: bool) -> None:
        self._scenario = scenario
        self._health: dict[str, str | None] = {}
        self._displaced: set[str] = set()
        self.members = []
        for agent in scenario.agents:
            extra = [0.0, 0.0, 0.0, agent.yaw] if agent.robot else [0.0] * scenario.axes
            self.members.append(Member(agent.name, scenario, simulated, [*agent.initial, *extra]))

    @property
    def outputs(self) -> Array:
        """The latest outputs, one row an agent. One never heard is where the scenario puts it."""
        return np.array([member.latest[: self._scenario.axes] for member in self.members])

    def rows(self, times: Array) -> tuple[Array, Array, Array | None]:
        """Return outputs, commands and yaws at ``times``, as a recorder takes them."""
        axes, robots = self._scenario.axes, bool(self._scenario.robots)
        table = np.stack([member.rows(times, robots) for member in self.members], axis=1)
        if robots:
            return table[:, :, :axes], table[:, :, axes:-1], table[:, :, -1]
        return table[:, :, :axes], table[:, :, axes:], None

    def newest_revision(self, now: float) -> int:
        """Return the newest revision of the fleet's state that an agent reports at ``now``."""
        reports = (each.status for each in self.members if not each.unreliable(now))
        return max((status.revision for status in reports if status), default=0)

    def is_halted(self, now: float, epoch: int) -> bool:
        """Return whether an agent reports at ``now`` that it was stopped in this ``epoch``."""
        halted = (each for each in self.members if each.status and each.status.halted == epoch)
        return any(not each.unreliable(now) for each in halted)

    def stops(self) -> set[int]:
        """Return the ids of the operator's stops that the agents say stand."""
        reports = (each.status for each in self.members)
        return {status.stop for status in reports if status and status.stop is not None}

    def hears_majority(self, now: float, absent: Collection[str]) -> bool:
        """Return whether a majority of those that are not ``absent`` report at the time ``now``."""
        heard = {at for at, member in enumerate(self.members) if not member.unreliable(now)}
        return is_majority(heard, voters_of(self._scenario.names, absent))

    def changes_of_health(self, now: float) -> Iterator[tuple[str, bool]]:
        """Yield a sentence on each agent that has changed by ``now``, and whether it is bad."""
        for member in self.members:
            if (status := member.status) is None:
                continue
            health = None
            if status.blocked and not member.unreliable(now):
                health = f"is blocked: {status.blocked}"
            elif why := member.problem(now) or status.fault:
                health = f"is not running: {why}"
            elif status.unheard:
                health = f"does not hear {listed(status.unheard)}"
            if health != self._health.get(member.name):
                self._health[member.name] = health
                yield f"{member.name} {health or 'is well again'}", health is not None
            if status.displaced and member.name not in self._displaced:
                yield f"{member.name} {displacement(status.displaced)}", False
            (self._displaced.add if status.displaced else self._displaced.discard)(member.name)

    def why_not_ready(self, now: float, topology: Topology, *, first: bool) -> str | None:
        """Return why the fleet cannot start now, in one sentence, or None if it can.

        Before the ``first`` start, each agent also has to have heard the others that it needs.
        """
        if unready := self._unready(now, topology, first):
            named = (f"{name} ({why})" for name, why in unready.items())
            return f"waiting for {listed(named, 20)}"
        if faults := list(frame_faults(self._scenario, self._stands(topology))):
            return listed(map(str, faults), 3, separator=". ")
        return next(iter(self._overlap().values()), None)

    def problems(self, now: float, topology: Topology, *, first: bool) -> dict[str, str]:
        """Return the same reasons as ``why_not_ready``, by the name of the agent that has each."""
        faults = frame_faults(self._scenario, self._stands(topology))
        return (
            self._unready(now, topology, first)
            or {each.agent: f"it {each.detail}; {each.remedy}" for each in faults}
            or self._overlap()
        )

    def _unready(self, now: float, topology: Topology, first: bool) -> dict[str, str]:
        present = [member for member in self.members if member.name not in topology.absent]
        found = {member.name: why for member in present if (why := member.problem(now))}
        if first and not found:
            found = {member.name: why for member in present if (why := _unheard(member, topology))}
        return found

    def _overlap(self) -> dict[str, str]:
        radii = np.array([robot.radius for robot in self._scenario.robots])
        if not (len(radii) and (pair := overlapping(self.outputs, radii))):
            return {}
        first, second = (self.members[index].name for index in pair)
        remedy = "check their 'pose', or put them on it and run `agreement fleet reanchor`"
        return dict.fromkeys((first, second), f"{first} and {second} stand on one spot: {remedy}")

    def warnings(self, topology: Topology) -> list[str]:
        """Return a sentence on each robot of this ``topology`` that is not on its ``pose``."""
        return list(map(str, pose_mismatches(self._scenario, self._stands(topology))))

    def sighted(self) -> tuple[str, ...]:
        """Return the robots that go by a lidar."""
        return tuple(each.name for each in self.members if each.status and each.status.lidar)

    def blindness(self, topology: Topology) -> list[str]:
        """Return a sentence on the robots of this ``topology`` that have no lidar, if any."""
        scenario, apart = self._scenario, (*self.sighted(), *topology.absent)
        blind = [name for name in scenario.names if scenario.robots and name not in apart]
        known = "each other and the map's walls" if scenario.map else "each other"
        verb = "is" if len(blind) == 1 else "are"
        text = (
            f"{listed(blind)} {verb} blind: with no scan, robots avoid only {known}, by their poses"
        )
        return [text] if blind else []

    def _stands(self, topology: Topology) -> dict[int, StartPose]:
        return {
            at: StartPose(member.status.pose, member.status.height)
            for at, member in enumerate(self.members)
            if member.status and member.status.pose and member.name not in topology.absent
        }


def _unheard(member: Member, topology: Topology) -> str | None:
    """Return whom ``member`` still has to hear. A link that loses everything is not waited for."""
    if member.status is None:
        return None
    links = {(source, target): link for source, target, link in topology.links}
    if not topology.directed:
        links |= {pair[::-1]: link for pair, link in links.items()}
    awaited = [
        source
        for source in member.status.unheard
        if links.get((source, member.name), topology.link).loss < 1
    ]
    return f"has not heard {listed(awaited)}" if awaited else member.status.cut_off or None
