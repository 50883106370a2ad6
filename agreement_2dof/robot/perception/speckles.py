"""Finds the returns that only a single beam has seen, so that no route is planned around them.

A *speckle* is a return that is clearly nearer, or clearly further, than those of both adjacent
beams. It is a thin pole or a false range. A pole stays in its place while the beams sweep over it,
whereas a false range belongs to one beam or to one scan. So a speckle is believed once another beam
has had a return at the same place. Collision avoidance does not wait for that.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ..frames import Frame
from .scan import View

#: A speckle's range differs from its neighbours' by this, plus the spacing of the beams there, m.
_MIN_DIFFERENCE = 0.03
#: Two returns within this distance, plus the spacing of the beams there, are at the same place, m.
_SAME_PLACE = 0.05
#: How long a speckle is remembered after it was last seen, s. A thin pole can fall between beams.
_LIFETIME = 2.0


class SpeckleFilter:
    """Remembers recent speckles, in the frame of dead reckoning, until other beams confirm them."""

    def __init__(self) -> None:
        self._places = np.zeros(0, dtype=complex)
        #: The beam that saw each speckle, or −1 once a second beam has confirmed it.
        self._beams = np.zeros(0, dtype=int)
        self._times = np.zeros(0)

    def unconfirmed(self, now: float, view: View, frame: Frame) -> Array:
        """Return whether each of ``view.points`` is a speckle that no other beam has confirmed.

        Args:
            now: The time, s.
            view: The scan.
            frame: The body frame during the scan, in the frame of dead reckoning.
        """
        result = _are_speckles(view)
        (found,) = result.nonzero()
        if not len(found):
            return result
        points, beams = view.points[found], view.beams[found]
        places = frame.to_parent(points)
        tolerances = _SAME_PLACE + view.step * np.abs(points - view.origin)
        is_recent = now - self._times <= _LIFETIME
        is_near = (np.abs(places[:, None] - self._places) < tolerances[:, None]) & is_recent
        is_confirmed = (is_near & (beams[:, None] != self._beams)).any(axis=1)
        result[found[is_confirmed]] = False

        kept = is_recent & ~is_near.any(axis=0)
        self._places = np.concatenate([self._places[kept], places])
        self._beams = np.concatenate([self._beams[kept], np.where(is_confirmed, -1, beams)])
        self._times = np.concatenate([self._times[kept], np.full(len(found), now)])
        return result


def _are_speckles(view: View) -> Array:
    """Return whether each return is far from both of its neighbours, and on one side of them."""
    ranges = np.abs(view.points - view.origin)
    by_beam = np.full(view.beam_count, np.inf)
    by_beam[view.beams] = ranges
    before, after = by_beam[view.beams - 1], by_beam[(view.beams + 1) % view.beam_count]
    margin = _MIN_DIFFERENCE + view.step * ranges
    is_nearer = np.minimum(before, after) > ranges + margin
    return is_nearer | (np.maximum(before, after) < ranges - margin)
