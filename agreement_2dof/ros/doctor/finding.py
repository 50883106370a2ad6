"""What the doctor finds."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Finding:
    """One check of one agent.

    Attributes:
        agent: The agent's ROS name.
        check: What was looked at: ``pose``, ``measurement``, ``command``, ``scan``, ``clock`` or
            ``place``. A drive adds ``direction``, ``heading``, ``latency`` and ``deadband``, or
            ``motion`` if it could not be made.
        level: ``ok``, ``warning`` or ``fault``.
        detail: What was found.
        mend: What to do about it. Empty where nothing is wrong.
        measured: The robot keys that a drive has measured, as a scenario takes them.
    """

    agent: str
    check: str
    level: str
    detail: str
    mend: str = ""
    measured: dict[str, Any] = field(default_factory=dict, hash=False)
