"""The settling time of a fleet that has no modes: that of max − min, from the worst start.

After a bumpless start the outputs are ``y(t) = Φ(t) y(0)``. Of all starts between 0 and 1, the one
that parts outputs i and j most has a 1 wherever ``Φ_i − Φ_j`` is positive. So max − min is at worst

    max over i, j of  Σ_k max(Φ_ik − Φ_jk, 0)

A leader's value counts as one more output, and one more start.
"""

from __future__ import annotations

import numpy as np

from ....arrays import Array
from ...models.graphs import Graph
from ..systems.network import Network
from ..systems.time_steps import (
    MOST_DENSE_STATES,
    Grid,
    last_outside,
    outputs_along,
    settling_of,
    stepper,
)

#: Up to this many starting values, all of Φ is computed. Beyond, the worst start is searched for.
_MOST_STARTS = 24
#: How many starts that search carries along, and how often it improves them.
_TRIALS, _ROUNDS = 3, 2
#: Samples of a response: as many as the time allows, of a small fleet and of a large one.
_DENSE_SAMPLES, _SPARSE_SAMPLES = 1000, 250


def free_starts(graph: Graph, channels: int) -> Array:
    """Return the map from the values that a start is free in to all outputs less the leaders'.

    A pinned agent of ``graph`` that starts on its value has none of its own. Each has ``channels``.
    """
    if not graph.pinned.any():
        return np.eye(graph.size * channels)
    travels = [bool(a.leader and a.leader.step not in ((), a.initial)) for a in graph.agents]
    own = np.eye(graph.size)[:, ~graph.pinned | travels]
    return np.kron(np.hstack([own, -own.sum(axis=1, keepdims=True)]), np.eye(channels))


def worst_spread(responses: Array) -> Array:
    """Return the worst max − min, from ``responses`` of shape (times, agents, channels, starts)."""
    worst = np.zeros(len(responses))
    for one in np.moveaxis(responses, 1, 0):
        worst = np.maximum(worst, np.maximum(one[:, None] - responses, 0).sum(axis=3).max((1, 2)))
    return worst


class _Responses:
    """The free responses of a network after bumpless starts. A large one's are never sampled."""

    def __init__(self, network: Network, period: float | None) -> None:
        graph, self._channels = network.graph, network.fleet.channels
        dense = network.output_wiring(period).order <= MOST_DENSE_STATES
        self._period = period if dense else None
        wiring = network.output_wiring(self._period)
        self._a, _, self._c, _ = wiring.in_arrays() if dense else wiring.in_sparse()
        self._samples = _DENSE_SAMPLES if dense else _SPARSE_SAMPLES
        self._start = wiring.start([loop.bumpless for loop in network.loops_at(self._period)])
        self._agents, self._led = graph.size, bool(graph.pinned.any())
        self.free = free_starts(graph, self._channels)

    def until(self, horizon: float, starts: Array) -> tuple[Grid, Array]:
        """Return times, and outputs as (times, agents and any leader's value, channels, starts)."""
        grid = Grid.until(horizon, self._samples, self._period)
        step = stepper(self._a, grid.seconds, self._period)
        outputs, _ = outputs_along(step, self._start @ (self.free @ starts), self._c, grid.steps)
        outputs = outputs.reshape(len(outputs), self._agents, self._channels, -1)
        return grid, np.pad(outputs, [(0, 0), (0, int(self._led)), (0, 0), (0, 0)])

    def worse(self, outputs: Array, seconds: float) -> Array:
        """Return, for each start, the one that parts its highest and lowest of ``outputs`` most."""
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
        network: A stable one.
        period: Seconds between its ticks, or None for continuous time.
        horizon: The seconds to look at first.
    """
    responses = _Responses(network, period)
    count = responses.free.shape[1]

    def of_every_start(end: float) -> tuple[Grid, Array]:
        grid, outputs = responses.until(end, np.eye(count))
        return grid, worst_spread(outputs)

    if count <= _MOST_STARTS:
        return settling_of(of_every_start, horizon)
    # The last free value is that of any leaders, and a step of it is the first guess.
    starts = np.random.default_rng(0).integers(2, size=(count, _TRIALS)).astype(float)
    starts[:, 0] = np.arange(count) == count - 1
    last_seen = np.zeros(0)

    def of_the_trials(end: float) -> tuple[Grid, Array]:
        nonlocal last_seen
        grid, outputs = responses.until(end, starts)
        sizes = np.ptp(outputs, axis=1).max(axis=(1, 2))
        last_seen = outputs[int(last_outside(sizes))]
        return grid, sizes

    seconds = settling_of(of_the_trials, horizon)
    for _ in range(_ROUNDS):
        starts = responses.worse(last_seen, seconds)
        before, seconds = seconds, max(seconds, settling_of(of_the_trials, 3 * seconds))
        if seconds < 1.01 * before:
            break
    return seconds
