"""The settling time of a fleet whose graph changes, found by simulating its events."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from ....arrays import Array
from ....protocol.neighbours import FADE
from ....scenario.model import Scenario
from ...models.graphs import Graph
from ..proof.connectivity import Stage, leaders_differ
from ..systems.loops import Fleet
from ..systems.network import mean_age
from ..systems.time_steps import last_outside
from ..verdict import Unknown
from .worst_start import worst_spread

#: Largest number of outputs that is simulated, which keeps the computation to seconds.
_MAX_OUTPUTS = 40
#: Largest number of ticks that is simulated, which keeps the computation to seconds.
_MAX_TICKS = 40_000
#: Largest number of ticks on which the outputs are recorded. The other ticks only advance the
#: states.
_MAX_SAMPLES = 2000


class _SwitchedFleet:
    """Simulates the sampled loops of all agents from every unit start at once.

    Edges fade in and out as they do in the protocol. The outputs have the shape
    ``(agents, channels, starts)``. The last starts are the leaders' values.
    """

    def __init__(self, fleet: Fleet, stages: Sequence[Stage], values: Sequence[object]) -> None:
        scenario, p = fleet.scenario, fleet.channels
        self._classic = fleet.classic
        self._period = scenario.period
        size = len(scenario.agents)
        kinds = fleet.sampled(self._period, 0)
        loops = [kinds[fleet.kind_of[name]] for name in scenario.names]
        systems = zip(*(loop.system for loop in loops), strict=True)
        self._a, self._b, self._c, _ = (block_diag(*each) for each in systems)
        self._is_leader = np.array([agent.leader is not None for agent in scenario.agents])
        distinct = list(dict.fromkeys(values))
        columns = np.eye((size + len(distinct)) * p).reshape(size + len(distinct), p, -1)
        starts, self._values = columns[:size], columns[[size + distinct.index(v) for v in values]]
        for index, agent in enumerate(scenario.agents):
            if agent.leader and agent.leader.step in ((), agent.initial):
                starts[index] = self._values[index]
        self._states = block_diag(*(loop.bumpless for loop in loops)) @ starts.reshape(size * p, -1)
        self.outputs = self._fallback = starts
        self._weights, self._presence = np.zeros((size, size)), np.zeros((size, size))
        self._delay_ticks = np.zeros((size, size), dtype=int)
        for _, graph in reversed(stages):
            self.rewire(graph)
        self._presence = self._in_graph.astype(float)
        self._past = np.array([starts] * (self._delay_ticks.max() + 1))
        self._distinct_delays = np.unique(self._delay_ticks)
        self._tick = 0

    def rewire(self, graph: Graph) -> None:
        """Let the edges of ``graph`` fade in, and the others out."""
        ends = graph.present[graph.arcs.targets], graph.present[graph.arcs.sources]
        self._in_graph = np.zeros(self._weights.shape, dtype=bool)
        self._in_graph[ends] = True
        self._fading = True
        self._weights[ends] = graph.arcs.shares * graph.degree[graph.arcs.targets]
        self._delay_ticks[ends] = np.rint(
            graph.per_arc(lambda link: mean_age(link, self._period)) / self._period
        )
        self._present = np.isin(range(len(self._is_leader)), graph.present)
        self._leading = self._is_leader & self._present

    def counted_outputs(self) -> Array:
        """Return the outputs, followed by the leaders' values.

        An absent agent's row is a copy of a present agent's, so that it does not affect max − min.
        """
        counted = np.concatenate([self._present, self._leading[self._is_leader]])
        values = np.concatenate([self.outputs, self._values[self._is_leader]])
        return np.where(counted[:, None, None], values, values[counted.argmax()])

    def _fade(self) -> None:
        """Advance each edge's fading by one tick, and update the weights of the neighbour mean."""
        change = np.where(self._in_graph, self._period / FADE, -self._period / FADE)
        self._presence = np.clip(self._presence + change, 0, 1)
        self._fading = bool((self._presence != self._in_graph).any())
        weights = self._presence * self._weights
        self._degree = weights.sum(axis=1)[:, None, None]
        self._neighbour_weight = np.minimum(self._presence.sum(axis=1), 1)[:, None, None]
        shares = weights * (self._neighbour_weight / np.maximum(self._degree, 1e-300))[:, 0]
        self._mean = np.hstack(
            [shares * (self._delay_ticks == ticks) for ticks in self._distinct_delays]
        )

    def advance(self) -> None:
        """Advance one tick, as ``Protocol.step`` does."""
        y = self.outputs
        self._tick += 1
        self._past[self._tick % len(self._past)] = y
        if self._fading:
            self._fade()
        sent = self._past[(self._tick - self._distinct_delays) % len(self._past)]
        total = (self._mean @ sent.reshape(-1, y[0].size)).reshape(y.shape)
        degree, neighbour_weight = self._degree, self._neighbour_weight
        self._fallback = np.where(
            (neighbour_weight > 0) | self._leading[:, None, None], y, self._fallback
        )
        target = total + (1 - neighbour_weight) * self._fallback
        target[self._leading] = self._values[self._leading]
        network_input = (degree + 1 - neighbour_weight) * (target - y) if self._classic else target
        self._states = self._a @ self._states + self._b @ network_input.reshape(len(self._c), -1)
        self.outputs = (self._c @ self._states).reshape(y.shape)


def _leader_keys(scenario: Scenario, last: Graph, offsets: Array) -> list[object]:
    """Return a key for each agent, which is equal for leaders that hold the same value.

    Under containment all keys are equal, since the transient does not depend on the final values.
    """
    if leaders_differ(last, offsets):
        return [None] * len(scenario.agents)
    return [
        a.leader and tuple(np.round(np.subtract(a.leader.step or a.initial, offset), 9))
        for a, offset in zip(scenario.agents, offsets, strict=True)
    ]


def scheduled_settling_time(
    fleet: Fleet, stages: Sequence[Stage], offsets: Array, horizon: float
) -> float | None:
    """Return the seconds after which max − min stays within 2%, from the worst start.

    Args:
        stages: The graphs of the run. An agent counts while it is present.
        offsets: Each agent's offset in the formation, shape (all agents, axes).
        horizon: The time to simulate, s.

    Returns:
        The settling time, or None if the fleet is not within 2% by the horizon.

    Raises:
        Unknown: If the fleet is too large or the schedule too long.
    """
    scenario, last = fleet.scenario, stages[-1].graph
    ticks = math.ceil(horizon * scenario.rate)
    if len(scenario.agents) * fleet.channels > _MAX_OUTPUTS or ticks > _MAX_TICKS:
        raise Unknown(
            f"the graph changes before the fleet has settled, and that is followed only for "
            f"{_MAX_OUTPUTS} agents and {_MAX_TICKS:,} ticks"
        )
    switched = _SwitchedFleet(fleet, stages, _leader_keys(scenario, last, offsets))
    changes = {math.ceil(since * scenario.rate - 1e-9): graph for since, graph in stages}
    stride = math.ceil(ticks / _MAX_SAMPLES)
    samples = []
    for tick in range(ticks + 1):
        if tick in changes:
            switched.rewire(changes[tick])
        if not tick % stride:
            samples.append(switched.counted_outputs())
        switched.advance()
    settled = last_outside(worst_spread(np.array(samples)))
    return settled * stride * scenario.period if settled < len(samples) - 1 else None
