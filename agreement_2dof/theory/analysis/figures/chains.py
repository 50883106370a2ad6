"""String stability: whether an error grows on its way down a chain of agents."""

from __future__ import annotations

import numpy as np

from ....arrays import Array
from ...models.graphs import Graph
from ..systems.network import Network


def chain_of(graph: Graph) -> list[int] | None:
    """Return the agents' indices from head to tail if the graph is a chain, or else None.

    A chain is a path of three or more agents, whose head leads or hears nobody. Each other agent
    hears the agent ahead of it, and may also hear the agent behind it.
    """
    if graph.size < 3 or graph.pinned.sum() != 1 or len(graph.roots) != 1:
        return None
    listeners = graph.adjacency.T.tolil().rows
    order = [int(graph.pinned.argmax())]
    while len(order) < graph.size:
        further = set(listeners[order[-1]]) - set(order[-2:])
        if len(further) != 1 or not further.isdisjoint(order):
            return None
        order += further
    return order if set(listeners[order[-1]]) <= {order[-2]} else None


def string_gain(network: Network, chain: list[int]) -> float:
    """Return the largest factor by which a sinusoid grows from one agent of ``chain`` to the next.

    The factor is the peak gain of ``Γ_i = y_i / y_{i−1}``. With the agents' loops G and the
    normalised weights W, it is computed from the tail forwards:

        Γ_i = (I − G_i W_{i,i+1} Γ_{i+1})⁻¹ G_i W_{i,i−1}

    Each W includes its link's delay. In a one-way chain Γ_i is G_i.
    """
    s = 1j * network.sweep.omegas
    sources, targets, shares = network.graph.arcs
    systems = network.for_each_agent(network.systems())
    responses = {key: each.response(s) for key, each in {id(x): x for x in systems}.items()}
    arcs = {
        pair: index
        for index, pair in enumerate(zip(sources.tolist(), targets.tolist(), strict=True))
    }

    def link_gain(source: int | None, target: int) -> Array | float:
        if (index := arcs.get((source, target))) is None:
            return 0.0
        return shares[index] * np.exp(-s * network.delays[index])[:, None, None]

    identity = np.eye(systems[0].channels)
    ratio, peak = 0 * identity, 0.0
    for ahead, agent, behind in reversed(
        list(zip(chain, chain[1:], [*chain[2:], None], strict=False))
    ):
        loop = responses[id(systems[agent])]
        from_behind = link_gain(behind, agent) * loop @ ratio
        ratio = np.linalg.solve(identity - from_behind, link_gain(ahead, agent) * loop)
        sizes = np.abs(ratio) if len(identity) == 1 else np.linalg.svd(ratio, compute_uv=False)
        peak = max(peak, float(sizes.max()))
    return peak
