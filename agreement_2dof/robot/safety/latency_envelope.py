"""Where robots with a latency may really be."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import numpy as np

from ...arrays import Array

#: The number of places on a trail that are looked at. A robot's speed is capped so that a trail
#: is at most half a metre long, and so these are a few centimetres apart.
_SAMPLES = 9


class LatencyEnvelope:
    """A robot tells the others where the commands that it has sent will take it.

    Its body is somewhere on the trail of the places that it has told within its latency. If each
    robot keeps clear of the others' whole trails, no two bodies meet, whatever their latencies.

    Args:
        latencies: Those of the robots that are followed, s.
        period: Seconds from one tick to the next.
    """

    def __init__(self, latencies: Sequence[float], period: float) -> None:
        shares = np.linspace(0, 1, _SAMPLES)[:, None]
        self._ticks_back = np.rint(shares * np.array(latencies) / period).astype(int)
        self._places: deque[Array] = deque(maxlen=int(self._ticks_back.max(initial=0)) + 1)
        #: Whether any robot leaves a trail.
        self.needed = bool(self._ticks_back.any())

    @property
    def begun(self) -> bool:
        """Whether any places have been taken."""
        return bool(self._places)

    def follow(self, places: Array, ticks: int = 1) -> None:
        """Take the robots' ``places``, as complex numbers, so many ``ticks`` after the last."""
        self._places.extendleft([places] * min(max(ticks, 1), self._places.maxlen or 1))

    def nearest(self, own: Array) -> Array:
        """Return the place on each trail that is nearest to each of ``own``, ``(own, robots)``."""
        back = np.minimum(self._ticks_back, len(self._places) - 1)
        trails = np.take_along_axis(np.array(self._places), back, axis=0)
        return np.take_along_axis(trails, np.abs(trails - own[:, None, None]).argmin(axis=1), 0)
