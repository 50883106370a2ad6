"""The Fast DDS profiles of our nodes, for a user who gives none.

All keep Fast DDS 3's type lookup service out. Its thread can crash a process that discovers many
others at once, in ``TypeLookupManager::notify_callbacks``. ROS matches topics by the names of their
types, and has no need of it.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

_VARIABLE = "FASTDDS_DEFAULT_PROFILES_FILE"
_OLDER_VARIABLE = "FASTRTPS_DEFAULT_PROFILES_FILE"
_USUAL = str(Path(__file__).with_suffix(".xml"))
#: The profiles of a command, by whether discovery is kept to this machine.
_BRIEF = {
    False: str(Path(__file__).with_name("fastdds_brief.xml")),
    True: str(Path(__file__).with_name("fastdds_brief_localhost.xml")),
}
#: Fast DDS reads these from the working folder, unless ``SKIP_DEFAULT_XML`` is 1.
_LOCAL_PROFILES = "DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml"


def default_profile(environment: Mapping[str, str]) -> dict[str, str]:
    """Return what to add to ``environment`` before ROS starts. A user's own profile stands."""
    named = environment.get(_VARIABLE) or environment.get(_OLDER_VARIABLE)
    local = environment.get("SKIP_DEFAULT_XML") != "1" and any(map(os.path.exists, _LOCAL_PROFILES))
    return {} if named or local else {_VARIABLE: _USUAL}


def is_brief(environment: Mapping[str, str]) -> bool:
    """Return whether ``environment`` names a profile that ``brief_profile`` chooses."""
    return environment.get(_VARIABLE) in _BRIEF.values()


def brief_profile(environment: Mapping[str, str]) -> dict[str, str]:
    """Return the same for a command in ``environment`` that has only a second to find a fleet.

    A new process announces itself just before it listens. A node on the same machine answers so
    fast that this is often lost, and next announces itself up to 3 s later. So the command takes a
    lease that runs out before its second announcement, and the node answers that one as a new
    process's. It also asks for a socket buffer that holds a whole fleet's endpoints, since a lost
    one is only sent again after 1 s. So short a lease does not suit a slow network.
    """
    # Our usual profile is no choice of the user's, also where the environment names it.
    given = {key: value for key, value in environment.items() if value != _USUAL}
    usual = default_profile(given)
    if not usual or environment.get("ROS_DISCOVERY_SERVER") or environment.get("ROS2_EASY_MODE"):
        return usual
    # Humble confines discovery by its transport alone, so there a further one would reach out.
    localhost = (
        environment.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST"
        and environment.get("ROS_LOCALHOST_ONLY") != "1"
    )
    return {_VARIABLE: _BRIEF[localhost]}
