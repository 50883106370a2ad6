"""Finds obstacles on a march that are on no map, and where the formation can form again."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...robot.discs import Discs
from .trajectory import MIN_SKIP, SAMPLE_SPACING, FormationTrajectory

#: The length of its own path, m, that a robot needs free. From there it has room to drive around.
_LOOK_AHEAD = 0.9
#: The distance that has to be free for all robots before it is worth forming again, m.
_MIN_FREE_DISTANCE = 1.5
#: The spare clearance of the slots on that stretch, m, which lets a late robot pass.
_SPARE_CLEARANCE = 0.12
#: The length of the trajectory that is sampled at a time, m.
_HORIZON = 8.0


def is_path_obstructed(
    trajectory: FormationTrajectory,
    progress: float,
    own_index: int,
    inscribed_radius: float,
    obstacles: Discs,
) -> bool:
    """Return whether an obstacle stands on the next stretch of the path of one robot's slot."""
    if not len(obstacles.radii):
        return False
    path = trajectory.slots(trajectory.samples_ahead(progress, _LOOK_AHEAD))[:, own_index]
    return bool(obstacles.distance(path).min() < inscribed_radius)


def next_free_progress(
    trajectory: FormationTrajectory,
    progress: float,
    present: Array,
    inscribed_radii: Array,
    obstacles: Discs,
) -> float:
    """Return the progress at which the formation can form again, or one beyond the goal.

    Args:
        trajectory: The march.
        progress: The progress at which the formation is obstructed, s.
        present: The indices of the robots that march.
        inscribed_radii: The inscribed radius of every robot in the fleet, m.
        obstacles: The obstacles that this robot knows of.
    """
    needed = round(_MIN_FREE_DISTANCE / SAMPLE_SPACING)
    while (progress := trajectory.next_in_shape(progress + MIN_SKIP)) < trajectory.end:
        samples = trajectory.samples_ahead(progress, _HORIZON)
        slots = trajectory.slots(samples)[:, present]
        clearance = np.array([obstacles.distance(each) for each in slots])
        is_free = (clearance >= inscribed_radii[present] + _SPARE_CLEARANCE).all(axis=1)
        for index in range(len(samples) - needed):
            if is_free[index : index + needed].all():
                return float(samples[index])
        progress = max(progress, float(samples[max(len(samples) - needed, 0)]) - MIN_SKIP)
    return trajectory.end + MIN_SKIP
