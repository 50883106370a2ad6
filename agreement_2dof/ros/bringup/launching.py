"""Turns the process plan into launch actions, for the files in ``launch/``."""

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
from ..gazebo.installation import gazebo_hint, on_loopback
from ..names import launched_namespace, qualified_name
from .ending import RunEnding
from .environment import confined, second_terminal_hint
from .gazebo_launch import bridge_action, gazebo_action, require_gazebo
from .gazebo_plan import GazeboOptions
from .launch_events import Supervision
from .plan import plan
from .process import BRIDGE, GAZEBO

_TEXT_ARGUMENTS = {
    "scenario": "A scenario file, or the name of a shipped one.",
    "name": "The agent that runs on this robot.",
    "csv": "Where to record the run.",
    "duration": "Seconds, in place of the scenario's.",
    "namespace": "Holds the fleet's nodes, topics and services, and relative robot topics.",
    "speed": "Gazebo's real-time factor. The default is 1.",
    "world": "Your own SDF world, or a folder from `agreement world`.",
}
_BOOLEAN_ARGUMENTS = {
    "sim": "Simulate the plants or robots. With false, real ones are driven.",
    "start": "Start real robots once all are ready, without `agreement fleet start`.",
    "rviz": "Show the fleet in RViz.",
    "gui": "Open Gazebo's window.",
    "agent": "Run the agent here. With false, only its watchdog runs.",
    "coordinator_only": "Run no agents here, since each robot runs its own.",
    "force": "Run even if `agreement check` says that the fleet will not agree.",
    "allow_network": "Let a simulated fleet be discovered from other machines.",
    "use_sim_time": "Follow /clock.",
}
#: The optional arguments of every launch file that starts a coordinator, with their defaults.
COMMON_ARGUMENTS = {
    "csv": "",
    "duration": "",
    "force": "false",
    "allow_network": "false",
    "namespace": "",
}

#: The folders of the parameter files. They must exist until the nodes have started, so they are
#: kept until the interpreter exits.
_folders: list[tempfile.TemporaryDirectory[str]] = []


def declare(**defaults: str | None) -> list[DeclareLaunchArgument]:
    """Declare launch arguments with these defaults. None makes an argument required."""
    return [
        DeclareLaunchArgument(
            name,
            default_value=default,
            description={**_TEXT_ARGUMENTS, **_BOOLEAN_ARGUMENTS}[name],
            choices=["true", "false", "True", "False"] if name in _BOOLEAN_ARGUMENTS else None,
        )
        for name, default in defaults.items()
    ]


def is_on(context: LaunchContext, name: str) -> bool:
    """Return whether a boolean launch argument is true."""
    return bool(context.launch_configurations.get(name, "").lower() == "true")


def fleet_actions(
    context: LaunchContext,
    scenario: str,
    *,
    real: bool,
    only: str | None = None,
    without: Collection[str] = (),
    gazebo: GazeboOptions | None = None,
) -> list[Action]:
    """Return a node action for each planned process, and the handlers that supervise them.

    Args:
        context: Holds the launch arguments.
        scenario: A scenario file, or the name of a shipped one.
        real: Drive real plants or robots, and start no simulator.
        only: The only node to run.
        without: Executables to leave out.
        gazebo: Simulate the robots in Gazebo with these options, and not in the plant simulator.
    """
    arguments = context.launch_configurations
    changes = {"duration": arguments["duration"]} if arguments.get("duration") else {}
    fleet = load_scenario(scenario, **changes)
    namespace = launched_namespace(
        arguments.get("ros_namespace", ""), arguments.get("namespace", "")
    )
    processes = plan(
        fleet,
        real=real,
        only=only,
        start=is_on(context, "start"),
        csv=arguments.get("csv") or None,
        force=is_on(context, "force"),
        use_sim_time=is_on(context, "use_sim_time"),
        remote_agents="agent" in without,
        namespace=namespace,
        gazebo=gazebo,
    )
    if gazebo:
        require_gazebo(gazebo)
    environment = None if real or is_on(context, "allow_network") else confined(os.environ)
    hints = [] if environment is None else [second_terminal_hint(os.environ)]
    _folders.append(tempfile.TemporaryDirectory(prefix="agreement-"))

    folder = Path(_folders[-1].name)
    processes = [process for process in processes if process.executable not in without]
    supervision = Supervision(context, RunEnding(processes, folder, real=real))
    nodes: list[Action] = [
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
        if process.executable not in (GAZEBO, BRIDGE)
    ]
    if gazebo:
        gazebo_environment = on_loopback(environment or os.environ)
        hints.append(gazebo_hint(gazebo_environment))
        actions = {GAZEBO: gazebo_action, BRIDGE: bridge_action}
        nodes += [
            actions[process.executable](process, folder, gazebo_environment, supervision)
            for process in processes
            if process.executable in actions
        ]
    if is_on(context, "rviz"):
        view = ["-d", str(_write_rviz_config(fleet, namespace, folder))]
        if gazebo or is_on(context, "use_sim_time"):
            view += ["--ros-args", "-p", "use_sim_time:=true"]
        nodes.insert(0, Node(package="rviz2", executable="rviz2", arguments=view, env=environment))
    return [*(LogInfo(msg=hint) for hint in hints), *supervision.watch(nodes)]


def _write_rviz_config(scenario: Scenario, namespace: str, folder: Path) -> Path:
    """Write the shipped RViz config with its camera over the fleet, and return the file's path."""
    config = yaml.safe_load((config_folder() / "fleet.rviz").read_text(encoding="utf-8"))
    centre = scenario.initial.mean(axis=0).tolist()
    view = config["Visualization Manager"]
    view["Views"]["Current"].update(zip("XY", centre, strict=False))
    view["Global Options"]["Fixed Frame"] = scenario.frame
    for topic in (part["Topic"] for part in view["Displays"] + view["Tools"] if "Topic" in part):
        topic["Value"] = qualified_name(namespace, topic["Value"].lstrip("/"))
    file = folder / "fleet.rviz"
    file.write_text(yaml.safe_dump(config), encoding="utf-8")
    return file
