"""The coordinator's record of where the robots are, and re-anchoring by the operator."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Iterable, Sequence

from ...errors import listed
from ...robot.kinematics import Pose, compose, inverse
from ...scenario.model import Scenario
from ..samples import RawArray
from ..sightings import BY_OPERATOR, Beacon, Sighting, Sightings, read_beacon
from .roster import Roster


class RobotPoses:
    """The newest sighting of each robot.

    Sightings come from the robots' beacons and outputs, and never from an old notice.

    Args:
        scenario: The fleet.
        roster: The agents' status reports.
        fleet: The fleet id that beacons must carry.
    """

    def __init__(self, scenario: Scenario, roster: Roster, fleet: int) -> None:
        self._scenario = scenario
        self._roster = roster
        self._fleet = fleet
        self._size = len(scenario.robots)
        self._has_robots = self._size > 0
        self.sightings = Sightings()

    def hear(self, beacons: Iterable[Beacon | Sequence[float]]) -> None:
        """Merge the sightings in the robots' beacons, and ignore malformed beacons."""
        for numbers in beacons:
            with contextlib.suppress(ValueError):
                beacon = read_beacon(numbers, self._fleet, self._size)
                for robot, (sighting, _) in beacon.sightings.items():
                    self.sightings.merge(robot, sighting)

    def hear_output(self, index: int, array: RawArray) -> None:
        """Take the pose in an admitted output of the agent with this index, if it is a robot."""
        if self._has_robots:
            self.sightings.hear(index, array.robot_output())

    def last_seen(
        self, absent: Collection[str]
    ) -> tuple[dict[str, tuple[float, float]], dict[str, Sighting]]:
        """Return each robot's last known position and its newest sighting, both keyed by name.

        A robot that was never heard is left out, unless it is absent. It is then assumed to be at
        its ``pose`` in the scenario.
        """
        positions, sightings = {}, {}
        for index, record in enumerate(self._roster.agents if self._has_robots else ()):
            if sighting := self.sightings.newest.get(index):
                sightings[record.name] = sighting
                positions[record.name] = sighting.pose[:2]
            elif record.has_output or record.name in absent:
                x, y = record.latest.values
                positions[record.name] = x, y
        return positions, sightings

    def reanchor(self, absent: Collection[str], now: float) -> dict[str, Pose | None]:
        """Assume that each robot on odometry is at its ``pose`` in the scenario.

        A lost robot with another pose source is assumed to be where that source says.

        Args:
            absent: The robots that may be skipped if they have no reading.
            now: The steady clock, s.

        Returns:
            The new origin of the odometry of each re-anchored robot, keyed by name. The origin is
            None for a robot with another pose source.

        Raises:
            ValueError: If a robot has no reading to anchor.
        """
        readings, missing = {}, []
        for agent, record in zip(self._scenario.agents, self._roster.agents, strict=True):
            status = None if record.why_unreliable(now) else record.status
            is_lost = status is not None and record.is_lost
            if not (agent.robot and (agent.robot.pose_source == "odom" or is_lost)):
                continue
            if status and status.reading and status.sensing:
                readings[agent] = agent.robot.pose_source, status.reading
            elif agent.name not in absent:
                missing.append(agent.name)
        if missing or not readings:
            raise ValueError(f"no odometry from {listed(missing) or 'any agent'}")
        origins = {}
        for agent, (source, reading) in readings.items():
            uses_odometry = source == "odom"
            origins[agent.name] = compose(agent.pose, inverse(reading)) if uses_odometry else None
            if source != "amcl":
                index = self._scenario.index[agent.name]
                generation = self.sightings.next_generation(index)
                pose = agent.pose if uses_odometry else reading
                self.sightings.merge(index, Sighting(generation, BY_OPERATOR, 0, pose))
        return origins
