"""Whether a graph, or a schedule of graphs, joins all agents, and what its leaders hold."""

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
    """One graph of a run.

    Attributes:
        since: Seconds after the start from which it holds.
        graph: Who hears whom.
    """

    since: float
    graph: Graph


def stages_of(scenario: Scenario) -> list[Stage]:
    """Return the graphs that the events of ``scenario`` lead to. Equal ones are one object."""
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
    """Return the ``agents`` as the scenario calls them, for a message."""
    return listed(agent.label for agent in agents)


def is_connected(graph: Graph) -> bool:
    """Return whether ``graph`` has one group that hears nobody else, or only leaders for such."""
    if not graph.size:
        return False
    return len(graph.roots) == 1 or all(graph.agents[root[0]].leader for root in graph.roots)


def graph_faults(graph: Graph) -> list[str]:
    """Return a sentence on the parts of ``graph`` that nothing joins, if it has any."""
    if not graph.size:
        return ["No agent is present. Keep one."]
    if is_connected(graph):
        return []
    smallest_first = sorted(graph.roots, key=len)
    parts = listed(f"{{{labels([graph.agents[at] for at in root])}}}" for root in smallest_first)
    lost = any(link.loss == 1 for link in graph.topology.every_link)
    return [
        f"The graph is not connected: {len(graph.roots)} groups hear nobody outside themselves: "
        f"{parts}. Add edges that join them." + lost * " A link with a loss of 1 counts as no edge."
    ]


def pinned_value(graph: Graph, at: int, offsets: Array) -> Array:
    """Return the constant part of what a pinned agent holds, less its offset, shape (axes,).

    Args:
        graph: The graph in which the agent leads or hears nobody.
        at: The agent's number in that graph.
        offsets: Each agent's place in the formation, shape (all agents, axes).
    """
    agent = graph.agents[at]
    value = agent.leader.step if agent.leader and agent.leader.step else agent.initial
    return np.array(value) - offsets[graph.present[at]]


def leaders_differ(graph: Graph, offsets: Array) -> bool:
    """Return whether the leaders of ``graph``, less their ``offsets``, follow different signals."""
    leading = [at for at, agent in enumerate(graph.agents) if agent.leader]
    if len(leading) < 2:
        return False
    values = [pinned_value(graph, at, offsets) for at in leading]
    motions = {(s.ramp, s.sine, s.omega) for agent in graph.agents if (s := agent.leader)}
    return len(motions) > 1 or not np.allclose(values, values[0], rtol=0, atol=1e-9)


def joining_times(scenario: Scenario, stages: Sequence[Stage]) -> list[float]:
    """Return each time at which the graphs since the last such time, taken together, are connected.

    A schedule in which that keeps happening is jointly connected. The agents that count are those
    of the last of the ``stages`` of ``scenario``.
    """
    times, last = [], stages[-1].graph.topology
    seen: set[Edge] = set()
    for since, graph in stages:
        absent = set(graph.topology.absent)
        seen |= {edge for edge in graph.topology.edges if absent.isdisjoint(edge[:2])}
        if is_connected(Graph(scenario, replace(last, edges=tuple(seen)))):
            times.append(since)
            seen = set()
    return times
