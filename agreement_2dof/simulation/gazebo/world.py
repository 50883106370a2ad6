"""Assembles the Gazebo world of a scenario, or completes a user's own world."""

from __future__ import annotations

import colorsys
import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from ...errors import InputError
from ...recording.outputs import PathLike
from ...scenario.model import Agent, Scenario
from . import bridge, scenery, sdf, wiring
from .bridge import Connection
from .fortress import adapt_to_fortress
from .gui import gui
from .profiles import for_gazebo, ignored_settings
from .robot_model import lidar_height, robot_model
from .sdf_files import read_sdf

WORLD_FILE, BRIDGE_FILE = "world.sdf", "bridge.yaml"
#: The step of the physics, s. It divides the period of every usual control rate.
_STEP = 0.005
#: The least height of walls and obstacles, m. It is above the lidar of almost any user's model.
_WALL_HEIGHT = 0.8
#: The distance from its ``pose`` at which a robot in a user's world gets a warning, m or rad.
_POSE_TOLERANCE = 0.01
#: The range of the real-time factors that can be asked for.
_SPEEDS = 0.05, 20.0
#: The systems that every world needs, and their libraries.
_SYSTEMS = {
    "Physics": "physics",
    "UserCommands": "user-commands",
    "SceneBroadcaster": "scene-broadcaster",
}


@dataclass(frozen=True)
class World:
    """Everything that Gazebo and its bridge need in order to simulate a scenario.

    Attributes:
        files: The texts of ``WORLD_FILE`` and ``BRIDGE_FILE``, keyed by those names.
        with_lidar: The names of the robots whose scans are bridged.
        inputs: The user's files that were read, which no output may overwrite.
        warnings: What the user should know about the differences from the scenario.
    """

    files: dict[str, str]
    with_lidar: tuple[str, ...]
    inputs: tuple[Path, ...]
    warnings: tuple[str, ...]


def build_world(
    scenario: Scenario,
    *,
    base: PathLike | None = None,
    speed: float | None = None,
    fortress: bool = False,
    coordinated: bool = False,
) -> World:
    """Return the world and the bridge configuration for a scenario's robots.

    Args:
        scenario: The fleet.
        base: A user's world file, or a folder with a ``WORLD_FILE``. The robots, obstacles and
            systems that it lacks are added. A ``BRIDGE_FILE`` beside it is completed likewise.
        speed: The real-time factor to aim for. None means 1, or that of the user's world.
        fortress: Whether the world is for Gazebo Fortress, and not for a later release.
        coordinated: Whether the coordinator moves the obstacles, so that they keep to the run's
            time. Otherwise they move from the moment that the world starts.

    Raises:
        InputError: The scenario has no robots, or an argument or a user's file is invalid.
    """
    _check(scenario, speed)
    warnings, inputs = ignored_settings(scenario), list[Path]()
    scenario = for_gazebo(scenario, [name for name, _ in _scan_topics(scenario)])
    height = max(_WALL_HEIGHT, 2 * lidar_height(scenario.robots))
    own_connections: list[Connection] = []
    if base is None:
        root, world = _empty_world(scenario, height)
    else:
        inputs.append(Path(base, WORLD_FILE) if Path(base).is_dir() else Path(base))
        root, world = read_sdf(inputs[0], "world")
        if (bridge_file := inputs[0].with_name(BRIDGE_FILE)).is_file():
            inputs.append(bridge_file)
            own_connections = bridge.read_bridge(bridge_file)

    connections = [bridge.connection("/clock", "/clock", bridge.CLOCK)]
    for agent, robot in zip(scenario.agents, scenario.robots, strict=True):
        if (model := _find_model(world, agent.name)) is None:
            world.append(model := _new_robot(scenario, agent, inputs))
        elif _is_misplaced(model, agent):
            warnings.append(f"in {inputs[0]}, {agent.name} is not at its 'pose' in the scenario")
        connections += wiring.wire_robot(model, agent.name, robot, scenario.rate)
    for index, obstacle in enumerate(scenario.obstacles):
        name = scenery.obstacle_name(index)
        if (model := _find_model(world, name)) is None:
            world.append(model := scenery.obstacle_model(index, obstacle, height))
        if coordinated and obstacle.velocity:
            connections += wiring.wire_obstacle(model, name, index)
    _add_systems(world)
    if speed is not None:
        _set_speed(world, speed)
    if fortress:
        adapt_to_fortress(world, scenario)

    connections = bridge.merged(own_connections, connections)
    _refuse_shared_commands(scenario, connections)
    bridged = {each.ros_topic_name.lstrip("/") for each in connections}
    return World(
        {WORLD_FILE: sdf.to_text(root), BRIDGE_FILE: bridge.bridge_text(connections)},
        tuple(name for name, topic in _scan_topics(scenario) if topic.lstrip("/") in bridged),
        tuple(inputs),
        tuple(warnings),
    )


def _check(scenario: Scenario, speed: float | None) -> None:
    if not scenario.robots:
        raise scenario.source.error(
            (),
            "Gazebo simulates only robots, and these agents are linear plants. Give each agent a "
            "'robot', or use `agreement run` without Gazebo.",
        )
    if "world" in scenario.names:
        place = "agents", scenario.agents[scenario.index["world"]].label
        raise scenario.source.error(place, "Gazebo reserves the name 'world'. Rename this robot.")
    if speed is not None and not _SPEEDS[0] <= speed <= _SPEEDS[1]:
        raise InputError(
            f"speed: give a real-time factor from {_SPEEDS[0]:g} to {_SPEEDS[1]:g}, not {speed:g}."
        )


def _scan_topics(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Yield the name and the scan topic of each robot that uses a lidar if it has one."""
    for name, robot in zip(scenario.names, scenario.robots, strict=True):
        if robot.scan != "none":
            yield name, robot.scan_topic


def _empty_world(scenario: Scenario, wall_height: float) -> tuple[Element, Element]:
    """Return the ``sdf`` element, and the world in it, with only a floor and the map's walls."""
    physics = sdf.element("physics", "default", max_step_size=_STEP, real_time_factor=1)
    physics.set("type", "dart")
    scene = sdf.element("scene", ambient=(0.6, 0.6, 0.6, 1), background=(0.8, 0.85, 0.9, 1))
    world = sdf.element("world", "fleet", physics, scene, gui(scenario), scenery.sun())
    world.append(scenery.floor(scenario))
    if scenario.map:
        world.append(scenery.walls(scenario.map, wall_height))
    root = sdf.element("sdf", None, world)
    root.set("version", sdf.VERSION)
    return root, world


def _find_model(world: Element, name: str) -> Element | None:
    """Return the world's ``model`` or ``include`` element with this name, or None."""
    models = (each for each in world.findall("model") if each.get("name") == name)
    includes = (each for each in world.findall("include") if sdf.text_of(each, "name") == name)
    return next(models, next(includes, None))


def _pose_of(model: Element) -> list[float]:
    """Return a model's x, y, z, roll, pitch and yaw, which are 0 unless it gives six numbers."""
    with contextlib.suppress(ValueError):
        if len(numbers := [float(word) for word in sdf.text_of(model, "pose").split()]) == 6:
            return numbers
    return [0.0] * 6


def _is_misplaced(model: Element, agent: Agent) -> bool:
    x, y, _, _, _, yaw = _pose_of(model)
    turn = 2 * abs(math.sin((yaw - agent.yaw) / 2)) if math.isfinite(yaw) else math.inf
    return max(math.dist((x, y), agent.initial), turn) > _POSE_TOLERANCE


def _new_robot(scenario: Scenario, agent: Agent, inputs: list[Path]) -> Element:
    """Return a robot's model at its pose. If it is read from a file, add that to ``inputs``."""
    simulated = agent.simulated_robot
    assert simulated
    if simulated.model:
        path = scenario.folder / simulated.model
        inputs.append(path / "model.sdf" if path.is_dir() else path)
        model = _own_robot(scenario, agent, inputs[-1])
    else:
        hue = scenario.index[agent.name] / len(scenario.agents)
        colour = colorsys.hsv_to_rgb(hue, 0.85, 0.85)
        model = robot_model(simulated, lidar_height(scenario.robots), colour)
    x, y, yaw = agent.pose
    place = sdf.element("model", pose=sdf.pose(x, y, _pose_of(model)[2], yaw))
    model[:] = [*place, *(child for child in model if child.tag != "pose")]
    model.set("name", agent.name)
    return model


def _own_robot(scenario: Scenario, agent: Agent, path: Path) -> Element:
    """Return a user's model without its topics, or raise InputError if it cannot be the robot."""
    place = *scenario.place_of(agent, "simulated_robot"), "model"
    try:
        _, model = read_sdf(path, "model")
    except InputError as error:
        raise scenario.source.error(place, str(error)) from None
    assert agent.robot
    drives = ("MecanumDrive",) if agent.robot.is_holonomic else wiring.DRIVES
    if sdf.find_system(model, *drives) is None:
        raise scenario.source.error(
            place,
            f"{path} has no {' or '.join(drives)} system, which this robot needs. Add one, or put "
            "the robot in a world of your own with a bridge file.",
        )
    if agent.robot.scan == "required" and wiring.find_lidar(model) is None:
        raise scenario.source.error(
            place, f"{path} has no gpu_lidar, and this robot's scan is required. Add one."
        )
    wiring.remove_topics(model)
    return model


def _add_systems(world: Element) -> None:
    """Add the systems that the world lacks. The one that renders is added only for a lidar."""
    missing = [
        sdf.system(name, library)
        for name, library in _SYSTEMS.items()
        if sdf.find_system(world, name) is None
    ]
    may_have_lidar = wiring.find_lidar(world) is not None or world.find("include") is not None
    if may_have_lidar and sdf.find_system(world, "Sensors") is None:
        missing.append(sdf.system("Sensors", "sensors", render_engine="ogre2"))
    world[:0] = missing


def _set_speed(world: Element, speed: float) -> None:
    if world.find("physics") is None:
        world.append(Element("physics", name="default", type="dart"))
    for physics in world.findall("physics"):
        sdf.set_text(physics, "real_time_factor", speed)


def _refuse_shared_commands(scenario: Scenario, connections: list[Connection]) -> None:
    """Raise InputError if two robots would be driven through the same Gazebo topic."""
    gz_topics = {each.ros_topic_name.lstrip("/"): each.gz_topic_name for each in connections}
    owners: dict[str, str] = {}
    for name, robot in zip(scenario.names, scenario.robots, strict=True):
        topic = "/" + gz_topics[robot.command_topic.lstrip("/")].lstrip("/")
        if owners.setdefault(topic, name) != name:
            raise InputError(
                f"{owners[topic]} and {name} both take their commands from Gazebo's topic {topic}. "
                "Give each robot its own."
            )
