"""The values that pass between navigation, the safety filter and the drive."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

#: Forward speed in m/s, turn rate in rad/s, and sideways speed in m/s.
Twist: TypeAlias = tuple[float, float, float]

ZERO_TWIST: Twist = (0.0, 0.0, 0.0)


class FormationMotion(NamedTuple):
    """How a marching formation moves around one of its robots, in the shared frame.

    Attributes:
        slot_velocity: The velocity of the robot's slot, m/s.
        facing: The direction to which the robot should turn on the spot, or 0 to drive on.
        peer_velocities: The measured velocity of each other robot, m/s.
    """

    slot_velocity: complex
    facing: complex
    peer_velocities: Sequence[complex]


class MotionRequest(NamedTuple):
    """What navigation asks of the safety filter and of perception on one tick.

    Attributes:
        velocity: The wanted velocity in the shared frame, m/s. It is ignored while ``parked``.
        parked: Whether the robot should stand. It still backs away from a robot that comes near.
        immobile: Whether the robot must not even back away, since someone may be picking it up.
        formation: The formation's motion, if the robot marches in step with it.
        clears_costmap: Whether perception should forget the obstacles that are out of sight.
    """

    velocity: complex
    parked: bool = False
    immobile: bool = False
    formation: FormationMotion | None = None
    clears_costmap: bool = False


class Feedback(NamedTuple):
    """What became of the last tick's request. The law and the navigator take it on the next tick.

    Attributes:
        shortfall: The velocity that was commanded minus the velocity that was requested, m/s.
        parked: Whether the robot was asked to stand.
        twist: The twist that was commanded, before any pulses for a deadband.
        pulse_distance: The distance that one such pulse moves the robot, m.
        wedged: Whether the robot was up against an absent robot or the arena's edge.
    """

    shortfall: complex = 0j
    parked: bool = False
    twist: Twist = ZERO_TWIST
    pulse_distance: float = 0.0
    wedged: bool = False


def shorten(vector: complex, length: float) -> complex:
    """Return the vector, scaled down to ``length`` if it is longer than that."""
    size = abs(vector)
    return vector if size <= length else vector * (length / size)
