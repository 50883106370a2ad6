"""How far a fleet is from where its leaders take it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..protocol.topology import Topology
from ..scenario.model import Scenario


def errors_from_leaders(
    scenario: Scenario, topology: Topology, y: Array, offsets: Array
) -> Array | None:
    """Return each output less the place at which the leaders would have it rest.

    A leader's place is its constant value if it has one, and else where it is. A follower rests at
    the mean of those that it hears, so with the followers' rows of ``D − A``, split into the
    columns of followers and of leaders, ``L_ff y_f = −L_fl y_l``.

    Args:
        scenario: Gives the leaders.
        topology: The network at these times.
        y: The outputs, as ``(times, agents, axes)``.
        offsets: The formation, as ``(agents, axes)``, or one zero.

    Returns:
        In the shape of ``y``. None if no leader is present, or if there are several and it is
        unknown where some follower rests: it hears none of them, or the graph goes by range.
    """
    leaders = [
        (at, agent.leader)
        for at, agent in enumerate(scenario.agents)
        if agent.leader and agent.name not in topology.absent
    ]
    if not leaders:
        return None
    places = y.copy()
    for at, signal in leaders:
        if signal.step and not any(signal.ramp + signal.sine):
            places[:, at] = signal.step
    aims = (places - offsets)[:, [at for at, _ in leaders]]
    shares = np.ones((y.shape[1], 1)) if len(leaders) == 1 else _shares(scenario, topology)
    return None if shares is None else y - offsets - shares @ aims


def _shares(scenario: Scenario, topology: Topology) -> Array | None:
    """Return each leader's share in each agent's place of rest, as ``(agents, leaders)``."""
    # Reading a recording needs no scipy unless it comes to this.
    from scipy import sparse
    from scipy.sparse.linalg import splu

    from ..theory.models.graphs import Graph

    graph = Graph(replace(scenario, protocol="2dof"), topology)
    leading = np.array([agent.leader is not None for agent in graph.agents])
    if topology.range is not None or not all(leading[root].all() for root in graph.roots):
        return None
    laplacian = sparse.diags(np.where(leading, 1.0, graph.degree)) - graph.adjacency
    own = sparse.identity(graph.size, format="csc")[:, np.flatnonzero(leading)].toarray()
    shares = np.zeros((len(scenario.agents), own.shape[1]))
    shares[graph.present] = splu(laplacian.tocsc()).solve(own)
    return shares
