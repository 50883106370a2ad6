"""Where robots with a latency may really be."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import numpy as np

from ..kinematics import Pose

#: The number of points that stand for one robot's trail. A robot's speed is capped so that its
#: trail is at most half a metre long, so these points are a few centimetres apart.
_SAMPLES = 9


class LatencyEnvelope:
    """The trail of positions that each other robot has reported within its latency.

    A robot reports where the commands that it has sent will take it, so its body is somewhere on
    that trail. If each robot keeps clear of the others' whole trails, no two bodies meet, whatever
    their latencies.

    Args:
        latencies: The latency of each other robot, s.
        period: The length of a tick, s.
    """

    def __init__(self, latencies: Sequence[float], period: float) -> None:
        shares = np.linspace(0, 1, _SAMPLES)[:, None]
        self._ticks_back = np.rint(shares * np.array(latencies) / period).astype(int)
        self._history: deque[Sequence[complex]] = deque(
            maxlen=int(self._ticks_back.max(initial=0)) + 1
        )
        self._columns = np.arange(len(latencies))

    def update(
        self, positions: Sequence[complex], elapsed: int, own: Pose | None
    ) -> Sequence[complex]:
        """Take the reported positions, ``elapsed`` ticks after the last ones.

        Returns:
            The point of each robot's trail that is nearest to the pose ``own``. Without that pose,
            or without latencies, these are the reported positions.
        """
        length = self._history.maxlen or 1
        if length == 1:
            return positions
        self._history.extendleft([positions] * min(max(elapsed, 1), length))
        if own is None:
            return positions
        ticks_back = np.minimum(self._ticks_back, len(self._history) - 1)
        trails = np.array(self._history)[ticks_back, self._columns]
        nearest = np.abs(trails - complex(own[0], own[1])).argmin(axis=0)
        return trails[nearest, self._columns].tolist()
