"""The Fast DDS profiles of our nodes, for a user who gives none.

All keep Fast DDS 3's type lookup service out. Its thread can crash a process that discovers many
others at once, in ``TypeLookupManager::notify_callbacks``. ROS matches topics by the names of their
types, and has no need of it.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

_TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"
_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_VARIABLE = "FASTDDS_DEFAULT_PROFILES_FILE"
_OLDER_VARIABLE = "FASTRTPS_DEFAULT_PROFILES_FILE"
_USUAL = str(Path(__file__).with_suffix(".xml"))
_LOCALHOST = str(Path(__file__).with_name("fastdds_localhost.xml"))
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


def without_shared_memory(environment: Mapping[str, str], version: int | None) -> dict[str, str]:
    """Return what to add to ``environment`` so that a process uses UDP alone.

    A process that is killed can leave Fast DDS's shared memory locked. That holds up the others
    for seconds, among them the watchdog and the driver that have to stop its robot. And a process
    that finds a new one can go deaf for a third of a second, while it checks a port's health.

    Args:
        environment: A user's profile or choice of transports in it stands.
        version: Of Fast DDS, or None under another middleware.
    """
    if version is None or environment.get("ROS2_EASY_MODE"):
        return {}
    if not _is_localhost(environment):
        return {} if environment.get(_TRANSPORTS) else {_TRANSPORTS: "UDPv4"}
    if _has_own_profile(environment) or environment.get("ROS_STATIC_PEERS"):
        return {}
    # Under LOCALHOST, ROS adds shared memory to any profile, so ours takes that range's place.
    # Should it not load, the process has no transport at all, and so cannot reach the network.
    profile = _BRIEF[True] if is_brief(environment) else _LOCALHOST
    return {_RANGE: "SYSTEM_DEFAULT", _TRANSPORTS: "NONE", **_naming(profile, version)}


def is_brief(environment: Mapping[str, str]) -> bool:
    """Return whether ``environment`` names a profile that ``brief_profile`` chooses."""
    return environment.get(_VARIABLE) in _BRIEF.values()


def brief_profile(environment: Mapping[str, str], version: int | None) -> dict[str, str]:
    """Return what to add to ``environment`` for a command that has only a second to find a fleet.

    A new process announces itself just before it listens. A node on the same machine answers so
    fast that this is often lost, and next announces itself up to 3 s later. So the command takes a
    lease that runs out before its second announcement, and the node answers that one as a new
    process's. It also asks for a socket buffer that holds a whole fleet's endpoints, since a lost
    one is only sent again after 1 s. So short a lease does not suit a slow network.
    ``version`` is that of Fast DDS, or None under another middleware.
    """
    has_server = environment.get("ROS_DISCOVERY_SERVER") or environment.get("ROS2_EASY_MODE")
    if version is None or has_server or _has_own_profile(environment):
        return default_profile(environment)
    return _naming(_BRIEF[_is_localhost(environment)], version)


def _has_own_profile(environment: Mapping[str, str]) -> bool:
    """Ours are no choice of the user's, also where the environment names one."""
    ours = _USUAL, *_BRIEF.values()
    return not default_profile({key: text for key, text in environment.items() if text not in ours})


def _naming(profile: str, version: int) -> dict[str, str]:
    """Version 2, in Jazzy and before, reads only the older variable. Later ones warn of it."""
    return {_VARIABLE: profile, **({_OLDER_VARIABLE: profile} if version == 2 else {})}


def _is_localhost(environment: Mapping[str, str]) -> bool:
    """Humble confines discovery by its transport alone, so there a further one would reach out."""
    return environment.get(_RANGE) == "LOCALHOST" and environment.get("ROS_LOCALHOST_ONLY") != "1"
