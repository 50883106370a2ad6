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

#: The most states of a closed loop that is handed out in arrays, which then take 200 MB.
_MOST_STATES = 5000


class ClosedLoop(NamedTuple):
    """A fleet in continuous time, on the graph that it starts with. Delays are Padé approximants.

    Attributes:
        system: Its inputs are every agent's noise n, then every disturbance on a plant's input,
            then every sensor's noise. Its outputs are every y less its offset, then every command
            u. Within each of these the agents follow each other, with their channels together.
            An agent that leads or hears nobody takes its target through n.
        names: The ROS names of the agents that are present, in that order.
        channels: Of each agent. With 1, the system stands for any one axis.
        start: The map from all initial outputs to the state, for the scenario's ``start``.
    """

    system: Linear
    names: tuple[str, ...]
    channels: int
    start: Array


def places(network: Network, *signals: int) -> Array:
    """Return where these ``signals`` of every agent's ``Loop.whole`` are in a wired ``network``."""
    every = np.arange(network.graph.size * 3 * network.fleet.channels)
    by_signal = every.reshape(network.graph.size, 3, -1)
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
        if wiring.order > _MOST_STATES:
            raise scenario.source.error(
                ("agents",),
                f"the closed loop has {wiring.order:,} states, and the limit is {_MOST_STATES:,}.",
            )
        a, b, c, d = (sparse.csr_matrix(matrix).toarray() for matrix in wiring.in_sparse())
        inputs = places(network, NETWORK, DISTURBANCE, SENSOR)
        outputs = places(network, OUTPUT, COMMAND)
        return ClosedLoop(
            Linear(a, b[:, inputs], c[outputs], d[np.ix_(outputs, inputs)]),
            tuple(agent.name for agent in graph.agents),
            network.fleet.channels,
            wiring.start([loop.start(scenario.start) for loop in network.loops]).toarray(),
        )
