"""The result of one of the doctor's checks."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Finding:
    """The result of one check of one agent.

    Attributes:
        agent: The agent's ROS name.
        check: What was checked: ``pose``, ``measurement``, ``command``, ``scan``, ``clock`` or
            ``place``. A drive adds ``direction``, ``heading``, ``latency`` and ``deadband``, or
            ``motion`` if the robot could not be driven.
        level: ``ok``, ``warning`` or ``fault``.
        detail: What was found.
        mend: How to fix the problem. Empty if nothing is wrong.
        measured: The robot keys that a drive measured, in the form that a scenario accepts.
    """

    agent: str
    check: str
    level: str
    detail: str
    mend: str = ""
    measured: dict[str, Any] = field(default_factory=dict, hash=False)
