"""A robot's pose in the shared frame, and the reasons to distrust it."""

from __future__ import annotations

import math
from collections import deque

from ..arrays import LARGEST
from .kinematics import Pose, compose, inverse, wrap
from .robot import Robot


class Localiser:
    """Follows one robot's readings. ``now`` is always the receiver's steady clock.

    A reading is measured from ``origin``. AMCL's corrections move the origin.
    """

    def __init__(self, robot: Robot, origin: Pose, speed: float) -> None:
        self._robot, self._speed = robot, speed
        self._origin = origin if robot.pose_source == "odom" else (0.0, 0.0, 0.0)
        self._needs_fix = robot.pose_source == "amcl"
        self._history: deque[tuple[float, Pose]] = deque(maxlen=200)
        self._received = -math.inf
        self._finite = True
        self._alarm = ""
        self.reading: Pose | None = None

    @property
    def pose(self) -> Pose | None:
        """The last good pose in the shared frame."""
        if self.reading is None or self._needs_fix:
            return None
        return compose(self._origin, self.reading)

    def anchor(self, origin: Pose) -> None:
        """Take a new origin of the odometry."""
        if self._robot.pose_source == "odom":
            self._origin = origin

    def read(self, reading: Pose, stamp: float, now: float) -> None:
        """Take a reading. Its ``stamp`` serves only to pair it with the same robot's fixes."""
        self._finite = self._believable(reading)
        if not self._finite:
            return
        if self.reading is not None:
            # Readings can queue up for as long as the timeout and then arrive together.
            elapsed = now - self._received + self._robot.pose_timeout
            self._watch_for_jump(
                self.reading,
                reading,
                0.1 + self._speed * elapsed,
                0.3 + self._robot.max_turn_rate * elapsed,
            )
        self.reading, self._received = reading, now
        self._history.append((stamp, reading))

    def correct(self, fix: Pose, stamp: float) -> None:
        """Take AMCL's pose, and move the origin so that the reading of that moment lands on it."""
        if not self._believable(fix) or not self._history:
            return
        before = self.pose
        _, reading = min(reversed(self._history), key=lambda entry: abs(entry[0] - stamp))
        self._origin, self._needs_fix = compose(fix, inverse(reading)), False
        if before is not None and self.pose is not None:
            self._watch_for_jump(before, self.pose, 0.3, 0.5)

    def take_alarm(self) -> str:
        """Return what went wrong since the last call, or an empty string."""
        alarm, self._alarm = self._alarm, ""
        return alarm

    def trouble(self, now: float) -> str:
        """Return why the pose cannot be used now, or an empty string."""
        if not self._finite:
            return "its pose is not finite"
        if self.reading is None:
            return "no pose has arrived"
        if now - self._received > self._robot.pose_timeout:
            return "its pose is stale"
        return "no amcl_pose has arrived" if self._needs_fix else ""

    def _believable(self, pose: Pose) -> bool:
        if all(abs(value) < LARGEST for value in pose):
            return True
        self._alarm = "its pose is not finite"
        return False

    def _watch_for_jump(self, before: Pose, after: Pose, metres: float, radians: float) -> None:
        moved, turned = math.dist(before[:2], after[:2]), abs(wrap(after[2] - before[2]))
        if moved > metres or turned > radians:
            self._alarm = f"its pose jumped by {moved:.2f} m and {turned:.2f} rad"
