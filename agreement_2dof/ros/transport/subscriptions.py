"""Subscriptions that are read by polling, and never by rclpy's executor."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node


class _TakenByHand(MutuallyExclusiveCallbackGroup):
    """Keeps the executor away from a subscription."""

    def can_execute(self, entity: Any) -> bool:
        return False


def listen(node: Node, message_type: type, topic: str, qos: Any) -> Any:
    """Subscribe ``node`` to a ``message_type`` on ``topic`` with ``qos``, for ``take`` to read."""
    return node.create_subscription(
        message_type, topic, lambda _: None, qos, callback_group=_TakenByHand()
    )


def take(subscription: Any, *, raw: bool = False) -> Any:
    """Return the oldest message that waits in ``subscription``, as bytes if ``raw``, or None."""
    with subscription.handle:
        taken = subscription.handle.take_message(subscription.msg_type, raw)
    return None if taken is None else taken[0]


def drain(subscription: Any) -> Iterator[Any]:
    """Yield what waits in ``subscription``: at most one queue, so that no flood holds it up."""
    for _ in range(subscription.qos_profile.depth):
        message = take(subscription)
        if message is None:
            return
        yield message
