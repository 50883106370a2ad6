"""The slots of a marching formation, as functions of the progress along the march."""

from __future__ import annotations

import bisect
import cmath
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .march import March

#: By how much the progress of two robots on one march may differ, s. More means a skip.
MAX_SPREAD = 1.5
#: The smallest skip, s. It is so large that no robot takes it for a difference that evens out.
MIN_SKIP = 3 * MAX_SPREAD
#: The distance between the samples with which the way ahead is checked, m.
SAMPLE_SPACING = 0.1


class Leg(NamedTuple):
    """The range of progress that one leg of a march covers.

    Attributes:
        number: The index of the waypoint at the end of the leg.
        start: The progress at which the leg's pause is over and the formation sets out, s.
        end: The progress at which the formation reaches the waypoint, s.
        rolls_on: Whether the next leg follows without a stop.
    """

    number: int
    start: float
    end: float
    rolls_on: bool


class FormationPose(NamedTuple):
    """The rigid motion of a formation at one progress.

    Attributes:
        centre: The mean of the slots.
        rotation: The unit complex number of the shape's heading.
        velocity: The velocity of the centre at full pace, m/s.
        turn_rate: The rate at which the heading changes at full pace, rad/s.
    """

    centre: complex
    rotation: complex
    velocity: complex = 0j
    turn_rate: float = 0.0

    def slot(self, offset: complex) -> complex:
        """Return the position of the slot with this offset."""
        return self.centre + self.rotation * offset

    def slot_velocity(self, offset: complex) -> complex:
        """Return the velocity of the slot with this offset at full pace."""
        return self.velocity + 1j * self.turn_rate * self.rotation * offset

    def slot_velocities(self, offsets: Array) -> Array:
        """Return the velocities of the slots with these offsets at full pace."""
        return self.velocity + 1j * self.turn_rate * self.rotation * offsets


class FormationTrajectory:
    """A march as a function of its progress: the time that an unobstructed march takes that far.

    A leg that is not marched in shape is skipped.

    Attributes:
        key: The key of the march.
        offsets: Each robot's slot at a heading of zero, relative to the centre.
        end: The progress at the goal, s.
    """

    def __init__(self, march: March) -> None:
        self.key = march.key
        self.offsets = np.array(march.slots) @ [1, 1j]
        self.end = 0.0
        self._waypoints = waypoints = march.stations
        self._legs: list[Leg] = []
        times = [0.0]
        for number, waypoint in enumerate(waypoints[1:], 1):
            start = self.end + waypoint.pause
            self.end = start + (waypoint.seconds if waypoint.in_shape else MIN_SKIP)
            following = waypoints[number + 1 : number + 2]
            rolls_on = any(each.in_shape and not each.pause for each in following)
            self._legs.append(Leg(number, start, self.end, rolls_on))
            times += start + 1e-9, self.end
        self._leg_ends = [leg.end for leg in self._legs]
        self._times = np.array(times)
        self._centres = np.repeat([each.centre for each in waypoints], 2)[:-1]
        self._headings = np.repeat([each.heading for each in waypoints], 2)[:-1]

    def leg(self, progress: float) -> Leg | None:
        """Return the leg at this progress, or None at the goal."""
        index = bisect.bisect_right(self._leg_ends, progress)
        return self._legs[index] if index < len(self._legs) else None

    def next_in_shape(self, progress: float) -> float:
        """Return the first progress, from this one on, at which the fleet marches in shape."""
        while (leg := self.leg(progress)) and not self._waypoints[leg.number].in_shape:
            progress = leg.end
        return progress

    def pose(self, progress: float) -> FormationPose:
        """Return the formation's pose. During a pause, its rates are those of the coming leg."""
        leg = self.leg(progress)
        if leg is None:
            goal = self._waypoints[-1]
            return FormationPose(goal.centre, cmath.exp(1j * goal.heading))
        first, last = self._waypoints[leg.number - 1], self._waypoints[leg.number]
        velocity = complex(last.x - first.x, last.y - first.y) / (leg.end - leg.start)
        turn_rate = (last.heading - first.heading) / (leg.end - leg.start)
        elapsed = max(progress - leg.start, 0.0)
        rotation = cmath.exp(1j * (first.heading + turn_rate * elapsed))
        return FormationPose(first.centre + velocity * elapsed, rotation, velocity, turn_rate)

    def slots(self, progress: Array | float) -> Array:
        """Return every robot's slot at each progress, with the shape ``(…, robots)``."""
        centres = np.interp(progress, self._times, self._centres)
        rotations = np.exp(1j * np.interp(progress, self._times, self._headings))
        return np.asarray(centres)[..., None] + np.asarray(rotations)[..., None] * self.offsets

    def samples_ahead(self, progress: float, distance: float) -> Array:
        """Return values of the progress, from this one on, that cover at most ``distance`` metres.

        The fastest slot moves about ``SAMPLE_SPACING`` from one value to the next. The values end
        where the formation gives up its shape.
        """
        samples = [progress]
        while len(samples) <= distance / SAMPLE_SPACING and (leg := self.leg(progress)):
            if not self._waypoints[leg.number].in_shape:
                break
            pose = self.pose(progress)
            speed = abs(pose.velocity)
            if pose.turn_rate:
                speed = float(np.abs(pose.slot_velocities(self.offsets)).max())
            progress = min(max(progress, leg.start) + SAMPLE_SPACING / max(speed, 1e-9), leg.end)
            samples.append(progress)
        return np.array(samples)
