"""Subscriptions that a node polls itself, without rclpy's executor."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node

from ...fleet.samples import RawArray
from .serialized import array_from_bytes


class _PolledGroup(MutuallyExclusiveCallbackGroup):
    """A callback group whose subscriptions the executor never reads."""

    def can_execute(self, entity: Any) -> bool:
        return False


def listen(node: Node, message_type: type, topic: str, qos: Any) -> Any:
    """Create a subscription without a callback, to be read with ``take`` or ``drain``."""
    return node.create_subscription(
        message_type, topic, lambda _: None, qos, callback_group=_PolledGroup()
    )


def take(subscription: Any, *, raw: bool = False) -> Any:
    """Return the oldest queued message, or None. With ``raw``, return it as serialized bytes."""
    with (handle := subscription.handle):
        taken = handle.take_message(subscription.msg_type, raw)
    return None if taken is None else taken[0]


def drain(subscription: Any, *, raw: bool = False) -> Iterator[Any]:
    """Yield the queued messages: at most the queue's depth, so that a flood cannot stall a tick."""
    for _ in range(subscription.qos_profile.depth):
        message = take(subscription, raw=raw)
        if message is None:
            return
        yield message


def take_array(subscription: Any) -> RawArray | None:
    """Return the oldest queued Float64MultiArray, or None."""
    data = take(subscription, raw=True)
    return None if data is None else array_from_bytes(data)


def drain_arrays(subscription: Any) -> list[RawArray]:
    """Return the queued Float64MultiArray messages, oldest first."""
    return [array_from_bytes(data) for data in drain(subscription, raw=True)]


def drain_texts(subscription: Any) -> list[str]:
    """Return the texts of the queued String messages, oldest first."""
    return [message.data for message in drain(subscription)]
