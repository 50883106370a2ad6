"""The values that go into and come out of the estimation stage of a robot's controller."""

from __future__ import annotations

from enum import Enum, IntEnum
from typing import NamedTuple

from ..kinematics import Pose
from .command_history import CommandHistory


class Activity(Enum):
    """What the robot's agent is doing, which decides how strictly the readings are judged."""

    IDLE = "The robot may be driven or carried by hand."
    HOLDING = "Only its own commands should move the robot, and they are zero."
    DRIVING = "Only its own commands should move the robot."


class HealthLevel(IntEnum):
    """How far a robot's pose can be trusted, from best to worst."""

    #: The robot may drive on it.
    GOOD = 0
    #: No usable reading has arrived lately. The robot holds, and resumes by itself.
    UNAVAILABLE = 1
    #: The readings have not followed the commands. The robot holds while the cause is measured.
    DIAGNOSING = 2
    #: Something went wrong that the operator has to look at. This level is reported for one tick.
    FAULT = 3
    #: The odometry has lost its origin, so the readings no longer say where the robot is.
    LOST = 4


class PoseHealth(NamedTuple):
    """How far a pose can be trusted, and the reason to give the operator if it cannot."""

    level: HealthLevel = HealthLevel.GOOD
    reason: str = ""


GOOD_HEALTH = PoseHealth()


class ExpectedPose(NamedTuple):
    """Where the fleet last saw a robot, before its present agent started.

    Attributes:
        pose: That pose in the shared frame, or None if the fleet never saw the robot.
        may_have_driven: Whether an earlier agent may have driven the robot on from there.
    """

    pose: Pose | None
    may_have_driven: bool = False


class Estimate(NamedTuple):
    """All that the estimator knows of the robot on one tick.

    Attributes:
        pose: Where the commands sent so far will have taken the robot, in the shared frame. While
            the origin is lost, this is the last trusted pose. It is None until there is one.
        position: The x and y of ``pose``, or 0 without one.
        yaw: The heading of ``pose``, rad, or 0 without one.
        health: How far ``pose`` can be trusted.
        input_health: Whether usable readings arrive, whatever else is wrong. Its level is at most
            ``DIAGNOSING``.
        is_fresh: Whether a reading was accepted on this tick.
        matches_expected: Whether the robot is at the ``ExpectedPose`` that was given, on the tick
            on which the two are compared. It is None on all other ticks.
        position_error_bound: How far the robot may be from the last pose with good health, m.
        unobserved_travel: How far the robot may be ahead of its readings, m.
        heading_uncertain: Whether the robot may have made a wide turn that the readings hide.
        unconfirmed_travel: How far the robot has been told to drive beyond its readings, m, while
            those have yet to show that it moves the way that it is told to. Afterwards it is None.
        may_be_frozen: Whether the readings have not changed since a fault. Until they do,
            ``unobserved_travel`` includes the error that the fault left.
        noise: The standard deviation of each coordinate of a reading, m.
        deadband: The speed, m/s, and the turn rate, rad/s, below which the base does not move.
        commanded_motion: The motion that the robot's commands should have caused, to be read only.
    """

    pose: Pose | None
    position: complex
    yaw: float
    health: PoseHealth
    input_health: PoseHealth
    is_fresh: bool
    matches_expected: bool | None
    position_error_bound: float
    unobserved_travel: float
    heading_uncertain: bool
    unconfirmed_travel: float | None
    may_be_frozen: bool
    noise: float
    deadband: tuple[float, float]
    commanded_motion: CommandHistory
