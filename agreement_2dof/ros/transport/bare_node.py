"""A node for a tool that has a process to itself: ``agreement fleet``, or the console."""

from __future__ import annotations

import rclpy
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from ...errors import InputError
from ..teardown import exiting_after
from .middleware import configure_middleware

#: A tool has nothing for ROS's log, and would leave a file there each time.
_NO_LOG_FILE = ["--ros-args", "--disable-external-lib-logs"]


class BareNode:
    """Starts ROS for one ``node``. That has no services, so no executor has to spin it.

    Args:
        name: The node's.
        namespace: The node's, or empty.
        brief: Hasten discovery, for a process that has only a second to find a fleet.
    """

    def __init__(self, name: str, namespace: str = "", *, brief: bool = False) -> None:
        configure_middleware(brief=brief)
        self._context = rclpy.Context()
        try:
            rclpy.init(
                args=_NO_LOG_FILE,
                context=self._context,
                signal_handler_options=SignalHandlerOptions.NO,
            )
            self.node = rclpy.create_node(
                name,
                namespace=namespace,
                context=self._context,
                enable_rosout=False,
                start_parameter_services=False,
                parameter_overrides=[Parameter("start_type_description_service", value=False)],
            )
        except RuntimeError as error:
            raise InputError(f"ROS refused its environment: {error}") from None

    def close(self, timeout: float, status: int) -> None:
        """Leave ROS. If that hangs for ``timeout`` seconds, the process exits with ``status``."""
        with exiting_after(timeout, status):
            self.node.destroy_node()
            self._context.try_shutdown()
