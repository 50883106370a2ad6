"""Receives the operators' requests in a node, and publishes the node's replies."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable

from std_msgs.msg import String

from ...fleet.records import encode
from ...fleet.requests import REPLY_TOPIC, REQUEST_TOPIC, STOP, read_requests
from ..names import add_namespace
from .qos import REPLIES, REQUESTS
from .subscriptions import drain_texts
from .ticking import TickingNode

#: A gap of this many seconds between polls is a stall. The senders of the requests that queued up
#: meanwhile may have given up on them.
_STALL_TIME = 1.0
#: Seconds after a stall during which DDS may still deliver messages that arrived in the stall.
_CATCH_UP_TIME = 0.2


class RequestTopics:
    """A node's subscription to requests, and its publisher of replies."""

    def __init__(self, node: TickingNode) -> None:
        self._namespace = node.fleet_namespace
        self._replies = node.create_publisher(String, node.topic(REPLY_TOPIC), REPLIES)
        self._requests = node.listen(String, node.topic(REQUEST_TOPIC), REQUESTS)
        self._last_poll = time.monotonic()
        self._stale_until = -math.inf

    def collect(self) -> list[str]:
        """Return the requests that have arrived.

        Of the requests that arrived while the process was stalled, only stops are returned, so that
        an old start never moves a robot. A sender that is still waiting repeats its request.
        """
        now = time.monotonic()
        texts = drain_texts(self._requests)
        if now - self._last_poll > _STALL_TIME:
            self._stale_until = now + _CATCH_UP_TIME
        self._last_poll = now
        if now < self._stale_until:
            return [encode(request) for request in read_requests(texts) if request.action == STOP]
        return texts

    def answer(self, replies: Iterable[str]) -> None:
        """Publish the replies."""
        for reply in replies:
            self._replies.publish(String(data=add_namespace(self._namespace, reply)))
