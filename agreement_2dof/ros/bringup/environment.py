"""The environment variables that keep a simulated fleet on its own machine."""

from __future__ import annotations

import importlib.util
import os
import shlex
import shutil
from collections.abc import Mapping

from ...errors import RunError

#: Each of these can name peers on other machines, whatever the discovery range says.
_REACHING_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_SUPER_CLIENT",
    "ROS2_EASY_MODE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTDDS_ENVIRONMENT_FILE",
    "CYCLONEDDS_URI",
    "ROS_LOCALHOST_ONLY",
)
#: What two processes have to share in order to find each other.
_DISCOVERY = (
    "ROS_DOMAIN_ID",
    "RMW_IMPLEMENTATION",
    "ROS_AUTOMATIC_DISCOVERY_RANGE",
    "ROS_LOCALHOST_ONLY",
)


def confined(environment: Mapping[str, str]) -> dict[str, str]:
    """Return ``environment`` with discovery kept to this machine."""
    result = {name: value for name, value in environment.items() if name not in _REACHING_OUT}
    if "zenoh" in result.get("RMW_IMPLEMENTATION", ""):
        raise RunError(
            "A simulated fleet cannot be confined under Zenoh, whose router decides who hears it. "
            "Unset RMW_IMPLEMENTATION, or allow the network."
        )
    result["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    result["SKIP_DEFAULT_XML"] = "1"  # Fast DDS would read a profile in the working folder
    if _predates_discovery_range():
        result["ROS_LOCALHOST_ONLY"] = "1"
    return result


def second_terminal(environment: Mapping[str, str]) -> str:
    """Return how a shell like the one of ``environment`` gets to see a fleet that is confined."""
    inside = {"ROS_DOMAIN_ID": "0", **confined(environment)}
    exports = [f"{name}={shlex.quote(inside[name])}" for name in _DISCOVERY if name in inside]
    removed = [name for name in _REACHING_OUT if name in environment and name not in inside]
    commands = [
        *([f"unset {' '.join(removed)}"] if removed else []),
        f"export {' '.join(exports)}",
        # The daemon keeps the settings with which it was started.
        *(["ros2 daemon stop"] if shutil.which("ros2", path=environment.get("PATH")) else []),
    ]
    return (
        "The fleet stays on this machine. To see it from a second terminal, first run there:\n"
        f"  {'; '.join(commands)}"
    )


def where_to_look(environment: Mapping[str, str], namespace: str) -> str:
    """Return what to check if no fleet is found in ``namespace`` from this ``environment``."""
    domain = environment.get("ROS_DOMAIN_ID") or "0"
    return (
        f"This looked on ROS domain {domain}, in the namespace {namespace or '/'}. Check "
        "ROS_DOMAIN_ID and --namespace. A simulated fleet stays on its machine: first run the "
        "`export` line that it printed as it started."
    )


def _predates_discovery_range() -> bool:
    """Humble needs the older variable, and later releases warn of it. Iron renamed this module."""
    spec = importlib.util.find_spec("rclpy")
    folders = (spec and spec.submodule_search_locations) or []
    return not any(os.path.exists(os.path.join(folder, "event_handler.py")) for folder in folders)
