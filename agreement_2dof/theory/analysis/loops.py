"""Each agent as the network sees it, and the loops that the graph closes round them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ...runtime.arrays import Array
from ...scenario.model import Agent, Scenario
from ..models.graphs import Graph
from ..models.linear import Linear, one_tick, polynomials, realise, series
from ..models.plants import at_rest, sample_plant
from ..synthesis.laws import Law, law_of

#: A fleet of unlike agents is analysed as one matrix up to this many states.
MOST_STATES = 1000


class Loop(NamedTuple):
    """A plant under its law, from the network input v and from a disturbance to y.

    ``start`` maps the initial output to the initial state.
    """

    system: Linear
    disturbance: Linear
    start: Array

    def heard(self, gain: float, diffusive: bool) -> Loop:
        """Return the loop from ``ȳ + n``. The classic law then has ``v = gain (ȳ + n − y)``."""
        if not diffusive:
            return self
        a, b, c, d = self.system
        solve = np.linalg.inv(np.eye(len(d)) + gain * d)
        a, c, through = a - gain * b @ solve @ c, solve @ c, solve @ self.disturbance.d
        disturbance = Linear(a, self.disturbance.b - gain * b @ through, c, through)
        return Loop(Linear(a, gain * b @ solve, c, gain * solve @ d), disturbance, self.start)


class Rational(NamedTuple):
    """The transfer function ``num / den`` from v to y."""

    num: Array
    den: Array


class Fleet:
    """The loops of a completed scenario, one for each kind of agent."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.classic = scenario.protocol == "classic"
        kinds: dict[tuple[object, ...], list[Agent]] = {}
        for agent in scenario.agents:
            controller = None if self.classic else agent.controller
            kinds.setdefault((agent.plant, agent.simulated_plant, controller), []).append(agent)
        self.kinds = list(kinds.values())
        self._kind_of = {agent.name: at for at, kind in enumerate(self.kinds) for agent in kind}
        self.channels = max(getattr(system, "channels", 1) for key in kinds for system in key)
        self.nominal = not self.classic and all(plant == true for plant, true, _ in kinds)
        self.loops = [self._loop(kind[0], None, 0) for kind in self.kinds]

    def sampled(self, rate: float, latency: int) -> list[Linear]:
        """Return each kind from v to y in sampled time, with y ``latency`` ticks late."""
        return [self._loop(kind[0], 1 / rate, latency).system for kind in self.kinds]

    @cached_property
    def systems(self) -> list[Linear]:
        """Each kind from v to y. Where every model is right that is the filter alone, for all."""
        if self.nominal and self.scenario.network_filter:
            return [realise(self.scenario.network_filter)]
        return [loop.system for loop in self.loops]

    @cached_property
    def rational(self) -> Rational | None:
        """The one single-channel transfer function that the models give all agents, if any."""
        scenario, plant = self.scenario, self.kinds[0][0].simulated_plant
        if scenario.network_filter:
            return Rational(*polynomials(scenario.network_filter))
        if len(self.kinds) > 1 or plant.channels > 1:
            return None
        (a, b), (c, d) = polynomials(plant), polynomials(scenario.classic_filter)
        return (
            Rational(scenario.gain * np.polymul(a, c), np.polymul(b, d))
            if len(a) < len(b)
            else None
        )

    def kinds_in(self, graph: Graph) -> list[int]:
        """Return the kind of each agent of ``graph``."""
        return [self._kind_of[agent.name] for agent in graph.agents]

    def whole(self, systems: Sequence[Linear], graph: Graph) -> Linear | None:
        """Return the closed loop of all agents from n to y, or None if it is too large."""
        each = [systems[kind if len(systems) > 1 else 0] for kind in self.kinds_in(graph)]
        if sum(max(system.order, 1) for system in each) > MOST_STATES:
            return None
        a, b, c, d = (block_diag(*matrices) for matrices in zip(*each, strict=True))
        copies = np.eye(each[0].channels)
        coupling, gain = np.kron(graph.coupling, copies), np.kron(np.diag(graph.input_gain), copies)
        solve = np.linalg.inv(np.eye(len(d)) - coupling @ d)
        inputs, through = solve @ coupling @ c, solve @ gain
        return Linear(a + b @ inputs, b @ through, c + d @ inputs, d @ through)

    def _loop(self, agent: Agent, period: float | None, latency: int) -> Loop:
        law = law_of(self.scenario, agent, period, self.channels)
        plant = realise(agent.simulated_plant).widened(self.channels)
        plant, rest = (plant, at_rest(plant)[0]) if period is None else sample_plant(plant, period)
        for _ in range(latency):
            plant = series(plant, one_tick(self.channels))
        start = np.vstack([rest, law.rest * (self.scenario.start == "bumpless")])
        try:
            return Loop(*_close(plant, law), start)
        except np.linalg.LinAlgError:
            raise self.scenario.source.error(
                self.scenario.place_of(agent, "controller"),
                "with the plant's feedthrough this loop has no solution. Change its gain.",
            ) from None


def _close(plant: Linear, law: Law) -> tuple[Linear, Linear]:
    p, (a, b, c, d) = plant.channels, law.system
    # Every row below acts on [plant's state; law's state; v; disturbance].
    states = plant.order + len(a)
    x, z, v, w = np.split(np.eye(states + 2 * p), [plant.order, states, states + p])
    pushed = np.linalg.solve(
        np.eye(p) - d[:, p:] @ plant.d, c @ z + d[:, :p] @ v + d[:, p:] @ plant.c @ x + w
    )
    y = plant.c @ x + plant.d @ pushed
    rates = np.vstack([plant.a @ x + plant.b @ pushed, a @ z + b[:, :p] @ v + b[:, p:] @ y])
    network, disturbance = (
        Linear(rates[:, :states], rates[:, columns], y[:, :states], y[:, columns])
        for columns in (slice(states, states + p), slice(states + p, None))
    )
    return network, disturbance


def modal_poles(system: Linear, modes: Array) -> Array:
    """Return the poles under ``v = μ y``, one row for each μ in ``modes``."""
    a, b, c, d = system
    mu = modes[:, None, None]
    closed = a + mu * b @ np.linalg.inv(np.eye(len(d)) - mu * d) @ c
    return np.linalg.eigvals(closed).astype(complex)
