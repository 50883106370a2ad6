"""The DDS settings of ``agreement doctor``."""

from __future__ import annotations

import contextlib
import importlib.util
import os
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def dds_settings_of_a_node() -> Iterator[None]:
    """Give the block the DDS environment of a fleet's node, which disables shared memory.

    Fast DDS reads its profile only once in a process. So a process that has already loaded ROS
    keeps its settings, as does a program that calls ``doctor`` itself.
    """
    original = dict(os.environ)
    if "rclpy" not in sys.modules and importlib.util.find_spec("rclpy"):
        from ..transport.middleware import configure_middleware

        configure_middleware()
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(original)
