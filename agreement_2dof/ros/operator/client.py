"""Sends an operator's requests to a live fleet, and gathers the replies."""

from __future__ import annotations

import threading
import time
from typing import Any

from std_msgs.msg import String

from ...fleet.records import decode, encode
from ...fleet.requests import REPLY_TOPIC, REQUEST_TOPIC, Reply, Request
from ..names import under
from ..transport.qos import REPLIES, REQUESTS
from ..transport.subscriptions import drain, listen
from .exchange import Exchange

#: Seconds between two polls of a caller that only waits.
_POLL_PERIOD = 0.005


class OperatorClient:
    """Keeps any number of requests in flight. Only ``ask`` blocks, and any thread may call.

    Call ``poll`` often, and read an ``Exchange`` once it is ``done``.

    Args:
        node: Any rclpy node. No executor has to spin it.
        namespace: The fleet's, as ``checked_namespace`` returns it.
    """

    def __init__(self, node: Any, namespace: str = "") -> None:
        # Replies first: a node that has discovered the requests then knows where to answer.
        self._replies = listen(node, String, under(namespace, REPLY_TOPIC), REPLIES)
        self._requests = node.create_publisher(String, under(namespace, REQUEST_TOPIC), REQUESTS)
        self._pending: dict[int, Exchange] = {}
        self._listeners = 0
        self._lock = threading.Lock()

    def send(self, action: str, argument: Any = None, *, timeout: float) -> Exchange:
        """Send a request now, and end any pending one whose next copy would undo it.

        Args:
            action: One of those of ``Request``.
            argument: Its plain value.
            timeout: Seconds for which ``poll`` repeats it.
        """
        request, now = Request.new(action, argument), time.monotonic()
        exchange = Exchange(request, now, timeout)
        with self._lock:
            for earlier in self._pending.values():
                earlier.give_way(request)
            self._pending[request.id] = exchange
            if exchange.advance(now):
                self._requests.publish(String(data=encode(request)))
        return exchange

    def poll(self) -> list[Exchange]:
        """Take the replies, repeat what is unanswered, and return the exchanges that have ended."""
        with self._lock:
            for message in drain(self._replies):
                self._hear(message.data)
            before, self._listeners = self._listeners, self._requests.get_subscription_count()
            for exchange in self._pending.values():
                if exchange.advance(time.monotonic(), new_listener=self._listeners > before):
                    self._requests.publish(String(data=encode(exchange.request)))
            ended = [key for key, exchange in self._pending.items() if exchange.done]
            return [self._pending.pop(key) for key in ended]

    def ask(self, action: str, argument: Any = None, *, timeout: float) -> Exchange:
        """``send`` this ``action`` and ``argument``, and poll for at most ``timeout`` seconds."""
        exchange = self.send(action, argument, timeout=timeout)
        while not exchange.done:
            time.sleep(_POLL_PERIOD)
            self.poll()
        return exchange

    def _hear(self, text: str) -> None:
        if not self._pending:
            return
        try:
            reply = decode(Reply, text)
        except ValueError:
            return
        if reply.id in self._pending:
            self._pending[reply.id].hear(reply)
