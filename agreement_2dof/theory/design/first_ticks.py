"""The commands on a run's first ticks, where a sampled law can exceed the continuous-time peak."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...scenario.model import Scenario
from ..analysis.proof.connectivity import pinned_value
from ..analysis.systems.closed_loop import signal_indices
from ..analysis.systems.holding import holding_commands
from ..analysis.systems.loops import COMMAND, NETWORK, Fleet
from ..analysis.systems.network import Network
from ..models.graphs import Graph

#: Number of ticks that are simulated. By then the effect of sampling on the command has decayed.
_TICKS = 50


def first_commands(scenario: Scenario, graph: Graph, offsets: Array) -> Array:
    """Return each agent's largest command over the first ticks, at the scenario's rate.

    Args:
        scenario: A scenario with its filter and controllers. Its leaders' signals are taken to
            start at t = 0.
        offsets: Each agent's offset in the formation, shape (all agents, axes).
    """
    network, period = Network(Fleet(scenario), graph), scenario.period
    wiring = network.full_wiring(period)
    rows = graph.size * network.fleet.channels
    starts = [loop.start(scenario.start) for loop in network.loops_at(period)]
    states = wiring.start(starts) @ (scenario.initial - offsets)[graph.present].reshape(rows, -1)
    a, b, c, d = wiring.to_sparse()
    inputs, outputs = signal_indices(network, NETWORK), signal_indices(network, COMMAND)
    b, c, d = b[:, inputs], c[outputs], d[outputs][:, inputs]
    holding, peaks = holding_commands(network, offsets), np.zeros(graph.size)
    targets = np.zeros((graph.size, scenario.axes))
    for tick in range(_TICKS):
        for index in np.flatnonzero(graph.pinned):
            targets[index] = pinned_value(graph, int(index), offsets)
            if signal := graph.agents[index].leader:
                targets[index] += replace(signal, step=(), at=0.0).value(
                    tick * period, scenario.axes
                )
        network_inputs = targets.reshape(rows, -1)
        commands = (c @ states + d @ network_inputs).reshape(graph.size, -1) + holding
        peaks = np.maximum(peaks, np.abs(commands).max(axis=1))
        states = a @ states + b @ network_inputs
    return peaks
