"""The settling time of max − min from the worst start, for a fleet that does not decouple.

After a bumpless start the outputs are ``y(t) = Φ(t) y(0)``. Of all starts between 0 and 1, the
start that separates outputs i and j most has a 1 wherever ``Φ_i − Φ_j`` is positive. So max − min
is at worst

    max over i, j of  Σ_k max(Φ_ik − Φ_jk, 0)

A leader's value counts as one more output, and one more start.
"""

from __future__ import annotations

import numpy as np

from ....arrays import Array
from ...models.graphs import Graph
from ..systems.network import Network
from ..systems.time_steps import (
    MAX_DENSE_STATES,
    Grid,
    find_settling_time,
    last_outside,
    simulate_outputs,
    stepper,
)

#: Largest number of initial values for which all of Φ is computed. With more, the worst start is
#: found by a search.
_MAX_STARTS = 24
#: Number of candidate starts in the search for the worst start.
_CANDIDATES = 3
#: Largest number of times that the search improves its candidate starts.
_ROUNDS = 2
#: Number of samples in the response of a small fleet.
_DENSE_SAMPLES = 1000
#: Number of samples in the response of a large fleet, where each sample costs more.
_SPARSE_SAMPLES = 250


def free_starts(graph: Graph, channels: int) -> Array:
    """Return the map from the free initial values to all outputs, relative to the leaders.

    A pinned agent that starts on its target has no free initial value of its own. Each free value
    has ``channels`` entries.
    """
    if not graph.pinned.any():
        return np.eye(graph.size * channels)
    starts_off_target = [
        bool(a.leader and a.leader.step not in ((), a.initial)) for a in graph.agents
    ]
    selector = np.eye(graph.size)[:, ~graph.pinned | starts_off_target]
    return np.kron(np.hstack([selector, -selector.sum(axis=1, keepdims=True)]), np.eye(channels))


def worst_spread(responses: Array) -> Array:
    """Return the worst max − min, from ``responses`` of shape (times, agents, channels, starts)."""
    worst = np.zeros(len(responses))
    for one in np.moveaxis(responses, 1, 0):
        worst = np.maximum(worst, np.maximum(one[:, None] - responses, 0).sum(axis=3).max((1, 2)))
    return worst


class _Responses:
    """The free responses of a network after bumpless starts.

    A large network is always simulated in continuous time.
    """

    def __init__(self, network: Network, period: float | None) -> None:
        graph = network.graph
        self._channels = network.fleet.channels
        dense = network.output_wiring(period).order <= MAX_DENSE_STATES
        self._period = period if dense else None
        wiring = network.output_wiring(self._period)
        self._a, _, self._c, _ = wiring.to_dense() if dense else wiring.to_sparse()
        self._samples = _DENSE_SAMPLES if dense else _SPARSE_SAMPLES
        self._start = wiring.start([loop.bumpless for loop in network.loops_at(self._period)])
        self._agents = graph.size
        self._has_leader = bool(graph.pinned.any())
        self.free = free_starts(graph, self._channels)

    def until(self, horizon: float, starts: Array) -> tuple[Grid, Array]:
        """Return a time grid and the outputs, with the shape (times, agents, channels, starts).

        If the fleet has a leader, the leader's value is appended as one more agent.
        """
        grid = Grid.until(horizon, self._samples, self._period)
        step = stepper(self._a, grid.seconds, self._period)
        outputs, _ = simulate_outputs(step, self._start @ (self.free @ starts), self._c, grid.steps)
        outputs = outputs.reshape(len(outputs), self._agents, self._channels, -1)
        return grid, np.pad(outputs, [(0, 0), (0, int(self._has_leader)), (0, 0), (0, 0)])

    def worse_starts(self, outputs: Array, seconds: float) -> Array:
        """Return improved candidates for the worst start.

        For each current start, the new start is the one that most separates the agents that have
        the highest and the lowest of ``outputs``, at the time ``seconds``.
        """
        pairs = np.zeros(outputs.shape)
        for column, channel in enumerate(np.ptp(outputs, axis=0).argmax(axis=0)):
            values = outputs[:, channel, column]
            pairs[[values.argmax(), values.argmin()], channel, column] = 1, -1
        rows = self._c.T @ pairs[: self._agents].reshape(-1, outputs.shape[2])
        grid = Grid.until(seconds, self._samples // 2, self._period)
        step = stepper(self._a.T, grid.seconds, self._period)
        for _ in range(round(seconds / grid.seconds)):
            rows = step(rows)
        return (self.free.T @ (self._start.T @ rows) > 0).astype(float)


def worst_settling_time(network: Network, period: float | None, horizon: float) -> float:
    """Return the seconds in which a fleet settles from its worst start.

    Args:
        network: A stable network.
        period: Seconds between ticks, or None for continuous time.
        horizon: The first horizon to try, s.
    """
    responses = _Responses(network, period)
    count = responses.free.shape[1]

    def spread_of_all_starts(end: float) -> tuple[Grid, Array]:
        grid, outputs = responses.until(end, np.eye(count))
        return grid, worst_spread(outputs)

    if count <= _MAX_STARTS:
        return find_settling_time(spread_of_all_starts, horizon)
    # The last free value belongs to the leaders, if there are any. The first guess is a step in
    # that value.
    starts = np.random.default_rng(0).integers(2, size=(count, _CANDIDATES)).astype(float)
    starts[:, 0] = np.arange(count) == count - 1
    settling_outputs = np.zeros(0)

    def spread_of_candidates(end: float) -> tuple[Grid, Array]:
        nonlocal settling_outputs
        grid, outputs = responses.until(end, starts)
        sizes = np.ptp(outputs, axis=1).max(axis=(1, 2))
        settling_outputs = outputs[int(last_outside(sizes))]
        return grid, sizes

    seconds = find_settling_time(spread_of_candidates, horizon)
    for _ in range(_ROUNDS):
        starts = responses.worse_starts(settling_outputs, seconds)
        before, seconds = (
            seconds,
            max(seconds, find_settling_time(spread_of_candidates, 3 * seconds)),
        )
        if seconds < 1.01 * before:
            break
    return seconds
