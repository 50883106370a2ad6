"""Where a formation forms again, once something that is on no map has broken it up."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...robot.discs import Discs
from .trajectory import LEAP, STEP, FormationTrajectory

#: Metres of its own track that a robot wants free. From there it has room to go round.
_LOOK_AHEAD = 0.9
#: Metres that have to be free for all robots, to be worth forming again for.
_WORTH_FORMING = 1.5
#: Metres besides their passages that the slots then keep from everything, to let a latecomer by.
_ROOM = 0.12
#: Metres of the course that are searched. Nothing is known of the floor beyond.
_HORIZON = 8.0


def is_in_the_way(
    course: FormationTrajectory, progress: float, own: int, passage: float, things: Discs
) -> bool:
    """Return whether ``things`` stand on the next stretch of one robot's track.

    Args:
        course: The fleet's.
        progress: How far it has come.
        own: The robot's position in the fleet.
        passage: The least distance from its track to anything, m.
        things: What it knows to stand on the floor.
    """
    if not len(things.radii):
        return False
    clearance = things.distance(course.slots(course.ahead(progress, _LOOK_AHEAD))[:, own])
    return bool(clearance.min() < passage)


def beyond(
    course: FormationTrajectory, progress: float, present: Array, passages: Array, things: Discs
) -> float:
    """Return the progress at which the formation can next stand and march on, or else the goal's.

    Args:
        course: The fleet's.
        progress: At which it is hindered.
        present: The positions in the fleet of the robots that march.
        passages: Those of all robots.
        things: What is known to stand on the floor.
    """
    needed = round(_WORTH_FORMING / STEP)
    while (progress := course.landing(progress + LEAP)) < course.end:
        tried = course.ahead(progress, _HORIZON)
        clearance = np.array([things.distance(slots[present]) for slots in course.slots(tried)])
        free = (clearance >= passages[present] + _ROOM).all(axis=1)
        for at in range(len(tried) - needed):
            if free[at : at + needed].all():
                return float(tried[at])
        progress = max(progress, float(tried[max(len(tried) - needed, 0)]) - LEAP)
    return course.end + LEAP
