"""An agent's subscriptions to the other agents' outputs."""

from __future__ import annotations

from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray

from ...fleet.messages import AgentSpec, Inbox
from ...runtime.neighbours import NeighbourTable
from ..transport.conversions import STREAM
from ..transport.ticking import TickingNode, take


class Peers:
    """Feeds a neighbour table with whatever has arrived, and never waits."""

    def __init__(self, node: TickingNode, spec: AgentSpec, table: NeighbourTable) -> None:
        self._node, self._spec, self._table = node, spec, table
        self._sources: dict[int, tuple[Any, Inbox]] = {}
        self._values = np.zeros((spec.batch.axes, len(spec.batch.names), 1))
        self._fresh = np.zeros(len(spec.batch.names), dtype=bool)
        self.subscribe()

    @property
    def dropped(self) -> int:
        """The number of messages that were refused."""
        return self._table.out_of_order + sum(inbox.dropped for _, inbox in self._sources.values())

    def subscribe(self) -> None:
        """Listen to each agent that the table has a new channel from."""
        batch = self._spec.batch
        for source in set(self._table.sources.tolist()) - set(self._sources):
            subscription = self._node.listen(
                Float64MultiArray, f"/{batch.names[source]}/output", STREAM
            )
            self._sources[source] = subscription, Inbox(self._spec.fleet, batch.axes)

    def poll(self) -> None:
        """Advance the table by one tick."""
        for source, (subscription, inbox) in self._sources.items():
            message = take(subscription)
            sample = message and inbox.admit(message.data, message.layout.data_offset)
            self._fresh[source] = sample is not None
            if sample is not None:
                self._values[:, source, 0] = sample.values
        self._table.receive(self._values, self._fresh)
