"""A node's side of the operators' requests and their replies."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable

from std_msgs.msg import String

from ...fleet.records import encode
from ...fleet.requests import REPLY_TOPIC, REQUEST_TOPIC, STOP, read_requests
from ..names import addressed
from .qos import REPLIES, REQUESTS
from .subscriptions import drain_texts
from .ticking import TickingNode

#: Seconds without a look after which what has queued may have been given up by its sender.
_STALL = 1.0
#: Seconds after a stall in which DDS may still hand over what came during it.
_CATCHING_UP = 0.2


class RequestTopics:
    """Takes requests, and publishes replies, on ``node``."""

    def __init__(self, node: TickingNode) -> None:
        self._namespace = node.fleet_namespace
        self._replies = node.create_publisher(String, node.topic(REPLY_TOPIC), REPLIES)
        self._requests = node.listen(String, node.topic(REQUEST_TOPIC), REQUESTS)
        self._looked, self._stale_until = time.monotonic(), -math.inf

    def collect(self) -> list[str]:
        """Return the requests that have arrived.

        Of those that came while the process stood still, only stops count, so that no old start
        moves a robot. A sender that still waits repeats its request.
        """
        now, texts = time.monotonic(), drain_texts(self._requests)
        if now - self._looked > _STALL:
            self._stale_until = now + _CATCHING_UP
        self._looked = now
        if now < self._stale_until:
            return [encode(each) for each in read_requests(texts) if each.action == STOP]
        return texts

    def answer(self, replies: Iterable[str]) -> None:
        """Publish ``replies``."""
        for reply in replies:
            self._replies.publish(String(data=addressed(self._namespace, reply)))
