"""The launch actions that start Gazebo and its bridge through ``ros_gz``."""

from __future__ import annotations

import functools
import os
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch.action import Action
from launch.actions import GroupAction, IncludeLaunchDescription
from launch.launch_context import LaunchContext
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from ...errors import QUOTED_VALUE, InputError, RunError
from ..gazebo import installation
from .gazebo_plan import GazeboOptions
from .launch_events import Supervision
from .process import BRIDGE, Process

#: They are not dependencies of this package, since a robot has no use for Gazebo.
_PACKAGES = "ros_gz_sim", "ros_gz_bridge"


def options_from(context: LaunchContext) -> GazeboOptions:
    """Return the options that the launch arguments ``gui``, ``speed`` and ``world`` give."""
    arguments = context.launch_configurations
    try:
        speed = float(arguments["speed"]) if arguments["speed"] else None
    except ValueError:
        given = arguments["speed"][:QUOTED_VALUE]
        raise InputError(f"speed: give a real-time factor such as 0.5, not '{given}'.") from None
    gui, world = arguments["gui"].lower() == "true", arguments["world"] or None
    return GazeboOptions(gui, speed, world, installation.uses_fortress(os.environ))


def require_gazebo(options: GazeboOptions) -> None:
    """Raise RunError with advice, unless ``ros_gz`` and any display that it needs are there."""
    distro = os.environ.get("ROS_DISTRO") or "$ROS_DISTRO"
    if missing := [package for package in _PACKAGES if not _is_installed(package)]:
        debs = " ".join(f"ros-{distro}-{package.replace('_', '-')}" for package in missing)
        raise RunError(
            f"gazebo.launch.py needs {' and '.join(missing)}. Run `sudo apt install {debs}`."
        )
    if options.gui:
        installation.require_display(os.environ)


def bridge_action(
    process: Process, folder: Path, environment: Mapping[str, str], supervision: Supervision
) -> Action:
    """Return the action that runs ``ros_gz_bridge`` in place of the planned relay."""
    return Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        name=BRIDGE,
        namespace=process.namespace or "/",
        exec_name=BRIDGE,
        parameters=[{"config_file": process.write_file(folder)}],
        env=environment,
        output="screen",
        on_exit=functools.partial(supervision.on_exit, process),
    )


def gazebo_action(
    process: Process, folder: Path, environment: Mapping[str, str], supervision: Supervision
) -> Action:
    """Return the action that includes ``ros_gz_sim``'s launch file.

    That file runs Gazebo through a shell, which would not pass a signal on. A launch prefix
    replaces the shell with our tether, and gives Gazebo its environment.
    """
    arguments = process.arguments(folder)
    supervision.adopt(process, command_part=shlex.quote(arguments[-1]))
    settings = [f"--unset={name}" for name in installation.REMOTE_VARIABLES]
    settings += [f"{name}={environment[name]}" for name in installation.LOOPBACK_VARIABLES]
    prefix = ["exec", "env", *settings, sys.executable, "-m", installation.TETHER]
    file = Path(get_package_share_directory("ros_gz_sim"), "launch", "gz_sim.launch.py")
    include = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(file)),
        launch_arguments=[("gz_args", shlex.join(arguments))],
    )
    # The prefix is quoted twice, because launch splits it before the shell does.
    quoted = shlex.join(map(shlex.quote, prefix))
    return GroupAction([include], launch_configurations={"launch-prefix": quoted})


def _is_installed(package: str) -> bool:
    try:
        get_package_share_directory(package)
    except PackageNotFoundError:
        return False
    return True
