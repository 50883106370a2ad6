"""Whose outputs an agent listens to, and their way into the neighbour table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set

import numpy as np

from ...navigation.intent import SHARED, Intent, read_intent
from ...protocol.neighbours import NeighbourTable
from ..samples import TWIST_AND_YAW, Inbox, RawArray, Sample
from .spec import AgentSpec

#: Seconds for which an agent stays subscribed once it has no need to. That outlasts a neighbour's
#: fade, and spares the network the discovery of a robot that comes and goes.
_LINGER = 5.0
#: Seconds for which an intent counts.
_INTENT_LIFE = 1.0


class Peers:
    """Feeds the ``table`` of the agent of ``spec`` with whatever has arrived, and never waits."""

    def __init__(self, spec: AgentSpec, table: NeighbourTable) -> None:
        self._spec, self._table = spec, table
        size = len(spec.batch.names)
        self._inboxes: dict[int, Inbox] = {}
        self._values = np.zeros((len(table.values), size, 1))
        self._fresh = np.zeros(size, dtype=bool)
        #: By agent: since when, and until when at least, it is listened to.
        self._spans: dict[int, tuple[float, float]] = {}
        self._by_sight = False
        #: The agents to listen to.
        self.sources: frozenset[int] = frozenset()
        #: Those of the guided robots among them, and the tick until which each counts.
        self.intents: dict[int, Intent] = {}
        self._ticks, self._intent_ends = 0, dict[int, float]()

    @property
    def dropped(self) -> int:
        """The number of messages that were refused."""
        return self._table.out_of_order + sum(inbox.dropped for inbox in self._inboxes.values())

    def attend(self, now: float, watched: Set[int], *, by_range: bool) -> None:
        """Bring ``sources`` up to date.

        Args:
            now: The steady clock, s.
            watched: The robots to listen to, whether they are neighbours or not.
            by_range: Whether the graph goes by range. Beacons then tell a robot who may be in
                range, but a plant has to hear all.
        """
        self._by_sight = by_range and bool(self._spec.batch.robots)
        for source in watched if self._by_sight else {*watched, *self._table.wanted()}:
            self._spans[source] = self._spans.get(source, (now,))[0], now + _LINGER
        self._spans = {source: span for source, span in self._spans.items() if span[1] >= now}
        self.sources = frozenset(self._spans)

    def unheard(self, now: float) -> list[int]:
        """Return the neighbours that are silent at ``now``, though they are listened to."""
        silent, timeout = self._table.silent(), self._spec.batch.timeout
        if not self._by_sight:
            return silent
        return [at for at in silent if at in self._spans and now - self._spans[at][0] > timeout]

    def hear(self, outputs: Mapping[int, RawArray]) -> dict[int, Sample]:
        """Advance the table by one tick, and return those of the ``outputs`` that are admitted."""
        admitted = {}
        self._fresh[:] = False
        for source, array in outputs.items():
            if source not in self._inboxes:
                self._inboxes[source] = Inbox(self._spec.fleet, self._spec.batch.axes)
            if sample := self._inboxes[source].admit(array):
                admitted[source] = sample
                self._fresh[source], self._values[:, source, 0] = True, self._news(source, sample)
        self._ticks += 1
        for source in [at for at in self.intents if self._intent_ends[at] < self._ticks]:
            del self.intents[source]
        self._table.receive(self._values, self._fresh)
        return admitted

    def _news(self, source: int, sample: Sample) -> Sequence[float]:
        """A robot that is not guided has its position for its point, and no claim."""
        if not self._spec.batch.robots:
            return sample.values
        numbers = sample.extra[TWIST_AND_YAW:]
        if intent := read_intent(numbers):
            self.intents[source] = intent
            self._intent_ends[source] = self._ticks + _INTENT_LIFE / self._spec.batch.period
            return [*sample.values, *numbers[:SHARED]]
        self.intents.pop(source, None)
        return [*sample.values, *sample.values, *[0.0] * (SHARED - 2)]
