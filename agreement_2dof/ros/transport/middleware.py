"""Detects the middleware that ROS uses in this process, and configures it."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path

from rclpy.utilities import get_rmw_implementation_identifier

from ..fastdds import brief_profile, default_profile, without_shared_memory


def fastdds_version() -> int | None:
    """Return 2 or 3 for Fast DDS, or None for another middleware."""
    if not get_rmw_implementation_identifier().startswith("rmw_fastrtps"):
        return None
    # That call has loaded the library, which version 3 renamed. If the name cannot be read, assume
    # version 2, whose settings also work on 3.
    with contextlib.suppress(OSError):
        if b"/libfastdds.so" in Path("/proc/self/maps").read_bytes():
            return 3
    return 2


def configure_middleware(*, brief: bool = False) -> None:
    """Set the middleware's environment variables. Call this before ROS starts.

    ``brief`` selects the faster discovery of a short-lived command.
    """
    version = fastdds_version()
    os.environ.update(brief_profile(os.environ, version) if brief else default_profile(os.environ))
    os.environ.update(without_shared_memory(os.environ, version))
