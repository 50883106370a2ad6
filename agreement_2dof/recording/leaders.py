"""Computes how far each agent is from the equilibrium that the fleet's leaders set."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..protocol.topology import Topology
from ..scenario.model import Scenario


def errors_from_leaders(
    scenario: Scenario, topology: Topology, y: Array, offsets: Array
) -> Array | None:
    """Return each output minus its equilibrium value under the leaders.

    A leader's equilibrium is its constant value if it has one, and otherwise its current output. A
    follower's equilibrium is the mean of its neighbours. Splitting the followers' rows of ``D − A``
    into the columns of followers and of leaders gives ``L_ff y_f = −L_fl y_l``.

    Args:
        scenario: Gives the leaders.
        topology: The network at these times.
        y: The outputs, as ``(times, agents, axes)``.
        offsets: The formation, as ``(agents, axes)``, or a scalar zero.

    Returns:
        The errors, in the shape of ``y``. None if no leader is present. Also None if there are
        several leaders and some follower's equilibrium is unknown, because no leader reaches it or
        the graph is range-based.
    """
    leaders = [
        (index, agent.leader)
        for index, agent in enumerate(scenario.agents)
        if agent.leader and agent.name not in topology.absent
    ]
    if not leaders:
        return None
    equilibria = y.copy()
    for index, signal in leaders:
        if signal.step and not any(signal.ramp + signal.sine):
            equilibria[:, index] = signal.step
    leader_values = (equilibria - offsets)[:, [index for index, _ in leaders]]
    weights = np.ones((y.shape[1], 1)) if len(leaders) == 1 else _leader_weights(scenario, topology)
    return None if weights is None else y - offsets - weights @ leader_values


def _leader_weights(scenario: Scenario, topology: Topology) -> Array | None:
    """Return each leader's weight in each agent's equilibrium, as ``(agents, leaders)``."""
    # Imported here, because few recordings need these modules.
    from scipy import sparse
    from scipy.sparse.linalg import splu

    from ..theory.models.graphs import Graph

    graph = Graph(replace(scenario, protocol="2dof"), topology)
    leading = np.array([agent.leader is not None for agent in graph.agents])
    if topology.range is not None or not all(leading[root].all() for root in graph.roots):
        return None
    laplacian = sparse.diags(np.where(leading, 1.0, graph.degree)) - graph.adjacency
    own = sparse.identity(graph.size, format="csc")[:, np.flatnonzero(leading)].toarray()
    weights = np.zeros((len(scenario.agents), own.shape[1]))
    weights[graph.present] = splu(laplacian.tocsc()).solve(own)
    return weights
