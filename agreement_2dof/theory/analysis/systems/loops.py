"""Each agent's local loop: its control law, closed around its true plant.

Agent i is ``y_i = G_i v_i``. Under the 2DOF protocol v is ``ȳ + n``, and an exact model gives
``G_i = T``. Under the classic protocol v is ``|N| (ȳ + n − y)``, and ``G_i = k_i P_i F``.
"""

from __future__ import annotations

import copy
import functools
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....scenario.model import Agent, Scenario
from ....scenario.systems import System
from ...models.delay_lines import delay_line, steady_line_state
from ...models.graphs import Graph
from ...models.linear import Linear, block_diagonal, one_tick, polynomials, realise, series
from ...models.plants import at_rest, sample_plant
from ...synthesis.laws import Law, law_of

#: Order of the model of a plant's input delay. It is accurate beyond a full turn of phase, which is
#: more than a stable local loop has within its bandwidth.
_INPUT_DELAY_ORDER = 6


class PlantError(NamedTuple):
    """A perturbation that is applied to every true plant at once, to find a margin.

    Attributes:
        gain: A factor on the plant's input.
        lag: The time constant of a first-order lag on the plant's input, s.
        delay: An extra input delay, s.
    """

    gain: float = 1.0
    lag: float = 0.0
    delay: float = 0.0

    @property
    def is_perturbed(self) -> bool:
        """Whether the plants are perturbed at all."""
        return self != PlantError()


class Loop(NamedTuple):
    """A plant in closed loop with its law, on p channels.

    The state holds the plant's states, then those of its input delay, then the law's.

    Attributes:
        whole: The system from ``[v; w; m]`` to ``[y + m; y; u]``, with p channels each. The inputs
            are the network input, a disturbance on the plant's input and the sensor's noise. The
            outputs are the measured output, the true output and the command.
        bumpless: The map from the initial output to the state of a bumpless start, (states, p).
        zero: The map from the initial output to the state of a zero start, in which the law's state
            is zero, (states, p).
    """

    whole: Linear
    bumpless: Array
    zero: Array

    @property
    def system(self) -> Linear:
        """The system from the network input to y."""
        return self.part(NETWORK, OUTPUT)

    def part(self, source: int, result: int) -> Linear:
        """Return the subsystem from the input ``source`` to the output ``result``."""
        a, b, c, d = self.whole
        p = len(d) // 3
        rows, columns = slice(result * p, result * p + p), slice(source * p, source * p + p)
        return Linear(a, b[:, columns], c[rows], d[rows, columns])

    def start(self, start_mode: str) -> Array:
        """Return the map from the initial output to the state, for a bumpless or a zero start."""
        return self.bumpless if start_mode == "bumpless" else self.zero

    def from_neighbours(self, degree: float) -> Loop:
        """Return the classic loop with the input ``r = ȳ + n``, for ``v = degree (r − y − m)``."""
        a, b, c, d = self.whole
        p = len(d) // 3
        solve = degree * np.linalg.inv(np.eye(p) + degree * d[:p, :p])
        # Express the old inputs in terms of the state and the new inputs.
        by_state, by_input = np.zeros((3 * p, len(a))), np.eye(3 * p)
        by_state[:p], by_input[:p] = -solve @ c[:p], solve @ np.hstack([np.eye(p), -d[:p, p:]])
        whole = Linear(a + b @ by_state, b @ by_input, c + d @ by_state, d @ by_input)
        return self._replace(whole=whole)


#: Indices of the inputs of ``Loop.whole``.
NETWORK, DISTURBANCE, SENSOR = range(3)
#: Indices of the outputs of ``Loop.whole``.
MEASURED, OUTPUT, COMMAND = range(3)


class Rational(NamedTuple):
    """The single-channel transfer function ``num / den`` from v to y.

    Attributes:
        num: The numerator's coefficients in s, highest power first.
        den: The denominator's coefficients in s, highest power first.
    """

    num: Array
    den: Array


class Fleet:
    """The loops of a fleet, one for each kind of agent.

    Args:
        scenario: A completed scenario.

    Attributes:
        classic: Whether the protocol is classic consensus.
        kinds: The agents, in groups that share a law, a true plant and an input delay.
        kind_of: Each agent's index in ``kinds``, by name.
        channels: The largest number of channels of any plant or controller. Every loop has this
            many.
        error: The perturbation of the plants, which is used to find a margin.
        nominal: Whether the protocol is 2DOF and every model is exact, so that each loop is T.
        loops: Each kind's loop around its true plant, in continuous time.

    Raises:
        InputError: If an agent has no law, or its local loop is ill-posed.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.classic = scenario.protocol == "classic"
        kinds: dict[tuple[object, ...], list[Agent]] = {}
        for agent in scenario.agents:
            tuning = scenario.gain_of(agent) if self.classic else agent.controller
            key = agent.plant, agent.simulated_plant, tuning, agent.input_delay
            kinds.setdefault(key, []).append(agent)
        self.kinds = list(kinds.values())
        self.kind_of = {
            agent.name: index for index, kind in enumerate(self.kinds) for agent in kind
        }
        self.channels = max(getattr(system, "channels", 1) for key in kinds for system in key)
        self.error = PlantError()
        self.nominal = not self.classic and all(
            model == true and not delay for model, true, _, delay in kinds
        )
        self._laws: dict[tuple[str, float | None], Law] = {}
        self._sampled: dict[tuple[float | None, int], list[Loop]] = {}
        self.loops = self.sampled(None, 0)

    def with_error(self, error: PlantError) -> Fleet:
        """Return this fleet with the same laws, and an ``error`` in every true plant."""
        other = copy.copy(self)
        for cached in ("systems", "rational"):
            vars(other).pop(cached, None)
        other.error = error
        other.nominal = False
        other._sampled = {}
        other.loops = other.sampled(None, 0)
        return other

    def sampled(self, period: float | None, latency: int) -> list[Loop]:
        """Return each kind's loop, sampled every ``period`` s, with y ``latency`` ticks late."""
        if (period, latency) not in self._sampled:
            self._sampled[period, latency] = [self._loop(k[0], period, latency) for k in self.kinds]
        return self._sampled[period, latency]

    @cached_property
    def systems(self) -> list[Linear]:
        """Each kind's system from v to y. A nominal fleet has just one, the filter T."""
        if self.nominal and self.scenario.network_filter:
            return [realise(self.scenario.network_filter)]
        return [loop.system for loop in self.loops]

    @cached_property
    def rational(self) -> Rational | None:
        """The agents' common loop if it is T or one single-channel ``k P F``, or else None."""
        scenario, agent = self.scenario, self.kinds[0][0]
        if scenario.network_filter:
            return Rational(*polynomials(scenario.network_filter)) if self.nominal else None
        if len(self.kinds) > 1 or self.channels > 1 or agent.input_delay:
            return None
        (a, b), (c, d) = polynomials(agent.simulated_plant), polynomials(scenario.classic_filter)
        if len(a) >= len(b) or self.error.is_perturbed:
            return None
        return Rational(scenario.gain_of(agent) * np.polymul(a, c), np.polymul(b, d))

    def kinds_in(self, graph: Graph) -> list[int]:
        """Return the kind of each agent of ``graph``."""
        return [self.kind_of[agent.name] for agent in graph.agents]

    def _loop(self, agent: Agent, period: float | None, latency: int) -> Loop:
        if (agent.name, period) not in self._laws:
            self._laws[agent.name, period] = law_of(self.scenario, agent, period, self.channels)
        law, p = self._laws[agent.name, period], self.channels
        plant, rest, rest_input = _true_plant(agent.simulated_plant, p, self.error, period, latency)
        delay = agent.input_delay + self.error.delay
        line = delay_line(delay, _INPUT_DELAY_ORDER, period).widened(p)
        plant_state = np.vstack([rest, steady_line_state(line, period is not None) @ rest_input])
        try:
            whole = _close(plant, line, law)
        except np.linalg.LinAlgError:
            raise self.scenario.source.error(
                self.scenario.place_of(agent, "controller"),
                "with the plant's feedthrough this loop has no solution. Change its gain.",
            ) from None
        return Loop(
            whole, np.vstack([plant_state, law.rest]), np.vstack([plant_state, 0 * law.rest])
        )


@functools.lru_cache(maxsize=64)
def _true_plant(
    system: System, channels: int, error: PlantError, period: float | None, latency: int
) -> tuple[Linear, Array, Array]:
    """Return a perturbed plant, and the maps from an output to its equilibrium state and input."""
    plant, identity = realise(system).widened(channels), np.eye(channels)
    plant = plant._replace(b=plant.b * error.gain, d=plant.d * error.gain)
    if error.lag:
        plant = series(
            Linear(-identity / error.lag, identity / error.lag, identity, 0 * identity), plant
        )
    rest, rest_input = at_rest(plant)
    if period is not None:
        plant, rest = sample_plant(plant, period)
    for _ in range(latency):
        plant, rest = series(plant, one_tick(channels)), np.vstack([rest, identity])
    return plant, rest, rest_input


def _close(plant: Linear, line: Linear, law: Law) -> Linear:
    """Return the loop from ``[v; w; m]`` to ``[y + m; y; u]``.

    The ``law`` takes v and the measured ``y + m``, and commands u. That passes through the delay
    ``line``, and enters the ``plant`` with the disturbance w. Each of the three is a block
    ``z = C x + D e``, and their inputs are ``e = K z + J [v; w; m]``.
    """
    p = plant.channels
    a, b, c, d = (block_diagonal(each) for each in zip(plant, line, law.system, strict=True))
    (feedback, entry), n = _interconnection(p), len(a)
    # Every row below acts on [states; v; w; m].
    z = np.linalg.solve(np.eye(3 * p) - d @ feedback, np.hstack([c, d @ entry]))
    if not plant.d.any():
        # Rounding must not give the plant a feedthrough.
        z[:p, :n], z[:p, n:] = c[:p], 0
    e = feedback @ z
    e[:, n:] += entry
    rates, outputs = b @ e, np.vstack([e[3 * p :], z[:p], z[2 * p :]])
    return Linear(a + rates[:, :n], rates[:, n:], outputs[:, :n], outputs[:, n:])


@functools.cache
def _interconnection(channels: int) -> tuple[Array, Array]:
    """Return the interconnection matrices K and J of ``_close``.

    The blocks' outputs z are [y; delayed u; u]. Their inputs e are [plant input; delay line input;
    v; y + m].
    """
    feedback = [[0, 1, 0], [0, 0, 1], [0, 0, 0], [1, 0, 0]]
    entry = [[0, 1, 0], [0, 0, 0], [1, 0, 0], [0, 0, 1]]
    return np.kron(feedback, np.eye(channels)), np.kron(entry, np.eye(channels))


def modal_matrices(system: Linear, modes: Array) -> Array:
    """Return the state matrices under ``v = μ y``, which are ``A + μ B (I − μ D)⁻¹ C``.

    Args:
        system: One agent from v to y, in continuous or in discrete time.
        modes: The eigenvalues μ of the graph's coupling, shape (modes,).

    Returns:
        The matrices, shape (modes, states, states).
    """
    a, b, c, d = system
    mu = modes[:, None, None]
    return a + mu * b @ np.linalg.inv(np.eye(len(d)) - mu * d) @ c


def modal_poles(system: Linear, modes: Array) -> Array:
    """Return the poles of ``system`` in each of the ``modes``, shape (modes, states)."""
    return np.linalg.eigvals(modal_matrices(system, modes)).astype(complex)
