"""Sends an operator's requests to a live fleet, and gathers the replies."""

from __future__ import annotations

import threading
import time
from typing import Any

from std_msgs.msg import String

from ...fleet.records import decode, encode
from ...fleet.requests import REPLY_TOPIC, REQUEST_TOPIC, Reply, Request
from ..names import qualified_name
from ..transport.qos import REPLIES, REQUESTS
from ..transport.subscriptions import drain, listen
from .exchange import Exchange

#: Seconds between polls while ``ask`` waits.
_POLL_PERIOD = 0.005


class OperatorClient:
    """Sends requests and collects their replies. Any number of requests can be pending.

    Call ``poll`` often, and read an ``Exchange`` once it is ``done``. Only ``ask`` blocks. All
    methods are thread-safe.

    Args:
        node: Any rclpy node. No executor has to spin it.
        namespace: The fleet's namespace, as ``checked_namespace`` returns it.
    """

    def __init__(self, node: Any, namespace: str = "") -> None:
        # Subscribe first, so that a node that has discovered the publisher can already reply.
        self._replies = listen(node, String, qualified_name(namespace, REPLY_TOPIC), REPLIES)
        self._requests = node.create_publisher(
            String, qualified_name(namespace, REQUEST_TOPIC), REQUESTS
        )
        self._pending: dict[int, Exchange] = {}
        self._subscribers = 0
        self._lock = threading.Lock()

    def send(self, action: str, argument: Any = None, *, timeout: float) -> Exchange:
        """Send a request, and cancel any pending request that would undo it if it were repeated.

        Args:
            action: One of the actions of ``Request``.
            argument: The action's argument, as plain data.
            timeout: Seconds for which ``poll`` repeats the request.
        """
        request = Request.new(action, argument)
        now = time.monotonic()
        exchange = Exchange(request, now, timeout)
        with self._lock:
            for earlier in self._pending.values():
                earlier.cancel_if_superseded(request)
            self._pending[request.id] = exchange
            if exchange.advance(now):
                self._requests.publish(String(data=encode(request)))
        return exchange

    def poll(self) -> list[Exchange]:
        """Read the replies, repeat unanswered requests, and return the finished exchanges."""
        with self._lock:
            for message in drain(self._replies):
                self._receive(message.data)
            subscribers = self._requests.get_subscription_count()
            new_listener = subscribers > self._subscribers
            self._subscribers = subscribers
            for exchange in self._pending.values():
                if exchange.advance(time.monotonic(), new_listener=new_listener):
                    self._requests.publish(String(data=encode(exchange.request)))
            ended = [key for key, exchange in self._pending.items() if exchange.done]
            return [self._pending.pop(key) for key in ended]

    def ask(self, action: str, argument: Any = None, *, timeout: float) -> Exchange:
        """Send a request, and block until its exchange is done or the timeout has passed."""
        exchange = self.send(action, argument, timeout=timeout)
        while not exchange.done:
            time.sleep(_POLL_PERIOD)
            self.poll()
        return exchange

    def _receive(self, text: str) -> None:
        if not self._pending:
            return
        try:
            reply = decode(Reply, text)
        except ValueError:
            return
        if reply.id in self._pending:
            self._pending[reply.id].receive(reply)
