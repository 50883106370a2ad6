"""A robot's pose in the shared frame, and the reasons to distrust it."""

from __future__ import annotations

import math
from collections import deque

from ...arrays import LARGEST
from ..kinematics import Pose, compose, inverse
from ..profile import Robot
from .jumps import (
    RestartDetector,
    leapt_to_zero,
    nearer_to_zero,
    nearly_zero,
    never_moved,
    step,
    stuck_at_zero,
)
from .mounting import NOT_FINITE
from .travel import CommandedTravel

#: Metres by which a reading may be further on than the robot can have driven: noise and slip.
_DISTANCE_SLACK = 0.1
#: The same in radians.
_TURN_SLACK = 0.3
#: Wheels may run this many times as far as they were told to.
_OVERRUN = 1.2
#: Deviations of the noise within which two readings of a robot that stands may differ.
_DEVIATIONS = 4.0
#: Seconds without a reading that make an outage. Only commands explain motion during one.
_OUTAGE = 1.0
#: Seconds for which a source may repeat a reading, and then catch up with the commands.
_FROZEN = 2.0
#: Seconds by which one reading may have been longer on its way than the next.
_JITTER = 0.1
#: Metres by which a fix of AMCL may move the pose. It corrects after 0.25 m of motion.
_FIX_DISTANCE = 0.3
#: The same in radians.
_FIX_TURN = 0.5
#: Seconds by which a fix may precede odometry that still reads zero, as when all are launched
#: together. Before that, the driver may have been restarted.
_BRINGUP = 20.0
#: Metres that a robot may have moved while it had no agent, and still rejoin by itself.
MISPLACED = 0.5
#: Metres that nobody drives a robot by hand while it has no agent.
_OUT_OF_SIGHT = 10.0
#: Seconds after a simulator's reset in which readings from before it may still arrive.
_RESET_TIME = 1.0

_OUTDATED_FIX = (
    "its amcl_pose is older than its odometry, and the robot may have moved since; "
    "if AMCL does not answer request_nomotion_update, drive it a little"
)
_STILL_ZERO = "its pose reads zero after an outage, though it was told to move"


class OdometryMonitor:
    """Follows one robot's readings. ``now`` is always the receiver's steady clock.

    A reading is measured from an origin, which AMCL's fixes move. Odometry cannot jump, so one
    that does has lost its origin. ``pose`` then stays at the last trusted reading, and ``lost``
    says why, until the readings jump back, a fix fits that pose, or ``anchor`` is called.

    Args:
        robot: The profile.
        origin: Where odometry is zero, in the shared frame. Only the source ``odom`` uses it.
        speed: The robot's top speed in this fleet, m/s.
        simulated: Whether an outage only means a busy machine, on which the robot drove on.
    """

    def __init__(
        self, robot: Robot, origin: Pose, speed: float, *, simulated: bool = False
    ) -> None:
        self._robot, self._speed, self._simulated = robot, speed, simulated
        self._origin = origin if robot.pose_source == "odom" else (0.0, 0.0, 0.0)
        self._is_odometry = robot.counts_from_zero
        #: Why AMCL has not yet placed the odometry in the shared frame.
        self.unfixed = "no amcl_pose has arrived" if robot.pose_source == "amcl" else None
        self._history: deque[tuple[float, Pose]] = deque(maxlen=200)
        self._trusted: Pose | None = None
        self._restarts = RestartDetector()
        self._reset_until = -math.inf
        #: When a reading last differed from the one before.
        self._changed = -math.inf
        self._alarm: str | None = None
        self.travel = CommandedTravel(robot)
        #: The speed at which injected disturbances may be moving the robot, m/s.
        self.push = 0.0
        #: The deviation of the readings, in metres and in radians.
        self.noise = 0.0, 0.0
        #: The last reading, trusted or not, and when it arrived.
        self.reading: Pose | None = None
        self.received = -math.inf
        #: The last trusted pose in the shared frame.
        self.pose: Pose | None = None
        #: Why the readings no longer say where the robot is.
        self.lost: str | None = None

    def read(self, reading: Pose, stamp: float, now: float) -> None:
        """Take a finite ``reading`` that arrives ``now``. Its ``stamp`` pairs it with a fix."""
        if self.reading is not None and now > self._reset_until:
            self._judge(self.reading, reading, now)
        if reading != self.reading:
            self._changed = now
        self.reading, self.received = reading, now
        self._history.append((stamp, reading))
        if not self.lost:
            self.travel.restart(max(self._changed, now - _FROZEN))
            self._trust()

    def doubts(self, reading: Pose, now: float) -> bool:
        """Return whether ``read`` would raise the alarm at this ``reading`` and ``now``."""
        if self.reading is None or now <= self._reset_until:
            return False
        return self._at_zero(self.reading, reading, now) or not self._fits(
            self.reading, reading, now
        )

    def placed(self, reading: Pose) -> Pose:
        """Return ``reading`` in the shared frame."""
        return compose(self._origin, reading)

    def is_stale(self, now: float) -> bool:
        """Return whether the last reading is past the robot's ``pose_timeout`` at ``now``."""
        return now - self.received > self._robot.pose_timeout

    def correct(self, fix: Pose, stamp: float) -> None:
        """Move the origin so that the reading at the time ``stamp`` lands on AMCL's ``fix``.

        AMCL's last fix is latched, and the robot can be 0.25 m and 0.2 rad from it by now. So a
        fix is passed over unless the reading of its own moment is known.
        """
        if not all(abs(value) < LARGEST for value in fix):
            self._alarm = NOT_FINITE
            return
        if self.reading is None:
            return
        if (then := self._reading_at(stamp)) is None:
            self.unfixed = self.unfixed and _OUTDATED_FIX
            return
        self._origin, self.unfixed = compose(fix, inverse(then)), None
        pose = compose(self._origin, self.reading)
        moved, turned = step(self.pose or pose, pose)
        if moved > _FIX_DISTANCE or turned > _FIX_TURN:
            self._alarm = _jump(moved, turned)
        else:
            self.lost = None
        if not self.lost:
            self._trust()

    def anchor(self, origin: Pose | None) -> None:
        """Trust the readings again. Those of the source ``odom`` count from ``origin``."""
        if origin is not None and self._robot.pose_source == "odom":
            self._origin = origin
        self.lost = None
        self._trust()

    def reset(self, now: float) -> None:
        """Take the readings from ``now`` on as they come, since the simulated world was reset."""
        self._reset_until = now + _RESET_TIME
        self.anchor(None)

    def compare(self, seen: Pose, *, may_have_driven: bool = False) -> bool:
        """Return whether the robot is still where it was ``seen`` before this agent followed it.

        It may have been driven by hand since. But if a restart of its odometry explains the
        reading better than that, the origin is lost. So it is if the reading is zero and the robot
        ``may_have_driven`` since, as nothing then tells a restart from a robot that never left.
        """
        if self.pose is None or self.reading is None:
            return False
        before, source = compose(inverse(self._origin), seen), self._robot.pose_source
        moved, turned = step(seen, self.pose)
        driven_by_hand = min(max(MISPLACED, math.hypot(*self.reading[:2])), _OUT_OF_SIGHT)
        differs = moved > _DEVIATIONS * self.noise[0] or turned > _DEVIATIONS * self.noise[1]
        if differs and (
            (source != "amcl" and self._restarted(before, self.reading, 0.0))
            or (
                source == "odom"
                and (moved > driven_by_hand or nearer_to_zero(before, self.reading))
            )
        ):
            self.lost = f"it is {moved:.2f} m and {turned:.2f} rad from where the fleet last saw it"
        elif source == "odom" and may_have_driven and nearly_zero(self.reading):
            self.lost = "its odometry reads zero, though the fleet has run"
        if self.lost:
            self._trusted, self.pose = before, seen
        return moved <= MISPLACED and not self.lost

    def take_alarm(self) -> str | None:
        """Return what went wrong since the last call."""
        alarm, self._alarm = self._alarm, None
        return alarm

    def trouble(self, now: float) -> str | None:
        """Return why there is no usable reading at the time ``now``."""
        if self.reading is None:
            return "no pose has arrived"
        if self.is_stale(now):
            return "its pose is stale"
        return self.unfixed

    def _reading_at(self, stamp: float) -> Pose | None:
        if not stamp:  # ROS takes a stamp of zero as "the latest"
            return self.reading
        first_stamp, first = self._history[0]
        if first_stamp - stamp > (_BRINGUP if never_moved(first) else _JITTER):
            return None
        return min(reversed(self._history), key=lambda entry: abs(entry[0] - stamp))[1]

    def _trust(self) -> None:
        self._trusted = self.reading
        if self.reading is not None and not self.unfixed:
            self.pose = compose(self._origin, self.reading)

    def _judge(self, before: Pose, after: Pose, now: float) -> None:
        """Raise the alarm if the reading ``after`` cannot follow, and lose or find the origin."""
        at_zero = self._at_zero(before, after, now)
        if not at_zero and self._fits(before, after, now):
            self._restarts.follow(before, after, now - self.received)
            return
        stuck = at_zero and not self._restarted(before, after, now - self.received)
        self._alarm = _STILL_ZERO if stuck else _jump(*step(before, after))
        if self.lost and self._trusted and not at_zero:
            back = self._commands_explain(self._trusted, after, now)
            if not self._is_odometry or (back and not nearer_to_zero(self._trusted, after)):
                self.lost = None
        elif (at_zero or self._is_odometry) and not self.lost and self.pose is not None:
            self.lost = self._alarm
        self._history.clear()

    def _at_zero(self, before: Pose, after: Pose, now: float) -> bool:
        """Return whether the reading ``after`` shows that its source has started again."""
        if self._restarted(before, after, now - self.received):
            return True
        outage = self.is_stale(now) and not self._simulated
        return outage and stuck_at_zero(after, *self.travel.since_reading(now))

    def _fits(self, before: Pose, after: Pose, now: float) -> bool:
        """Return whether the robot can have got from the reading ``before`` to ``after``."""
        gap = now - self.received
        if before == after:
            return True
        if gap <= max(_OUTAGE, self._robot.pose_timeout) or self._simulated:
            # The robot may be driven by hand, and readings can queue up until the timeout.
            seconds = gap + self._robot.pose_timeout
            metres = (self._speed + self.push) * seconds
            radians = self._robot.max_turn_rate * seconds
            if self._robot.pose_source == "tf":  # its poses include a localiser's fixes
                metres = max(metres, self._speed * gap + _FIX_DISTANCE - _DISTANCE_SLACK)
            fits = _within(before, after, metres, radians)
            if fits or self._changed == self.received:
                return fits
        return self._commands_explain(before, after, now)

    def _restarted(self, before: Pose, after: Pose, gap: float) -> bool:
        # These count nothing, but may send zeros for a body that they cannot see.
        if self._robot.pose_source in ("mocap", "tf"):
            return leapt_to_zero(before, after)
        return self._restarts.restarted(before, after, min(gap, self._robot.pose_timeout) + _JITTER)

    def _commands_explain(self, before: Pose, after: Pose, now: float) -> bool:
        metres, radians = self.travel.since_reading(now)
        return _within(before, after, _OVERRUN * metres, _OVERRUN * radians)


def _within(before: Pose, after: Pose, metres: float, radians: float) -> bool:
    moved, turned = step(before, after)
    return moved <= _DISTANCE_SLACK + metres and turned <= _TURN_SLACK + radians


def _jump(moved: float, turned: float) -> str:
    return f"its pose jumped by {moved:.2f} m and {turned:.2f} rad"
