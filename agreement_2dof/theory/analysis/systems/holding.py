"""The inputs that hold plants at their offsets, and the disturbance that model error adds."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ....arrays import Array
from ....scenario.systems import System
from ...models.linear import realise
from ...models.plants import at_rest
from .network import Network


def holding_commands(network: Network, offsets: Array) -> Array:
    """Return the constant command that holds each agent's plant model at its offset.

    The shape is (present agents, axes).
    """
    return _equilibrium_inputs(network, (kind[0].plant for kind in network.fleet.kinds), offsets)


def offset_disturbances(network: Network, offsets: Array) -> Array:
    """Return the error in each agent's holding command that comes from model error.

    On the true plant, this error acts as a step disturbance from the start.
    """
    true_plants = (kind[0].simulated_plant for kind in network.fleet.kinds)
    return holding_commands(network, offsets) - _equilibrium_inputs(network, true_plants, offsets)


def _equilibrium_inputs(network: Network, plants: Iterable[System], offsets: Array) -> Array:
    """Return each agent's equilibrium input at its offset, given one plant for each kind."""
    fleet, graph = network.fleet, network.graph
    maps = np.array([at_rest(realise(plant).widened(fleet.channels))[1] for plant in plants])
    present_offsets = offsets[graph.present].reshape(graph.size, fleet.channels, -1)
    return (maps[fleet.kinds_in(graph)] @ present_offsets).reshape(graph.size, -1)
