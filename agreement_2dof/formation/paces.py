"""How long each leg of a march takes, so that every robot keeps up and none has to brake."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..navigation.marching.march import ROLLING_TURN, Waypoint
from ..robot.braking import barrier_gain
from ..robot.drives.kinds import PIVOT_SHARE
from ..robot.profile import NETWORK_LATENCY
from ..robot.safety.barrier import dot
from ..scenario.model import Scenario
from .shapes import present
from .space import FleetState

#: The share of its top speed at which a robot marches. The rest is for catching up.
_PACE = 0.9
#: m/s. A formation that is too tight for this pace gives up its shape.
_LEAST_PACE = 0.04
#: Seconds that a robot needs besides its turn on the spot, to stop before it and to settle after.
_SETTLING = 0.6
#: Metres by which the robot ahead may look nearer in a scan, which is a fifth of a second old.
_IN_A_SCAN = 0.05
#: The shares of a leg at which the robots' velocities are looked at.
_SHARES = np.linspace(0, 1, 5)
#: The most radians by which the shape turns on one leg.
_PIECE = 0.4


def timed(
    scenario: Scenario, fleet_state: FleetState, slots: Array, stations: list[Waypoint]
) -> tuple[Waypoint, ...]:
    """Return the ``stations`` with the pause before each leg, and its seconds.

    ``slots`` are the robots' slots at a heading of zero.
    """
    fleet = _Limits(scenario, fleet_state, slots)
    facing: Array | None = np.exp(1j * fleet_state.yaws[fleet.present])
    result = [stations[0]._replace(in_shape=True)]
    for first, last in itertools.pairwise(_in_pieces(stations)):
        turn = last.heading - first.heading
        turns = np.exp(1j * (first.heading + _SHARES * turn))[:, None]
        # For each robot, the metres a second if the leg took one second.
        ways = last.centre - first.centre + 1j * turn * turns * fleet.slots
        seconds, least = fleet.seconds(ways, turns), np.abs(ways).max() / _LEAST_PACE
        if last.in_shape and (seconds <= least or seconds == fleet.unhindered(ways)):
            result.append(last._replace(pause=fleet.pause(facing, ways[0]), seconds=seconds))
            facing = ways[-1]
        else:
            result.append(last._replace(in_shape=False))
            facing = None
    return tuple(result)


def _in_pieces(stations: list[Waypoint]) -> Iterator[Waypoint]:
    """The outermost robot's speed changes as the shape turns, so each piece gets its own pace."""
    yield stations[0]
    for first, last in itertools.pairwise(stations):
        count = math.ceil(abs(last.heading - first.heading) / _PIECE) if last.in_shape else 1
        between = np.linspace(first[:3], last[:3], count + 1)[1:-1].tolist()
        yield from (*(Waypoint(x, y, heading) for x, y, heading in between), last)


class _Limits:
    def __init__(self, scenario: Scenario, fleet_state: FleetState, slots: Array) -> None:
        self.present, safety = present(scenario, fleet_state.absent), scenario.safety
        robots, self.slots = [scenario.robots[at] for at in self.present], slots[self.present]
        speeds = np.array([safety.speed_of(robot) for robot in robots])
        self._speeds = np.minimum(speeds, [robot.max_wheel_speed or math.inf for robot in robots])
        self._turn_rates = PIVOT_SHARE * np.array([robot.max_turn_rate for robot in robots])
        self._turning = np.array([robot.drive != "holonomic" for robot in robots])
        self._latency = max(robot.latency for robot in robots)
        radii = np.array([robot.radius for robot in robots])
        unknown = speeds * (NETWORK_LATENCY + 2 * scenario.period + self._latency)
        if fleet_state.sighted:
            masts = np.array([robot.radius_from_lidar for robot in robots]) - radii
            unknown = np.maximum(unknown, 2 * masts + _IN_A_SCAN)
        apart = self.slots - self.slots[:, None]
        gaps = np.abs(apart) - radii[:, None] - safety.margin - radii - unknown
        gains = np.array([barrier_gain(robot, safety, scenario.period) for robot in robots])
        # The collision filter lets a robot follow one that recedes at twice its usual gain.
        closing = np.maximum(2 * gains[:, None] * gaps, 1e-6)
        near = (closing < self._speeds[:, None]) & ~np.eye(len(robots), dtype=bool)
        self._followers, self._closing = np.nonzero(near)[0], closing[near]
        self._normals = np.exp(1j * np.angle(apart[near]))

    def unhindered(self, ways: Array) -> float:
        """Return the seconds of a leg with these ``ways``, by the robots' speeds alone."""
        return max(float((np.abs(ways) / (_PACE * self._speeds)).max()), 1e-3)

    def seconds(self, ways: Array, turns: Array) -> float:
        """Return the same where a robot also has to be able to stop behind the one ahead."""
        closing = dot(turns * self._normals, ways[:, self._followers])
        return max(self.unhindered(ways), float((closing / (_PACE * self._closing)).max(initial=0)))

    def pause(self, facing: Array | None, ways: Array) -> float:
        """Return the seconds in which robots that are ``facing`` so turn towards their ``ways``."""
        angles = np.full(len(ways), np.pi) if facing is None else np.angle(ways * facing.conj())
        angles = np.abs(angles) * self._turning * (np.abs(ways) > 1e-3)
        if angles.max() < ROLLING_TURN:
            return 0.0
        return float((angles / self._turn_rates).max()) + _SETTLING
