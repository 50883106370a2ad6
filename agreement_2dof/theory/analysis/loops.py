"""Each agent as the network sees it, and the loops that the graph closes round them.

Agent i is ``y_i = G_i v_i``, and the graph gives ``v = W y + diag(g) n``. Under the 2DOF protocol
``W = D⁻¹A`` and g = 1, and a right model gives ``G_i = T``. Under the classic one W is minus the
Laplacian, g holds the degrees, and ``G_i = k P_i F``. Where all G_i are one G, the fleet splits
into a mode ``(I − μG)⁻¹`` for each eigenvalue μ of W.
"""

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

#: A fleet of unlike agents is analysed as one matrix up to this many states. The work grows
#: with their cube.
MOST_STATES = 1000


class Loop(NamedTuple):
    """A plant under its law, on p channels. The state is the plant's, and then the law's.

    Attributes:
        system: From the network input v to the output y.
        disturbance: From a disturbance on the plant's input to y, with the same state.
        start: The map from the initial output to the initial state in continuous time, shape
            (states, p).
    """

    system: Linear
    disturbance: Linear
    start: Array

    def from_neighbours(self, gain: float, diffusive: bool) -> Loop:
        """Return the loop from ``r = ȳ + n``, and not from v.

        Under the 2DOF protocol v is r. The classic law has ``v = g (r − y)``, which closes one
        more loop. With a disturbance w and ``E = (I + g D)⁻¹``,

            x' = (A − g B E C) x + g B E r + (B_w − g B E D_w) w
            y  = E (C x + g D r + D_w w)

        Args:
            gain: g, the agent's weighted degree.
            diffusive: Whether the law is the classic one.
        """
        if not diffusive:
            return self
        a, b, c, d = self.system
        solve = np.linalg.inv(np.eye(len(d)) + gain * d)
        a, c, through = a - gain * b @ solve @ c, solve @ c, solve @ self.disturbance.d
        disturbance = Linear(a, self.disturbance.b - gain * b @ through, c, through)
        return Loop(Linear(a, gain * b @ solve, c, gain * solve @ d), disturbance, self.start)


class Rational(NamedTuple):
    """The single-channel transfer function ``num / den`` from v to y.

    Attributes:
        num: The numerator's coefficients in s, highest power first.
        den: The denominator's, likewise.
    """

    num: Array
    den: Array


class Fleet:
    """The loops of a fleet, one for each kind of agent.

    Args:
        scenario: A completed scenario.

    Attributes:
        classic: Whether the protocol is classic consensus.
        kinds: The agents, in groups that share a model, a true plant and a controller.
        channels: The most channels of any plant or controller. Every loop has this many.
        nominal: Whether the protocol is 2DOF and every model is right, so that each loop is T.
        loops: Each kind's loop round its true plant, in continuous time.

    Raises:
        InputError: If an agent has no law, or its local loop is ill-posed.
    """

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
        """Return each kind from v to y, sampled at ``rate`` Hz, with y ``latency`` ticks late."""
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

    def closed_loop(self, systems: Sequence[Linear], graph: Graph) -> Linear | None:
        """Return the closed loop of all agents from n to y, or None if it is too large.

        With the agents side by side as ``x' = A x + B v`` and ``y = C x + D v``,

            v = W y + diag(g) n = (I − W D)⁻¹ (W C x + diag(g) n)

        Args:
            systems: Each kind from v to y, or one system for all, in continuous or sampled time.
            graph: Gives the agents, W as its ``coupling`` and g as its ``input_gain``.
        """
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
    """Return the loops to y from the network input v, and from a disturbance w.

    The ``plant`` is (A, B, C, D), and the ``law`` has the state z:

        x' = A x + B u,    y = C x + D u,    z' = A_z z + B_v v + B_y y
        u  = C_z z + D_v v + D_y y + w = (I − D_y D)⁻¹ (C_z z + D_v v + D_y C x + w)
    """
    p, (a, b, c, d) = plant.channels, law.system
    # Every row below acts on [plant's state; law's state; v; disturbance].
    states = plant.order + len(a)
    x, z, v, w = np.split(np.eye(states + 2 * p), [plant.order, states, states + p])
    u = np.linalg.solve(
        np.eye(p) - d[:, p:] @ plant.d, c @ z + d[:, :p] @ v + d[:, p:] @ plant.c @ x + w
    )
    y = plant.c @ x + plant.d @ u
    rates = np.vstack([plant.a @ x + plant.b @ u, a @ z + b[:, :p] @ v + b[:, p:] @ y])
    network, disturbance = (
        Linear(rates[:, :states], rates[:, columns], y[:, :states], y[:, columns])
        for columns in (slice(states, states + p), slice(states + p, None))
    )
    return network, disturbance


def modal_poles(system: Linear, modes: Array) -> Array:
    """Return the poles under ``v = μ y``: the eigenvalues of ``A + μ B (I − μ D)⁻¹ C``.

    Args:
        system: One agent from v to y, in continuous or in sampled time.
        modes: The eigenvalues μ of the graph's coupling, shape (modes,).

    Returns:
        The poles, shape (modes, states).
    """
    a, b, c, d = system
    mu = modes[:, None, None]
    closed = a + mu * b @ np.linalg.inv(np.eye(len(d)) - mu * d) @ c
    return np.linalg.eigvals(closed).astype(complex)
