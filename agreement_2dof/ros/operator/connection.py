"""A short life on ROS, for one command."""

from __future__ import annotations

import secrets

import rclpy
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from ...errors import InputError
from ..teardown import exiting_after
from ..transport.middleware import configure_middleware
from .client import OperatorClient

#: Seconds that ROS gets to shut down. It takes a few hundredths, unless it deadlocks.
_TEARDOWN = 0.25
#: A command has nothing for ROS's log, and would leave a file there each time.
_NO_LOG_FILE = ["--ros-args", "--disable-external-lib-logs"]


class Connection:
    """A node with a ``client`` for a fleet, and little else to discover.

    Args:
        namespace: The fleet's.
        patient: Whether there is time for DDS's usual discovery, which suits any network.
    """

    def __init__(self, namespace: str, *, patient: bool) -> None:
        configure_middleware(brief=not patient)
        self._context = rclpy.Context()
        try:
            rclpy.init(
                args=_NO_LOG_FILE,
                context=self._context,
                signal_handler_options=SignalHandlerOptions.NO,
            )
            self._node = rclpy.create_node(
                f"agreement_fleet_{secrets.token_hex(4)}",
                context=self._context,
                enable_rosout=False,
                start_parameter_services=False,
                parameter_overrides=[Parameter("start_type_description_service", value=False)],
            )
        except RuntimeError as error:
            raise InputError(f"ROS refused its environment: {error}") from None
        self.client = OperatorClient(self._node, namespace)

    def close(self, status: int) -> None:
        """Leave ROS. If that hangs, the process ends with this exit ``status``."""
        with exiting_after(_TEARDOWN, status):
            self._node.destroy_node()
            self._context.try_shutdown()
