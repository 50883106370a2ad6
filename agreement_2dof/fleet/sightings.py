"""Where each robot was last seen, and the beacons in which robots pass that on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..robot.kinematics import Pose
from .samples import RobotOutput

#: The session of a sighting that a re-anchoring makes.
BY_OPERATOR = 0
#: Seconds that a beacon gives as the age of a sighting whose age is not known.
_LONG_AGO = 1e6
#: The numbers that one sighting takes in a beacon.
_ROW = 9
#: The number of parsed beacons that are kept, which is more than any fleet sends on one tick.
_KEPT_BEACONS = 256

#: Parsed beacons by the identity of their numbers. Each entry keeps its numbers alive.
_parsed: dict[tuple[int, int, int], tuple[Sequence[float], Beacon]] = {}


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

    def has_source_of(self, other: Sighting) -> bool:
        """Return whether both come from one agent, with no re-anchoring between them."""
        return self.generation == other.generation and self.session == other.session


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

    def as_numbers(self, fleet: int) -> tuple[float, ...]:
        """Return the beacon as it is sent, marked with the id ``fleet``."""
        numbers: list[float] = [fleet, self.sender, self.session, self.informed]
        numbers += self.fleet_has_run, len(self.hears), *self.hears
        for robot, (
            (generation, session, sequence, (x, y, yaw), doubt),
            age,
        ) in self.sightings.items():
            bounded_age = age if age < _LONG_AGO else _LONG_AGO
            numbers += robot, bounded_age, generation, session, sequence, x, y, yaw, doubt
        return tuple(numbers)


def read_beacon(numbers: Sequence[float], fleet: int, size: int) -> Beacon:
    """Return the beacon in ``numbers``.

    Args:
        numbers: As they were sent.
        fleet: The id that it has to carry.
        size: The number of robots.

    Raises:
        ValueError: If it is malformed, or of another fleet.
    """
    if not isinstance(numbers, tuple):
        return _parse_beacon(tuple(numbers), fleet, size)
    # Agents that share a process get the very same tuple, so the first parses it for all.
    key = id(numbers), fleet, size
    if key not in _parsed:
        if len(_parsed) >= _KEPT_BEACONS:
            del _parsed[next(iter(_parsed))]
        _parsed[key] = numbers, _parse_beacon(numbers, fleet, size)
    return _parsed[key][1]


def _parse_beacon(numbers: tuple[float, ...], fleet: int, size: int) -> Beacon:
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
    ages, generations, sessions, sequences, xs, ys, yaws, doubts = (
        numbers[first + column :: _ROW] for column in range(1, _ROW)
    )
    if (
        min(ages + doubts, default=0) < 0
        or max(map(abs, xs + ys + yaws + doubts), default=0) >= 2**53
    ):
        raise ValueError("a sighting is out of range")
    counts = (map(int, column) for column in (generations, sessions, sequences))
    rows = map(Sighting._make, zip(*counts, zip(xs, ys, yaws, strict=True), doubts, strict=True))
    sightings = dict(zip(robots, zip(rows, ages, strict=True), strict=True))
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

    def merge(self, robot: int, sighting: Sighting, sent: float = -math.inf) -> bool:
        """Keep a sighting if it is newer than the known one, and return whether it is.

        ``sent`` is the earliest time at which the sighting can have been sent.
        """
        known = self.newest.get(robot)
        if known is None or sighting > known or (sighting == known and sent > self.sent[robot]):
            self.newest[robot], self.sent[robot] = sighting, sent
            return True
        return False

    def hear(
        self, robot: int, output: RobotOutput, sent: float = -math.inf, doubt: float = 0.0
    ) -> bool:
        """Keep the pose in a robot's output if it is newer, and return whether it is.

        ``sent`` is the earliest time at which the output can have been sent, and ``doubt`` is the
        robot's last known error bound.
        """
        session, sequence, pose, _ = output
        known = self.newest.get(robot)
        if known is None or pose is None or known.session != session or known.sequence > sequence:
            return False
        sighting = Sighting(known.generation, known.session, sequence, pose, doubt)
        if sequence == known.sequence:
            return self.merge(robot, sighting, sent)
        self.newest[robot], self.sent[robot] = sighting, sent
        return True

    def next_generation(self, robot: int) -> int:
        """Return a generation that is newer than all that is known of ``robot``."""
        return self.newest[robot].generation + 1 if robot in self.newest else 1
