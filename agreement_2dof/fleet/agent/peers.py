"""The other agents' outputs, on their way into the neighbour table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from ...runtime.neighbours import NeighbourTable
from ..samples import Inbox, RawArray, Sample
from .spec import AgentSpec


class Peers:
    """Feeds the ``table`` of the agent of ``spec`` with whatever has arrived, and never waits."""

    def __init__(self, spec: AgentSpec, table: NeighbourTable) -> None:
        self._spec, self._table = spec, table
        size = len(spec.batch.names)
        self._inboxes: dict[int, Inbox] = {}
        self._values = np.zeros((spec.batch.axes, size, 1))
        self._fresh = np.zeros(size, dtype=bool)

    @property
    def sources(self) -> Iterable[int]:
        """The agents to listen to: a plant's neighbours so far, or every other robot."""
        robots = self._spec.batch.robots
        if robots:
            return (at for at in range(len(robots)) if at != self._spec.position)
        return self._table.sources.tolist()

    @property
    def dropped(self) -> int:
        """The number of messages that were refused."""
        return self._table.out_of_order + sum(inbox.dropped for inbox in self._inboxes.values())

    def hear(self, outputs: Mapping[int, RawArray]) -> dict[int, Sample]:
        """Advance the table by one tick, and return those of the ``outputs`` that are admitted."""
        admitted = {}
        self._fresh[:] = False
        for source, array in outputs.items():
            if source not in self._inboxes:
                self._inboxes[source] = Inbox(self._spec.fleet, self._spec.batch.axes)
            if sample := self._inboxes[source].admit(array):
                admitted[source] = sample
                self._fresh[source], self._values[:, source, 0] = True, sample.values
        self._table.receive(self._values, self._fresh)
        return admitted
