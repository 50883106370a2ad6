"""Where the coordinator knows the robots to be, and how the operator re-anchors them."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from ...errors import listed
from ...robot.kinematics import compose, inverse
from ...scenario.model import Scenario
from ..agent.states import AgentState
from ..messages import Run
from ..samples import RawArray
from ..sightings import BY_OPERATOR, Sighting, Sightings, read_beacon
from .roster import Roster


class RobotPoses:
    """The robots' sightings, which come from the robots themselves and never from an old notice.

    Args:
        scenario: The fleet.
        roster: Its agents' reports.
        fleet: The id that beacons carry.
    """

    def __init__(self, scenario: Scenario, roster: Roster, fleet: int) -> None:
        self._scenario, self._roster, self._fleet = scenario, roster, fleet
        self._size = len(scenario.robots)
        self._has_robots = self._size > 0
        self.sightings = Sightings()

    def hear(self, beacons: Iterable[Sequence[float]]) -> None:
        """Take what the robots' ``beacons`` tell of."""
        for numbers in beacons:
            with contextlib.suppress(ValueError):
                beacon = read_beacon(numbers, self._fleet, self._size)
                for robot, (sighting, _) in beacon.sightings.items():
                    self.sightings.merge(robot, sighting)

    def hear_output(self, index: int, array: RawArray) -> None:
        """Take the pose in an admitted output of the agent with this index, if it is a robot."""
        if self._has_robots:
            self.sightings.hear(index, array.robot_output())

    def noted_in(self, run: Run, absent: Collection[str]) -> Run:
        """Return ``run`` with where each robot was last seen.

        One that was never heard is placed, on its ``pose``, only once it is ``absent``.
        """
        seen, sightings = {}, {}
        for at, member in enumerate(self._roster.members if self._scenario.robots else ()):
            if sighting := self.sightings.newest.get(at):
                sightings[member.name], seen[member.name] = sighting, sighting.pose[:2]
            elif member.heard or member.name in absent:
                seen[member.name] = member.latest[0], member.latest[1]
        return replace(run, seen=seen, sightings=sightings)

    def reanchored(self, run: Run, absent: Collection[str], now: float) -> Run:
        """Return ``run`` with each robot on odometry taken to stand on its ``pose``.

        A robot on another source is taken to be where that says, if it was lost.

        Args:
            run: The fleet's state so far.
            absent: The robots that need not take part.
            now: The steady clock, s.

        Raises:
            ValueError: If a robot has no reading to anchor.
        """
        readings, missing = {}, []
        for agent, member in zip(self._scenario.agents, self._roster.members, strict=True):
            status = None if member.unreliable(now) else member.status
            lost = status is not None and status.state == AgentState.LOST.name.lower()
            if not (agent.robot and (agent.robot.pose_source == "odom" or lost)):
                continue
            if status and status.reading and status.sensing:
                readings[agent] = agent.robot.pose_source, status.reading
            elif agent.name not in absent:
                missing.append(agent.name)
        if missing or not readings:
            raise ValueError(f"no odometry from {listed(missing) or 'any agent'}")
        origins, anchorings = dict(run.origins), dict(run.anchorings)
        for agent, (source, reading) in readings.items():
            anchorings[agent.name] = anchorings.get(agent.name, 0) + 1
            if source == "odom":
                origins[agent.name] = compose(agent.pose, inverse(reading))
            if source != "amcl":
                at = self._scenario.index[agent.name]
                generation = self.sightings.next_generation(at)
                pose = agent.pose if source == "odom" else reading
                self.sightings.merge(at, Sighting(generation, BY_OPERATOR, 0, pose))
        return replace(run, origins=origins, anchorings=anchorings)
