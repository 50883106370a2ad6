"""String stability: whether an error grows on its way down a chain of agents."""

from __future__ import annotations

import numpy as np

from ....arrays import Array
from ...models.graphs import Graph
from ..systems.network import Network


def chain_of(graph: Graph) -> list[int] | None:
    """Return the agents of ``graph`` from head to tail, if it is a chain.

    A chain is a path of three or more, whose head leads or hears nobody. Each of the others hears
    the one before it, and perhaps the one behind.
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

    With the loops G and the shares W of the ``network``, that is ``Γ_i = y_i / y_{i−1}``, from the
    tail forwards:

        Γ_i = (I − G_i W_{i,i+1} Γ_{i+1})⁻¹ G_i W_{i,i−1}

    Each W has its link's delay. In a one-way chain Γ_i is G_i.
    """
    s, (sources, targets, shares) = 1j * network.sweep.omegas, network.graph.arcs
    systems = network.for_each_agent(network.systems())
    responses = {key: each.response(s) for key, each in {id(x): x for x in systems}.items()}
    arcs = {
        pair: at for at, pair in enumerate(zip(sources.tolist(), targets.tolist(), strict=True))
    }

    def heard(source: int | None, target: int) -> Array | float:
        if (at := arcs.get((source, target))) is None:
            return 0.0
        return shares[at] * np.exp(-s * network.delays[at])[:, None, None]

    one = np.eye(systems[0].channels)
    ratio, peak = 0 * one, 0.0
    for ahead, agent, behind in reversed(
        list(zip(chain, chain[1:], [*chain[2:], None], strict=False))
    ):
        loop = responses[id(systems[agent])]
        returned = heard(behind, agent) * loop @ ratio
        ratio = np.linalg.solve(one - returned, heard(ahead, agent) * loop)
        sizes = np.abs(ratio) if len(one) == 1 else np.linalg.svd(ratio, compute_uv=False)
        peak = max(peak, float(sizes.max()))
    return peak
