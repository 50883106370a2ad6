"""Connectivity of a graph or of a schedule of graphs, and the values that its leaders hold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....errors import listed
from ....protocol.topology import Edge
from ....scenario.model import Agent, Scenario
from ...models.graphs import Graph


class Stage(NamedTuple):
    """A part of a run during which the graph is constant.

    Attributes:
        since: The time at which the stage begins, in seconds after the start.
        graph: The graph during the stage.
    """

    since: float
    graph: Graph


def stages_of(scenario: Scenario) -> list[Stage]:
    """Return the stages that the scenario's events lead to. Equal graphs share one object."""
    known: dict[object, Graph] = {}
    stages: list[Stage] = []
    for since, topology in scenario.topologies():
        key = frozenset(topology.edges), frozenset(topology.absent)
        if key not in known:
            known[key] = Graph(scenario, topology)
        if not stages or stages[-1].graph is not known[key]:
            stages.append(Stage(since, known[key]))
    return stages


def labels(agents: Sequence[Agent]) -> str:
    """Return the agents' labels from the scenario, as a list in words for a message."""
    return listed(agent.label for agent in agents)


def is_connected(graph: Graph) -> bool:
    """Return whether the graph has a single root component, or only leaders as its roots."""
    if not graph.size:
        return False
    return len(graph.roots) == 1 or all(graph.agents[root[0]].leader for root in graph.roots)


def graph_faults(graph: Graph) -> list[str]:
    """Return a message that names the graph's disconnected parts, if it has any."""
    if not graph.size:
        return ["No agent is present. Keep one."]
    if is_connected(graph):
        return []
    smallest_first = sorted(graph.roots, key=len)
    parts = listed(
        f"{{{labels([graph.agents[index] for index in root])}}}" for root in smallest_first
    )
    lost = any(link.loss == 1 for link in graph.topology.every_link)
    hint = " A link with a loss of 1 counts as no edge." if lost else ""
    return [
        f"The graph is not connected: {len(graph.roots)} groups hear nobody outside themselves: "
        f"{parts}. Add edges that join them.{hint}"
    ]


def pinned_value(graph: Graph, index: int, offsets: Array) -> Array:
    """Return the constant part of a pinned agent's target, minus its offset, shape (axes,).

    Args:
        graph: The graph in which the agent leads or hears nobody.
        index: The agent's index in that graph.
        offsets: Each agent's offset in the formation, shape (all agents, axes).
    """
    agent = graph.agents[index]
    value = agent.leader.step if agent.leader and agent.leader.step else agent.initial
    return np.array(value) - offsets[graph.present[index]]


def leaders_differ(graph: Graph, offsets: Array) -> bool:
    """Return whether the leaders follow different signals, once their offsets are removed."""
    leading = [index for index, agent in enumerate(graph.agents) if agent.leader]
    if len(leading) < 2:
        return False
    values = [pinned_value(graph, index, offsets) for index in leading]
    motions = {(s.ramp, s.sine, s.omega) for agent in graph.agents if (s := agent.leader)}
    return len(motions) > 1 or not np.allclose(values, values[0], rtol=0, atol=1e-9)


def joint_connection_times(scenario: Scenario, stages: Sequence[Stage]) -> list[float]:
    """Return the times at which the union of the graphs so far becomes connected.

    The union starts again after each such time. A schedule in which this keeps happening is jointly
    connected. Only the agents that are present in the last stage count.
    """
    times, last = [], stages[-1].graph.topology
    union: set[Edge] = set()
    for since, graph in stages:
        absent = set(graph.topology.absent)
        union |= {edge for edge in graph.topology.edges if absent.isdisjoint(edge[:2])}
        if is_connected(Graph(scenario, replace(last, edges=tuple(union)))):
            times.append(since)
            union = set()
    return times
