"""Subscriptions to the coordinator's latched topics."""

from __future__ import annotations

from std_msgs.msg import String

from ...fleet.messages import TOPICS
from .qos import LATCHED
from .ticking import TickingNode, take


class NoticeTopics:
    """Listens, on ``node``, to each of ``TOPICS``."""

    def __init__(self, node: TickingNode) -> None:
        self._subscriptions = {part: node.listen(String, TOPICS[part], LATCHED) for part in TOPICS}

    def collect(self) -> dict[str, str]:
        """Return the text that has arrived on each topic, where one has."""
        taken = ((part, take(each)) for part, each in self._subscriptions.items())
        return {part: message.data for part, message in taken if message is not None}
