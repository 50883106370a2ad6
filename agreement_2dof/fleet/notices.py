"""Reads and validates the notices on the coordinator's latched topics."""

from __future__ import annotations

import functools
from collections.abc import Collection, Mapping, Sequence

from .messages import TOPICS, Notice
from .records import decode


@functools.lru_cache(maxsize=len(TOPICS))
def _decode_cached(text: str) -> Notice:
    """Decode a notice. Agents in one process receive the same text, so they share the result."""
    return decode(Notice, text)


@functools.lru_cache(maxsize=len(TOPICS))
def _check_cached(text: str, names: tuple[str, ...], axes: int) -> None:
    _decode_cached(text).check(names, axes)


class NoticeReader:
    """Separates the notices to obey from those of a coordinator that is not in charge.

    A coordinator that has just restarted knows only the scenario. Its notices have revision 0, so
    they change nothing.

    Args:
        fleets: The ids of the fleets whose coordinator is obeyed.
        names: The agent names that a notice may contain.
        axes: The length of each vector in a notice.
    """

    def __init__(self, fleets: Collection[int], names: Sequence[str], axes: int) -> None:
        self._fleets = fleets
        self._names = tuple(names)
        self._axes = axes
        self._silent_topics = set(TOPICS)
        #: The newest revision that has been received on each topic.
        self.revisions = dict.fromkeys(TOPICS, 0)
        #: Whether the last notice was for another fleet.
        self.last_was_foreign = False
        #: The number of notices that were rejected as invalid.
        self.dropped = 0

    @property
    def connected(self) -> bool:
        """Whether a notice has arrived on every topic, so that a start would arrive at once."""
        return not self._silent_topics

    def read(self, texts: Mapping[str, str]) -> tuple[list[Notice], list[Notice]]:
        """Decode and sort the newly arrived notices, which are keyed as in ``TOPICS``.

        Returns:
            Two lists. The first has the notices to obey, with the run's notice last. The second has
                the notices that are outdated or belong to another fleet.
        """
        current: list[Notice] = []
        others: list[Notice] = []
        for part in TOPICS:
            if part in texts and (notice := self._valid_notice(part, texts[part])):
                if self.last_was_foreign or notice.revision < self.revisions[part]:
                    others.append(notice)
                else:
                    self.revisions[part] = notice.revision
                    current.append(notice)
        return current, others

    def _valid_notice(self, part: str, text: str) -> Notice | None:
        try:
            notice = _decode_cached(text)
            self.last_was_foreign = notice.fleet not in self._fleets
            if not self.last_was_foreign:
                _check_cached(text, self._names, self._axes)
                if [other for other in TOPICS if getattr(notice, other)] != [part]:
                    raise ValueError("the notice is on the wrong topic")
                self._silent_topics.discard(part)
        except ValueError:
            self.dropped += 1
            return None
        return notice
