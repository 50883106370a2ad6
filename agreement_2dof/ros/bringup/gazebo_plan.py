"""Plans the two processes that simulate a fleet in Gazebo: Gazebo itself, and its bridge."""

from __future__ import annotations

from dataclasses import dataclass

from ...errors import InputError
from ...recording.outputs import PathLike
from ...simulation.gazebo.world import BRIDGE_FILE, WORLD_FILE, World
from .process import BRIDGE, GAZEBO, Process


@dataclass(frozen=True)
class GazeboOptions:
    """How to run Gazebo.

    Attributes:
        gui: Whether to open Gazebo's window.
        speed: The real-time factor to aim for. None means 1, or that of the user's world.
        world: A user's world file or its folder, or None to build the world from the scenario.
        fortress: Whether the release of Gazebo is Fortress.
    """

    gui: bool = False
    speed: float | None = None
    world: PathLike | None = None
    fortress: bool = False


def gazebo_options(
    gazebo: bool, gui: bool, speed: float | None, world: PathLike | None
) -> GazeboOptions | None:
    """Return the options if Gazebo is to run, and otherwise refuse any option that needs it."""
    if gazebo:
        return GazeboOptions(gui, speed, world)
    if gui or speed is not None or world is not None:
        raise InputError("--gui, --speed and --world apply only to Gazebo. Add --gazebo.")
    return None


def gazebo_processes(world: World, options: GazeboOptions, namespace: str) -> list[Process]:
    """Return the processes of Gazebo and of its bridge, each with the file that it reads."""
    return [
        Process(GAZEBO, {"": {"gui": options.gui}}, files={WORLD_FILE: world.files[WORLD_FILE]}),
        Process(BRIDGE, {"": {}}, namespace, files={BRIDGE_FILE: world.files[BRIDGE_FILE]}),
    ]
