"""What the collision filter allows a robot that marches behind another.

The filter lets a robot stop within a third of a gap. A second third is for the other robot, and
one that is seen to drive away does not need it: it would have to stop before it could come nearer.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .barrier import dot

#: Radians from a robot's bearing within which a lidar's return may be of that robot.
_SAME_BEARING = 0.45
#: Metres by which the gaps to the two may then differ.
_SAME_GAP = 0.15


class InStep(NamedTuple):
    """The members of a batch that follow a march. The others' rows are zero.

    Attributes:
        rows: Whether each does.
        ways: The velocity of each one's slot, m/s.
        facing: The way that each turns to on the spot, or 0.
        others_velocities: Those of the other robots, as measured, ``(members, others)``.
    """

    rows: Array
    ways: Array
    facing: Array
    others_velocities: Array

    def onwards(self, wanted: Array) -> Array:
        """Return ``wanted`` so that a robot that is ahead of its slot waits, and does not back."""
        along = self.ways / np.maximum(np.abs(self.ways), 1e-9)
        return wanted - np.minimum(dot(along, wanted), 0.0) * along

    def leeway(self, normals: Array, gaps: Array, gain: Array) -> Array:
        """Return the metres by which the ``gaps`` to the other robots count as wider.

        That is as if they stood and the robot drove slower by their speed along the ``normals``,
        at this ``gain``. It at most doubles a gap.
        """
        receding = dot(normals, self.others_velocities) / gain[:, None]
        return np.maximum(np.minimum(receding, gaps), 0.0) * self.rows[:, None]


def sensed_leeway(sensed: tuple[Array, Array], robots: tuple[Array, Array], leeway: Array) -> Array:
    """Return the robots' ``leeway`` for what is ``sensed`` of them.

    Both that and ``robots`` are normals and gaps.
    """
    (normals, gaps), (their_normals, their_gaps) = sensed, robots
    same = dot(normals[:, :, None], their_normals[:, None]) > np.cos(_SAME_BEARING)
    same &= np.abs(gaps[:, :, None] - their_gaps[:, None]) < _SAME_GAP
    return np.minimum((same * leeway[:, None]).max(axis=2, initial=0.0), np.maximum(gaps, 0.0))
