"""The steady state of followers, behind a moving leader or between leaders that differ."""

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


def _solve_network(network: Network, s: complex, loops: Array, forcing: Array) -> Array:
    """Solve ``y_i = G_i Σ W_ij exp(−s d_ij) y_j + forcing_i`` for y.

    ``loops`` holds each G_i, with the shape (agents, p, p). ``forcing`` and the result have the
    shape (agents, axes).
    """
    graph, channels = network.graph, loops.shape[1]
    entries = graph.arcs.shares * np.exp(-s * network.delays)
    mean = sparse.csr_matrix((entries, (graph.arcs.targets, graph.arcs.sources)), [graph.size] * 2)
    feedback = sparse.block_diag(list(loops)) @ sparse.kron(mean, np.eye(channels))
    equations = sparse.csc_matrix(sparse.identity(graph.size * channels) - feedback)
    return np.reshape(spsolve(equations, forcing.reshape(graph.size * channels, -1)), forcing.shape)


def _apply_per_agent(maps: Array, vectors: Array) -> Array:
    """Multiply each agent's vector by that agent's matrix."""
    return (maps @ vectors.reshape(*maps.shape[:2], -1)).reshape(vectors.shape)


def _identities(network: Network) -> Array:
    return np.tile(np.eye(network.fleet.channels), (network.graph.size, 1, 1))


def resting_values(network: Network, offsets: Array) -> Array:
    """Return the outputs at which the agents come to rest between stationary leaders.

    With offsets removed, each follower's output is the weighted mean of its neighbours' outputs. It
    therefore lies in the convex hull of the leaders' outputs, which is called containment.
    """
    graph = network.graph
    targets = np.zeros((graph.size, offsets.shape[1]))
    for index in np.flatnonzero(graph.pinned).tolist():
        targets[index] = pinned_value(graph, index, offsets)
    return _solve_network(network, 0.0, _identities(network), targets) + offsets[graph.present]


def steady_state_gap(network: Network, steady: SteadyState) -> float:
    """Return the largest steady-state gap between two agents on one axis, behind moving leaders.

    The leaders must all move alike. On a ramp, each agent trails its neighbours' mean by its own
    lag and by its links' delays. The gap on a sinusoid follows from the frequency response. The two
    gaps add up at some moment of each period.
    """
    graph, axes = network.graph, network.fleet.scenario.axes
    signal = next(agent.leader for agent in graph.agents if agent.leader)
    gaps = np.zeros(axes)
    if any(signal.ramp):
        slopes = np.tile(signal.ramp, (graph.size, 1))
        mean_delays = np.bincount(
            graph.arcs.targets, graph.arcs.shares * network.delays, graph.size
        )
        forcing = _apply_per_agent(steady.lags, slopes) + mean_delays[:, None] * slopes
        gaps += np.ptp(_solve_network(network, 0.0, _identities(network), forcing), axis=0)
    if any(signal.sine):
        s = np.array([1j * signal.omega])
        loops = np.array([loop.system.response(s)[0] for loop in network.loops])
        forcing = _apply_per_agent(loops, np.outer(graph.pinned, signal.sine))
        phasors = _solve_network(network, s[0], loops, forcing)
        gaps += np.max([np.abs(phasors - each).max(axis=0) for each in phasors], axis=0)
    return float(gaps.max())
