"""What a robot has seen of the floor, in the shared frame. Routes go by this, but not safety."""

from __future__ import annotations

import numpy as np

from ..discs import Discs, one_for_each_cell
from ..frames import Frame
from .scan import View

#: Metres from the lidar within which returns are remembered. Further out, beams are too far apart.
RANGE = 3.5
#: Metres. Of the points in a square of this side, the newest is kept.
_CELL = 0.05
#: Metres by which the beams have to pass a point to show that it has gone, for noise.
_SEEN_PAST = 0.03
#: The most points. The furthest are forgotten first.
_MOST_POINTS = 3000


def remembered(before: Discs, seen: Discs, view: View, frame: Frame) -> Discs:
    """Return what was ``seen`` in a ``view`` from ``frame``, and what is left of ``before``.

    ``seen`` is in the body frame, and the rest in the shared one.
    """
    seen = seen.chosen(np.abs(seen.centres - view.origin) < RANGE)
    known = seen._replace(centres=frame.outward(seen.centres))
    if len(before.radii):
        distance, free, _ = view.along(frame.inward(before.centres))
        gone = (distance > view.least) & (distance < np.minimum(free, RANGE) - _SEEN_PAST)
        # Whether a thing is thin is judged anew whenever it is in sight.
        gone |= (before.radii > 0) & (distance < np.minimum(free + before.radii, RANGE))
        known = known.joined(before.chosen(~gone))
    known = known.chosen(one_for_each_cell(known.centres, _CELL))
    if len(known.radii) > _MOST_POINTS:
        known = known.chosen(np.argsort(np.abs(known.centres - frame.place))[:_MOST_POINTS])
    return known
