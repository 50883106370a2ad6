"""One robot's role in the fleet, as the graph and the leaders define it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..protocol.topology import Topology


class Membership(NamedTuple):
    """What navigation needs to know about the graph.

    Attributes:
        present: The indices of the robots that are not absent.
        is_absent: Whether this robot is absent.
        is_leader: Whether this robot is a leader, and present.
        first_leader: The index of the first present robot that leads or hears nobody, or None.
            Such a robot fixes where the fleet meets.
        is_heard_by_all: Whether this robot's messages reach all present robots through the graph.
        is_graph_by_range: Whether the links depend on the distances between the robots.
    """

    present: Array
    is_absent: bool = False
    is_leader: bool = False
    first_leader: int | None = None
    is_heard_by_all: bool = True
    is_graph_by_range: bool = False


def membership_of(
    own_index: int, topology: Topology, names: Sequence[str], leaders: Sequence[int]
) -> Membership:
    """Return the role of one robot in the fleet with these names and these leaders' indices."""
    indices = {name: index for index, name in enumerate(names)}
    absent = set(topology.absent)
    present = [index for name, index in indices.items() if name not in absent]
    is_absent = names[own_index] in absent

    listeners, is_heard_by_all = set(present), True
    if topology.directed:
        sources, targets, _ = topology.arcs(indices)
        listeners = set(targets.tolist())
        is_reached = np.arange(len(names)) == own_index
        while not is_reached[targets[is_reached[sources]]].all():
            is_reached[targets[is_reached[sources]]] = True
        is_heard_by_all = bool(is_reached[present].all())

    return Membership(
        present=np.array(present, dtype=int),
        is_absent=is_absent,
        is_leader=own_index in leaders and not is_absent,
        first_leader=next((i for i in present if i in leaders or i not in listeners), None),
        is_heard_by_all=is_heard_by_all,
        is_graph_by_range=topology.range is not None,
    )
