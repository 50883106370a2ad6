"""Checks live robots or plants against a scenario. It publishes no command."""

from __future__ import annotations

from ...errors import InputError
from ...scenario.model import Scenario
from ..bringup.environment import require_ros
from .finding import Finding


def doctor(scenario: Scenario, seconds: float = 4.0) -> list[Finding]:
    """Listen for ``seconds``, and return what was found of each agent's pose, driver and clock."""
    if not 0 < seconds <= 3600:
        raise InputError(f"seconds: give more than 0 and at most 3600, not {seconds:g}.")
    require_ros()
    from .checks import examine

    return examine(scenario, seconds)
