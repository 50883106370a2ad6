"""Each robot's last confirmed pose, and the beacons in which robots relay those poses."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..robot.kinematics import Pose
from .samples import RobotOutput

#: The session of a sighting that comes from the operator's re-anchoring, and not from an agent.
BY_OPERATOR = 0
#: The age, s, that a beacon gives for a sighting whose age is unknown.
_UNKNOWN_AGE = 1e6
#: The count of the numbers at the start of a beacon, before the list of the robots that it hears.
_HEADER_SIZE = 6
#: The count of the numbers that one sighting takes in a beacon.
_ROW_SIZE = 9
#: The number of parsed beacons that are cached, which is more than any fleet sends on one tick.
_CACHE_SIZE = 256

#: Parsed beacons, keyed by the ``id`` of their numbers. Each entry holds a reference to those
#: numbers, so that the ``id`` is not reused.
_beacon_cache: dict[tuple[int, int, int], tuple[Sequence[float], Beacon]] = {}


class Sighting(NamedTuple):
    """A pose that a robot's agent has confirmed. Of two for one robot, the greater is the newer.

    Attributes:
        generation: A counter from 1, which rises with each new agent and each re-anchoring.
        session: The session of the agent that confirmed the pose, or ``BY_OPERATOR``.
        sequence: The sequence number of the agent's output that had this pose.
        pose: The pose in the shared frame.
        position_error_bound: How far the robot may be from the pose, m, judging by its motion.
    """

    generation: int
    session: int
    sequence: int
    pose: Pose
    position_error_bound: float = 0.0

    def has_source_of(self, other: Sighting) -> bool:
        """Return whether both come from one agent, with no re-anchoring between them."""
        return self.generation == other.generation and self.session == other.session


class Beacon(NamedTuple):
    """A robot's broadcast of what it knows about all robots, which are identified by index.

    Attributes:
        sender: The robot that sent the beacon.
        session: The session of the sender's agent.
        informed: Whether that agent has learned what the fleet knew before the agent started.
        fleet_has_run: Whether the sender knows that the fleet has ever been started.
        hears: The robots whose beacons reach the sender.
        sightings: For each robot, the newest sighting and an upper bound on its age, s.
    """

    sender: int
    session: int
    informed: bool
    fleet_has_run: bool
    hears: Sequence[int]
    sightings: dict[int, tuple[Sighting, float]]

    def as_numbers(self, fleet: int) -> tuple[float, ...]:
        """Encode the beacon for sending, marked with the given fleet id."""
        numbers: list[float] = [fleet, self.sender, self.session, self.informed]
        numbers += self.fleet_has_run, len(self.hears), *self.hears
        for robot, (sighting, age) in self.sightings.items():
            generation, session, sequence, (x, y, yaw), error_bound = sighting
            bounded_age = age if age < _UNKNOWN_AGE else _UNKNOWN_AGE
            numbers += robot, bounded_age, generation, session, sequence, x, y, yaw, error_bound
        return tuple(numbers)


def read_beacon(numbers: Beacon | Sequence[float], fleet: int, size: int) -> Beacon:
    """Decode a beacon that ``Beacon.as_numbers`` encoded.

    Args:
        numbers: The received array, or the beacon itself if it came over the offline bus.
        fleet: The fleet id that the beacon must carry.
        size: The number of robots.

    Raises:
        ValueError: If the beacon is malformed, or belongs to another fleet.
    """
    if isinstance(numbers, Beacon):
        return numbers
    if not isinstance(numbers, tuple):
        return _parse_beacon(tuple(numbers), fleet, size)
    # Agents in one process receive the same tuple, so the first agent parses it for all.
    key = id(numbers), fleet, size
    if key not in _beacon_cache:
        if len(_beacon_cache) >= _CACHE_SIZE:
            del _beacon_cache[next(iter(_beacon_cache))]
        _beacon_cache[key] = numbers, _parse_beacon(numbers, fleet, size)
    return _beacon_cache[key][1]


def _parse_beacon(numbers: tuple[float, ...], fleet: int, size: int) -> Beacon:
    if not sum(map(abs, numbers)) < 2**63:
        raise ValueError("a number is out of range")
    sender_fleet, sender, session, informed, has_run, heard_count = map(int, numbers[:_HEADER_SIZE])
    rows_start = _HEADER_SIZE + heard_count
    has_whole_rows = (
        _HEADER_SIZE <= rows_start <= len(numbers) and (len(numbers) - rows_start) % _ROW_SIZE == 0
    )
    if sender_fleet != fleet or not has_whole_rows:
        raise ValueError("this is no beacon of the fleet")
    hears = list(map(int, numbers[_HEADER_SIZE:rows_start]))
    robots = list(map(int, numbers[rows_start::_ROW_SIZE]))
    indices = sender, *hears, *robots
    if min(indices) < 0 or max(indices) >= size:
        raise ValueError("there is no such robot")
    ages, generations, sessions, sequences, xs, ys, yaws, error_bounds = (
        numbers[rows_start + column :: _ROW_SIZE] for column in range(1, _ROW_SIZE)
    )
    if (
        min(ages + error_bounds, default=0) < 0
        or max(map(abs, xs + ys + yaws + error_bounds), default=0) >= 2**53
    ):
        raise ValueError("a sighting is out of range")
    integers = (map(int, column) for column in (generations, sessions, sequences))
    poses = zip(xs, ys, yaws, strict=True)
    rows = map(Sighting._make, zip(*integers, poses, error_bounds, strict=True))
    sightings = dict(zip(robots, zip(rows, ages, strict=True), strict=True))
    return Beacon(sender, session, bool(informed), bool(has_run), hears, sightings)


class Sightings:
    """The newest sighting of each robot, keyed by the robot's index in the scenario.

    An output is used only after a beacon has confirmed its session. An agent that starts with a
    wrong pose therefore cannot overwrite the remembered pose that reveals its error.
    """

    def __init__(self) -> None:
        self.newest: dict[int, Sighting] = {}
        #: The earliest time, on the owner's clock, at which each sighting can have been sent.
        self.sent: dict[int, float] = {}

    def merge(self, robot: int, sighting: Sighting, sent: float = -math.inf) -> bool:
        """Keep a sighting if it is newer than the known one, and return whether it is.

        ``sent`` is the earliest time at which the sighting can have been sent.
        """
        known = self.newest.get(robot)
        if known is None or sighting > known or (sighting == known and sent > self.sent[robot]):
            self.newest[robot] = sighting
            self.sent[robot] = sent
            return True
        return False

    def hear(
        self, robot: int, output: RobotOutput, sent: float = -math.inf, error_bound: float = 0.0
    ) -> bool:
        """Keep the pose in a robot's output if it is newer, and return whether it is.

        ``sent`` is the earliest time at which the output can have been sent, and ``error_bound`` is
        the robot's last known position error bound, m.
        """
        session, sequence, pose = output.session, output.sequence, output.pose
        known = self.newest.get(robot)
        if known is None or pose is None or known.session != session or known.sequence > sequence:
            return False
        sighting = Sighting(known.generation, known.session, sequence, pose, error_bound)
        if sequence == known.sequence:
            return self.merge(robot, sighting, sent)
        self.newest[robot] = sighting
        self.sent[robot] = sent
        return True

    def next_generation(self, robot: int) -> int:
        """Return a generation that is newer than that of any known sighting of the robot."""
        return self.newest[robot].generation + 1 if robot in self.newest else 1
