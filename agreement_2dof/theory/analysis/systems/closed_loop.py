"""A scenario's whole fleet as one linear system, with all its inputs and outputs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ....arrays import Array
from ....scenario.model import Scenario
from ...models.graphs import Graph
from ...models.linear import Linear
from ...models.numerics import guarded
from ...synthesis.defaults import complete
from .loops import COMMAND, DISTURBANCE, NETWORK, OUTPUT, SENSOR, Fleet
from .network import Network

#: Largest order of a closed loop that is returned as dense arrays, which then take 200 MB.
_MAX_EXPORTED_STATES = 5000


class ClosedLoop(NamedTuple):
    """A fleet in continuous time, on its initial graph. Delays are Padé approximants.

    Attributes:
        system: The closed loop. Its inputs are every agent's noise n, then every plant's input
            disturbance, then every sensor's noise. Its outputs are every y minus its offset, then
            every command u. Each of these groups is ordered by agent, and then by channel. An agent
            that leads or hears nobody takes its target through n.
        names: The ROS names of the agents that are present, in that order.
        channels: The number of channels of each agent. With 1, the system describes any single
            axis.
        start: The map from all initial outputs to the state, for the scenario's ``start``.
    """

    system: Linear
    names: tuple[str, ...]
    channels: int
    start: Array


def signal_indices(network: Network, *signals: int) -> Array:
    """Return the indices of the given signals of all agents in ``network.full_wiring()``."""
    indices = np.arange(network.graph.size * 3 * network.fleet.channels)
    by_signal = indices.reshape(network.graph.size, 3, -1)
    return np.concatenate([by_signal[:, signal].ravel() for signal in signals])


def closed_loop_of(scenario: Scenario) -> ClosedLoop:
    """Return the closed loop of ``scenario``, with its true plants and its default laws.

    Raises:
        InputError: If an agent has no law, none is present, or there are over 5,000 states.
    """
    with guarded(scenario):
        graph = Graph(scenario, scenario.topology)
        if not graph.size:
            raise scenario.source.error(("events",), "no agent is present at the start. Keep one.")
        network = Network(Fleet(complete(scenario)), graph)
        wiring = network.full_wiring()
        if wiring.order > _MAX_EXPORTED_STATES:
            raise scenario.source.error(
                ("agents",),
                f"the closed loop has {wiring.order:,} states, "
                f"and the limit is {_MAX_EXPORTED_STATES:,}.",
            )
        a, b, c, d = (sparse.csr_matrix(matrix).toarray() for matrix in wiring.to_sparse())
        inputs = signal_indices(network, NETWORK, DISTURBANCE, SENSOR)
        outputs = signal_indices(network, OUTPUT, COMMAND)
        return ClosedLoop(
            Linear(a, b[:, inputs], c[outputs], d[np.ix_(outputs, inputs)]),
            tuple(agent.name for agent in graph.agents),
            network.fleet.channels,
            wiring.start([loop.start(scenario.start) for loop in network.loops]).toarray(),
        )
