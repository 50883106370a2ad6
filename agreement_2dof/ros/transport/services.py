"""Answers the service requests of ticking nodes between their ticks."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import Any

from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node

#: Seconds between runs of the executor.
_EXECUTOR_PERIOD = 2.0
#: The most callbacks for one service or one executor run, so that a flood cannot stall the ticks.
_MAX_CALLBACKS = 100


class ServicePoller:
    """Polls each service of the nodes directly, at most once in ``period`` seconds.

    One run of rclpy's executor visits every publisher and subscription, which takes milliseconds
    in a large fleet. The executor therefore runs rarely, for what is not urgent: rclpy's warnings
    about incompatible QoS, and service responses that nothing waits for.
    """

    def __init__(self, nodes: Sequence[Node], period: float) -> None:
        self._period = period
        self._services = [service for node in nodes for service in node.services]
        self._executor = SingleThreadedExecutor()
        for node in nodes:
            if any(node.services):
                self._executor.add_node(node)
        self._next_poll = self._next_executor_run = -math.inf

    def poll(self) -> None:
        """Answer the queued requests, if a poll is due."""
        now = time.monotonic()
        if not self._services or now < self._next_poll:
            return
        self._next_poll = now + self._period
        for service in self._services:
            _answer_requests(service)
        if now >= self._next_executor_run:
            self._next_executor_run = now + _EXECUTOR_PERIOD
            _spin_executor(self._executor)

    def close(self) -> None:
        """Shut the executor down."""
        self._executor.shutdown(timeout_sec=0)


def _answer_requests(service: Any) -> None:
    for _ in range(_MAX_CALLBACKS):
        with service.handle:
            taken = service.handle.service_take_request(service.srv_type.Request)
        # For an empty queue, some releases of rclpy return None and others a pair of None.
        request, header = taken or (None, None)
        if header is None:
            return
        service.send_response(service.callback(request, service.srv_type.Response()), header)


def _spin_executor(executor: Any) -> None:
    """Run every callback that is ready. ``spin_once`` does not report whether it found one."""
    for _ in range(_MAX_CALLBACKS):
        try:
            handler, _, _ = executor.wait_for_ready_callbacks(timeout_sec=0.0)
        except TimeoutException:
            return
        handler()
        if handler.exception() is not None:
            raise handler.exception()
