"""Decides whether each reading can follow the last one, and holds back those that cannot."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..kinematics import Pose, pose_distance
from ..profile import Robot
from .command_history import CommandHistory
from .mounting import Reading
from .response import LEVER
from .restarts import RestartDetector, jumped_to_zero, stuck_at_zero
from .smoothing import Smoother

#: The time for which a jump has to persist before it is believed, s.
JUMP_TIME = 0.8
#: The time for which a possible but uncommanded step has to persist before it is believed, s.
_STEP_TIME = 0.2
#: The time by which one reading may have been longer in transit than the next, s.
JITTER = 0.1
#: The distance by which a fix of AMCL may move the pose, m. AMCL corrects after 0.25 m of motion.
FIX_DISTANCE = 0.3

#: The distance that noise and slip may add to the furthest that the robot can have driven, m.
_JUMP_DISTANCE_SLACK = 0.1
#: The angle that noise and slip may add to the furthest that the robot can have turned, rad.
_JUMP_TURN_SLACK = 0.3
#: The factor by which wheels may run further than commanded.
_OVERRUN = 1.2
#: The time without a reading that counts as an outage, s. Only commands explain motion during one.
_OUTAGE = 1.0
#: The time for which a source may repeat a reading, and then catch up with the commands, s.
_FROZEN = 2.0
#: The time after a simulator's reset in which readings from before the reset may still arrive, s.
_RESET_TIME = 1.0

#: The distance by which a reading may miss the predicted pose, besides noise and timing, m.
_STEP_DISTANCE_SLACK = 0.04
#: The angle by which a reading may miss the predicted pose, besides noise and timing, rad.
_STEP_TURN_SLACK = 0.15
#: The number of standard deviations of the noise by which a reading may miss the predicted pose.
_DEVIATIONS = 5.0
#: The time for which commands may be in transit without the prediction knowing of it, s.
_UNKNOWN_LATENCY = 0.6

_STILL_ZERO = "its pose reads zero after an outage, though it was told to move"


class Jump(NamedTuple):
    """A change of the readings that the robot cannot have made.

    Attributes:
        reason: The description for the operator.
        is_restart: Whether the new reading shows that the pose source has restarted from zero.
    """

    reason: str
    is_restart: bool


class Arrival(NamedTuple):
    """A reading, with the time, s, and the tick at which it arrived."""

    reading: Reading
    time: float
    tick: int


def describe_jump(metres: float, radians: float) -> str:
    """Return the operator's message for a jump of this size."""
    return f"its pose jumped by {metres:.2f} m and {radians:.2f} rad"


class PoseGate:
    """Classifies readings, so that the rest of the estimator never sees a brief glitch.

    A reading is one of three kinds:

    - It is near the pose that the commands predict, and passes at once.
    - It is a *step*, which the robot could have made but was not commanded to make.
    - It is a *jump*, which the robot cannot have made.

    Steps and jumps are held back. They are dropped as outliers if the readings return in time, and
    are released otherwise. Only a released reading is classified a second time, because the reading
    that it follows is then another one.

    Args:
        robot: The profile.
        speed: The robot's top speed in this fleet, m/s.
        commands: The robot's commands, which are only read.
        smoother: Gives the noise and the tick of the last reading, and is only read.
        forgives_gaps: Whether an outage only means a busy machine, on which the robot drove on.

    Attributes:
        last_pose: The last reading that was accepted, trusted or not.
        received: The time at which that reading arrived, s.
        fresh_since: The earliest time at which that reading may have been up to date, s. It is
            before ``received`` if the source repeats itself, since the source may be frozen.
        held: The readings that are held back.
        dropped: The number of readings that turned out to be outliers.
        miss: The metres and radians by which the first held reading missed the predicted pose.
    """

    def __init__(
        self,
        robot: Robot,
        speed: float,
        commands: CommandHistory,
        smoother: Smoother,
        *,
        forgives_gaps: bool = False,
    ) -> None:
        self._robot = robot
        self._speed = speed
        self._commands = commands
        self._smoother = smoother
        self._forgives_gaps = forgives_gaps
        self._is_gap_forgiven = forgives_gaps
        self._is_outdated = False
        # Motion capture and TF count nothing, but may send zeros for a body that they cannot see.
        self._restarts = None if robot.pose_source in ("mocap", "tf") else RestartDetector()
        self._changed_at = self._reset_until = self._release_at = -math.inf
        self.last_pose: Pose | None = None
        self.received = self.fresh_since = -math.inf
        self.held: list[Arrival] = []
        self.dropped = 0
        self.miss = 0.0, 0.0

    def is_stale(self, now: float) -> bool:
        """Return whether the last accepted reading is outdated, or older than ``pose_timeout``."""
        return self._is_outdated or now - self.received > self._robot.pose_timeout

    def outdate(self, *, forgive_gap: bool) -> None:
        """Treat all readings so far as stale. With ``forgive_gap``, the robot may have moved on."""
        self.held = []
        self._is_outdated = True
        self._is_gap_forgiven |= forgive_gap

    def reset(self, now: float) -> None:
        """Drop the held readings and allow jumps for a moment, since the world was reset."""
        self.outdate(forgive_gap=True)
        self._reset_until = now + _RESET_TIME

    def passes(
        self, reading: Reading, now: float, predicted: Pose, push: float, is_supervised: bool
    ) -> bool:
        """Return whether a reading can be accepted at once. If it cannot, it is held back.

        Args:
            reading: The newest reading, which is finite and on the floor.
            now: The present time, s.
            predicted: The last smoothed pose, moved on by the commands since then.
            push: The speed at which injected disturbances may be moving the robot, m/s.
            is_supervised: Whether only commands should move the robot. If not, steps pass.
        """
        pose, held = reading.pose, self.held
        if pose == self.last_pose and not held and not self.is_stale(now):
            return True
        jump = self.find_jump(pose, now, push)
        if jump is None and (not is_supervised or self._is_near(predicted, pose, push)):
            if not held:
                return True
            if _distance(pose, predicted) < _distance(pose, held[-1].reading.pose):
                self.dropped += len(held)
                self.held = []
                return True
        if not held:
            self._release_at = now + (JUMP_TIME if jump else self._step_patience(now))
            self.miss = pose_distance(predicted, pose)
        held.append(Arrival(reading, now, self._commands.tick))
        return False

    def release(self, now: float = math.inf) -> list[Arrival]:
        """Return the held readings if they have persisted until ``now``, and stop holding them."""
        if now < self._release_at:
            return []
        released, self.held = self.held, []
        return released

    def accept(self, pose: Pose, now: float, jump: Jump | None) -> None:
        """Make a reading the one that the next has to follow, given its classification."""
        before = self.last_pose
        if self._restarts and before is not None and jump is None and now > self._reset_until:
            self._restarts.update(before, pose, now - self.received)
        if pose != before:
            self._changed_at = now
        self.last_pose = pose
        self.received = now
        self._is_outdated, self._is_gap_forgiven = False, self._forgives_gaps
        earliest = now - _FROZEN
        self.fresh_since = self._changed_at if self._changed_at > earliest else earliest

    def find_jump(self, pose: Pose, now: float, push: float) -> Jump | None:
        """Return the jump from the last accepted reading to this one, or None if it can follow."""
        before = self.last_pose
        if before is None or now <= self._reset_until:
            return None
        gap = now - self.received
        if self.has_restarted(before, pose, gap):
            return Jump(describe_jump(*pose_distance(before, pose)), is_restart=True)
        is_outage = gap > self._robot.pose_timeout and not self._is_gap_forgiven
        if is_outage and stuck_at_zero(pose, *self._commands.max_travel(now)):
            return Jump(_STILL_ZERO, is_restart=True)
        if self._is_reachable(before, pose, now, push):
            return None
        return Jump(describe_jump(*pose_distance(before, pose)), is_restart=False)

    def has_restarted(self, before: Pose, after: Pose, gap: float) -> bool:
        """Return whether the source restarted between two readings that are ``gap`` s apart."""
        if self._restarts is None:
            return jumped_to_zero(before, after)
        timeout = self._robot.pose_timeout
        seconds = (gap if gap < timeout else timeout) + JITTER
        return self._restarts.has_restarted(before, after, seconds)

    def commands_explain(self, before: Pose, after: Pose, now: float) -> bool:
        """Return whether the commands since the last trusted reading can cover this motion."""
        metres, radians = self._commands.max_travel(now)
        return _is_within(before, after, _OVERRUN * metres, _OVERRUN * radians)

    def _is_reachable(self, before: Pose, after: Pose, now: float, push: float) -> bool:
        """Return whether the robot can have got from the last accepted reading to a new one."""
        if before == after:
            return True
        robot, gap = self._robot, now - self.received
        if gap <= _OUTAGE or gap <= robot.pose_timeout or self._is_gap_forgiven:
            # The robot may be driven by hand, and readings can queue up until the timeout.
            seconds = gap + robot.pose_timeout
            metres = (self._speed + push) * seconds
            if robot.pose_source == "tf":  # its poses include a localiser's fixes
                metres = max(metres, self._speed * gap + FIX_DISTANCE - _JUMP_DISTANCE_SLACK)
            if _is_within(before, after, metres, robot.max_turn_rate * seconds):
                return True
            if self._changed_at == self.received:  # the source is not catching up after a freeze
                return False
        return self.commands_explain(before, after, now)

    def _is_near(self, predicted: Pose, pose: Pose, push: float) -> bool:
        """Return whether a reading is near enough to the predicted pose.

        Since the last reading, the robot may have made none of its commanded motion, or may have
        made an earlier part of that motion.
        """
        moved, turned = pose_distance(predicted, pose)
        if moved <= _STEP_DISTANCE_SLACK and turned <= _STEP_TURN_SLACK:
            return True
        commands, smoother, robot = self._commands, self._smoother, self._robot
        seconds = (commands.tick - smoother.tick) * commands.period + JITTER
        moved -= _STEP_DISTANCE_SLACK + _DEVIATIONS * smoother.noise + push * seconds
        turned -= _STEP_TURN_SLACK + _DEVIATIONS * smoother.yaw_noise
        last_tick = smoother.tick - commands.delay
        earlier = commands.at(last_tick - commands.ticks(_UNKNOWN_LATENCY))
        last = commands.at(last_tick)
        present = commands.at(commands.tick - commands.delay)
        metres = max(present.metres - last.metres, last.metres - earlier.metres)
        radians = max(present.radians - last.radians, last.radians - earlier.radians)
        metres = min(metres, robot.max_speed * seconds)
        radians = min(radians, robot.max_turn_rate * seconds)
        return moved <= metres and turned <= radians

    def _step_patience(self, now: float) -> float:
        """Return the seconds to hold a step back, which must not make a slow source stale."""
        if self.is_stale(now):
            return _STEP_TIME
        interval = now - self.received
        return min(_STEP_TIME, self._robot.pose_timeout - 3 * interval)


def _is_within(before: Pose, after: Pose, metres: float, radians: float) -> bool:
    moved, turned = pose_distance(before, after)
    return moved <= _JUMP_DISTANCE_SLACK + metres and turned <= _JUMP_TURN_SLACK + radians


def _distance(first: Pose, second: Pose) -> float:
    moved, turned = pose_distance(first, second)
    return moved + LEVER * turned
