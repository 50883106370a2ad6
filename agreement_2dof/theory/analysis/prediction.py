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
    """Return the disagreement along the closed loop's free response, ``y = C exp(A t) x(0)``.

    Args:
        fleet: The agents' loops. Its scenario says whether the start is bumpless.
        graph: Who hears whom, throughout.
        initial: The outputs at the start, less offsets, shape (all agents, axes).
        times: At least two evenly spaced times, in seconds from 0.

    Returns:
        The outputs' max − min on the worst axis, at each time. None for a fleet that is empty, is
        too large for one matrix, or has a pinned agent.
    """
    closed_loop = (
        fleet.closed_loop([loop.system for loop in fleet.loops], graph) if graph.size else None
    )
    if closed_loop is None or graph.pinned.any():
        return None
    starts = zip(fleet.kinds_in(graph), initial[graph.present], strict=True)
    state = np.vstack(
        [fleet.loops[kind].start @ y.reshape(fleet.channels, -1) for kind, y in starts]
    )
    advance, spreads = expm(closed_loop.a * (times[1] - times[0])), []
    for _ in times:
        spreads.append(np.ptp((closed_loop.c @ state).reshape(graph.size, -1), axis=0).max())
        state = advance @ state
    return np.array(spreads)
