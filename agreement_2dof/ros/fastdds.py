"""Keeps Fast DDS 3's type lookup service out of our nodes.

Its thread can crash a process that discovers many others at once, in
``TypeLookupManager::notify_callbacks``. ROS matches topics by the names of their types, and has no
need of it.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

_VARIABLE = "FASTDDS_DEFAULT_PROFILES_FILE"
_OLDER_VARIABLE = "FASTRTPS_DEFAULT_PROFILES_FILE"
#: Fast DDS reads these from the working folder, unless ``SKIP_DEFAULT_XML`` is 1.
_LOCAL_PROFILES = "DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml"


def default_profile(environment: Mapping[str, str]) -> dict[str, str]:
    """Return what to add to ``environment`` before ROS starts. A user's own profile stands."""
    named = environment.get(_VARIABLE) or environment.get(_OLDER_VARIABLE)
    local = environment.get("SKIP_DEFAULT_XML") != "1" and any(map(os.path.exists, _LOCAL_PROFILES))
    return {} if named or local else {_VARIABLE: str(Path(__file__).with_suffix(".xml"))}
