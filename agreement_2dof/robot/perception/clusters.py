"""The separate things in a scan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .scan import View

#: Metres within which two returns in a row are of one thing.
_JOINED = 0.09
#: This many spacings of the beams are added, since those spread with the range.
_JOINED_STEPS = 3
#: Metres. Wider things are walls or furniture, and not people or robots.
_WIDEST = 0.9
#: Beams between two things, within which the nearer may hide a part of the other.
_ADJACENT = 2


class Cluster(NamedTuple):
    """A compact thing, taken to be round.

    Attributes:
        members: The positions of its returns in the view's ``points``.
        centre: In the body frame.
        front: Its return that is nearest to the lidar.
        radius: Half the distance between its outermost returns, m.
        whole: Whether no nearer thing is beside it, which could hide a part.
    """

    members: Array
    centre: complex
    front: complex
    radius: float
    whole: bool


def compact_clusters(view: View, reach: float) -> list[Cluster]:
    """Return the compact things in ``view`` that are within ``reach`` metres.

    Beams with no return are passed over, so that a dark patch does not cut a wall into posts. A
    thing with nearer ones on both sides, or a wall that beams only graze, is left out.
    """
    points, count = view.points - view.origin, len(view.points)
    if not count:
        return []
    ranges, following = np.abs(points), np.arange(1, count + 1) % count
    joined = _JOINED + _JOINED_STEPS * view.step * np.minimum(ranges, ranges[following])
    lasts = np.flatnonzero(np.abs(points[following] - points) > joined)
    if not len(lasts):  # one thing alone, or a wall all round
        lasts = np.array([((view.beams[following] - view.beams) % view.count).argmax()])
    before = np.append(lasts[-1], lasts[:-1])
    firsts, after = following[before], following[lasts]

    def hidden(end: Array, beside: Array, sense: int) -> Array:
        steps = sense * (view.beams[beside] - view.beams[end]) % view.count
        return (steps <= _ADJACENT) & (ranges[beside] < ranges[end])

    sides = hidden(firsts, before, -1).astype(int) + hidden(lasts, after, 1)
    sizes, chords = (lasts - firsts) % count + 1, np.abs(points[lasts] - points[firsts])
    compact = (chords < _WIDEST) & (ranges[firsts] < reach) & (sides < np.minimum(sizes, 2))
    found = []
    for at in np.flatnonzero(compact).tolist():
        members = (firsts[at] + np.arange(sizes[at])) % count
        own, radius = points[members], float(chords[at]) / 2
        middle, front = complex(own[0] + own[-1]) / 2, complex(own[ranges[members].argmin()])
        if np.abs(own - middle).max() < 1.5 * radius + _JOINED and middle:
            centre = view.origin + middle / abs(middle) * max(abs(front) + radius, abs(middle))
            found.append(Cluster(members, centre, view.origin + front, radius, not sides[at]))
    return found
