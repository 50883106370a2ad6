"""The static obstacles that a robot has detected, in the shared frame.

Routes are planned around these. Collision avoidance does not depend on them.
"""

from __future__ import annotations

import numpy as np

from ..discs import Discs, first_in_each_cell
from ..frames import Frame
from .scan import View

#: Returns within this distance of the lidar are remembered, m. Further out, beams are too sparse.
MAX_RANGE = 3.5
#: Only the newest point is kept in each square with this side, m.
_CELL_SIZE = 0.05
#: How far the beams have to pass a point to show that it has gone, allowing for noise, m.
_CLEARING_MARGIN = 0.03
#: The maximum number of points. The furthest are forgotten first.
_MAX_POINTS = 3000


def updated_memory(remembered: Discs, detected: Discs, view: View, frame: Frame) -> Discs:
    """Return the newly detected obstacles, and the remembered ones that the scan does not clear.

    Args:
        remembered: The previous result, in the shared frame.
        detected: The static obstacles in the scan, in the body frame.
        view: The scan.
        frame: The body frame within the shared frame.
    """
    result = detected.select(np.abs(detected.centres - view.origin) < MAX_RANGE).to_parent(frame)
    if len(remembered.radii):
        distances, free_ranges, _ = view.sightlines(frame.to_local(remembered.centres))
        cleared_range = np.minimum(free_ranges, MAX_RANGE) - _CLEARING_MARGIN
        cleared = (distances > view.range_min) & (distances < cleared_range)
        # A post's disc is dropped whenever it is in sight, and returns if it still looks thin.
        in_sight = distances < np.minimum(free_ranges + remembered.radii, MAX_RANGE)
        cleared |= (remembered.radii > 0) & in_sight
        result = result.joined(remembered.select(~cleared))
    if len(result.radii) > 1:
        result = result.select(first_in_each_cell(result.centres, _CELL_SIZE))
    if len(result.radii) > _MAX_POINTS:
        result = result.select(np.argsort(np.abs(result.centres - frame.origin))[:_MAX_POINTS])
    return result
