"""A simulated robot's pose source, with its faults. Nodes and the offline fleet share it."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ..robot.estimation.jumps import step
from ..robot.kinematics import Pose, compose, inverse
from ..scenario.model import Scenario

#: The metres or radians of motion after which AMCL gives a fix, as in Nav2.
_FIX_DISTANCE, _FIX_TURN = 0.25, 0.2
#: Joins the seed of the noise, so that it shares no stream with the protocol's.
_NOISE_STREAM = 2 << 32
_HIDDEN = (0.0,) * 7


class Report(NamedTuple):
    """The messages of one tick: each a position and a quaternion, x, y, z, x, y, z, w.

    Attributes:
        reading: None in a gap.
        fix: AMCL's, if one is due.
    """

    reading: tuple[float, ...] | None
    fix: tuple[float, ...] | None = None


class Sensor:
    """The pose source of the robot at position ``at`` in ``scenario``."""

    def __init__(self, scenario: Scenario, at: int) -> None:
        agent = scenario.agents[at]
        self._flaws = scenario.simulated_robots[at]
        self._robot = robot = self._flaws.truth
        self._random = np.random.default_rng([scenario.seed, _NOISE_STREAM, at])
        late = round(self._flaws.pose_latency * scenario.rate)
        self._on_their_way = deque([agent.pose] * (late + 1), maxlen=late + 1)
        body = compose(agent.pose, robot.pose_offset)
        self._to_reading = inverse(body) if robot.counts_from_zero else None
        self._drifts = any(self._flaws.drift) and robot.pose_source not in ("mocap", "tf")
        #: Where the robot last was, and where its odometry then had it.
        self._was = self._counted = agent.pose
        self._fixed: Pose | None = None
        self._sent: tuple[float, ...] | None = None

    def owe_fix(self) -> None:
        """Give a fix with the next report, though the robot has not moved."""
        self._fixed = None

    def report(self, pose: Pose, t: float | None) -> Report:
        """Return what is sent on a tick on which the robot is at ``pose``.

        ``t`` is the run's time, or None at a standstill.
        """
        self._on_their_way.append(pose)
        pose, robot, glitches = self._on_their_way[0], self._robot, self._flaws.active_glitches(t)
        if pose != self._was:
            self._counted, self._was = self._count(pose), pose
        if "gap" in glitches:
            return Report(None)
        if "zeros" in glitches or "frozen" in glitches:
            return Report(_HIDDEN if "zeros" in glitches else self._sent)
        read = (
            compose(self._counted, robot.pose_offset) if any(robot.pose_offset) else self._counted
        )
        read = compose(self._to_reading, read) if self._to_reading else read
        if "jump" in glitches:
            read = _added(read, glitches["jump"].by)
        if any(noise := self._flaws.pose_noise):
            read = _added(read, self._random.normal(0, (noise[0], *noise)).tolist())
        self._sent = self._numbers(read)
        return Report(self._sent, self._fix(pose) if robot.pose_source == "amcl" else None)

    def _count(self, pose: Pose) -> Pose:
        if not self._drifts:
            return pose
        (share, veer), (ahead, left, turn) = self._flaws.drift, compose(inverse(self._was), pose)
        turn += veer * math.hypot(ahead, left)
        return compose(self._counted, ((1 + share) * ahead, (1 + share) * left, turn))

    def _fix(self, pose: Pose) -> tuple[float, ...] | None:
        moved, turned = step(self._fixed, pose) if self._fixed else (math.inf, 0.0)
        if moved <= _FIX_DISTANCE and turned <= _FIX_TURN:
            return None
        self._fixed = pose
        return self._numbers(compose(pose, self._robot.pose_offset))

    def _numbers(self, pose: Pose) -> tuple[float, ...]:
        x, y = pose[0] / self._robot.pose_scale, pose[1] / self._robot.pose_scale
        sine, cosine = math.sin(pose[2] / 2), math.cos(pose[2] / 2)
        if self._robot.up_axis == "y":
            return x, 0.0, -y, 0.0, sine, 0.0, cosine
        return x, y, 0.0, 0.0, 0.0, sine, cosine


def _added(pose: Pose, change: Pose) -> Pose:
    return pose[0] + change[0], pose[1] + change[1], pose[2] + change[2]
