"""Where a march has each robot, at each progress along it."""

from __future__ import annotations

import bisect
import cmath
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .march import March

#: Seconds by which robots on one march may differ in their progress. More is a leap.
SPREAD = 1.5
#: The least seconds of a leap, so that no robot takes it for a difference that evens out.
LEAP = 3 * SPREAD
#: Metres between the places at which the way ahead is looked at.
STEP = 0.1


class Leg(NamedTuple):
    """One leg's place in the progress, s.

    Attributes:
        number: That of the station at its end.
        sets_out: When its pause is over.
        ends: When it is at its station.
        rolls_on: Whether the next leg follows with no stop.
    """

    number: int
    sets_out: float
    ends: float
    rolls_on: bool


class FormationTrajectory:
    """A ``march`` by its progress: the seconds that it would have taken so far with no hindrance.

    A leg that is not marched in shape is leapt over.

    Attributes:
        key: That of the march.
        end: The progress at the goal.
    """

    def __init__(self, march: March) -> None:
        self.key, self._stations = march.key, march.stations
        self._slots = np.array(march.slots) @ [1, 1j]
        self._legs: list[Leg] = []
        times, self.end = [0.0], 0.0
        for number, station in enumerate(march.stations[1:], 1):
            sets_out = self.end + station.pause
            self.end = sets_out + (station.seconds if station.in_shape else LEAP)
            following = march.stations[number + 1 : number + 2]
            rolls_on = any(each.in_shape and not each.pause for each in following)
            self._legs.append(Leg(number, sets_out, self.end, rolls_on))
            times += sets_out + 1e-9, self.end
        self._ends = [leg.ends for leg in self._legs]
        self._times = np.array(times)
        self._centres = np.repeat([each.centre for each in march.stations], 2)[:-1]
        self._headings = np.repeat([each.heading for each in march.stations], 2)[:-1]

    def leg(self, progress: float) -> Leg | None:
        """Return the leg at this ``progress``, or None at the goal."""
        at = bisect.bisect_right(self._ends, progress)
        return self._legs[at] if at < len(self._legs) else None

    def landing(self, progress: float) -> float:
        """Return the first progress from this ``progress`` on at which the fleet is in shape."""
        while (leg := self.leg(progress)) and not self._stations[leg.number].in_shape:
            progress = leg.ends
        return progress

    def centre(self, progress: float) -> complex:
        """Return the mean of the slots at this ``progress``."""
        return complex(np.interp(progress, self._times, self._centres))

    def slots(self, progress: Array | float) -> Array:
        """Return every robot's slot at each ``progress``, as ``(…, robots)``."""
        centres = np.interp(progress, self._times, self._centres)
        turns = np.exp(1j * np.interp(progress, self._times, self._headings))
        return np.asarray(centres)[..., None] + np.asarray(turns)[..., None] * self._slots

    def velocities(self, leg: Leg, progress: float) -> Array:
        """Return every robot's velocity at full pace, on ``leg`` and at this ``progress``."""
        first, last = self._stations[leg.number - 1 : leg.number + 1]
        turn = last.heading - first.heading
        heading = first.heading + turn * max(progress - leg.sets_out, 0) / last.seconds
        turning = 1j * turn * cmath.exp(1j * heading) * self._slots
        return (last.centre - first.centre + turning) / last.seconds

    def ahead(self, progress: float, metres: float) -> Array:
        """Return progresses from this ``progress`` on, over so many ``metres`` at most.

        No robot moves more than ``STEP`` from one to the next. They end where the shape does.
        """
        found = [progress]
        while len(found) <= metres / STEP and (leg := self.leg(found[-1])):
            if not self._stations[leg.number].in_shape:
                break
            speed = max(float(np.abs(self.velocities(leg, found[-1])).max()), 1e-9)
            found.append(min(max(found[-1], leg.sets_out) + STEP / speed, leg.ends))
        return np.array(found)
