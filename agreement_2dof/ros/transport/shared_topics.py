"""The subscriptions that all agents of a process share, so that each message is taken only once."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from std_msgs.msg import Float64MultiArray

from ...fleet.agent.io import Incoming
from ...fleet.messages import BEACON_TOPIC
from ...fleet.samples import RawArray
from .notices import NoticeTopics
from .qos import BACKLOG, STREAM
from .requests import RequestTopics
from .subscriptions import drain_arrays, take_array
from .ticking import TickingNode


@dataclass
class _Mailbox:
    """The messages that wait for one agent, and the agents whose outputs it needs."""

    sources: frozenset[int] = frozenset()
    notices: dict[str, str] = field(default_factory=dict)
    outputs: dict[int, RawArray] = field(default_factory=dict)
    beacons: deque[Sequence[float]] = field(default_factory=lambda: deque(maxlen=BACKLOG.depth))
    requests: list[str] = field(default_factory=list)


class SharedTopics:
    """Subscribes once to each topic that any agent of this process needs, and distributes messages.

    Outputs pass directly between agents of the same process, without a subscription. Agents are
    identified by their index in the scenario.

    Args:
        node: The node that holds the subscriptions.
        names: The names of all agents in the fleet.
        beacons: Whether to subscribe to beacons, which only robots send.
    """

    def __init__(self, node: TickingNode, names: Sequence[str], *, beacons: bool) -> None:
        self._node = node
        self._names = names
        self._notices = NoticeTopics(node)
        #: Receives the operators' requests for all of these agents, and sends their replies.
        self.operators = RequestTopics(node)
        self._beacons = None
        if beacons:
            self._beacons = node.listen(Float64MultiArray, node.topic(BEACON_TOPIC), BACKLOG)
        self._mailboxes: dict[int, _Mailbox] = {}
        self._listeners: dict[int, list[_Mailbox]] = {}
        self._subscriptions: dict[int, Any] = {}
        self._sources_changed = False

    def connect(self, agent: int, sources: frozenset[int]) -> None:
        """Set the agents whose outputs are delivered to ``agent`` from now on."""
        if agent not in self._mailboxes or self._mailboxes[agent].sources != sources:
            self._mailboxes.setdefault(agent, _Mailbox()).sources = sources
            self._sources_changed = True

    def fetch(self, *, thorough: bool) -> None:
        """Move new messages into the mailboxes. See ``NoticeTopics.collect`` for ``thorough``."""
        if self._sources_changed:
            self._update_subscriptions()
        notices = self._notices.collect(thorough=thorough)
        beacons = [array.data for array in drain_arrays(self._beacons)] if self._beacons else []
        requests = self.operators.collect()
        for mailbox in self._mailboxes.values() if notices or beacons or requests else ():
            mailbox.notices |= notices
            mailbox.beacons += beacons
            mailbox.requests = requests or mailbox.requests
        for source, subscription in self._subscriptions.items():
            if (output := take_array(subscription)) is not None:
                self.share(source, output)

    def share(self, source: int, output: RawArray) -> None:
        """Deliver an agent's output to the agents of this process that need it."""
        for mailbox in self._listeners.get(source, ()):
            mailbox.outputs[source] = output

    def collect(self, agent: int, *, orders_only: bool = False) -> Incoming:
        """Take an agent's messages. With ``orders_only``, outputs and beacons stay for its tick."""
        mailbox = self._mailboxes[agent]
        incoming = Incoming(mailbox.notices, requests=mailbox.requests)
        mailbox.notices, mailbox.requests = {}, []
        if not orders_only:
            incoming.outputs, incoming.beacons = mailbox.outputs, list(mailbox.beacons)
            mailbox.outputs = {}
            mailbox.beacons.clear()
        return incoming

    def _update_subscriptions(self) -> None:
        self._sources_changed = False
        self._listeners = {}
        for mailbox in self._mailboxes.values():
            for source in mailbox.sources:
                self._listeners.setdefault(source, []).append(mailbox)
        remote = self._listeners.keys() - self._mailboxes.keys()
        for source in self._subscriptions.keys() - remote:
            self._node.destroy_subscription(self._subscriptions.pop(source))
        for source in remote - self._subscriptions.keys():
            topic = self._node.topic(f"{self._names[source]}/output")
            self._subscriptions[source] = self._node.listen(Float64MultiArray, topic, STREAM)
