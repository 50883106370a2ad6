"""The inputs that hold plants at their offsets, and the push that a wrong model leaves there."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ....arrays import Array
from ....scenario.systems import System
from ...models.linear import realise
from ...models.plants import at_rest
from .network import Network


def holding_commands(network: Network, offsets: Array) -> Array:
    """Return what each agent of ``network`` commands to hold its model at its one of ``offsets``.

    The shape is (present agents, axes).
    """
    return _held(network, (kind[0].plant for kind in network.fleet.kinds), offsets)


def offset_pushes(network: Network, offsets: Array) -> Array:
    """Return by how much the ``holding_commands`` of ``network`` at these ``offsets`` are wrong.

    To the true plant, that is a step disturbance from the start.
    """
    true = (kind[0].simulated_plant for kind in network.fleet.kinds)
    return holding_commands(network, offsets) - _held(network, true, offsets)


def _held(network: Network, plants: Iterable[System], offsets: Array) -> Array:
    fleet, graph = network.fleet, network.graph
    maps = np.array([at_rest(realise(plant).widened(fleet.channels))[1] for plant in plants])
    own = offsets[graph.present].reshape(graph.size, fleet.channels, -1)
    return (maps[fleet.kinds_in(graph)] @ own).reshape(graph.size, -1)
