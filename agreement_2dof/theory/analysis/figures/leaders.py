"""Where followers end up: behind a leader that moves, or between leaders that differ."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ....arrays import Array
from ...models.graphs import Graph
from ..proof.connectivity import pinned_value
from ..systems.network import Network
from .steady import SteadyState


def leader_moves(graph: Graph) -> bool:
    """Return whether a leader of ``graph`` follows a ramp or a sinusoid."""
    return any(a.leader and (any(a.leader.ramp) or any(a.leader.sine)) for a in graph.agents)


def _through_the_graph(network: Network, s: complex, loops: Array, own: Array) -> Array:
    """Solve ``y_i = G_i Σ W_ij exp(−s d_ij) y_j + own_i``, for ``loops`` G of shape (agents, p, p).

    ``own`` and the result have the shape (agents, axes).
    """
    graph, channels = network.graph, loops.shape[1]
    entries = graph.arcs.shares * np.exp(-s * network.delays)
    mean = sparse.csr_matrix((entries, (graph.arcs.targets, graph.arcs.sources)), [graph.size] * 2)
    feedback = sparse.block_diag(list(loops)) @ sparse.kron(mean, np.eye(channels))
    equations = sparse.csc_matrix(sparse.identity(graph.size * channels) - feedback)
    return np.reshape(spsolve(equations, own.reshape(graph.size * channels, -1)), own.shape)


def _each_applied(maps: Array, vectors: Array) -> Array:
    return (maps @ vectors.reshape(*maps.shape[:2], -1)).reshape(vectors.shape)


def _identities(network: Network) -> Array:
    return np.tile(np.eye(network.fleet.channels), (network.graph.size, 1, 1))


def resting_values(network: Network, offsets: Array) -> Array:
    """Return the outputs at which ``network`` comes to rest between leaders that hold still.

    Each follower is the weighted mean of its neighbours, all less their ``offsets``. So it is in
    the convex hull of the leaders, which is called containment.
    """
    graph = network.graph
    held = np.zeros((graph.size, offsets.shape[1]))
    for at in np.flatnonzero(graph.pinned).tolist():
        held[at] = pinned_value(graph, at, offsets)
    return _through_the_graph(network, 0.0, _identities(network), held) + offsets[graph.present]


def lasting_gap(network: Network, steady: SteadyState) -> float:
    """Return the most that two agents stay apart on one axis, behind leaders that move alike.

    On a ramp each agent trails what it hears by its lag and by its links' delays, from the
    ``steady`` state of the ``network``. A sinusoid passes through the frequency response. Their
    gaps add up at some moment of each period.
    """
    graph, axes = network.graph, network.fleet.scenario.axes
    signal = next(agent.leader for agent in graph.agents if agent.leader)
    gaps = np.zeros(axes)
    if any(signal.ramp):
        slopes = np.tile(signal.ramp, (graph.size, 1))
        late = np.bincount(graph.arcs.targets, graph.arcs.shares * network.delays, graph.size)
        own = _each_applied(steady.lags, slopes) + late[:, None] * slopes
        gaps += np.ptp(_through_the_graph(network, 0.0, _identities(network), own), axis=0)
    if any(signal.sine):
        s = np.array([1j * signal.omega])
        loops = np.array([loop.system.response(s)[0] for loop in network.loops])
        own = _each_applied(loops, np.outer(graph.pinned, signal.sine))
        phasors = _through_the_graph(network, s[0], loops, own)
        gaps += np.max([np.abs(phasors - each).max(axis=0) for each in phasors], axis=0)
    return float(gaps.max())
