"""The base class of our nodes.

Waking rclpy's executor for each message costs more than all the rest of an agent's work. So a node
polls its subscriptions itself, once in each tick.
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
from ..names import add_namespace, qualified_name
from .subscriptions import listen


class TickingNode(Node):
    """A node whose ``tick`` runs every ``period`` seconds.

    Args:
        name: The node's name.
        primary: The first node of this process, or None if this is the first. All nodes of a
            process tick together.
        **options: Passed to rclpy's Node.
    """

    period = 0.05
    #: The phase of the ticks, as a fraction of the period. Nodes on one machine share the steady
    #: clock, so the phase sets the order in which they tick.
    tick_offset = 0.0
    #: Seconds between polls of the node's services.
    service_period = 0.25
    #: Whether the node is in an agent's namespace, which is one level below the fleet's.
    belongs_to_agent = False

    def __init__(self, name: str, primary: Any = None, **options: Any) -> None:
        super().__init__(name, **options)
        self.primary: Any = primary or self
        namespace = self.get_namespace().rstrip("/")
        self.fleet_namespace: str = (
            namespace.rpartition("/")[0] if self.belongs_to_agent else namespace
        )
        #: The simulated time of this tick, s. It is set only on the primary node, under
        #: ``use_sim_time``.
        self.simulated_time: float | None = None
        self.uses_sim_time = bool(self.get_parameter("use_sim_time").value)
        #: The exit status, which the node sets when it has finished. None while it runs.
        self.exit_status: int | None = None
        # rclpy's logger finds its caller with `inspect`, whose first call searches every loaded
        # module. That takes several ticks, so it is done now, and not while a robot drives.
        inspect.stack()

    def read_parameter(self, name: str, default: Any, description: str = "") -> Any:
        """Declare a read-only parameter, and return its value.

        Args:
            name: The parameter's name.
            default: The default value. Unless it is None, the parameter must have the same type. An
                integer is accepted for a float.
            description: The text that ``ros2 param describe`` shows.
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
        """Return the fully qualified name of a topic or service in the fleet's namespace."""
        return qualified_name(self.fleet_namespace, name)

    def stamp(self) -> Any:
        """Return the present time for a message's header: simulated time under ``use_sim_time``."""
        seconds = self.primary.simulated_time
        now = self.get_clock().now() if seconds is None else Time(nanoseconds=round(seconds * 1e9))
        return now.to_msg()

    def listen(self, message_type: type, topic: str, qos: Any) -> Any:
        """Create a subscription without a callback, to be read with ``take`` or ``drain``."""
        return listen(self, message_type, topic, qos)

    def write_log(self, lines: Iterable[LogLine]) -> None:
        """Write the lines to the node's log."""
        # rclpy allows only one severity for each line of code that logs.
        for level, message in lines:
            text = add_namespace(self.fleet_namespace, message)
            if level == "error":
                self.get_logger().error(text)
            elif level == "warning":
                self.get_logger().warning(text)
            else:
                self.get_logger().info(text)

    def before_tick(self) -> None:
        """Prepare a tick, wait or pause of the process's nodes. Only the primary node is called."""

    def tick(self, elapsed: int) -> None:
        """Do one tick's work. ``elapsed`` counts the periods since the last tick: normally 1."""
        raise NotImplementedError

    def wait(self) -> None:
        """Run between two ticks that a slow simulation has put far apart."""

    def pause(self) -> None:
        """Run in place of ``tick`` while simulated time stands still."""

    def rewind(self) -> None:
        """Handle a backward jump of simulated time."""

    def close(self, signal_number: int | None) -> None:
        """Leave the robots in a safe state. This runs once on any exit, while ROS still works.

        ``signal_number`` is the signal that ends the process, or None if there was none.
        """
