"""An in-process message bus, which carries what the nodes' topics carry."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from ..fleet.agent import io as agent_io
from ..fleet.coordinator import io as coordinator_io
from ..fleet.messages import Status
from ..fleet.samples import RawArray
from ..fleet.sightings import Beacon


class MessageBus:
    """Passes messages between the state machines of one offline fleet, in rounds of one tick.

    The bus loses nothing, since each agent applies the scenario's link faults to what it hears.
    The agents hear each other's messages in the next round, so the order in which they tick does
    not matter. They hear the coordinator, and it hears them, within the round. Beacons and status
    reports are passed as objects, as in ROS's intra-process communication.
    """

    def __init__(self) -> None:
        self._notices: dict[str, str] = {}
        self._last_outputs: dict[int, RawArray] = {}
        self._last_beacons: list[Beacon] = []
        self._outputs: dict[int, RawArray] = {}
        self._beacons: list[Beacon] = []
        self._statuses: dict[int, Sequence[Status]] = {}

    def begin_round(self, notices: Mapping[str, str]) -> None:
        """Deliver the last round's messages to the agents, with the coordinator's new notices."""
        self._notices = dict(notices)
        self._last_outputs, self._outputs = self._outputs, {}
        self._last_beacons, self._beacons = self._beacons, []
        self._statuses = {}

    def for_agent(self, sources: Collection[int]) -> agent_io.Incoming:
        """Return what reaches an agent that subscribes to the outputs of these agents."""
        last = self._last_outputs
        outputs = {source: last[source] for source in sources if source in last}
        return agent_io.Incoming(self._notices, outputs, beacons=self._last_beacons)

    def publish(self, sender: int, outgoing: agent_io.Outgoing) -> None:
        """Take what the agent with this index sends in this round."""
        if outgoing.output is not None:
            self._outputs[sender] = outgoing.output
        if outgoing.beacon is not None:
            self._beacons.append(outgoing.beacon)
        if outgoing.report is not None:
            self._statuses[sender] = [outgoing.report.status]

    def for_coordinator(self) -> coordinator_io.Incoming:
        """Return all that the agents have sent in this round."""
        outputs = {sender: [output] for sender, output in self._outputs.items()}
        return coordinator_io.Incoming(outputs, self._statuses, self._beacons)
