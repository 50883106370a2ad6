"""Which middleware ROS has chosen for this process."""

from __future__ import annotations

import contextlib
from pathlib import Path

from rclpy.utilities import get_rmw_implementation_identifier


def fastdds_version() -> int | None:
    """Return 2 or 3 for Fast DDS, or None for another middleware."""
    if not get_rmw_implementation_identifier().startswith("rmw_fastrtps"):
        return None
    # That call has loaded the library, which version 3 renamed. What suits 2 also works on 3.
    with contextlib.suppress(OSError):
        if b"/libfastdds.so" in Path("/proc/self/maps").read_bytes():
            return 3
    return 2
