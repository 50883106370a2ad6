"""The settling time of a fleet whose graph changes on the way, by following its events."""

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

#: The most outputs, and the most ticks, that are followed. Either bounds the time to seconds.
_MOST_OUTPUTS, _MOST_TICKS = 40, 40_000
#: How many ticks' outputs are measured at most. The others only advance the states.
_MOST_SAMPLES = 2000


class _SwitchedFleet:
    """The sampled loops of all agents, from every start at once, with edges that fade.

    Outputs are ``(agents, channels, starts)``. The last starts are the leaders' values.
    """

    def __init__(self, fleet: Fleet, stages: Sequence[Stage], values: Sequence[object]) -> None:
        scenario, p = fleet.scenario, fleet.channels
        self._classic, self._period, size = fleet.classic, scenario.period, len(scenario.agents)
        kinds = fleet.sampled(self._period, 0)
        loops = [kinds[fleet.kind_of[name]] for name in scenario.names]
        systems = zip(*(loop.system for loop in loops), strict=True)
        self._a, self._b, self._c, _ = (block_diag(*each) for each in systems)
        self._leads = np.array([agent.leader is not None for agent in scenario.agents])
        distinct = list(dict.fromkeys(values))
        columns = np.eye((size + len(distinct)) * p).reshape(size + len(distinct), p, -1)
        starts, self._values = columns[:size], columns[[size + distinct.index(v) for v in values]]
        for at, agent in enumerate(scenario.agents):
            if agent.leader and agent.leader.step in ((), agent.initial):
                starts[at] = self._values[at]
        self._states = block_diag(*(loop.bumpless for loop in loops)) @ starts.reshape(size * p, -1)
        self.outputs = self._fallback = starts
        self._weights, self._presence = np.zeros((size, size)), np.zeros((size, size))
        self._late = np.zeros((size, size), dtype=int)
        for _, graph in reversed(stages):
            self.rewire(graph)
        self._presence = self._wanted.astype(float)
        self._past = np.array([starts] * (self._late.max() + 1))
        self._lateness, self._tick = np.unique(self._late), 0

    def rewire(self, graph: Graph) -> None:
        """Let the edges of ``graph`` fade in, and the others out."""
        ends = graph.present[graph.arcs.targets], graph.present[graph.arcs.sources]
        self._wanted = np.zeros(self._weights.shape, dtype=bool)
        self._wanted[ends], self._fading = True, True
        self._weights[ends] = graph.arcs.shares * graph.degree[graph.arcs.targets]
        self._late[ends] = np.rint(
            graph.per_arc(lambda k: mean_age(k, self._period)) / self._period
        )
        self._present = np.isin(range(len(self._leads)), graph.present)
        self._leading = self._leads & self._present

    def seen(self) -> Array:
        """Return the outputs and then the leaders' values, with one that counts for any absent."""
        counted = np.concatenate([self._present, self._leading[self._leads]])
        every = np.concatenate([self.outputs, self._values[self._leads]])
        return np.where(counted[:, None, None], every, every[counted.argmax()])

    def _fade(self) -> None:
        """Move each edge's presence on by a tick, and work out the mean that follows from it."""
        change = np.where(self._wanted, self._period / FADE, -self._period / FADE)
        self._presence = np.clip(self._presence + change, 0, 1)
        self._fading = bool((self._presence != self._wanted).any())
        weights = self._presence * self._weights
        self._degree = weights.sum(axis=1)[:, None, None]
        self._trust = np.minimum(self._presence.sum(axis=1), 1)[:, None, None]
        shares = weights * (self._trust / np.maximum(self._degree, 1e-300))[:, 0]
        self._mean = np.hstack([shares * (self._late == ticks) for ticks in self._lateness])

    def advance(self) -> None:
        """Take one tick, as ``Protocol.step`` does."""
        y, self._tick = self.outputs, self._tick + 1
        self._past[self._tick % len(self._past)] = y
        if self._fading:
            self._fade()
        sent = self._past[(self._tick - self._lateness) % len(self._past)]
        total = (self._mean @ sent.reshape(-1, y[0].size)).reshape(y.shape)
        degree, trust = self._degree, self._trust
        self._fallback = np.where((trust > 0) | self._leading[:, None, None], y, self._fallback)
        target = total + (1 - trust) * self._fallback
        target[self._leading] = self._values[self._leading]
        heard = (degree + 1 - trust) * (target - y) if self._classic else target
        self._states = self._a @ self._states + self._b @ heard.reshape(len(self._c), -1)
        self.outputs = (self._c @ self._states).reshape(y.shape)


def _leaders_values(scenario: Scenario, last: Graph, offsets: Array) -> list[object]:
    """Return a key for each agent that is equal for leaders which are taken to hold one value.

    Under containment all are, since the way to rest does not depend on where that is.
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
        fleet: The kinds of agent.
        stages: The graphs of the run. An agent counts while it is present.
        offsets: Each agent's place in the formation, shape (all agents, axes).
        horizon: For how many seconds to follow them.

    Returns:
        None if the fleet is not within 2% by then.

    Raises:
        Unknown: If the fleet is too large or the schedule too long.
    """
    scenario, last = fleet.scenario, stages[-1].graph
    ticks = math.ceil(horizon * scenario.rate)
    if len(scenario.agents) * fleet.channels > _MOST_OUTPUTS or ticks > _MOST_TICKS:
        raise Unknown(
            f"the graph changes before the fleet has settled, and that is followed only for "
            f"{_MOST_OUTPUTS} agents and {_MOST_TICKS:,} ticks"
        )
    switched = _SwitchedFleet(fleet, stages, _leaders_values(scenario, last, offsets))
    changes = {math.ceil(since * scenario.rate - 1e-9): graph for since, graph in stages}
    stride, samples = math.ceil(ticks / _MOST_SAMPLES), []
    for tick in range(ticks + 1):
        if tick in changes:
            switched.rewire(changes[tick])
        if not tick % stride:
            samples.append(switched.seen())
        switched.advance()
    settled = last_outside(worst_spread(np.array(samples)))
    return settled * stride * scenario.period if settled < len(samples) - 1 else None
