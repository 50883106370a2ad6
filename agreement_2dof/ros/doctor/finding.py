"""What the doctor finds."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """One check of one agent.

    Attributes:
        agent: The agent's ROS name.
        check: What was looked at: ``pose``, ``measurement``, ``command``, ``clock`` or ``place``.
        level: ``ok``, ``warning`` or ``fault``.
        detail: What was found.
        mend: What to do about it. Empty where nothing is wrong.
    """

    agent: str
    check: str
    level: str
    detail: str
    mend: str = ""
