"""The environment variables that confine a simulated fleet's discovery to its own machine."""

from __future__ import annotations

import importlib.util
import os
import shlex
import shutil
from collections.abc import Mapping

from ...errors import RunError

#: Variables that can name peers on other machines, regardless of the discovery range.
_REMOTE_PEER_VARIABLES = (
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
#: Variables on which two processes must agree in order to discover each other.
_DISCOVERY_VARIABLES = (
    "ROS_DOMAIN_ID",
    "RMW_IMPLEMENTATION",
    "ROS_AUTOMATIC_DISCOVERY_RANGE",
    "ROS_LOCALHOST_ONLY",
)


def confined(environment: Mapping[str, str]) -> dict[str, str]:
    """Return a copy of the environment in which discovery is confined to this machine."""
    result = {
        name: value for name, value in environment.items() if name not in _REMOTE_PEER_VARIABLES
    }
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


def second_terminal_hint(environment: Mapping[str, str]) -> str:
    """Return the shell commands with which a second terminal can see a confined fleet.

    The second terminal is assumed to have the given environment.
    """
    fleet_environment = {"ROS_DOMAIN_ID": "0", **confined(environment)}
    exports = [
        f"{name}={shlex.quote(fleet_environment[name])}"
        for name in _DISCOVERY_VARIABLES
        if name in fleet_environment
    ]
    removed = [
        name
        for name in _REMOTE_PEER_VARIABLES
        if name in environment and name not in fleet_environment
    ]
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


def no_fleet_hint(environment: Mapping[str, str], namespace: str) -> str:
    """Return advice for a user whose command found no fleet in this environment and namespace."""
    domain = environment.get("ROS_DOMAIN_ID") or "0"
    return (
        f"This looked on ROS domain {domain}, in the namespace {namespace or '/'}. Check "
        "ROS_DOMAIN_ID and --namespace. A simulated fleet stays on its machine: first run the "
        "`export` line that it printed as it started."
    )


def _predates_discovery_range() -> bool:
    """Return whether ROS needs ``ROS_LOCALHOST_ONLY``, as Humble does. Later releases warn of it.

    Humble is recognised by the lack of ``rclpy/event_handler.py``, which got that name in Iron.
    """
    spec = importlib.util.find_spec("rclpy")
    folders = (spec and spec.submodule_search_locations) or []
    return not any(os.path.exists(os.path.join(folder, "event_handler.py")) for folder in folders)
