"""The listening end of the coordinator's latched topics."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from std_msgs.msg import String

from ...fleet.messages import STOPPED, TOPICS, Notice
from ...fleet.records import decode
from ..transport.conversions import LATCHED
from ..transport.ticking import TickingNode, take


class Notices:
    """Yields the notices that are well-formed, of one of ``fleets``, and no older than the last.

    A coordinator that has just restarted knows only the scenario, at revision 0, and so changes
    nothing. ``halted`` is set by a stop from any coordinator at all, until its reader clears it.
    """

    def __init__(
        self, node: TickingNode, fleets: set[int], names: Sequence[str], axes: int
    ) -> None:
        self._subscriptions = {part: node.listen(String, TOPICS[part], LATCHED) for part in TOPICS}
        self._fleets, self._names, self._axes = fleets, names, axes
        self.revisions = dict.fromkeys(TOPICS, 0)
        self._unheard = set(TOPICS)
        self.dropped = 0
        self.foreign = False
        self.halted = False

    @property
    def connected(self) -> bool:
        """Whether each topic has been heard, so that a start will arrive at once."""
        return not self._unheard

    def news(self) -> Iterator[Notice]:
        """Yield what has arrived, with the start or stop last."""
        for part, subscription in self._subscriptions.items():
            message = take(subscription)
            if message is None:
                continue
            try:
                notice = decode(Notice, message.data)
                self.foreign = notice.fleet not in self._fleets
                if self.foreign:
                    self.halted |= notice.run is not None and notice.run.phase == STOPPED
                    continue
                notice.check(self._names, self._axes)
                if [other for other in TOPICS if getattr(notice, other)] != [part]:
                    raise ValueError("the notice is on the wrong topic")
            except ValueError:
                self.dropped += 1
                continue
            self._unheard.discard(part)
            if notice.revision >= self.revisions[part]:
                self.revisions[part] = notice.revision
                yield notice
            elif notice.run is not None and notice.run.phase == STOPPED:
                self.halted = True
