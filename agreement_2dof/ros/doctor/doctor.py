"""Checks live robots or plants against a scenario."""

from __future__ import annotations

from ...arguments import as_flag, as_number, as_text
from ...errors import InputError
from ...scenario.load import ScenarioLike, as_scenario
from ..bringup.requirements import require_ros
from ..names import checked_namespace
from .finding import Finding


def doctor(
    scenario: ScenarioLike,
    seconds: float = 4.0,
    *,
    namespace: str = "",
    move: bool = False,
    use_sim_time: bool = False,
) -> list[Finding]:
    """Check each agent's pose or measurement, its driver, its lidar and its clock.

    Args:
        scenario: The fleet that is expected on the ROS domain, or its scenario's name or path.
        seconds: The minimum time to listen. If something is missing, the doctor listens for up to
            30 s more, since discovery can be slow.
        namespace: The fleet's namespace, in which its relative topics are resolved.
        move: After listening, drive each robot in turn and measure its response. A robot stays
            within 0.25 m of its start, and moves only if it has room. Without this, no command is
            sent.
        use_sim_time: Measure by ``/clock``. The doctor also does so by itself if it finds that a
            robot's poses are stamped by ``/clock``.

    Returns:
        The findings, by agent in the scenario's order.

    Raises:
        InputError: If ``seconds`` is out of range, ``namespace`` is not a valid namespace, or
            ``move`` is given for plants.
        RunError: If ROS is not installed.
    """
    scenario = as_scenario(scenario)
    seconds = as_number("seconds", seconds)
    move = as_flag("move", move)
    use_sim_time = as_flag("use_sim_time", use_sim_time)
    if not 0 < seconds <= 3600:
        raise InputError(f"seconds: give more than 0 and at most 3600, not {seconds:g}.")
    if move and not scenario.robots:
        raise InputError("move: only robots can be driven, and this scenario has plants.")
    namespace = checked_namespace("" if namespace is None else as_text("namespace", namespace))
    require_ros()
    from .checks import examine

    return examine(scenario, seconds, namespace, move=move, use_sim_time=use_sim_time)
