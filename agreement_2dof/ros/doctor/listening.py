"""Decides how long the doctor listens.

DDS never reports that discovery is complete, so a node that has not been seen may only be late. The
doctor treats the node as absent once discovery has found nothing new for a while.
"""

from __future__ import annotations

from collections.abc import Hashable, Set

#: Seconds without a new discovery after which the search ends. Fast DDS announces a process every 3
#: s, so this tolerates one lost announcement.
QUIET_TIME = 7.0
#: The most seconds added to the listening time, so that a driver which keeps appearing and
#: disappearing cannot keep the doctor waiting.
MAX_EXTRA_TIME = 30.0


class Listening:
    """Decides when the doctor has listened for long enough.

    Args:
        seconds: The minimum time to listen.
        now: The start time on the steady clock, s.
        always_wait: Wait for discovery to settle even if nothing is missing, in order to find nodes
            that should not be there.
    """

    def __init__(self, seconds: float, now: float, *, always_wait: bool = False) -> None:
        self._seconds = seconds
        self._always_wait = always_wait
        self._earliest_end = now + seconds
        self._last_change = now
        self._missing: Set[Hashable] = frozenset()

    def should_continue(self, now: float, missing: Set[Hashable]) -> bool:
        """Return whether to keep listening, given the set of things that are still missing."""
        if missing != self._missing:
            self._missing = missing
            self._last_change = now
        # The topic that was found last must be received for long enough to measure its rate.
        wait = QUIET_TIME if missing or self._always_wait else min(self._seconds, QUIET_TIME)
        end = min(self._last_change + wait, self._earliest_end + MAX_EXTRA_TIME)
        return now < max(self._earliest_end, end)
