"""The commands of a run's first ticks, where a sampled law can pass the continuous one's peak."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...scenario.model import Scenario
from ..analysis.proof.connectivity import pinned_value
from ..analysis.systems.closed_loop import places
from ..analysis.systems.holding import holding_commands
from ..analysis.systems.loops import COMMAND, NETWORK, Fleet
from ..analysis.systems.network import Network
from ..models.graphs import Graph

#: Ticks that are followed. What sampling adds to a command has died away by then.
_TICKS = 50


def first_commands(scenario: Scenario, graph: Graph, offsets: Array) -> Array:
    """Return each agent's largest command over the first ticks, at the scenario's rate.

    Args:
        scenario: With its filter and controllers. Its leaders' signals are taken to begin at once.
        graph: Who hears whom in it.
        offsets: Each agent's place in the formation, shape (all agents, axes).
    """
    network, period = Network(Fleet(scenario), graph), scenario.period
    wiring, rows = network.full_wiring(period), graph.size * network.fleet.channels
    starts = [loop.start(scenario.start) for loop in network.loops_at(period)]
    states = wiring.start(starts) @ (scenario.initial - offsets)[graph.present].reshape(rows, -1)
    a, b, c, d = wiring.in_sparse()
    inputs, outputs = places(network, NETWORK), places(network, COMMAND)
    b, c, d = b[:, inputs], c[outputs], d[outputs][:, inputs]
    holding, peaks = holding_commands(network, offsets), np.zeros(graph.size)
    targets = np.zeros((graph.size, scenario.axes))
    for tick in range(_TICKS):
        for at in np.flatnonzero(graph.pinned):
            targets[at] = pinned_value(graph, int(at), offsets)
            if signal := graph.agents[at].leader:
                targets[at] += replace(signal, step=(), at=0.0).value(tick * period, scenario.axes)
        heard = targets.reshape(rows, -1)
        commands = (c @ states + d @ heard).reshape(graph.size, -1) + holding
        peaks, states = np.maximum(peaks, np.abs(commands).max(axis=1)), a @ states + b @ heard
    return peaks
