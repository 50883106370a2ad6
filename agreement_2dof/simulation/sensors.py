"""A simulated robot's pose source, with its faults, for the nodes and the offline fleet alike."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ..robot.kinematics import Pose, compose, inverse, pose_distance
from ..scenario.model import Scenario

#: The distance after which AMCL gives a new fix, as in Nav2, m.
_FIX_DISTANCE = 0.25
#: The turn after which AMCL gives a new fix, as in Nav2, rad.
_FIX_TURN = 0.2
#: A number in the seed of the noise, so that the noise shares no random stream with the protocol.
_NOISE_STREAM = 2 << 32
#: What motion capture sends for a body that it cannot see.
_ALL_ZEROS = (0.0,) * 7


class Report(NamedTuple):
    """The messages of one tick. Each is a position and a quaternion: x, y, z, x, y, z, w.

    Attributes:
        reading: The message of the odometry or the motion capture, or None during a gap.
        fix: The message of AMCL, if one is due.
    """

    reading: tuple[float, ...] | None
    fix: tuple[float, ...] | None = None


class Sensor:
    """The pose source of the robot with the given index in a scenario."""

    def __init__(self, scenario: Scenario, index: int) -> None:
        start = scenario.agents[index].pose
        self._flaws = flaws = scenario.simulated_robots[index]
        self._robot = robot = flaws.truth
        self._random = np.random.default_rng([scenario.seed, _NOISE_STREAM, index])
        delay = round(flaws.pose_latency * scenario.rate)
        self._in_transit = deque([start] * (delay + 1), maxlen=delay + 1)
        body = compose(start, robot.pose_offset)
        self._to_source_frame = inverse(body) if robot.counts_from_zero else None
        self._drifts = any(flaws.drift) and robot.pose_source not in ("mocap", "tf")
        self._is_noisy = any(flaws.pose_noise)
        self._has_offset = any(robot.pose_offset)
        #: Where the robot last was, and where its drifting odometry then put it.
        self._true_pose = self._drifted_pose = start
        #: The reading there, without noise or glitches, and its message.
        self._reading = self._in_source_frame(start)
        self._exact_message = self._message(self._reading)
        self._last_fix_pose: Pose | None = None
        self._last_message: tuple[float, ...] | None = None

    def request_fix(self) -> None:
        """Give a fix with the next report, even if the robot has not moved."""
        self._last_fix_pose = None

    def report(self, pose: Pose, t: float | None) -> Report:
        """Return the messages of one tick.

        Args:
            pose: The robot's true pose.
            t: The run's time, s, or None while the fleet is not running.
        """
        self._in_transit.append(pose)
        pose = self._in_transit[0]
        if pose != self._true_pose:
            self._move_to(pose)

        reading = self._reading
        if self._flaws.glitches:
            glitches = self._flaws.active_glitches(t)
            if "gap" in glitches:
                return Report(None)
            if "zeros" in glitches:
                return Report(_ALL_ZEROS)
            if "frozen" in glitches:
                return Report(self._last_message)
            if "jump" in glitches:
                reading = _added(reading, glitches["jump"].by)
        if self._is_noisy:
            noise, yaw_noise = self._flaws.pose_noise
            x, y, yaw = self._random.standard_normal(3).tolist()
            reading = _added(reading, (noise * x, noise * y, yaw_noise * yaw))
        message = self._exact_message if reading is self._reading else self._message(reading)
        self._last_message = message
        return Report(message, self._fix(pose) if self._robot.pose_source == "amcl" else None)

    def _move_to(self, pose: Pose) -> None:
        if self._drifts:
            scale_error, veer = self._flaws.drift
            ahead, left, turn = compose(inverse(self._true_pose), pose)
            turn += veer * math.hypot(ahead, left)
            counted = (1 + scale_error) * ahead, (1 + scale_error) * left, turn
            self._drifted_pose = compose(self._drifted_pose, counted)
        else:
            self._drifted_pose = pose
        self._true_pose = pose
        self._reading = self._in_source_frame(self._drifted_pose)
        self._exact_message = self._message(self._reading)

    def _in_source_frame(self, pose: Pose) -> Pose:
        """Return the pose of the tracked body in the source's frame, for a pose of the robot."""
        if self._has_offset:
            pose = compose(pose, self._robot.pose_offset)
        return compose(self._to_source_frame, pose) if self._to_source_frame else pose

    def _fix(self, pose: Pose) -> tuple[float, ...] | None:
        """Return AMCL's message, if the robot has moved far enough since the last one."""
        if self._last_fix_pose:
            moved, turned = pose_distance(self._last_fix_pose, pose)
            if moved <= _FIX_DISTANCE and turned <= _FIX_TURN:
                return None
        self._last_fix_pose = pose
        return self._message(compose(pose, self._robot.pose_offset))

    def _message(self, pose: Pose) -> tuple[float, ...]:
        """Return a pose as a position and a quaternion, in the source's units and axes."""
        x, y = pose[0] / self._robot.pose_scale, pose[1] / self._robot.pose_scale
        sine, cosine = math.sin(pose[2] / 2), math.cos(pose[2] / 2)
        if self._robot.up_axis == "y":
            return x, 0.0, -y, 0.0, sine, 0.0, cosine
        return x, y, 0.0, 0.0, 0.0, sine, cosine


def _added(pose: Pose, change: Pose) -> Pose:
    return pose[0] + change[0], pose[1] + change[1], pose[2] + change[2]
