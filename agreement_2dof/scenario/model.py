"""The data classes of a validated scenario."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array, Vector
from ..errors import coordinates, listed
from ..navigation.settings import NavigationSettings
from ..protocol.shape import Shape
from ..protocol.signals import Injection, Signal
from ..protocol.topology import Event, Topology
from ..robot.kinematics import Pose
from ..robot.profile import Robot, Safety
from .flaws import SimulatedRobot
from .obstacles import Obstacle
from .occupancy import OccupancyMap
from .source import Place, Source
from .systems import System

#: Maximum number of agent names in a scenario's repr, which keeps it to one line.
_NAMES_SHOWN = 5
#: Simulated time for a scenario that gives no duration, s.
DEFAULT_DURATION = 60.0
#: Number of hex digits in a fingerprint. The float64 in a message holds these 48 bits exactly.
_FINGERPRINT_DIGITS = 12


@dataclass(frozen=True)
class Agent:
    """One agent, with the scenario's defaults applied.

    Attributes:
        name: The agent's ROS name, used in topics and CSV columns.
        label: The agent's name in the scenario file, which may be any text.
        initial: The output at t = 0, one number per axis. For a robot it is x and y, m.
        offset: The agent's offset in the formation, one number per axis. Zero if a shape is used.
        plant: The model P that the agent's law is built on. For a robot it is 1/s.
        simulated_plant: The plant that is simulated and checked. For a robot it includes wheel lag.
        controller: The local controller R, or None for the default one.
        leader: The signal that a leader follows instead of its neighbours, or None for a follower.
        robot: The robot's profile, or None for a plant.
        yaw: A robot's heading at t = 0, rad.
        simulated_robot: The robot's true properties in simulation, or None for a plant.
        gain: The agent's own k in the classic protocol, or None to use the scenario's.
        input_limit: The magnitude to which each plant input is clipped. Infinite for no limit.
        input_delay: Delay between a command and the simulated plant receiving it, s.
        sensor_noise: The intensity of the white noise on each axis of its measured output.
    """

    name: str
    label: str
    initial: Vector
    offset: Vector
    plant: System
    simulated_plant: System
    controller: System | None
    leader: Signal | None = None
    robot: Robot | None = None
    yaw: float = 0.0
    simulated_robot: SimulatedRobot | None = None
    gain: float | None = None
    input_limit: float = math.inf
    input_delay: float = 0.0
    sensor_noise: float = 0.0

    @property
    def pose(self) -> Pose:
        """A robot's pose at the start."""
        return self.initial[0], self.initial[1], self.yaw


@dataclass(frozen=True)
class Order:
    """A new goal, a new shape, or both.

    Attributes:
        at: Run time at which the order is given, s.
        goal: The goal's x, y and optional yaw. An order with neither goal nor shape clears the
            goal.
        shape: The new shape, or None to keep the current one.
        place: Where the order is in the scenario file, for errors.
    """

    at: float
    goal: Vector = ()
    shape: Shape | None = None
    place: Place = field(default=(), compare=False)

    def __str__(self) -> str:
        words = [f"formation {self.shape}"] if self.shape else []
        words += [f"goal {coordinates(self.goal)}"] if self.goal else []
        return " and ".join(words) or "no goal"


@dataclass(frozen=True, repr=False)
class Scenario:
    """A fleet and what happens to it. Get one from ``load_scenario`` or ``make_scenario``.

    The public members are ``names``, ``axes``, ``rate``, ``duration``, ``renamed`` and
    ``document``. The others, and the constructor, are internal and may change.

    Attributes:
        agents: The agents, in the order of every array's agent axis.
        topology: The graph and the link faults at the start.
        rate: The control rate, Hz.
        duration: The length of a run, s. With None, a ROS run continues until it is stopped, and
            ``simulate`` runs for 60 s.
        seed: Random seed for the noise, the link faults, and initial values that were not given.
        start: ``bumpless`` starts each law at rest at its agent's output, and ``zero`` starts from
            zero states, as the paper does.
        protocol: ``2dof`` or ``classic``.
        network_filter: The filter T of the 2DOF protocol, or None for the default one.
        gain: The gain k of the classic protocol, for agents that have no gain of their own.
        classic_filter: The filter F of the classic protocol.
        injection: The noise on the values that agents receive, and the disturbances on the plants.
        events: The scheduled changes of the network, in order of time.
        timeout: Time without a message after which a neighbour is dropped, s.
        formation: The shape at the start, or None for the agents' offsets.
        safety: The margin, speed limit, arena and parking tolerance of robots.
        document: The scenario as self-contained plain data, with the content of the files that it
            names inlined. ``make_scenario(**document)`` gives an equal scenario.
        source: The file's name and line numbers, for errors.
        files: The scenario file and the files that it names. No output may overwrite them.
        map: The occupancy map that the robots know, or None.
        obstacles: The static and moving simulated obstacles, which are not on the map.
        goal: The x, y and optional yaw that the robots drive to from the start. Empty for no goal.
        orders: The later goals and shapes, in order of time.
        navigation: The distances and times with which robots follow routes.
        folder: The folder in which the document's relative paths start.
    """

    agents: tuple[Agent, ...]
    topology: Topology
    rate: float
    duration: float | None
    seed: int
    start: str
    protocol: str
    network_filter: System | None
    gain: float
    classic_filter: System
    injection: Injection
    events: tuple[Event, ...]
    timeout: float
    formation: Shape | None
    safety: Safety
    document: dict[str, Any] = field(compare=False, repr=False)
    source: Source = field(compare=False, repr=False)
    files: tuple[Path, ...] = field(default=(), compare=False, repr=False)
    map: OccupancyMap | None = None
    obstacles: tuple[Obstacle, ...] = ()
    goal: Vector = ()
    orders: tuple[Order, ...] = ()
    navigation: NavigationSettings = field(default_factory=NavigationSettings)
    folder: Path = field(default=Path(), compare=False, repr=False)

    def __repr__(self) -> str:
        kind = "robot" if self.robots else "agent"
        if len(self.agents) > 1:
            kind += "s"
        graph = self.topology
        count = len(graph.edges)
        noun = "edge" if count == 1 else "edges"
        edges = f"{count:,} directed {noun}" if graph.directed else f"{count:,} {noun}"
        facts = [
            f"{len(self.agents):,} {kind} ({listed(self.names, _NAMES_SHOWN)})",
            edges if graph.range is None else f"range {graph.range:g}",
            self.protocol,
            f"{self.rate:g} Hz",
            *([f"{self.duration:g} s"] if self.duration else []),
        ]
        return f"<Scenario: {', '.join(facts)}>"

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The agents' ROS names, in order."""
        return tuple(agent.name for agent in self.agents)

    @cached_property
    def index(self) -> dict[str, int]:
        """Each agent's index in ``agents``, keyed by name."""
        return {name: index for index, name in enumerate(self.names)}

    @property
    def renamed(self) -> dict[str, str]:
        """The ROS name for each label that had to be changed to become one."""
        return {agent.label: agent.name for agent in self.agents if agent.label != agent.name}

    @property
    def axes(self) -> int:
        """The number of outputs of each agent."""
        return len(self.agents[0].initial)

    @property
    def period(self) -> float:
        """Seconds from one tick to the next."""
        return 1 / self.rate

    @property
    def noise_unit(self) -> float:
        """The divisor for reported drift and variance: ``noise.intensity``, or 1 if that is 0."""
        return self.injection.intensity or 1.0

    def gain_of(self, agent: Agent) -> float:
        """Return the gain k that ``agent`` uses in the classic protocol."""
        return self.gain if agent.gain is None else agent.gain

    @property
    def robots(self) -> tuple[Robot, ...]:
        """Each agent's robot profile. Empty for a fleet of plants."""
        return tuple(agent.robot for agent in self.agents if agent.robot)

    @property
    def simulated_robots(self) -> tuple[SimulatedRobot, ...]:
        """Each robot's true properties in simulation. Empty for a fleet of plants."""
        return tuple(agent.simulated_robot for agent in self.agents if agent.simulated_robot)

    @property
    def frame(self) -> str:
        """The name of the shared frame, in which the whole fleet is drawn."""
        return self.robots[0].map_frame if self.robots else "map"

    @property
    def initial(self) -> Array:
        """The outputs at the start, with one row for each agent."""
        return np.array([agent.initial for agent in self.agents])

    @property
    def fingerprint(self) -> int:
        """A 48-bit hash of everything but the duration.

        Nodes compare it to recognise their fleet.
        """
        shared = {key: value for key, value in self.document.items() if key != "duration"}
        if self.map:
            shared["map"] = {**shared["map"], "cells": self.map.digest}
        text = json.dumps([self.names, shared], sort_keys=True)
        return int(hashlib.sha256(text.encode()).hexdigest()[:_FINGERPRINT_DIGITS], 16)

    def for_real_robots(self) -> Scenario:
        """Return a copy for real robots, without the simulated obstacles and lidars."""
        agents = tuple(
            replace(each, simulated_robot=replace(each.simulated_robot, lidar=None))
            if each.simulated_robot
            else each
            for each in self.agents
        )
        return replace(self, agents=agents, obstacles=())

    def topologies(self) -> Iterator[tuple[float, Topology]]:
        """Yield (time, topology) for the start, and for each time at which events change it."""
        since = 0.0
        topology = self.topology
        for event in self.events:
            if event.at > since:
                yield since, topology
            since = event.at
            topology = topology.after(event)
        yield since, topology

    def timetable(self) -> list[Event | Order]:
        """Return the events and orders sorted by time. Events precede orders with the same time.

        Orders with the same time are merged, so that a new shape is checked at its new goal.
        """
        orders: dict[float, Order] = {}
        for each in self.orders:
            other = orders.get(each.at, each)
            orders[each.at] = Order(each.at, each.goal or other.goal, each.shape or other.shape)
        entries: list[Event | Order] = [*self.events, *orders.values()]
        return sorted(entries, key=lambda entry: entry.at)

    def gives_pose(self, index: int) -> bool:
        """Return whether the scenario gives a ``pose`` to the agent with this index."""
        own = self.document["agents"][self.agents[index].label]
        return "pose" in own or "pose" in self.document.get("defaults", {})

    def place_of(self, agent: Agent, key: str) -> Place:
        """Return where in the file ``agent`` gets ``key``."""
        return place_of(self.document, agent.label, key)


def place_of(document: dict[str, Any], label: str, key: str) -> Place:
    """Return where an agent gets a key: in its own entry, or in the defaults.

    Args:
        document: The scenario, conformed to the schema, with ``agents`` as a mapping.
        label: What the document calls the agent.
        key: One of an agent's keys. If it is given nowhere, the place is in the agent's own entry.
    """
    if key not in document["agents"][label] and key in document.get("defaults", {}):
        return "defaults", key
    return "agents", label, key
