"""Subscriptions to the coordinator's latched topics."""

from __future__ import annotations

from std_msgs.msg import String

from ...fleet.messages import TOPICS
from .qos import LATCHED
from .subscriptions import take
from .ticking import TickingNode


class NoticeTopics:
    """Subscribes a node to each of the coordinator's notice topics."""

    def __init__(self, node: TickingNode) -> None:
        self._subscriptions = {
            part: node.listen(String, node.topic(topic), LATCHED) for part, topic in TOPICS.items()
        }

    def collect(self, *, thorough: bool = True) -> dict[str, str]:
        """Return the newly arrived notices, by their key in ``TOPICS``.

        The coordinator sends a ``run`` notice with every change. So unless ``thorough`` is set, the
        other topics are polled only when a ``run`` notice has arrived.
        """
        taken = {"run": take(self._subscriptions["run"])}
        if thorough or taken["run"] is not None:
            taken |= {part: take(self._subscriptions[part]) for part in TOPICS if part != "run"}
        return {part: message.data for part, message in taken.items() if message is not None}
