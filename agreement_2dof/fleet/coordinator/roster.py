"""The coordinator's view of all agents: whether they are ready, healthy, and where they are."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from ...arrays import Array
from ...errors import listed
from ...navigation.slot import displacement
from ...protocol.topology import Topology
from ...scenario.model import Scenario
from ...scenario.robots import overlapping
from ...scenario.start_poses import StartPose, frame_faults, pose_mismatches
from ..majority import is_majority, voters_of
from .agent_record import AgentRecord


class Roster:
    """The records of all agents of a scenario.

    Attributes:
        agents: One record for each agent, in the scenario's order.
    """

    def __init__(self, scenario: Scenario, simulated: bool) -> None:
        self._scenario = scenario
        self._health: dict[str, str | None] = {}
        self._displaced: set[str] = set()
        self.agents = [AgentRecord(agent, scenario, simulated) for agent in scenario.agents]

    @property
    def outputs(self) -> Array:
        """The latest outputs, one row for each agent. An unheard agent has its initial output."""
        return np.array([record.latest.values for record in self.agents])

    def resample(self, times: Array) -> tuple[Array, Array, Array | None]:
        """Return the outputs, commands and yaws at the given run times, for a recorder.

        The first axis is the time and the second is the agent. Plants have None for the yaws.
        """
        resampled = zip(*(record.resample(times) for record in self.agents), strict=True)
        outputs, commands, yaws = (np.stack(each, axis=1) for each in resampled)
        return outputs, commands, yaws if self._scenario.robots else None

    def newest_revision(self, now: float) -> int:
        """Return the newest revision of the fleet's state that any agent reliably reports."""
        reports = (each.status for each in self.agents if not each.why_unreliable(now))
        return max((status.revision for status in reports if status), default=0)

    def reports_direct_stop(self, now: float, epoch: int) -> bool:
        """Return whether an agent reports that the operator stopped it directly in this epoch."""
        for record in self.agents:
            if record.status and record.status.halted == epoch and not record.why_unreliable(now):
                return True
        return False

    def direct_stop_ids(self) -> set[int]:
        """Return the ids of the operator's stop requests that the agents report to be in force."""
        reports = (each.status for each in self.agents)
        return {status.stop for status in reports if status and status.stop is not None}

    def hears_majority(self, now: float, absent: Collection[str]) -> bool:
        """Return whether a majority of the agents that are not absent report reliably."""
        reporting = {
            index for index, record in enumerate(self.agents) if not record.why_unreliable(now)
        }
        return is_majority(reporting, voters_of(self._scenario.names, absent))

    def outputs_are_known(self, now: float, absent: Collection[str]) -> bool:
        """Return whether every present agent that reports also knows its own output."""
        return not any(
            record.is_lost or not record.status.sensing
            for record in self.agents
            if record.status and record.name not in absent and not record.is_silent(now)
        )

    def is_anyone_stranded(self, now: float, absent: Collection[str]) -> bool:
        """Return whether a present agent is not running, and is not ready to run either."""
        return any(
            record.why_unreliable(now) or record.is_waiting
            for record in self.agents
            if record.name not in absent
        )

    def health_changes(self, now: float) -> Iterator[tuple[str, bool]]:
        """Yield a message for each change in an agent's health, and whether it is a warning."""
        for record in self.agents:
            if (status := record.status) is None:
                continue
            health = None
            if status.blocked and not record.why_unreliable(now):
                health = f"is blocked: {status.blocked}"
            elif reason := record.why_not_ready(now) or status.fault:
                health = f"is not running: {reason}"
            elif status.unheard:
                health = f"does not hear {listed(status.unheard)}"
            if health != self._health.get(record.name):
                self._health[record.name] = health
                yield f"{record.name} {health or 'is well again'}", health is not None
            if status.displaced and record.name not in self._displaced:
                yield f"{record.name} {displacement(status.displaced)}", False
                self._displaced.add(record.name)
            elif not status.displaced:
                self._displaced.discard(record.name)

    def why_not_ready(self, now: float, topology: Topology, *, first: bool) -> str | None:
        """Return why the fleet cannot start now, in one sentence, or None if it can.

        If this is the ``first`` start, each agent must also have heard the neighbours that it
        needs.
        """
        if unready := self._unready_agents(now, topology, first):
            named = (f"{name} ({reason})" for name, reason in unready.items())
            return f"waiting for {listed(named, 20)}"
        if faults := list(frame_faults(self._scenario, self._start_poses(topology))):
            return listed(map(str, faults), 3, separator=". ")
        return next(iter(self._overlap_problems().values()), None)

    def problems(self, now: float, topology: Topology, *, first: bool) -> dict[str, str]:
        """Return the reasons that ``why_not_ready`` summarises, keyed by agent name."""
        faults = frame_faults(self._scenario, self._start_poses(topology))
        return (
            self._unready_agents(now, topology, first)
            or {each.agent: f"it {each.detail}; {each.remedy}" for each in faults}
            or self._overlap_problems()
        )

    def _unready_agents(self, now: float, topology: Topology, first: bool) -> dict[str, str]:
        present = [record for record in self.agents if record.name not in topology.absent]
        reasons = {
            record.name: reason for record in present if (reason := record.why_not_ready(now))
        }
        if first and not reasons:
            reasons = {
                record.name: reason
                for record in present
                if (reason := _why_unconnected(record, topology))
            }
        return reasons

    def _overlap_problems(self) -> dict[str, str]:
        """Return a message for each of two robots whose reported positions overlap, if any do."""
        radii = np.array([robot.radius for robot in self._scenario.robots])
        if not (len(radii) and (pair := overlapping(self.outputs, radii))):
            return {}
        first, second = (self.agents[index].name for index in pair)
        remedy = "check their 'pose', or put them on it and run `agreement fleet reanchor`"
        return dict.fromkeys((first, second), f"{first} and {second} stand on one spot: {remedy}")

    def start_pose_warnings(self, topology: Topology) -> list[str]:
        """Return a warning for each present robot that is not at its ``pose`` in the scenario."""
        return list(map(str, pose_mismatches(self._scenario, self._start_poses(topology))))

    def robots_with_lidar(self) -> tuple[str, ...]:
        """Return the names of the robots that report that they use a lidar."""
        return tuple(each.name for each in self.agents if each.status and each.status.lidar)

    def missing_lidar_warnings(self, topology: Topology) -> list[str]:
        """Return one warning that lists the present robots without a lidar, or no warning."""
        scenario = self._scenario
        exempt = (*self.robots_with_lidar(), *topology.absent)
        blind = [name for name in scenario.names if scenario.robots and name not in exempt]
        known = "each other and the map's walls" if scenario.map else "each other"
        verb = "is" if len(blind) == 1 else "are"
        text = (
            f"{listed(blind)} {verb} blind: with no scan, robots avoid only {known}, by their poses"
        )
        return [text] if blind else []

    def _start_poses(self, topology: Topology) -> dict[int, StartPose]:
        """Return the reported pose of each present robot, keyed by its index."""
        return {
            index: StartPose(record.status.pose, record.status.height)
            for index, record in enumerate(self.agents)
            if record.status and record.status.pose and record.name not in topology.absent
        }


def _why_unconnected(record: AgentRecord, topology: Topology) -> str | None:
    """Return a message about the agents that this agent has yet to hear, or None.

    A neighbour whose link loses every message is not waited for.
    """
    if record.status is None:
        return None
    links = {(source, target): link for source, target, link in topology.links}
    if not topology.directed:
        links |= {pair[::-1]: link for pair, link in links.items()}
    awaited = [
        source
        for source in record.status.unheard
        if links.get((source, record.name), topology.link).loss < 1
    ]
    return f"has not heard {listed(awaited)}" if awaited else record.status.cut_off or None
