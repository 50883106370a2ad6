"""The base of our nodes.

Waking rclpy's executor for each message costs more than all else that an agent does. So a node
takes its messages itself, once a tick, and the executor only serves requests.
"""

from __future__ import annotations

import inspect
from collections.abc import Iterable
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.time import Time

from ...errors import InputError
from ...fleet.messages import LogLine
from ..names import addressed, under
from .subscriptions import listen


class TickingNode(Node):
    """A node whose ``tick`` runs every ``period`` seconds.

    Args:
        name: The node's name.
        lead: The first node of this process, unless this is it. They tick together.
        **options: For rclpy's Node.
    """

    period = 0.05
    #: The share of a period by which ticks follow its multiples. Nodes on one machine share the
    #: steady clock, so this orders their turns.
    tick_offset = 0.0
    #: Seconds between looks at the node's services.
    service_period = 0.25
    #: Whether its namespace is an agent's, and so one level below the fleet's.
    belongs_to_agent = False

    def __init__(self, name: str, lead: Any = None, **options: Any) -> None:
        super().__init__(name, **options)
        self.lead: Any = lead or self
        own = self.get_namespace().rstrip("/")
        self.fleet_namespace: str = own.rpartition("/")[0] if self.belongs_to_agent else own
        #: On the lead, under ``use_sim_time``: the seconds at which this tick takes place.
        self.simulated_time: float | None = None
        #: Set to the exit status when the node has nothing left to do.
        self.finished: int | None = None
        # rclpy asks `inspect` who logs, and its first answer looks through every loaded module.
        # That takes several ticks, so it is asked now, and not while a robot drives.
        inspect.stack()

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

    def topic(self, name: str) -> str:
        """Return the whole ``name`` of one of the fleet's topics or services."""
        return under(self.fleet_namespace, name)

    def stamp(self) -> Any:
        """Return the present time, simulated or not, for a message's header."""
        seconds = self.lead.simulated_time
        now = self.get_clock().now() if seconds is None else Time(nanoseconds=round(seconds * 1e9))
        return now.to_msg()

    def listen(self, message_type: type, topic: str, qos: Any) -> Any:
        """Subscribe to a ``message_type`` on ``topic`` with ``qos``, for ``take`` to read."""
        return listen(self, message_type, topic, qos)

    def say(self, lines: Iterable[LogLine]) -> None:
        """Write ``lines`` to the log."""
        # rclpy ties a severity to each line of code that logs.
        for level, words in lines:
            text = addressed(self.fleet_namespace, words)
            if level == "error":
                self.get_logger().error(text)
            elif level == "warning":
                self.get_logger().warning(text)
            else:
                self.get_logger().info(text)

    def begin_round(self) -> None:
        """Called on the lead before the nodes of its process ``tick`` or ``pause``."""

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
