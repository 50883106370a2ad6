"""A minimal node for a tool that has its own process: ``agreement fleet``, or the console."""

from __future__ import annotations

import rclpy
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from ...errors import InputError
from ..teardown import exiting_after
from .middleware import configure_middleware

#: ROS arguments that disable the log file. A tool logs nothing, but would leave a file on each run.
_NO_LOG_FILE = ["--ros-args", "--disable-external-lib-logs"]


class BareNode:
    """Starts ROS and creates one ``node``. The node has no services, so it needs no executor.

    Args:
        name: The node's name.
        namespace: The node's namespace, or empty for the root.
        brief: Speed discovery up, for a process that has only a second to find a fleet.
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
        """Shut ROS down. If that hangs for ``timeout`` seconds, exit with the given status."""
        with exiting_after(timeout, status):
            self.node.destroy_node()
            self._context.try_shutdown()
