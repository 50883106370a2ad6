"""The listening end of the coordinator's latched topics."""

from __future__ import annotations

import functools
from collections.abc import Collection, Mapping, Sequence

from .messages import TOPICS, Notice
from .records import decode


@functools.lru_cache(maxsize=len(TOPICS))
def _notice_in(text: str) -> Notice:
    """Decode a notice. Agents that share a process get the same text, so one does it for all."""
    return decode(Notice, text)


@functools.lru_cache(maxsize=len(TOPICS))
def _check(text: str, names: tuple[str, ...], axes: int) -> None:
    _notice_in(text).check(names, axes)


class NoticeReader:
    """Sorts notices into those to obey and those of a coordinator that is not in charge.

    A coordinator that has just restarted knows only the scenario, at revision 0, and so changes
    nothing.

    Args:
        fleets: The ids of the fleets whose coordinator is obeyed.
        names: The agents that a notice may name.
        axes: The length of each vector in a notice.
    """

    def __init__(self, fleets: Collection[int], names: Sequence[str], axes: int) -> None:
        self._fleets, self._names, self._axes = fleets, tuple(names), axes
        self._unheard = set(TOPICS)
        #: The newest revision that each topic has had.
        self.revisions = dict.fromkeys(TOPICS, 0)
        #: Whether the last notice was for another fleet.
        self.foreign = False
        self.dropped = 0

    @property
    def connected(self) -> bool:
        """Whether each topic has been heard, so that a start will arrive at once."""
        return not self._unheard

    def read(self, texts: Mapping[str, str]) -> tuple[list[Notice], list[Notice]]:
        """Return the notices to obey, with the run's last, and those outdated or of other fleets.

        Args:
            texts: The message that has arrived on each of ``TOPICS``, where one has.
        """
        current: list[Notice] = []
        others: list[Notice] = []
        for part in TOPICS:
            if part in texts and (notice := self._decoded(part, texts[part])):
                if self.foreign or notice.revision < self.revisions[part]:
                    others.append(notice)
                else:
                    self.revisions[part] = notice.revision
                    current.append(notice)
        return current, others

    def _decoded(self, part: str, text: str) -> Notice | None:
        try:
            notice = _notice_in(text)
            self.foreign = notice.fleet not in self._fleets
            if not self.foreign:
                _check(text, self._names, self._axes)
                if [other for other in TOPICS if getattr(notice, other)] != [part]:
                    raise ValueError("the notice is on the wrong topic")
                self._unheard.discard(part)
        except ValueError:
            self.dropped += 1
            return None
        return notice
