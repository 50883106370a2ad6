"""The communication graph, the faults on its links, and the events that change it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array

#: Upper limit on a link's delay and on its jitter, s. Memory use grows with both, since a message
#: is stored for every tick in transit.
MAX_DELAY = 60.0

#: Source, target and weight. On a directed graph the target hears the source.
Edge = tuple[str, str, float]


@dataclass(frozen=True)
class Link:
    """The faults that are put on the messages from one agent to another.

    Attributes:
        delay: The mean time in transit, s.
        jitter: The half-width of the uniform random variation of each message's delay, s.
        loss: The probability that a message never arrives.
        noise: The intensity of the white noise on each axis of the received value.
    """

    delay: float = 0.0
    jitter: float = 0.0
    loss: float = 0.0
    noise: float = 0.0

    def __post_init__(self) -> None:
        if not (0 <= self.delay <= MAX_DELAY and 0 <= self.jitter <= MAX_DELAY):
            raise ValueError(f"delay and jitter must be from 0 to {MAX_DELAY:g} s")
        if not 0 <= self.loss <= 1:
            raise ValueError("loss must be a fraction from 0 to 1")
        if not self.noise >= 0:
            raise ValueError("the noise intensity cannot be negative")

    @property
    def timing(self) -> tuple[float, float, float]:
        """The delay, jitter and loss, which together decide when a message arrives."""
        return self.delay, self.jitter, self.loss


@dataclass(frozen=True)
class Event:
    """One scheduled change of the network.

    Attributes:
        at: The time of the change, in seconds after the start.
        action: ``add_edge``, ``remove_edge``, ``add_agent``, ``remove_agent`` or ``restart_agent``.
        agents: One ROS name, or an edge's source and target.
        weight: The weight of the edge that ``add_edge`` adds.
    """

    at: float
    action: str
    agents: tuple[str, ...]
    weight: float = 1.0

    def __str__(self) -> str:
        return f"{self.action} {'-'.join(self.agents)}"


@dataclass(frozen=True)
class Topology:
    """The network at one moment. Agents are identified by their ROS names.

    Attributes:
        edges: Source, target and weight of each edge, including edges to absent agents.
        directed: Whether only the target hears the source. Otherwise each hears the other.
        range: If given, two agents are neighbours while their outputs are within this distance, in
            the outputs' unit, and ``edges`` is empty.
        absent: The agents that have left the fleet, or have yet to join it.
        link: The default faults, for every pair of agents that is not in ``links``.
        links: Source, target and faults of each pair that differs from the default. The faults
            apply in both directions, unless the graph is directed.
        restarts: The number of restarts requested of each agent. An agent restarts when its count
            rises.
    """

    edges: tuple[Edge, ...] = ()
    directed: bool = False
    range: float | None = None
    absent: tuple[str, ...] = ()
    link: Link = Link()
    links: tuple[tuple[str, str, Link], ...] = ()
    restarts: dict[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if any(weight <= 0 or source == target for source, target, weight in self.edges):
            raise ValueError("an edge joins two different agents, with a weight above 0")

    @property
    def longest_delay(self) -> float:
        """The longest time that a message can take on any link, s."""
        return max(link.delay + link.jitter for link in self.every_link)

    @property
    def faultless(self) -> bool:
        """Whether every message arrives, and without delay."""
        return not any(any(link.timing) for link in self.every_link)

    @property
    def noisy(self) -> bool:
        """Whether any link has noise."""
        return any(link.noise for link in self.every_link)

    @property
    def every_link(self) -> list[Link]:
        """The default link, followed by the links that differ from it."""
        return [self.link, *(link for _, _, link in self.links)]

    def named(self) -> set[str]:
        """Return the names of all agents that this topology mentions."""
        ends = {name for source, target, _ in self.edges + self.links for name in (source, target)}
        return ends | {*self.absent, *self.restarts}

    def arcs(self, index: Mapping[str, int]) -> tuple[Array, Array, Array]:
        """Return the sources, targets and weights of the directed edges between present agents.

        Each array has the shape ``(arcs,)``. An undirected edge gives two arcs, and a range-based
        graph gives none.

        Args:
            index: Each agent's index in the fleet, by name. Sources and targets are such indices.
        """
        absent = set(self.absent)
        live = [(index[a], index[b], w) for a, b, w in self.edges if absent.isdisjoint((a, b))]
        table = np.array(live, dtype=float).reshape(-1, 3)
        if not self.directed:
            table = np.vstack([table, table[:, [1, 0, 2]]])
        return table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2]

    def pairs(self, index: Mapping[str, int], outputs: Array) -> list[tuple[int, int]]:
        """Return the indices of each pair of linked agents, for drawing.

        Args:
            index: Each agent's index in the fleet, by name.
            outputs: The agents' outputs, as ``(agents, axes)``. Only a range-based graph uses them.
        """
        if self.range is None:
            found = [(index[a], index[b]) for a, b, _ in self.edges]
        else:
            near = np.linalg.norm(outputs[:, None] - outputs[None], axis=2) <= self.range
            found = [(a, b) for a, b in np.argwhere(np.triu(near, 1)).tolist()]
        absent = {index[name] for name in self.absent}
        return [pair for pair in found if absent.isdisjoint(pair)]

    def after(self, event: Event) -> Topology:
        """Return the topology that results from ``event``."""
        name = event.agents[0]
        if event.action == "restart_agent":
            return replace(self, restarts={**self.restarts, name: self.restarts.get(name, 0) + 1})
        if event.action in ("add_agent", "remove_agent"):
            absent = tuple(other for other in self.absent if other != name)
            return replace(self, absent=absent if event.action == "add_agent" else (*absent, name))
        same = {event.agents} if self.directed else {event.agents, event.agents[::-1]}
        edges = tuple(edge for edge in self.edges if edge[:2] not in same)
        if event.action == "add_edge":
            edges += ((name, event.agents[1], event.weight),)
        return replace(self, edges=edges)
