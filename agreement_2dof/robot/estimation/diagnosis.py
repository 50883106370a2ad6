"""Finds out why a robot's motion does not match its commands, and explains that to the operator."""

from __future__ import annotations

import math

import numpy as np

from ..kinematics import Pose, compose
from ..profile import Robot
from .command_history import CommandHistory, predict
from .estimate import GOOD_HEALTH, HealthLevel, PoseHealth
from .latency_fit import LATENCY_SLACK, LONGEST_LATENCY
from .pose_history import MeasuredMotion, PoseHistory
from .response import Response, fit
from .supervision import Supervisor

#: The time in which the wheels come to rest and the readings show it, s.
_SETTLING = 0.8
#: The spacing of the latencies that are tried, s.
_LATENCY_STEP = 0.05
#: A response explains the motion if it leaves less than this share of the mean square.
_EXPLAINED = 0.25
#: The share of the mean square that may remain for a verdict before all commands can have shown.
_WELL_EXPLAINED = 0.1
#: The least commanded distance from which the gain is judged, m.
_LEAST_DISTANCE = 0.04
#: The least commanded turn from which the turn gain is judged, rad.
_LEAST_TURN = 0.3
#: A robot that makes less than this share of its commanded motion has not moved.
_STUCK = 0.2
#: The least heading error that is named as a cause, rad.
_HEADING_TOLERANCE = math.radians(10)
#: The least distance of the tracked body from mid-axle that is named as a cause, m.
_OFFSET_TOLERANCE = 0.04
#: The least factor between a gain and 1 that is named as a cause.
_GAIN_TOLERANCE = 1.4

#: Advice for odometry, which reads the same whether it missed a motion or the robot never moved.
_UNCOUNTED = (
    ". If it did move, run `agreement fleet stop`, put the robots on their marks, and run "
    "`agreement fleet reanchor`"
)


class Diagnosis:
    """Watches a robot come to rest, since only then can a late robot be told from a blocked one.

    Args:
        robot: The profile.
        since: The reading since which the motion has not matched the commands.
        commands: The commanded motion, which is only read. The commands are zero from now on.
        poses: The measured motion, which is only read.
        supervisor: Says which errors are allowed.
        noise: The standard deviations of the readings at the start, m and rad.
    """

    def __init__(
        self,
        robot: Robot,
        since: MeasuredMotion,
        commands: CommandHistory,
        poses: PoseHistory,
        supervisor: Supervisor,
        noise: tuple[float, float],
    ) -> None:
        self._robot = robot
        self._since = since
        self._commands = commands
        self._poses = poses
        self._supervisor = supervisor
        self._noise = noise
        self._stop_tick = commands.tick

    def possible_poses(self) -> tuple[Pose, Pose]:
        """Return where the commands and the readings put the robot, in the source's frame."""
        commands, since = self._commands, self._since
        before, after = commands.at(since.tick - commands.delay), commands.at(commands.tick)
        return predict(since.pose, before, after), self._poses.entries[-1].pose

    def verdict(self, noise: float, yaw_noise: float) -> PoseHealth | None:
        """Return the fault, ``GOOD_HEALTH`` after a mere glitch, or None while it is too early.

        The arguments are the present standard deviations of the readings, m and rad.
        """
        commands, robot, first = self._commands, self._robot, self._since.tick
        waited = (commands.tick - self._stop_tick) * commands.period - _SETTLING - 3 * robot.lag
        if waited < 0:
            return None
        latencies = np.arange(0.0, self._supervisor.longest_latency + 1e-6, _LATENCY_STEP)
        commanded = commands.motion_since(first - commands.ticks(latencies[-1]))
        response = fit(commanded, self._poses.motion_since(first), latencies)
        is_sure = response.unexplained(*self._noise) < _WELL_EXPLAINED and waited > response.latency
        if waited < robot.latency + LONGEST_LATENCY and not (is_sure and self._has_moved()):
            return None
        reason = self._explain(response, noise, yaw_noise)
        return PoseHealth(HealthLevel.FAULT, reason) if reason else GOOD_HEALTH

    def _totals(self) -> tuple[float, float, float, float]:
        """Return the commanded metres and radians, and then the largest measured ones."""
        commands, since = self._commands, self._since
        before, after = commands.at(since.tick - commands.delay), commands.at(commands.tick)
        _, path, yaw = self._poses.motion_since(since.tick)
        moved, turned = np.abs(path - path[0]).max(), np.ptp(yaw)
        return after.metres - before.metres, after.radians - before.radians, moved, turned

    def _has_moved(self) -> bool:
        metres, radians, moved, turned = self._totals()
        return moved > _LEAST_DISTANCE + _STUCK * metres or turned > _LEAST_TURN + _STUCK * radians

    def _explain(self, response: Response, noise: float, yaw_noise: float) -> str:
        """Return the cause and its remedy, or an empty string if the motion matches after all."""
        metres, radians, moved, turned = self._totals()
        commanded = f"it was told to drive {metres:.2f} m and turn {math.degrees(radians):.0f}°"
        measured = f"its pose moved {moved:.2f} m and turned {math.degrees(turned):.0f}°"
        key = "pose_topic" if self._robot.pose_source == "mocap" else "pose_source"
        if not self._has_moved():
            return (
                f"{commanded}, but {measured}: it is blocked, its motors are off, its pose is "
                f"frozen or another robot's, or its latency is over {LONGEST_LATENCY:g} s. Check "
                f"the robot, its command_topic, its {key} and its deadband"
                f"{_UNCOUNTED if self._robot.pose_source == 'odom' else ''}"
            )
        causes = self._causes(response, metres > _LEAST_DISTANCE, radians > _LEAST_TURN)
        if causes and response.unexplained(*self._noise) < _EXPLAINED:
            if len(causes) > 1 or response.turn_gain < 0:
                causes.append(f"or else its pose is another robot's: check its {key}")
            return "; ".join(causes)
        last, delay = self._poses.entries[-1], self._commands.delay
        errors = self._supervisor.errors(self._since, last, delay, noise, yaw_noise)
        if max(map(abs, errors)) < 0.5:
            return ""
        return (
            f"{commanded}, but {measured} in another way: it slips or is pushed, something else "
            f"commands it, or its pose is another robot's. Check its command_topic and its {key}"
        )

    def _causes(self, response: Response, drove: bool, turned: bool) -> list[str]:
        """Return each way in which the response differs from the profile, with its remedy."""
        robot = self._robot
        x, y, yaw = response.offset
        found = []
        if abs(response.latency - robot.latency) > LATENCY_SLACK:
            found.append(
                f"its pose follows its commands with a latency of {response.latency:.1f} s, not "
                f"{robot.latency:g} s. Mend its link, or set latency: {response.latency:.1f}"
            )
        if drove and abs(yaw) > _HEADING_TOLERANCE:
            found.append(
                f"it moves at {math.degrees(-yaw):.0f}° to the way that its pose faces"
                f"{', which is backwards' if abs(yaw) > 2.5 else ''}. "
                f"{offset_remedy(robot, (0.0, 0.0, yaw))}"
            )
        elif turned and math.hypot(x, y) > _OFFSET_TOLERANCE + 4 * self._noise[0]:
            found.append(
                f"its pose swings round a point {math.hypot(x, y):.2f} m away when it turns. "
                f"{offset_remedy(robot, (x, y, 0.0))}"
            )
        if drove and not 1 / _GAIN_TOLERANCE < response.gain < _GAIN_TOLERANCE:
            found.append(
                f"its pose moves {response.gain:.2g} times as far as it is told to. Check its "
                f"wheels and max_speed, or set pose_scale: {robot.pose_scale / response.gain:.2g}"
            )
        if turned and response.turn_gain < 0:
            found.append(
                "its pose turns the other way than it is told to. Its wheels are swapped, or its "
                "frame is mirrored: check up_axis"
            )
        elif turned and not 1 / _GAIN_TOLERANCE < response.turn_gain < _GAIN_TOLERANCE:
            found.append(
                f"its pose turns {response.turn_gain:.2g} times as far as it is told to. Check "
                "its wheels, its max_turn_rate and its up_axis"
            )
        return found


def offset_remedy(robot: Robot, offset: Pose) -> str:
    """Return the advice for a robot whose converted readings are still off by an offset."""
    x, y, yaw = (round(each, 2) + 0.0 for each in compose(offset, robot.pose_offset))
    remedy = "Check its wheels' wiring" if robot.counts_from_zero else "Define its body anew"
    return f"{remedy}, or set pose_offset: [{x:g}, {y:g}, {yaw:g}]"
