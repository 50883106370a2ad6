"""Builds a scenario's agents, each from the defaults and its own keys."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Vector
from ..protocol.signals import Signal
from ..robot.profile import Robot
from .flaws import read_simulated_robot
from .model import Agent, place_of
from .names import Names
from .obstacles import Obstacle
from .occupancy import OccupancyMap
from .placement import random_free_pose
from .robots import overlapping, read_robot
from .schema_robots import ROBOT
from .source import Place, Source
from .systems import INTEGRATOR, System, TransferFunction, read_system

_SYSTEM_KEYS = ("plant", "simulated_plant", "controller")
#: The agent keys that hold a plain number. Each has the same name as a field of ``Agent``.
_NUMBER_KEYS = ("gain", "input_limit", "input_delay", "sensor_noise")
#: The keys that only a plant may have, each with the keys that a robot uses for the same purpose.
_ROBOT_EQUIVALENTS = {
    "input_limit": "'max_speed' and 'max_turn_rate'",
    "input_delay": "'latency'",
    "sensor_noise": "'simulated_robot: {pose_noise: [0.01, 0.01]}'",
}
#: Returns the place in the scenario file at which one agent gets a given key.
_PlaceOfKey = Callable[[str], Place]
#: Largest accepted yaw, rad: a full turn, rounded up. A larger yaw was probably given in degrees.
_MAX_YAW = 6.3
#: An initial output that the scenario omits is drawn from within ± this value.
_INITIAL_RANGE = 5
#: Combined with the seed to select the random stream for initial outputs. The noise streams combine
#: the seed with an agent's index, which is always smaller.
_INITIAL_STREAM = 1 << 32
#: A wheel lag shorter than this, s, is left out of the model, where it would only add a stiff pole.
_NEGLIGIBLE_LAG = 1e-6
#: Minimum distance between the centres of randomly placed robots, in radii of the largest robot. It
#: leaves a gap of one radius between their bodies.
_PLACEMENT_RADII = 3


def read_agents(
    document: dict[str, Any],
    names: Names,
    source: Source,
    occupancy_map: OccupancyMap | None,
    obstacles: tuple[Obstacle, ...],
) -> tuple[Agent, ...]:
    """Return the scenario's agents. Either all of them are robots, or none is.

    Args:
        document: The scenario, conformed to the schema, with ``agents`` as a mapping.
        names: The ROS name of each label, in the fleet's order.
        source: Where the document came from, for errors.
        occupancy_map: The map on which robots without a ``pose`` are placed.
        obstacles: The obstacles that those robots are placed clear of.

    Raises:
        InputError: An agent's keys conflict with each other or with the rest of the fleet.
    """
    reader = _Reader(document, source)
    agents = [reader.agent(label, name) for label, name in names.by_label.items()]
    if reader.robots:
        agents = _place_robots(agents, document, source, occupancy_map, obstacles)
    return tuple(agents)


def read_signal(given: dict[str, Any], axes: int, source: Source, place: Place) -> Signal:
    """Return the disturbance, or the leader's value, that ``given`` describes.

    Args:
        given: A mapping with any of ``step`` or ``value``, ``ramp``, ``sine``, ``omega``, ``at``.
        axes: How many numbers each vector must have.
        source: Where the scenario came from, for errors.
        place: The keys that lead to the mapping.
    """
    if ("sine" in given) != ("omega" in given):
        raise source.error(place, "a sinusoid needs both 'sine' and 'omega'.")
    step, ramp, sine = (
        _one_per_axis(given[key], axes, source, (*place, key)) if key in given else ()
        for key in ("value" if "value" in given else "step", "ramp", "sine")
    )
    return Signal(step, ramp, sine, given.get("omega", 0.0), given.get("at", 0.0))


def _one_per_axis(values: list[float], axes: int, source: Source, place: Place) -> Vector:
    """Return ``values`` as a tuple, after checking that there is one number for each axis."""
    if len(values) != axes:
        raise source.error(
            place,
            f"the fleet has {axes} axes, but this has {len(values)}. Give one number an axis.",
        )
    return tuple(values)


class _Reader:
    """Builds agents one at a time. A system in the defaults is read once and then shared."""

    def __init__(self, document: dict[str, Any], source: Source) -> None:
        self._document = document
        self._source = source
        self._defaults = document.get("defaults", {})
        self._systems: dict[Place, System] = {}
        self._random = np.random.default_rng([document.get("seed", 0), _INITIAL_STREAM])
        self.robots = any(
            "robot" in keys for keys in [self._defaults, *document["agents"].values()]
        )
        self._axes = 2 if self.robots else self._count_axes()

    def agent(self, label: str, name: str) -> Agent:
        own = self._document["agents"][label]
        keys = {**self._defaults, **own}
        place_of_key = functools.partial(place_of, self._document, label)
        self._check_keys_suit_fleet(keys, place_of_key)
        plant, simulated, controller = (
            self._system(keys, key, place_of_key) for key in _SYSTEM_KEYS
        )
        robot = simulated_robot = None
        if self.robots:
            layers = self._defaults, own
            robot = read_robot(name, layers, self._source, place_of_key)
            has_map_or_obstacles = "map" in self._document or "obstacles" in self._document
            simulated_robot = read_simulated_robot(
                robot,
                layers,
                self._source,
                place_of_key("simulated_robot"),
                has_map_or_obstacles=has_map_or_obstacles,
            )
        x, y, yaw = keys.get("pose", (0.0, 0.0, 0.0))
        if abs(yaw) > _MAX_YAW:
            raise self._source.error(
                place_of_key("pose"), f"a yaw of {yaw:g} is over a turn. Give radians."
            )
        random_initial = self._random.uniform(-_INITIAL_RANGE, _INITIAL_RANGE, self._axes).tolist()
        initial = [x, y] if robot else keys.get("initial", random_initial)
        offset = keys.get("offset", [0.0] * self._axes)
        return Agent(
            name,
            label,
            initial=_one_per_axis(initial, self._axes, self._source, place_of_key("initial")),
            offset=_one_per_axis(offset, self._axes, self._source, place_of_key("offset")),
            plant=plant or INTEGRATOR,
            simulated_plant=_robot_plant(robot) if robot else simulated or plant or INTEGRATOR,
            controller=controller,
            leader=self._leader(keys.get("leader", False), place_of_key("leader")),
            robot=robot,
            yaw=yaw,
            simulated_robot=simulated_robot,
            **{key: keys[key] for key in _NUMBER_KEYS if key in keys},
        )

    def _count_axes(self) -> int:
        """Infer the number of axes from the initial values, plants, offsets and formation."""
        widest = 2 if "formation" in self._document else 1
        for label, own in self._document["agents"].items():
            keys = {**self._defaults, **own}
            if "initial" in keys:
                return len(keys["initial"])
            plant = keys.get("plant")
            if plant and "num" not in plant:
                place = place_of(self._document, label, "plant")
                widest = max(widest, read_system(plant, self._source, place).channels)
            widest = max(widest, len(keys.get("offset", ())))
        return widest

    def _check_keys_suit_fleet(self, keys: dict[str, Any], place_of_key: _PlaceOfKey) -> None:
        if self.robots and "robot" not in keys:
            raise self._source.error(
                place_of_key("robot"), "robots and plants cannot share a fleet. Add it."
            )
        for key in keys:
            if self.robots and key in ("initial", "plant", "simulated_plant"):
                raise self._source.error(
                    place_of_key(key), "a robot has a profile and a 'pose'. Remove it."
                )
            if self.robots and key in _ROBOT_EQUIVALENTS:
                raise self._source.error(
                    place_of_key(key),
                    f"this key is for plants. Give a robot {_ROBOT_EQUIVALENTS[key]}.",
                )
            if not self.robots and (key in ROBOT or key in ("pose", "simulated_robot")):
                raise self._source.error(
                    place_of_key(key), "only a robot has this key. Add 'robot'."
                )

    def _system(self, keys: dict[str, Any], key: str, place_of_key: _PlaceOfKey) -> System | None:
        if key not in keys:
            return None
        place = place_of_key(key)
        if place not in self._systems:
            self._systems[place] = read_system(keys[key], self._source, place)
        system = self._systems[place]
        if system.channels not in (1, self._axes):
            raise self._source.error(
                place,
                f"it has {system.channels} channels, but the fleet has {self._axes} axes. "
                "Give 'initial' one number for each channel.",
            )
        return system

    def _leader(self, given: Any, place: Place) -> Signal | None:
        if isinstance(given, bool):
            return Signal() if given else None
        keys = given if isinstance(given, dict) else {"value": given}
        return read_signal(keys, self._axes, self._source, place)


def _robot_plant(robot: Robot) -> System:
    """Return a robot's linear model, from velocity to position: ``1 / (s (lag s + 1))``."""
    if robot.lag > _NEGLIGIBLE_LAG:
        return TransferFunction((1.0,), (robot.lag, 1.0, 0.0))
    return INTEGRATOR


def _place_robots(
    agents: list[Agent],
    document: dict[str, Any],
    source: Source,
    occupancy_map: OccupancyMap | None,
    obstacles: tuple[Obstacle, ...],
) -> list[Agent]:
    """Give a seeded random pose, for simulation, to each self-localising robot that has none.

    Raises InputError if two robots start at the same position, or share a topic or a frame.
    """
    robots = [agent.robot for agent in agents if agent.robot]
    radii = np.array([robot.radius for robot in robots])
    defaults = document.get("defaults", {})
    placed = {
        index: agent.initial
        for index, (agent, robot) in enumerate(zip(agents, robots, strict=True))
        if robot.pose_source == "odom" or "pose" in {**defaults, **document["agents"][agent.label]}
    }
    random = np.random.default_rng(document.get("seed", 0))
    spacing = _PLACEMENT_RADII * radii.max()
    for index, agent in enumerate(agents):
        if index not in placed:
            pose = random_free_pose(
                list(placed.values()), spacing, random, occupancy_map, obstacles
            )
            if pose is None:
                place = place_of(document, agent.label, "pose")
                raise source.error(place, "no free floor was found to simulate it on. Give this.")
            x, y, yaw = pose.tolist()
            placed[index] = x, y
            agents[index] = replace(agent, initial=(x, y), yaw=yaw)
    if pair := overlapping(np.array([agent.initial for agent in agents]), radii):
        first, second = (agents[index].label for index in pair)
        raise source.error(
            place_of(document, second, "pose"),
            f"{first} and {second} stand on one spot. "
            "Give each robot its 'pose': x, y and yaw of where it was switched on.",
        )
    _refuse_shared_names(agents, robots, document, source)
    return agents


def _refuse_shared_names(
    agents: list[Agent], robots: list[Robot], document: dict[str, Any], source: Source
) -> None:
    """Raise InputError if two robots share a topic or a TF frame that must be their own."""
    owners: dict[tuple[str, ...], Agent] = {}
    for agent, robot in zip(agents, robots, strict=True):
        own = [
            (key, getattr(robot, key).lstrip("/"), "") for key in ("command_topic", "odom_topic")
        ]
        if robot.scan != "none":
            own.append(("scan_topic", robot.scan_topic.lstrip("/"), ""))
        if robot.pose_source == "tf":
            own.append(("base_frame", robot.tf_topic.lstrip("/"), robot.base_frame))
        for key, topic, frame in own:
            owner = owners.setdefault((key, topic, frame), agent)
            if owner is not agent:
                raise source.error(
                    place_of(document, agent.label, key),
                    f"{owner.label} and {agent.label} share this {'frame' if frame else 'topic'}. "
                    "Put {name} in it.",
                )
