"""How long the doctor listens.

DDS never says that discovery is complete, so a node that is not seen may only be late. The doctor
takes it to be absent once discovery has brought nothing new for a while.
"""

from __future__ import annotations

from collections.abc import Hashable, Set

#: Seconds without news that end a search. Fast DDS announces a process every 3 s, and this lets
#: one announcement be lost.
QUIET = 7.0
#: The most seconds that are added, so that a driver which comes and goes cannot hold the doctor.
MOST_ADDED = 30.0


class Listening:
    """Decides when the doctor has heard enough.

    Args:
        seconds: The least time to listen.
        now: The steady clock, at the beginning.
        wary: Search on even if nothing is missing, for nodes that should not be there.
    """

    def __init__(self, seconds: float, now: float, *, wary: bool = False) -> None:
        self._seconds, self._wary = seconds, wary
        self._earliest_end = now + seconds
        self._last_news = now
        self._missing: Set[Hashable] = frozenset()

    def goes_on(self, now: float, missing: Set[Hashable]) -> bool:
        """Return whether to listen on at ``now``, when ``missing`` has not been found."""
        if missing != self._missing:
            self._missing, self._last_news = missing, now
        # What was found last has to be heard for long enough to judge its rate.
        wait = QUIET if missing or self._wary else min(self._seconds, QUIET)
        end = min(self._last_news + wait, self._earliest_end + MOST_ADDED)
        return now < max(self._earliest_end, end)
