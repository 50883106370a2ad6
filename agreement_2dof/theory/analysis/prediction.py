"""The whole fleet's response in continuous time, with no noise, disturbance, fault or limit."""

from __future__ import annotations

import numpy as np
from scipy.linalg import expm

from ...runtime.arrays import Array
from ..models.graphs import Graph
from .loops import Fleet


def predicted_disagreement(
    fleet: Fleet, graph: Graph, initial: Array, times: Array
) -> Array | None:
    """Return max − min at evenly spaced ``times``, from the ``initial`` values less offsets.

    Returns None for a fleet that is too large for one matrix, or in which an agent is pinned.
    """
    whole = fleet.whole([loop.system for loop in fleet.loops], graph) if graph.size else None
    if whole is None or graph.pinned.any():
        return None
    starts = zip(fleet.kinds_in(graph), initial[graph.present], strict=True)
    state = np.vstack(
        [fleet.loops[kind].start @ y.reshape(fleet.channels, -1) for kind, y in starts]
    )
    advance, spreads = expm(whole.a * (times[1] - times[0])), []
    for _ in times:
        spreads.append(np.ptp((whole.c @ state).reshape(graph.size, -1), axis=0).max())
        state = advance @ state
    return np.array(spreads)
