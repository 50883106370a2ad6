"""The process plan as launch actions. The files in ``launch/`` are a few lines over this."""

from __future__ import annotations

import functools
import os
import tempfile
from collections.abc import Collection
from pathlib import Path

import yaml
from launch.action import Action
from launch.actions import DeclareLaunchArgument, LogInfo
from launch.launch_context import LaunchContext
from launch_ros.actions import Node

from ...scenario.load import load_scenario
from ...scenario.model import Scenario
from ...scenario.shipped import config_folder
from ..names import launched_namespace, under
from .ending import RunEnding
from .environment import confined, second_terminal
from .launch_events import Supervision
from .plan import plan

_TEXTS = {
    "scenario": "A scenario file, or the name of a shipped one.",
    "name": "The agent that runs on this robot.",
    "csv": "Where to record the run.",
    "duration": "Seconds, in place of the scenario's.",
    "namespace": "Holds the fleet's nodes, topics and services, and relative robot topics.",
}
_SWITCHES = {
    "sim": "Simulate the plants or robots. With false, real ones are driven.",
    "start": "Start real robots once all are ready, without `agreement fleet start`.",
    "rviz": "Show the fleet in RViz.",
    "agent": "Run the agent here. With false, only its watchdog runs.",
    "coordinator_only": "Run no agents here, since each robot runs its own.",
    "force": "Run even if `agreement check` says that the fleet will not agree.",
    "allow_network": "Let a simulated fleet be discovered from other machines.",
    "use_sim_time": "Follow /clock.",
}
#: The optional arguments of every file that starts a coordinator.
USUAL = {"csv": "", "duration": "", "force": "false", "allow_network": "false", "namespace": ""}

#: Parameter files, which have to outlive the nodes' starts. Each goes as the interpreter ends.
_folders: list[tempfile.TemporaryDirectory[str]] = []


def declare(**defaults: str | None) -> list[DeclareLaunchArgument]:
    """Declare launch arguments with these ``defaults``. One whose default is None is required."""
    return [
        DeclareLaunchArgument(
            name,
            default_value=default,
            description={**_TEXTS, **_SWITCHES}[name],
            choices=["true", "false", "True", "False"] if name in _SWITCHES else None,
        )
        for name, default in defaults.items()
    ]


def is_on(context: LaunchContext, name: str) -> bool:
    """Return whether the launch argument ``name`` is true in ``context``."""
    return bool(context.launch_configurations.get(name, "").lower() == "true")


def fleet_actions(
    context: LaunchContext,
    scenario: str,
    *,
    real: bool,
    only: str | None = None,
    without: Collection[str] = (),
) -> list[Action]:
    """Return a node for each process of the plan, and what sees their run to its end.

    Args:
        context: Holds the launch arguments.
        scenario: A scenario file, or the name of a shipped one.
        real: Drive real plants or robots, and start no simulator.
        only: The one node to run.
        without: Executables to leave out.
    """
    given = context.launch_configurations
    changes = {"duration": given["duration"]} if given.get("duration") else {}
    fleet = load_scenario(scenario, **changes)
    namespace = launched_namespace(given.get("ros_namespace", ""), given.get("namespace", ""))
    processes = plan(
        fleet,
        real=real,
        only=only,
        start=is_on(context, "start"),
        csv=given.get("csv") or None,
        force=is_on(context, "force"),
        use_sim_time=is_on(context, "use_sim_time"),
        remote_agents="agent" in without,
        namespace=namespace,
    )
    environment = None if real or is_on(context, "allow_network") else confined(os.environ)
    _folders.append(tempfile.TemporaryDirectory(prefix="agreement-"))

    folder = Path(_folders[-1].name)
    processes = [process for process in processes if process.executable not in without]
    supervision = Supervision(context, RunEnding(processes, folder, real=real))
    nodes = [
        Node(
            package="agreement_2dof",
            executable=process.executable,
            exec_name=process.label.replace(" ", "_"),
            arguments=process.arguments(folder),
            env=environment,
            output="screen",
            on_exit=functools.partial(supervision.on_exit, process),
        )
        for process in processes
    ]
    if is_on(context, "rviz"):
        view = ["-d", str(_centred_view(fleet, namespace, folder))]
        nodes.insert(0, Node(package="rviz2", executable="rviz2", arguments=view, env=environment))
    hints = [] if environment is None else [LogInfo(msg=second_terminal(os.environ))]
    return [*hints, *supervision.watch(nodes)]


def _centred_view(scenario: Scenario, namespace: str, folder: Path) -> Path:
    """Write the shipped RViz config with its camera over the fleet, which may stand anywhere."""
    config = yaml.safe_load((config_folder() / "fleet.rviz").read_text(encoding="utf-8"))
    centre = scenario.initial.mean(axis=0).tolist()
    view = config["Visualization Manager"]
    view["Views"]["Current"].update(zip("XY", centre, strict=False))
    view["Global Options"]["Fixed Frame"] = scenario.frame
    for topic in (part["Topic"] for part in view["Displays"] + view["Tools"] if "Topic" in part):
        topic["Value"] = under(namespace, topic["Value"].lstrip("/"))
    file = folder / "fleet.rviz"
    file.write_text(yaml.safe_dump(config), encoding="utf-8")
    return file
