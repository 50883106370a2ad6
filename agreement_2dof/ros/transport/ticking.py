"""The base of our nodes, and the loop that runs them.

Waking rclpy's executor for each message costs more than all else that an agent does. So a node
takes its messages itself, once a tick, and the executor only serves requests and ``/clock``.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node

from ...errors import InputError
from ...fleet.messages import LogLine

#: Seconds for which ``/clock`` stands still before the simulation counts as paused.
_PAUSE = 0.2


class _TakenByHand(MutuallyExclusiveCallbackGroup):
    """Keeps the executor away from a subscription."""

    def can_execute(self, entity: Any) -> bool:
        return False


class TickingNode(Node):
    """A node whose ``tick`` runs every ``period`` seconds.

    Args:
        name: The node's name.
        **options: For rclpy's Node.
    """

    period = 0.05
    #: The share of a period by which ticks follow its multiples. Nodes on one machine share the
    #: steady clock, so this orders their turns.
    tick_offset = 0.0
    #: Seconds between looks at the node's services.
    service_period = 0.25

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self._by_hand = _TakenByHand()
        #: Set to the exit status when the node has nothing left to do.
        self.finished: int | None = None

    def setting(self, name: str, default: Any, description: str = "") -> Any:
        """Declare and return a read-only parameter.

        Args:
            name: The parameter's.
            default: Gives the type too, unless it is None. An integer will do for a float.
            description: For ``ros2 param describe``.
        """
        descriptor = ParameterDescriptor(
            description=description, read_only=True, dynamic_typing=True
        )
        value = self.declare_parameter(name, default, descriptor).value
        if isinstance(default, float) and type(value) is int:
            return float(value)
        if default is not None and type(value) is not type(default):
            raise InputError(
                f"parameter {name}: expected a {type(default).__name__}, not {value!r}."
            )
        return value

    def listen(self, message_type: type, topic: str, qos: Any) -> Any:
        """Subscribe to a ``message_type`` on ``topic`` with ``qos``, for ``take`` to read."""
        return self.create_subscription(
            message_type, topic, lambda _: None, qos, callback_group=self._by_hand
        )

    def say(self, lines: Iterable[LogLine]) -> None:
        """Write ``lines`` to the log."""
        # rclpy ties a severity to each line of code that logs.
        for level, text in lines:
            if level == "error":
                self.get_logger().error(text)
            elif level == "warning":
                self.get_logger().warning(text)
            else:
                self.get_logger().info(text)

    def tick(self, elapsed: int) -> None:
        """Do one tick's work. ``elapsed`` is more than 1 after an overrun."""
        raise NotImplementedError

    def pause(self) -> None:
        """Called in place of ``tick`` while simulated time stands still."""

    def rewind(self) -> None:
        """Called when simulated time has jumped back."""

    def close(self, signal_number: int | None) -> None:
        """Leave the world safe. Called once, however the process ends, while ROS still works.

        ``signal_number`` is the signal that ends it, if one does.
        """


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


def spin(nodes: Sequence[TickingNode], interrupted: Callable[[], bool]) -> None:
    """Tick ``nodes``, which share a period and a clock, until all finish or ``interrupted``."""
    lead = nodes[0]
    executor = SingleThreadedExecutor()
    simulated = lead.get_parameter("use_sim_time").value
    for node in nodes if simulated else [node for node in nodes if any(node.services)]:
        executor.add_node(node)

    def clock() -> float:
        return lead.get_clock().now().nanoseconds * 1e-9 if simulated else time.monotonic()

    def tick_at(now: float) -> int:
        return math.floor(now / lead.period - lead.tick_offset + 1e-9)

    before, moved, served = clock(), time.monotonic(), 0.0
    done = tick_at(before)
    while not interrupted() and (alive := [node for node in nodes if node.finished is None]):
        if simulated or time.monotonic() - served > lead.service_period:
            _serve(executor, 0.01 if simulated else 0.0)
            served = time.monotonic()
        if not simulated:
            time.sleep(min(max((done + 1 + lead.tick_offset) * lead.period - clock(), 0.0), 0.1))
        now = clock()
        elapsed = tick_at(now) - done
        if now < before:
            for node in alive:
                node.rewind()
        elif elapsed > 0:
            # The first /clock message is a leap from zero, not a run of missed ticks.
            for node in alive:
                node.tick(elapsed if before else 1)
        elif now == before and time.monotonic() - moved > _PAUSE:
            for node in alive:
                node.pause()
        if now != before:
            moved = time.monotonic()
        before, done = now, tick_at(now)
    executor.shutdown(timeout_sec=0)


def _serve(executor: Any, patience: float) -> None:
    """Run what the executor has ready. ``spin_once`` does not say whether it found anything."""
    for _ in range(100):
        try:
            handler, _, _ = executor.wait_for_ready_callbacks(timeout_sec=patience)
        except TimeoutException:
            return
        handler()
        if handler.exception() is not None:
            raise handler.exception()
        patience = 0.0
