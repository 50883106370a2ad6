"""Where each robot was last seen, and the beacons in which robots pass that on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..runtime.robots.kinematics import Pose
from .samples import Sample, is_finite

#: The session of a sighting that a re-anchoring makes.
BY_OPERATOR = 0
#: Seconds that a beacon gives as the age of a sighting whose age is not known.
_LONG_AGO = 1e6


class Sighting(NamedTuple):
    """A pose that a robot's agent vouched for. Of two sightings of a robot, the greater is newer.

    Attributes:
        generation: From 1. A new agent, or a re-anchoring, takes the next one.
        session: Of the agent that vouched, or ``BY_OPERATOR``.
        sequence: Of its output that had this pose.
        pose: In the shared frame.
    """

    generation: int
    session: int
    sequence: int
    pose: Pose


class Beacon(NamedTuple):
    """What one robot knows of all. Robots are given by their position in the scenario.

    Attributes:
        sender: Whose beacon this is.
        session: Of its agent.
        informed: Whether that agent has learned what the fleet knew before it started.
        fleet_has_run: Whether it knows that the fleet has ever been started.
        hears: The robots whose beacons reach it.
        sightings: By robot, the newest sighting and the most seconds that it can be old.
    """

    sender: int
    session: int
    informed: bool
    fleet_has_run: bool
    hears: Sequence[int]
    sightings: dict[int, tuple[Sighting, float]]

    def as_numbers(self, fleet: int) -> list[float]:
        """Return the beacon as it is sent, marked with the id ``fleet``."""
        numbers: list[float] = [fleet, self.sender, self.session, self.informed]
        numbers += self.fleet_has_run, len(self.hears), *self.hears
        for robot, (sighting, age) in self.sightings.items():
            numbers += robot, min(age, _LONG_AGO), *sighting[:3], *sighting.pose
        return numbers


def read_beacon(numbers: Sequence[float], fleet: int, size: int) -> Beacon:
    """Return the beacon in ``numbers``.

    Raises ValueError unless it is well-formed, carries the id ``fleet`` and fits ``size`` robots.
    """
    if not all(abs(number) < 2**53 for number in numbers):
        raise ValueError("a number is out of range")
    marked, sender, session, informed, has_run, count = map(int, numbers[:6])
    if marked != fleet or not 0 <= count <= len(numbers) - 6:
        raise ValueError("this is no beacon of the fleet")
    hears = [int(robot) for robot in numbers[6 : 6 + count]]
    sightings = {}
    for at in range(6 + count, len(numbers), 8):
        robot, age, generation, source, sequence, x, y, yaw = numbers[at : at + 8]
        if age < 0 or not is_finite((x, y, yaw)):
            raise ValueError("a sighting is out of range")
        sighting = Sighting(int(generation), int(source), int(sequence), (x, y, yaw))
        sightings[int(robot)] = sighting, age
    if not all(0 <= robot < size for robot in (sender, *hears, *sightings)):
        raise ValueError("there is no such robot")
    return Beacon(sender, session, bool(informed), bool(has_run), hears, sightings)


class Sightings:
    """The newest sighting of each robot, by its position in the scenario.

    An output counts only once a beacon has vouched for its session. So an agent that starts on a
    false pose cannot overwrite the memory by which it is found out.
    """

    def __init__(self) -> None:
        self.newest: dict[int, Sighting] = {}
        #: The earliest time, on the holder's clock, at which each can have been sent.
        self.sent: dict[int, float] = {}

    def merge(self, robot: int, sighting: Sighting, sent: float = -math.inf) -> None:
        """Keep a ``sighting`` of ``robot``, ``sent`` no earlier than that time, if it is newer."""
        known = self.newest.get(robot)
        if known is None or sighting > known or (sighting == known and sent > self.sent[robot]):
            self.newest[robot], self.sent[robot] = sighting, sent

    def hear(self, robot: int, sample: Sample, sent: float = -math.inf) -> None:
        """Take the output ``sample`` of ``robot``, ``sent`` no earlier than that time."""
        known = self.newest.get(robot)
        if known is not None and known.session == sample.session and sample.extra:
            pose = sample.values[0], sample.values[1], sample.extra[-1]
            self.merge(robot, Sighting(*known[:2], sample.sequence, pose), sent)

    def next_generation(self, robot: int) -> int:
        """Return a generation that is newer than all that is known of ``robot``."""
        return self.newest[robot].generation + 1 if robot in self.newest else 1
