"""A validated scenario."""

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

#: Agents that a scenario's repr names, which keeps it to a line.
_NAMES_SHOWN = 5
#: Seconds that are simulated of a scenario with no duration.
DEFAULT_DURATION = 60.0
#: Hex digits of a fingerprint. Their 48 bits are exact in the float64 that a message carries.
_FINGERPRINT_DIGITS = 12


@dataclass(frozen=True)
class Agent:
    """One agent, with the scenario's defaults applied.

    Attributes:
        name: Its ROS name, in topics and CSV columns.
        label: What the file calls it, which may be any text.
        initial: Its output at t = 0, one number an axis. A robot's is its x and y, m.
        offset: Its own place in the formation, one number an axis. Zero under a named shape.
        plant: The model P that its law is built on. A robot's is 1/s.
        simulated_plant: What is simulated and checked. A robot's has the lag of its wheels.
        controller: Its local feedback R, or None for the default one.
        leader: The signal that it follows in place of neighbours, or None for a follower.
        robot: Its profile, or None for a plant.
        yaw: A robot's heading at t = 0, rad.
        simulated_robot: The robot as the simulators have it, or None for a plant.
        gain: Its own k in the classic protocol, or None for the scenario's.
        input_limit: The size to which each input of its plant is clipped. Infinite for no limit.
        input_delay: How much later the simulated plant gets a command, s.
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
        at: Seconds after the start.
        goal: Its x, y and any yaw. With neither this nor a shape, the fleet gives its goal up.
        shape: The new one, or None.
        place: Where the file has it, for errors.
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
        agents: In the order of every array's agent axis.
        topology: The graph and the link faults at the start.
        rate: Ticks of the control loop, Hz.
        duration: The length of a run, s. With None, ROS runs until stopped, and ``simulate`` 60 s.
        seed: Of the noise, the link faults, and the initial values that were not given.
        start: ``bumpless``, with each law at rest on its output, or the paper's ``zero`` states.
        protocol: ``2dof`` or ``classic``.
        network_filter: T of the 2DOF protocol, or None for the default one.
        gain: k of the classic protocol, for the agents that have none of their own.
        classic_filter: F of the classic protocol.
        injection: The noise on what agents hear, and the disturbances on their plants.
        events: The changes of the network, in order of time.
        timeout: The silence after which a neighbour is dropped, s.
        formation: The shape at the start, or None for the agents' offsets.
        safety: The margin, speed limit, arena and parking tolerance of robots.
        document: The scenario as plain data that stands alone, with what its other files hold
            written into it. ``make_scenario(**document)`` gives an equal scenario.
        source: The file's name and lines, for errors.
        files: The scenario file and those that it names, which no output may overwrite.
        map: The floor that the robots know, or None.
        obstacles: What stands or moves on the simulated floor, unknown to the robots.
        goal: The x, y and any yaw that robots march to from the start, or nothing.
        orders: The later goals and shapes, in order of time.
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

    def __repr__(self) -> str:
        kind = ("robot" if self.robots else "agent") + "s" * (len(self.agents) > 1)
        graph = self.topology
        count = len(graph.edges)
        edges = f"{count:,} {'directed ' * graph.directed}edge{'s' * (count != 1)}"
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
        """Each agent's position in ``agents``, by name."""
        return {name: position for position, name in enumerate(self.names)}

    @property
    def renamed(self) -> dict[str, str]:
        """The ROS name of each label that is not one itself."""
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
        """What drift and variance are divided by: ``noise.intensity``, or 1 where that is 0."""
        return self.injection.intensity or 1.0

    def gain_of(self, agent: Agent) -> float:
        """Return the k that ``agent`` has in the classic protocol."""
        return self.gain if agent.gain is None else agent.gain

    @property
    def robots(self) -> tuple[Robot, ...]:
        """Each agent's robot, or nothing in a fleet of plants."""
        return tuple(agent.robot for agent in self.agents if agent.robot)

    @property
    def simulated_robots(self) -> tuple[SimulatedRobot, ...]:
        """Each agent's robot as the simulators have it."""
        return tuple(agent.simulated_robot for agent in self.agents if agent.simulated_robot)

    @property
    def frame(self) -> str:
        """The name of the shared frame, in which the whole fleet is drawn."""
        return self.robots[0].map_frame if self.robots else "map"

    @property
    def initial(self) -> Array:
        """The outputs at the start, one row an agent."""
        return np.array([agent.initial for agent in self.agents])

    @property
    def fingerprint(self) -> int:
        """A 48-bit hash of all but the duration, by which nodes know that they belong together."""
        shared = {key: value for key, value in self.document.items() if key != "duration"}
        if self.map:
            shared["map"] = {**shared["map"], "cells": self.map.digest}
        text = json.dumps([self.names, shared], sort_keys=True)
        return int(hashlib.sha256(text.encode()).hexdigest()[:_FINGERPRINT_DIGITS], 16)

    def on_a_real_floor(self) -> Scenario:
        """Return this scenario without the obstacles and lidars that only a simulator has."""
        agents = tuple(
            replace(each, simulated_robot=replace(each.simulated_robot, lidar=None))
            if each.simulated_robot
            else each
            for each in self.agents
        )
        return replace(self, agents=agents, obstacles=())

    def topologies(self) -> Iterator[tuple[float, Topology]]:
        """Yield the topology from the start, and from each time at which events change it."""
        since, topology = 0.0, self.topology
        for event in self.events:
            if event.at > since:
                yield since, topology
            since, topology = event.at, topology.after(event)
        yield since, topology

    def timetable(self) -> list[Event | Order]:
        """Return the events and the orders by their time. At one time, the events come first.

        The orders of one time become one, so that a shape is judged at the goal that goes with it.
        """
        orders: dict[float, Order] = {}
        for each in self.orders:
            other = orders.get(each.at, each)
            orders[each.at] = Order(each.at, each.goal or other.goal, each.shape or other.shape)
        entries: list[Event | Order] = [*self.events, *orders.values()]
        return sorted(entries, key=lambda entry: entry.at)

    def gives_pose(self, at: int) -> bool:
        """Return whether the file gives a ``pose`` to the agent at position ``at``."""
        own = self.document["agents"][self.agents[at].label]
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
