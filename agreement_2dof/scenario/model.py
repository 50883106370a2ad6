"""A validated scenario."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..runtime.arrays import Array, Vector
from ..runtime.robots.kinematics import Pose
from ..runtime.robots.robot import Robot, Safety
from ..runtime.signals import Injection, Signal
from ..runtime.topology import Event, Topology
from .source import Place, Source
from .systems import System


@dataclass(frozen=True)
class Agent:
    """One agent. ``label`` is what the file calls it, and ``name`` its ROS name."""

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

    @property
    def pose(self) -> Pose:
        """A robot's pose at the start."""
        return self.initial[0], self.initial[1], self.yaw


@dataclass(frozen=True)
class Scenario:
    """A fleet and what happens to it. Get one from ``load_scenario`` or ``make_scenario``.

    A filter or controller that is None was left to the product. ``document`` is the scenario as
    plain data that stands alone: a graph file's edges are written into it.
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
    formation: str | None
    spacing: float | None
    safety: Safety
    document: dict[str, Any] = field(compare=False, repr=False)
    source: Source = field(compare=False, repr=False)
    files: tuple[Path, ...] = field(default=(), compare=False, repr=False)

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
    def robots(self) -> tuple[Robot, ...]:
        """Each agent's robot, or nothing in a fleet of plants."""
        return tuple(agent.robot for agent in self.agents if agent.robot)

    @property
    def initial(self) -> Array:
        """The outputs at the start, one row an agent."""
        return np.array([agent.initial for agent in self.agents])

    @property
    def fingerprint(self) -> int:
        """A 48-bit hash of all but the duration, by which nodes know that they belong together."""
        shared = {key: value for key, value in self.document.items() if key != "duration"}
        text = json.dumps([self.names, shared], sort_keys=True)
        return int(hashlib.sha256(text.encode()).hexdigest()[:12], 16)

    def topologies(self) -> Iterator[tuple[float, Topology]]:
        """Yield the topology from the start, and from each time at which events change it."""
        since, topology = 0.0, self.topology
        for event in self.events:
            if event.at > since:
                yield since, topology
            since, topology = event.at, topology.after(event)
        yield since, topology

    def place_of(self, agent: Agent, key: str) -> Place:
        """Return where in the file ``agent`` gets ``key``."""
        return place_of(self.document, agent.label, key)


def place_of(document: dict[str, Any], label: str, key: str) -> Place:
    """Return where the agent called ``label`` gets ``key``: in its own entry, or the defaults."""
    if key not in document["agents"][label] and key in document.get("defaults", {}):
        return "defaults", key
    return "agents", label, key
