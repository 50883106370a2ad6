"""Subscriptions to the coordinator's latched topics."""

from __future__ import annotations

from std_msgs.msg import String

from ...fleet.messages import TOPICS
from .qos import LATCHED
from .subscriptions import take
from .ticking import TickingNode


class NoticeTopics:
    """Listens, on ``node``, to each of ``TOPICS``."""

    def __init__(self, node: TickingNode) -> None:
        self._subscriptions = {
            part: node.listen(String, node.topic(topic), LATCHED) for part, topic in TOPICS.items()
        }

    def collect(self, *, thorough: bool = True) -> dict[str, str]:
        """Return the text that has arrived on each topic, where one has.

        Every change comes with a notice of the run. So unless ``thorough``, the other topics are
        only looked at along with one of those.
        """
        taken = {"run": take(self._subscriptions["run"])}
        if thorough or taken["run"] is not None:
            taken |= {part: take(self._subscriptions[part]) for part in TOPICS if part != "run"}
        return {part: message.data for part, message in taken.items() if message is not None}
