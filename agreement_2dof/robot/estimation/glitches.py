"""Counts the brief failures of a robot's pose source, which are a fault if they keep recurring."""

from __future__ import annotations

from collections import deque

from .estimate import GOOD_HEALTH, HealthLevel, PoseHealth

#: The longest gap in the readings after which a robot resumes by itself, s, unless its
#: ``pose_timeout`` is longer.
SHORT_GAP = 2.0
#: The number of holds within ``HOLDS_WINDOW`` that is a fault.
MOST_HOLDS = 5
#: The time over which holds are counted, s.
HOLDS_WINDOW = 30.0
#: The number of bursts of outliers that count as one hold.
_BURSTS_PER_HOLD = 5


class GlitchCounter:
    """The holds and the bursts of outliers of the last ``HOLDS_WINDOW`` seconds."""

    def __init__(self) -> None:
        self._holds: deque[float] = deque()
        self._bursts: deque[float] = deque()

    def clear(self) -> None:
        """Forget all glitches."""
        self._holds.clear()
        self._bursts.clear()

    def count(self, now: float, *, is_hold: bool) -> PoseHealth:
        """Count a hold or a burst of outliers, and return a fault if there have been too many."""
        (self._holds if is_hold else self._bursts).append(now)
        for times in (self._holds, self._bursts):
            while times and times[0] < now - HOLDS_WINDOW:
                times.popleft()
        holds, bursts = len(self._holds), len(self._bursts)
        if holds + bursts // _BURSTS_PER_HOLD < MOST_HOLDS:
            return GOOD_HEALTH
        return PoseHealth(
            HealthLevel.FAULT,
            f"its pose keeps failing, with {holds} holds and {bursts} runs of outliers in "
            f"{HOLDS_WINDOW:g} s. Mend its source or its link, or for gaps raise pose_timeout",
        )
