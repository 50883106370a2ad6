"""Checks live robots or plants against a scenario. It publishes no command."""

from __future__ import annotations

from ...errors import InputError
from ...scenario.model import Scenario
from ..bringup.environment import require_ros
from ..names import checked_namespace
from .finding import Finding


def doctor(scenario: Scenario, seconds: float = 4.0, *, namespace: str = "") -> list[Finding]:
    """Check each agent's pose or measurement, its driver and its clock. Nothing moves.

    Args:
        scenario: The fleet that is expected on the ROS domain.
        seconds: How long to listen.
        namespace: The fleet's, which holds its relative topics.

    Returns:
        The findings, by agent in the scenario's order.

    Raises:
        InputError: If ``seconds`` is out of range, or ``namespace`` is none.
        RunError: If ROS is not installed.
    """
    if not 0 < seconds <= 3600:
        raise InputError(f"seconds: give more than 0 and at most 3600, not {seconds:g}.")
    namespace = checked_namespace(namespace)
    require_ros()
    from .checks import examine

    return examine(scenario, seconds, namespace)
