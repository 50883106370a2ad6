"""Where each robot was last seen, and the beacons in which robots pass that on."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

from ..robot.kinematics import Pose
from .samples import TWIST_AND_YAW, Sample

#: The session of a sighting that a re-anchoring makes.
BY_OPERATOR = 0
#: Seconds that a beacon gives as the age of a sighting whose age is not known.
_LONG_AGO = 1e6
#: The numbers that one sighting takes in a beacon.
_ROW = 9


class Sighting(NamedTuple):
    """A pose that a robot's agent vouched for. Of two sightings of a robot, the greater is newer.

    Attributes:
        generation: From 1. A new agent, or a re-anchoring, takes the next one.
        session: Of the agent that vouched, or ``BY_OPERATOR``.
        sequence: Of its output that had this pose.
        pose: In the shared frame.
        doubt: Metres by which the robot may be away from that, as its motion shows.
    """

    generation: int
    session: int
    sequence: int
    pose: Pose
    doubt: float = 0.0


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
            numbers.append(sighting.doubt)
        return numbers


def read_beacon(numbers: Sequence[float], fleet: int, size: int) -> Beacon:
    """Return the beacon in ``numbers``.

    Args:
        numbers: As they were sent.
        fleet: The id that it has to carry.
        size: The number of robots.

    Raises:
        ValueError: If it is malformed, or of another fleet.
    """
    return _read_beacon(tuple(numbers), fleet, size)


@functools.lru_cache(maxsize=64)
def _read_beacon(numbers: tuple[float, ...], fleet: int, size: int) -> Beacon:
    """Agents that share a process get the same beacons, and the first reads each for all."""
    if not sum(map(abs, numbers)) < 2**63:
        raise ValueError("a number is out of range")
    marked, sender, session, informed, has_run, count = map(int, numbers[:6])
    first = 6 + count
    if marked != fleet or not 6 <= first <= len(numbers) or (len(numbers) - first) % _ROW:
        raise ValueError("this is no beacon of the fleet")
    hears, robots = list(map(int, numbers[6:first])), list(map(int, numbers[first::_ROW]))
    named = sender, *hears, *robots
    if min(named) < 0 or max(named) >= size:
        raise ValueError("there is no such robot")
    sightings = {}
    for row, robot in enumerate(robots):
        at = first + _ROW * row
        _, age, generation, source, sequence, x, y, yaw, doubt = numbers[at : at + _ROW]
        if min(age, doubt) < 0 or max(abs(x), abs(y), abs(yaw), doubt) >= 2**53:
            raise ValueError("a sighting is out of range")
        sighting = Sighting(int(generation), int(source), int(sequence), (x, y, yaw), doubt)
        sightings[robot] = sighting, age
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

    def hear(self, robot: int, sample: Sample, sent: float = -math.inf, doubt: float = 0.0) -> None:
        """Take the output ``sample`` of ``robot``, ``sent`` no earlier, and in this ``doubt``."""
        known = self.newest.get(robot)
        if known is not None and known.session == sample.session and sample.extra:
            pose = sample.values[0], sample.values[1], sample.extra[:TWIST_AND_YAW][-1]
            self.merge(robot, Sighting(*known[:2], sample.sequence, pose, doubt), sent)

    def next_generation(self, robot: int) -> int:
        """Return a generation that is newer than all that is known of ``robot``."""
        return self.newest[robot].generation + 1 if robot in self.newest else 1
