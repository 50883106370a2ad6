"""How fast a robot may approach an obstacle, and from how far an obstacle can slow it."""

from __future__ import annotations

from .profile import Robot, Safety

#: The time, s, that a driver is assumed to need before it acts on a command.
_DRIVER_LATENCY = 0.05
#: The share of a robot's travel within its latency that the predicted pose may miss.
_UNPREDICTED_SHARE = 0.25
#: The longest time, s, for which a robot relies on one selection of the obstacles near it.
_SELECTION_AGE = 0.6


def barrier_gain(robot: Robot, safety: Safety, period: float) -> float:
    """Return the closing speed that a robot is allowed for each metre of gap, 1/s.

    At this gain the robot stops within a third of the gap. That leaves a third to the other robot,
    and a third to what neither of them knows.
    """
    braking = safety.speed_of(robot) / (2 * robot.max_acceleration)
    reaction = robot.lag + _UNPREDICTED_SHARE * robot.latency + (2 * period + _DRIVER_LATENCY)
    return 1 / (3 * (braking + reaction))


def braking_distance(robot: Robot, safety: Safety, period: float) -> float:
    """Return the distance from a robot's centre, m, within which an obstacle may soon slow it."""
    seconds = 1 / barrier_gain(robot, safety, period) + _SELECTION_AGE + robot.latency
    return robot.radius + safety.margin + seconds * safety.speed_of(robot)
