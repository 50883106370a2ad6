"""The DDS settings of ``agreement doctor``."""

from __future__ import annotations

import contextlib
import importlib.util
import os
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def dds_settings_of_a_node() -> Iterator[None]:
    """Have the block start ROS as a node would, and so without shared memory.

    Fast DDS reads its profile once for each process. So one that has loaded ROS already keeps its
    settings, and so does a program that calls ``doctor`` itself.
    """
    before = dict(os.environ)
    if "rclpy" not in sys.modules and importlib.util.find_spec("rclpy"):
        from ..transport.middleware import configure_middleware

        configure_middleware()
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
