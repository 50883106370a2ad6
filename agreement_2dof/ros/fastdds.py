"""Chooses the Fast DDS profile of our nodes, unless the user has chosen one.

Every profile disables the type lookup service of Fast DDS 3. That service's thread can crash a
process that discovers many others at once, in ``TypeLookupManager::notify_callbacks``. ROS matches
topics by type name, and does not need the service.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

_TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"
_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_PROFILE_VARIABLE = "FASTDDS_DEFAULT_PROFILES_FILE"
_OLDER_PROFILE_VARIABLE = "FASTRTPS_DEFAULT_PROFILES_FILE"
_DEFAULT_PROFILE = str(Path(__file__).with_suffix(".xml"))
_LOCALHOST_PROFILE = str(Path(__file__).with_name("fastdds_localhost.xml"))
#: The profiles for a short-lived command, by whether discovery is confined to this machine.
_BRIEF_PROFILES = {
    False: str(Path(__file__).with_name("fastdds_brief.xml")),
    True: str(Path(__file__).with_name("fastdds_brief_localhost.xml")),
}
#: Files that Fast DDS reads from the working folder, unless ``SKIP_DEFAULT_XML`` is 1.
_LOCAL_PROFILES = "DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml"


def default_profile(environment: Mapping[str, str]) -> dict[str, str]:
    """Return the variables that select our default profile, or none if the user has a profile."""
    named = environment.get(_PROFILE_VARIABLE) or environment.get(_OLDER_PROFILE_VARIABLE)
    local = environment.get("SKIP_DEFAULT_XML") != "1" and any(map(os.path.exists, _LOCAL_PROFILES))
    return {} if named or local else {_PROFILE_VARIABLE: _DEFAULT_PROFILE}


def without_shared_memory(environment: Mapping[str, str], version: int | None) -> dict[str, str]:
    """Return the variables that make a process use only UDP, and no shared memory.

    A killed process can leave Fast DDS's shared memory locked. That blocks the other processes for
    seconds, including the watchdog and the driver that have to stop the killed agent's robot. Also,
    a process that discovers a new one can receive nothing for a third of a second, while it checks
    the health of a shared-memory port.

    Args:
        environment: The present variables. A user's profile or choice of transports is respected.
        version: The major version of Fast DDS, or None under another middleware.
    """
    if version is None or environment.get("ROS2_EASY_MODE"):
        return {}
    if not _is_localhost(environment):
        return {} if environment.get(_TRANSPORTS) else {_TRANSPORTS: "UDPv4"}
    if _has_user_profile(environment) or environment.get("ROS_STATIC_PEERS"):
        return {}
    # With the range LOCALHOST, ROS adds shared memory to any profile. So the range is unset, and
    # our profile confines discovery instead. If the profile fails to load, the process has no
    # transport at all, and so cannot reach the network.
    profile = _BRIEF_PROFILES[True] if is_brief(environment) else _LOCALHOST_PROFILE
    return {_RANGE: "SYSTEM_DEFAULT", _TRANSPORTS: "NONE", **_select_profile(profile, version)}


def is_brief(environment: Mapping[str, str]) -> bool:
    """Return whether the environment selects one of the profiles for a short-lived command."""
    return environment.get(_PROFILE_VARIABLE) in _BRIEF_PROFILES.values()


def brief_profile(environment: Mapping[str, str], version: int | None) -> dict[str, str]:
    """Return the variables for a short-lived command, which has only a second to discover a fleet.

    A new process announces itself just before it starts to listen. A node on the same machine
    answers so quickly that the answer is often lost, and the node's next announcement comes up to 3
    s later. So the command uses a lease that expires before its second announcement, which the node
    then answers as if it came from a new process. So short a lease does not suit a slow network.

    The profile also asks for a socket buffer that holds a whole fleet's endpoint announcements,
    since a lost one is only sent again after 1 s.

    Args:
        environment: The present variables.
        version: The major version of Fast DDS, or None under another middleware.
    """
    has_server = environment.get("ROS_DISCOVERY_SERVER") or environment.get("ROS2_EASY_MODE")
    if version is None or has_server or _has_user_profile(environment):
        return default_profile(environment)
    return _select_profile(_BRIEF_PROFILES[_is_localhost(environment)], version)


def _has_user_profile(environment: Mapping[str, str]) -> bool:
    """Return whether the user has chosen a profile. One of our own profiles does not count."""
    ours = _DEFAULT_PROFILE, *_BRIEF_PROFILES.values()
    return not default_profile({key: text for key, text in environment.items() if text not in ours})


def _select_profile(profile: str, version: int) -> dict[str, str]:
    """Return the variables that select a profile.

    Fast DDS 2, in Jazzy and before, reads only the older variable. Later versions warn if it is
    set.
    """
    return {
        _PROFILE_VARIABLE: profile,
        **({_OLDER_PROFILE_VARIABLE: profile} if version == 2 else {}),
    }


def _is_localhost(environment: Mapping[str, str]) -> bool:
    """Return whether discovery is confined by the discovery range.

    Humble ignores the range and confines discovery by its transport, so a transport that we added
    there would reach the network.
    """
    return environment.get(_RANGE) == "LOCALHOST" and environment.get("ROS_LOCALHOST_ONLY") != "1"
