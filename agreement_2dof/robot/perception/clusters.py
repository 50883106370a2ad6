"""Splits a scan into separate objects."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .scan import View

#: Two consecutive returns within this distance belong to one object, m.
_JOIN_DISTANCE = 0.09
#: The number of beam spacings that are added to that distance, since beams spread with range.
_JOIN_SPACINGS = 3
#: A wider object is a wall or furniture, and not a person or a robot, m.
_MAX_WIDTH = 0.9
#: If two objects are within this many beams of each other, the nearer may hide part of the other.
_OCCLUSION_BEAMS = 2


class Cluster(NamedTuple):
    """A compact object in a scan, modelled as a disc. Positions are in the body frame.

    Attributes:
        members: The indices of the object's returns in ``View.points``.
        centre: The estimated centre of the disc.
        front: The return that is nearest to the lidar.
        radius: Half the distance between the outermost returns, m.
        fully_visible: Whether no nearer object is next to this one and could hide part of it.
    """

    members: Array
    centre: complex
    front: complex
    radius: float
    fully_visible: bool


def compact_clusters(view: View, max_range: float) -> list[Cluster]:
    """Return the compact objects within ``max_range`` metres of the lidar.

    Beams without a return are skipped, so that a dark patch does not cut a wall into posts. An
    object with nearer ones on both sides is left out, and so is a wall that the beams only graze.
    """
    count = len(view.points)
    if not count:
        return []
    points = view.points - view.origin
    ranges = np.abs(points)
    following = np.arange(1, count + 1)
    following[-1] = 0

    # A segment is a run of joined returns. The first segment may wrap around the end of the scan.
    max_gaps = _JOIN_DISTANCE + _JOIN_SPACINGS * view.step * np.minimum(ranges, ranges[following])
    lasts = (np.abs(points[following] - points) > max_gaps).nonzero()[0]
    if not len(lasts):  # There is one object only, or a wall all around. Cut at the widest angle.
        lasts = np.array([((view.beams[following] - view.beams) % view.beam_count).argmax()])
    previous_lasts = np.concatenate([lasts[-1:], lasts[:-1]])
    firsts, next_firsts = following[previous_lasts], following[lasts]
    sizes = (lasts - firsts) % count + 1
    chords = np.abs(points[lasts] - points[firsts])

    def is_occluded(end: Array, neighbour: Array, beams_apart: Array) -> Array:
        is_adjacent = beams_apart % view.beam_count <= _OCCLUSION_BEAMS
        return is_adjacent & (ranges[neighbour] < ranges[end])

    at_first = is_occluded(firsts, previous_lasts, view.beams[firsts] - view.beams[previous_lasts])
    at_last = is_occluded(lasts, next_firsts, view.beams[next_firsts] - view.beams[lasts])
    partly_hidden = at_first | at_last
    too_hidden = np.where(sizes == 1, partly_hidden, at_first & at_last)
    candidates = ((chords < _MAX_WIDTH) & (ranges[firsts] < max_range) & ~too_hidden).nonzero()[0]
    if not len(candidates):
        return []

    # In this order every segment is contiguous, which lets numpy measure all of them at once.
    order = (np.arange(count) + firsts[0]) % count
    starts = sizes.cumsum() - sizes
    middles = (points[firsts] + points[lasts]) / 2
    extents = np.maximum.reduceat(np.abs(points[order] - middles.repeat(sizes)), starts)
    is_round = (extents < 0.75 * chords + _JOIN_DISTANCE) & (middles != 0)
    clusters = []
    for index in candidates[is_round[candidates]].tolist():
        members = order[starts[index] : starts[index] + sizes[index]]
        front = points.item(members[ranges[members].argmin()])
        middle, radius = middles.item(index), chords.item(index) / 2
        centre = view.origin + middle / abs(middle) * max(abs(front) + radius, abs(middle))
        fully_visible = not partly_hidden[index]
        clusters.append(Cluster(members, centre, view.origin + front, radius, fully_visible))
    return clusters
