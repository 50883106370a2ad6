"""Times the legs of a march, so that every robot keeps up and none has to brake for another."""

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
from .shapes import present_indices
from .space import FleetState

#: The fraction of its top speed at which a robot marches. The rest is kept for catching up.
_SPEED_FRACTION = 0.9
#: A formation that is too tight to march at this speed gives up its shape, m/s.
_MIN_SPEED = 0.04
#: The time that a robot needs to stop before a turn on the spot and to settle after it, s.
_SETTLING_TIME = 0.6
#: How much nearer the robot ahead may appear in a scan, which is a fifth of a second old, m.
_SCAN_LAG = 0.05
#: The fractions of a leg at which the robots' velocities are checked.
_SAMPLES = np.linspace(0, 1, 5)
#: The largest angle by which the formation turns on one leg, rad.
_MAX_TURN = 0.4


def with_timing(
    scenario: Scenario, fleet_state: FleetState, slots: Array, waypoints: list[Waypoint]
) -> tuple[Waypoint, ...]:
    """Return the waypoints with the duration of each leg, and the pause before it, filled in.

    A leg that would be too slow in shape is marked as out of shape. ``slots`` are the slots of all
    robots at a heading of zero, as complex numbers.
    """
    limits = _FleetLimits(scenario, fleet_state, slots)
    facing: Array | None = np.exp(1j * fleet_state.yaws[limits.present])
    result = [waypoints[0]._replace(in_shape=True)]
    for first, last in itertools.pairwise(_split_turns(waypoints)):
        turn = last.heading - first.heading
        rotations = np.exp(1j * (first.heading + _SAMPLES * turn))[:, None]
        velocities = last.centre - first.centre + 1j * turn * rotations * limits.slots
        at_top_speed = limits.duration_at_top_speed(velocities)
        duration = max(at_top_speed, limits.duration_without_braking(velocities, rotations))
        max_duration = max(np.abs(velocities).max() / _MIN_SPEED, at_top_speed)
        if last.in_shape and duration <= max_duration:
            pause = limits.turning_pause(facing, velocities[0])
            result.append(last._replace(pause=pause, seconds=duration))
            facing = velocities[-1]
        else:
            result.append(last._replace(in_shape=False))
            facing = None
    return tuple(result)


def _split_turns(waypoints: list[Waypoint]) -> Iterator[Waypoint]:
    """Yield the waypoints, with more inserted so that no leg in shape turns far.

    The outermost robot's speed changes as the formation turns, so each piece gets its own duration.
    """
    yield waypoints[0]
    for first, last in itertools.pairwise(waypoints):
        pieces = math.ceil(abs(last.heading - first.heading) / _MAX_TURN) if last.in_shape else 1
        for x, y, heading in np.linspace(first[:3], last[:3], pieces + 1)[1:-1].tolist():
            yield Waypoint(x, y, heading)
        yield last


class _FleetLimits:
    """The limits that the robots' drives and safety filters put on the pace of a formation.

    The methods take ``velocities``, which are the robots' velocities if the leg took one second.
    They are complex numbers, with one row for each of ``_SAMPLES`` and one column for each robot.

    Attributes:
        present: The indices of the robots that march.
        slots: The slots of those robots at a heading of zero.
    """

    def __init__(self, scenario: Scenario, fleet_state: FleetState, slots: Array) -> None:
        safety = scenario.safety
        self.present = present_indices(scenario, fleet_state.absent)
        self.slots = slots[self.present]
        robots = [scenario.robots[index] for index in self.present]
        speeds = np.array([safety.speed_of(robot) for robot in robots])
        self._speeds = np.minimum(speeds, [robot.max_wheel_speed or math.inf for robot in robots])
        self._turn_rates = PIVOT_SHARE * np.array([robot.max_turn_rate for robot in robots])
        self._has_to_turn = np.array([not robot.is_holonomic for robot in robots])

        radii = np.array([robot.radius for robot in robots])
        latency = NETWORK_LATENCY + 2 * scenario.period + max(robot.latency for robot in robots)
        position_error = speeds * latency
        if fleet_state.uses_lidar:
            lidar_offsets = np.array([robot.radius_from_lidar for robot in robots]) - radii
            position_error = np.maximum(position_error, 2 * lidar_offsets + _SCAN_LAG)
        relative = self.slots - self.slots[:, None]
        gaps = np.abs(relative) - radii[:, None] - safety.margin - radii - position_error
        gains = np.array([barrier_gain(robot, safety, scenario.period) for robot in robots])
        # The safety filter lets a robot follow one that moves away at twice its usual gain.
        max_approach_speeds = np.maximum(2 * gains[:, None] * gaps, 1e-6)
        # Only pairs in which the filter allows less than the follower's top speed matter.
        limiting = (max_approach_speeds < self._speeds[:, None]) & ~np.eye(len(robots), dtype=bool)
        self._followers = np.nonzero(limiting)[0]
        self._max_approach_speeds = max_approach_speeds[limiting]
        self._normals = np.exp(1j * np.angle(relative[limiting]))

    def duration_at_top_speed(self, velocities: Array) -> float:
        """Return the shortest duration of a leg that the robots' speed limits allow, s."""
        return max(float((np.abs(velocities) / (_SPEED_FRACTION * self._speeds)).max()), 1e-3)

    def duration_without_braking(self, velocities: Array, rotations: Array) -> float:
        """Return the shortest duration at which each robot can stop behind the one ahead, s."""
        approach_speeds = dot(rotations * self._normals, velocities[:, self._followers])
        durations = approach_speeds / (_SPEED_FRACTION * self._max_approach_speeds)
        return float(durations.max(initial=0))

    def turning_pause(self, facing: Array | None, directions: Array) -> float:
        """Return the time in which all robots turn on the spot to their new directions, s.

        ``facing`` and ``directions`` hold one complex number for each robot. If ``facing`` is None,
        the robots' headings are unknown, and each may have to make a half turn.
        """
        if facing is None:
            angles = np.full(len(directions), np.pi)
        else:
            angles = np.abs(np.angle(directions * facing.conj()))
        angles = np.where(self._has_to_turn & (np.abs(directions) > 1e-3), angles, 0.0)
        if angles.max() < ROLLING_TURN:
            return 0.0
        return float((angles / self._turn_rates).max()) + _SETTLING_TIME
