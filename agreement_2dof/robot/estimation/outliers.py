"""Holds back readings that do not fit, until the next ones show whether they were outliers."""

from __future__ import annotations

from typing import NamedTuple

from ..kinematics import Pose
from ..profile import Robot
from .dead_reckoning import DeadReckoning
from .jumps import step
from .mounting import Reading
from .odometry_monitor import OdometryMonitor
from .response import LEVER
from .smoothing import Smoother

#: Seconds for which readings have to stand by a jump before it is taken for one.
JUMP_TIME = 0.8
#: The same for a step that the robot could have made, though it was not told to.
_STEP_TIME = 0.2
#: Metres by which a reading may miss the reckoned pose, besides noise and timing.
_DISTANCE_SLACK = 0.04
#: The same in radians.
_TURN_SLACK = 0.15
#: Deviations of the noise by which it may miss as well.
_DEVIATIONS = 5.0
#: Seconds of commands that may be on their way, unknown to the reckoning.
_UNKNOWN_LATENCY = 0.6
#: Seconds by which one reading may have been longer on its way than the next.
_JITTER = 0.1


class Arrival(NamedTuple):
    """A reading, and when it came.

    Attributes:
        reading: Finite, and on the floor.
        time: The steady clock, s.
        tick: The reckoning's.
    """

    reading: Reading
    time: float
    tick: int


class OutlierGate:
    """Stands before a robot's localiser, which never hears of a glitch that passes.

    Args:
        robot: The profile.
        localiser: Says which readings are jumps.
        reckoning: Says how the robot should have moved.
        smoother: Has the last pose that was admitted, and the noise.

    Attributes:
        dropped: The number of readings that turned out to be outliers.
        miss: The metres and radians by which the last one that was held missed the reckoned pose.
    """

    def __init__(
        self, robot: Robot, localiser: OdometryMonitor, reckoning: DeadReckoning, smoother: Smoother
    ) -> None:
        self._robot, self._localiser = robot, localiser
        self._reckoning, self._smoother = reckoning, smoother
        self._held: list[Arrival] = []
        self._until = 0.0
        self.dropped = 0
        self.miss = 0.0, 0.0

    @property
    def holds(self) -> bool:
        """Whether readings are being held back."""
        return bool(self._held)

    def clear(self) -> None:
        """Forget what is held, since the world was reset."""
        self._held = []

    def admit(self, arrival: Arrival, push: float | None) -> list[Arrival]:
        """Return the readings to go by now: none, this one, or all that were held with it.

        Args:
            arrival: The newest reading.
            push: The speed, m/s, at which something else may move the robot. None if its commands
                say nothing of its motion, as when it is driven by hand.
        """
        held, pose = self._held, arrival.reading.pose
        if self._localiser.lost or self._smoother.pose is None:
            self._held = []
            return [*held, arrival]
        if (
            not held
            and pose == self._localiser.reading
            and not self._localiser.is_stale(arrival.time)
        ):
            return [arrival]
        expected = self._expected(self._smoother.pose, arrival.tick)
        jumps = self._localiser.doubts(pose, arrival.time)
        fits = not jumps and (push is None or self._is_near(expected, arrival, push))
        if fits and (not held or _apart(pose, expected) < _apart(pose, held[-1].reading.pose)):
            self.dropped += len(held)
            self._held = []
            return [arrival]
        if not held:
            self._until = arrival.time + (JUMP_TIME if jumps else self._patience(arrival.time))
            self.miss = step(expected, pose)
        held.append(arrival)
        if arrival.time < self._until:
            return []
        self._held = []
        return held

    def _patience(self, now: float) -> float:
        """Return the seconds to hold a step back. That must not make a slow source stale."""
        if self._localiser.is_stale(now):
            return _STEP_TIME
        interval = now - self._localiser.received
        return min(_STEP_TIME, self._robot.pose_timeout - 3 * interval)

    def _expected(self, last: Pose, tick: int) -> Pose:
        delay = self._reckoning.delay
        return self._reckoning.carry(last, self._smoother.tick - delay, tick - delay)

    def _is_near(self, expected: Pose, arrival: Arrival, push: float) -> bool:
        """The robot may have made none of its way since the last reading, or an earlier part."""
        reckoning, smoother, robot = self._reckoning, self._smoother, self._robot
        moved, turned = step(expected, arrival.reading.pose)
        seconds = (arrival.tick - smoother.tick) * reckoning.period
        moved -= _DISTANCE_SLACK + _DEVIATIONS * smoother.noise + push * (seconds + _JITTER)
        turned -= _TURN_SLACK + _DEVIATIONS * smoother.yaw_noise
        if moved <= 0 and turned <= 0:
            return True
        then = smoother.tick - reckoning.delay
        earlier, last = reckoning.at(then - reckoning.ticks(_UNKNOWN_LATENCY)), reckoning.at(then)
        now = reckoning.at(arrival.tick - reckoning.delay)
        metres = max(now.metres - last.metres, last.metres - earlier.metres)
        radians = max(now.radians - last.radians, last.radians - earlier.radians)
        return moved <= min(metres, robot.max_speed * (seconds + _JITTER)) and turned <= min(
            radians, robot.max_turn_rate * (seconds + _JITTER)
        )


def _apart(first: Pose, second: Pose) -> float:
    moved, turned = step(first, second)
    return moved + LEVER * turned
