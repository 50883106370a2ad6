"""Why a robot has not done as it was told, in words for its operator."""

from __future__ import annotations

import math

import numpy as np

from ..kinematics import Pose, compose
from ..profile import Robot
from .dead_reckoning import DeadReckoning
from .pose_history import MeasuredMotion, PoseHistory
from .response import Response, fit
from .supervision import LATENCY_SLACK, LONGEST_LATENCY, Supervisor

#: Seconds in which wheels come to rest, and readings show that.
_SETTLING = 0.8
#: A response explains the motion if it leaves less than this share of its square.
_EXPLAINED = 0.25
#: The same for a verdict before all commands can have shown.
_WELL_EXPLAINED = 0.1
#: Metres that a robot has to be told to drive before its gain is judged.
_LEAST_DISTANCE = 0.04
#: The same for its turning, rad.
_LEAST_TURN = 0.3
#: A robot that shows less than this share of its commands has not moved.
_STUCK = 0.2
#: Radians. A smaller heading error is not named as a cause.
_HEADING_TOLERANCE = math.radians(10)
#: Metres. Nor is a tracked body that is nearer than this to mid-axle.
_OFFSET_TOLERANCE = 0.04
#: Nor is a gain within this factor of 1.
_GAIN_TOLERANCE = 1.4

#: Odometry that missed a motion for good reads just as that of a robot that never made it.
_UNCOUNTED = (
    ". If it did move, run `agreement fleet stop`, put the robots on their marks, and run "
    "`agreement fleet reanchor`"
)


class Diagnosis:
    """Watches a robot come to rest. A late one cannot be told from a blocked one until then.

    Args:
        robot: The profile.
        since: The reading from which it has not done as it was told.
        reckoning: What it was told. It is told to stand from now on.
        track: What it did.
        supervisor: Says what is within bounds.
    """

    def __init__(
        self,
        robot: Robot,
        since: MeasuredMotion,
        reckoning: DeadReckoning,
        track: PoseHistory,
        supervisor: Supervisor,
    ) -> None:
        self._robot, self.since = robot, since
        self._reckoning, self._track, self._supervisor = reckoning, track, supervisor
        self._stopped, self._noise = reckoning.tick, supervisor.noise

    def verdict(self) -> str | None:
        """Return the fault, an empty string if it was only a glitch, or None while it is early."""
        reckoning, robot, first = self._reckoning, self._robot, self.since.tick
        waited = (reckoning.tick - self._stopped) * reckoning.period - _SETTLING - 3 * robot.lag
        if waited < 0:
            return None
        latencies = np.arange(0.0, self._supervisor.latencies[-1] + 1e-6, 0.05)
        told = reckoning.motion(first - reckoning.ticks(latencies[-1]))
        response = fit(told, self._track.motion(first), latencies)
        sure = response.unexplained(*self._noise) < _WELL_EXPLAINED and waited > response.latency
        if waited < robot.latency + LONGEST_LATENCY and not (sure and self._has_moved()):
            return None
        return self._explain(response)

    def _sums(self) -> tuple[float, float, float, float]:
        """Return the metres and radians that it was told, and the most that it was seen to make."""
        reckoning, since = self._reckoning, self.since
        before, after = reckoning.at(since.tick - reckoning.delay), reckoning.at(reckoning.tick)
        _, path, yaw = self._track.motion(since.tick)
        moved, turned = np.abs(path - path[0]).max(), np.ptp(yaw)
        return after.metres - before.metres, after.radians - before.radians, moved, turned

    def _has_moved(self) -> bool:
        metres, radians, moved, turned = self._sums()
        return moved > _LEAST_DISTANCE + _STUCK * metres or turned > _LEAST_TURN + _STUCK * radians

    def _explain(self, response: Response) -> str:
        metres, radians, moved, turned = self._sums()
        told = f"it was told to drive {metres:.2f} m and turn {math.degrees(radians):.0f}°"
        seen = f"its pose moved {moved:.2f} m and turned {math.degrees(turned):.0f}°"
        key = "pose_topic" if self._robot.pose_source == "mocap" else "pose_source"
        if not self._has_moved():
            return (
                f"{told}, but {seen}: it is blocked, its motors are off, its pose is frozen or "
                f"another robot's, or its latency is over {LONGEST_LATENCY:g} s. Check the robot, "
                f"its command_topic, its {key} and its deadband"
                f"{_UNCOUNTED if self._robot.pose_source == 'odom' else ''}"
            )
        causes = self._causes(response, metres > _LEAST_DISTANCE, radians > _LEAST_TURN)
        if causes and response.unexplained(*self._noise) < _EXPLAINED:
            if len(causes) > 1 or response.turn_gain < 0:
                causes.append(f"or else its pose is another robot's: check its {key}")
            return "; ".join(causes)
        errors = self._supervisor.errors(self.since, self._track.seen[-1], self._reckoning.delay)
        if max(map(abs, errors)) < 0.5:
            return ""
        return (
            f"{told}, but {seen} in another way: it slips or is pushed, something else commands "
            f"it, or its pose is another robot's. Check its command_topic and its {key}"
        )

    def _causes(self, response: Response, drove: bool, turned: bool) -> list[str]:
        robot, (x, y, yaw) = self._robot, response.offset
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
                f"{offset_mend(robot, (0.0, 0.0, yaw))}"
            )
        elif turned and math.hypot(x, y) > _OFFSET_TOLERANCE + 4 * self._noise[0]:
            found.append(
                f"its pose swings round a point {math.hypot(x, y):.2f} m away when it turns. "
                f"{offset_mend(robot, (x, y, 0.0))}"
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


def offset_mend(robot: Robot, offset: Pose) -> str:
    """Return what to do about a ``robot`` whose poses, as it takes them, are off by ``offset``."""
    x, y, yaw = (round(each, 2) + 0.0 for each in compose(offset, robot.pose_offset))
    remedy = "Check its wheels' wiring" if robot.counts_from_zero else "Define its body anew"
    return f"{remedy}, or set pose_offset: [{x:g}, {y:g}, {yaw:g}]"
