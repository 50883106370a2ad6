"""Runs a scenario as ROS 2 nodes from Python."""

from __future__ import annotations

from ...arguments import as_flag, as_number, as_path, as_text
from ...recording.outputs import PathLike
from ...scenario.load import ScenarioLike, as_scenario
from .gazebo_plan import gazebo_options
from .plan import plan
from .supervisor import progress_style, require_programs, supervise


def run_fleet(
    scenario: ScenarioLike,
    *,
    real: bool = False,
    start: bool = False,
    only: str | None = None,
    csv: PathLike | None = None,
    force: bool = False,
    allow_network: bool = False,
    use_sim_time: bool = False,
    progress: bool | None = None,
    namespace: str = "",
    gazebo: bool = False,
    gui: bool = False,
    speed: float | None = None,
    world: PathLike | None = None,
) -> None:
    """Run a scenario as ROS 2 nodes until its duration, Ctrl-C or SIGTERM.

    Args:
        scenario: The fleet, or its scenario's name or path.
        real: Drive real plants or robots, which wait for ``agreement fleet start``.
        start: With ``real``, start as soon as every agent is ready.
        only: The one agent, ``coordinator`` or ``plant_simulator`` to run.
        csv: Where to record the run. Its scenario and events go beside it.
        force: Run even if ``check`` says that the fleet will not agree.
        allow_network: Let a simulated fleet be discovered from other machines.
        use_sim_time: Follow ``/clock``.
        progress: Whether to show progress. By default, on a terminal alone.
        namespace: Holds the fleet's nodes, topics and services, and relative robot topics.
        gazebo: Simulate the robots in Gazebo, which is found as ``gz`` on the PATH.
        gui: With ``gazebo``, open its window.
        speed: With ``gazebo``, the real-time factor to aim for. The default is 1.
        world: With ``gazebo``, your own SDF world, or a folder from ``agreement world``.

    Raises:
        InputError: If an option or an output path is bad.
        RunError: If ROS or Gazebo is missing, the fleet will not agree, a node fails, or robots
            make contact in Gazebo.
    """
    real, allow_network = as_flag("real", real), as_flag("allow_network", allow_network)
    processes = plan(
        as_scenario(scenario),
        real=real,
        start=as_flag("start", start),
        only=None if only is None else as_text("only", only),
        csv=None if csv is None else as_path("csv", csv),
        force=as_flag("force", force),
        progress=progress_style(None if progress is None else as_flag("progress", progress)),
        use_sim_time=as_flag("use_sim_time", use_sim_time),
        namespace="" if namespace is None else as_text("namespace", namespace),
        gazebo=gazebo_options(
            as_flag("gazebo", gazebo),
            as_flag("gui", gui),
            None if speed is None else as_number("speed", speed),
            None if world is None else as_path("world", world),
        ),
    )
    require_programs(processes)
    supervise(processes, confine=not (real or allow_network), partial=only is not None)
