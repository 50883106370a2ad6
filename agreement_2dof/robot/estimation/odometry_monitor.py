"""Tracks the origin of a robot's readings in the shared frame, and notices when it is lost."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from ...arrays import LARGEST
from ..kinematics import Pose, compose, inverse, pose_distance
from ..profile import Robot
from .estimate import GOOD_HEALTH, ExpectedPose, HealthLevel, PoseHealth
from .mounting import NOT_FINITE
from .pose_gate import FIX_DISTANCE, JITTER, Jump, PoseGate, describe_jump
from .restarts import nearer_to_zero, nearly_zero, never_moved

#: The number of standard deviations of the noise by which two readings at rest may differ.
_DEVIATIONS = 4.0
#: The angle by which a fix of AMCL may turn the pose, rad.
_FIX_TURN = 0.5
#: The time by which a fix may precede odometry that still reads zero, s, as when everything is
#: launched together. After an older fix, the driver may have been restarted.
_BRINGUP = 20.0
#: The distance that a robot may have moved while it had no agent, and still rejoin by itself, m.
MISPLACED = 0.5
#: The furthest that anybody is assumed to drive a robot by hand while it has no agent, m.
_MAX_MANUAL_DRIVE = 10.0
#: The number of readings that are kept to be paired with a late fix.
_KEPT_READINGS = 200

_NO_FIX = PoseHealth(HealthLevel.UNAVAILABLE, "no amcl_pose has arrived")
_OUTDATED_FIX = PoseHealth(
    HealthLevel.UNAVAILABLE,
    "its amcl_pose is older than its odometry, and the robot may have moved since; "
    "if AMCL does not answer request_nomotion_update, drive it a little",
)


class _Trusted(NamedTuple):
    """The last reading before the origin was lost, and the same pose in the shared frame."""

    reading: Pose
    pose: Pose


class OdometryMonitor:
    """Converts readings to the shared frame, for as long as their origin is known.

    Readings are measured from an origin, which AMCL's fixes move. Odometry cannot jump, so odometry
    that does jump has lost its origin. ``pose`` then stays at the last trusted reading, until the
    readings jump back, a fix agrees with that pose, or ``anchor`` is called.

    Args:
        robot: The profile.
        origin: Where the odometry is zero, in the shared frame. Only the source ``odom`` uses it.
        gate: Says whether one reading can follow another, and is only read.

    Attributes:
        health: ``UNAVAILABLE`` until AMCL has given the origin, ``LOST`` while the origin is lost,
            and otherwise ``GOOD_HEALTH``.
    """

    def __init__(self, robot: Robot, origin: Pose, gate: PoseGate) -> None:
        self._robot = robot
        self._gate = gate
        self._origin = origin if robot.pose_source == "odom" else (0.0, 0.0, 0.0)
        self._reading: Pose | None = None
        self._stamped_readings: deque[tuple[float, Pose]] = deque(maxlen=_KEPT_READINGS)
        #: It is None unless the origin is lost.
        self._trusted: _Trusted | None = None
        self.health = _NO_FIX if robot.pose_source == "amcl" else GOOD_HEALTH

    @property
    def pose(self) -> Pose | None:
        """The last trusted reading in the shared frame, or None if there has been none."""
        if self._trusted:
            return self._trusted.pose
        if self._reading is None or self.health.level:
            return None
        return compose(self._origin, self._reading)

    def to_shared_frame(self, reading: Pose) -> Pose:
        """Return a pose of the source's frame in the shared frame."""
        return compose(self._origin, reading)

    def read(self, reading: Pose, stamp: float, now: float, jump: Jump | None) -> None:
        """Take an accepted reading, and lose or find the origin if the reading is a jump.

        Args:
            reading: The pose in the source's frame.
            stamp: The time on the robot's own clock, s, which pairs the reading with a fix.
            now: The time of the reading's arrival, s.
            jump: The gate's classification of the reading.
        """
        if jump:
            self._take_jump(reading, now, jump)
            self._stamped_readings.clear()
        self._reading = reading
        self._stamped_readings.append((stamp, reading))

    def correct(self, fix: Pose, stamp: float) -> PoseHealth:
        """Move the origin so that the reading with this stamp lands on AMCL's fix.

        AMCL's last fix is latched, and the robot can be 0.25 m and 0.2 rad from it by now. A fix is
        therefore ignored unless the reading of the same moment is known.

        Returns:
            A fault if the fix is not finite or makes the pose jump, and otherwise ``GOOD_HEALTH``.
        """
        if not all(abs(value) < LARGEST for value in fix):
            return PoseHealth(HealthLevel.FAULT, NOT_FINITE)
        if self._reading is None:
            return GOOD_HEALTH
        paired = self._reading_at(stamp)
        if paired is None:
            if self.health is _NO_FIX:
                self.health = _OUTDATED_FIX
            return GOOD_HEALTH
        before = self.pose
        self._origin = compose(fix, inverse(paired))
        after = compose(self._origin, self._reading)
        moved, turned = pose_distance(before or after, after)
        if moved > FIX_DISTANCE or turned > _FIX_TURN:
            return PoseHealth(HealthLevel.FAULT, describe_jump(moved, turned))
        self._trust_readings()
        return GOOD_HEALTH

    def anchor(self, origin: Pose | None) -> None:
        """Trust the readings again. The source ``odom`` counts from a new origin, if given one."""
        if origin is not None and self._robot.pose_source == "odom":
            self._origin = origin
        if self._trusted:
            self._trust_readings()

    def compare(self, expected: ExpectedPose, noise: float, yaw_noise: float) -> bool:
        """Return whether the robot is still where the fleet saw it before this agent started.

        The robot may have been driven by hand since. But if a restart of its odometry explains the
        reading better, the origin is lost. The origin is also lost if the reading is zero and the
        robot may have driven, since nothing then tells a restart from a robot that never left.

        Args:
            expected: Where the fleet last saw the robot.
            noise: The standard deviation of each coordinate of a reading, m.
            yaw_noise: The standard deviation of a reading's yaw, rad.
        """
        last_seen, pose, reading = expected.pose, self.pose, self._reading
        if last_seen is None:
            return True
        if pose is None or reading is None:
            return False
        trusted = _Trusted(compose(inverse(self._origin), last_seen), last_seen)
        moved, turned = pose_distance(last_seen, pose)
        differs = moved > _DEVIATIONS * noise or turned > _DEVIATIONS * yaw_noise
        if differs and self._looks_restarted(trusted.reading, reading, moved):
            reason = f"it is {moved:.2f} m and {turned:.2f} rad from where the fleet last saw it"
            self._lose_origin(trusted, reason)
        elif (
            self._robot.pose_source == "odom" and expected.may_have_driven and nearly_zero(reading)
        ):
            self._lose_origin(trusted, "its odometry reads zero, though the fleet has run")
        return moved <= MISPLACED and not self._trusted

    def _looks_restarted(self, before: Pose, after: Pose, moved: float) -> bool:
        """Return whether a restart explains two readings better than driving by hand does."""
        source = self._robot.pose_source
        if source != "amcl" and self._gate.has_restarted(before, after, 0.0):
            return True
        driven_by_hand = min(max(MISPLACED, math.hypot(*after[:2])), _MAX_MANUAL_DRIVE)
        return source == "odom" and (moved > driven_by_hand or nearer_to_zero(before, after))

    def _take_jump(self, reading: Pose, now: float, jump: Jump) -> None:
        is_odometry = self._robot.counts_from_zero
        if self._trusted:
            if not jump.is_restart and (not is_odometry or self._is_back(reading, now)):
                self._trust_readings()
        elif (jump.is_restart or is_odometry) and self._reading and (pose := self.pose):
            self._lose_origin(_Trusted(self._reading, pose), jump.reason)

    def _is_back(self, reading: Pose, now: float) -> bool:
        """Return whether a reading continues from the last trusted one."""
        assert self._trusted is not None
        before = self._trusted.reading
        is_explained = self._gate.commands_explain(before, reading, now)
        return is_explained and not nearer_to_zero(before, reading)

    def _lose_origin(self, trusted: _Trusted, reason: str) -> None:
        self._trusted = trusted
        self.health = PoseHealth(HealthLevel.LOST, reason)

    def _trust_readings(self) -> None:
        self._trusted = None
        self.health = GOOD_HEALTH

    def _reading_at(self, stamp: float) -> Pose | None:
        """Return the reading whose stamp is nearest, or None if all the readings are too new."""
        if not stamp:  # ROS takes a stamp of zero to mean the latest
            return self._reading
        first_stamp, first = self._stamped_readings[0]
        if first_stamp - stamp > (_BRINGUP if never_moved(first) else JITTER):
            return None
        return min(reversed(self._stamped_readings), key=lambda entry: abs(entry[0] - stamp))[1]
