"""The long run: the agreed value, its drift under noise, and what disturbances do to it.

Near s = 0 agent i is ``y_i = (I − m_i s) (ȳ_i + n_i) + …``, where m_i is its lag in seconds. As
``γᵀD⁻¹A = γᵀ``, weighting all agents by γ cancels the graph, and leaves one integrator:

    M s y = Σ γ_i (n_i + whatever else acts on y_i),    M = Σ γ_i m_i

Everything that lasts passes through it. With p channels, m_i and M have shape (p, p).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...runtime.arrays import Array
from ..models.graphs import Graph
from ..models.linear import AXIS, LOWEST_FREQUENCY, Linear, realise
from .loops import Fleet


@dataclass(frozen=True)
class Rejection:
    """What a disturbance on one agent's plant does.

    Attributes:
        agent: The ROS name of the agent on whose plant's input it acts.
        rejects: The disturbances that leave no steady error in that agent's loop: ``step``,
            ``ramp``, and ``sine:ω`` with ω in rad/s. Only sinusoids that the scenario has or a
            controller models are tried.
        step_ramp: The slope, in output units per second, that a unit step gives the whole fleet,
            on the worst axis. It is 0 if steps are rejected, and None unless the fleet agrees on
            a constant that no leader fixes.
    """

    agent: str
    rejects: tuple[str, ...]
    step_ramp: float | None


def _moment(system: Linear, inputs: Array, power: int) -> Array:
    """Return ``−c a^−power inputs``, the term in ``s^(power − 1)`` of ``c (sI − a)⁻¹ inputs``."""
    for _ in range(power):
        inputs = np.linalg.solve(system.a, inputs)
    return -system.c @ inputs


class SteadyState:
    """Each agent's behaviour at s = 0.

    Args:
        fleet: The loops of the kinds of agent.
        graph: Gives the agents, their degrees and the weights γ.

    Attributes:
        loops: Each present agent's loop G_i from ``ȳ + n``. Its lag is ``m_i = −G_i'(0)``.
        distinct: The same loops, without repeats.
        unit_dc_gain: Whether each ``G_i(0) = I``, so that agents settle on a constant they hear.

    Raises:
        LinAlgError: If an agent's loop has a pole at s = 0.
    """

    def __init__(self, fleet: Fleet, graph: Graph) -> None:
        self._fleet, self._graph = fleet, graph
        pairs = list(zip(fleet.kinds_in(graph), graph.input_gain.tolist(), strict=True))
        distinct = {
            pair: fleet.loops[pair[0]].from_neighbours(pair[1], fleet.classic)
            for pair in set(pairs)
        }
        self.distinct = list(distinct.values())
        self.loops = [distinct[pair] for pair in pairs]
        self._lags = np.array([-_moment(loop.system, loop.system.b, 2) for loop in self.loops])
        gains = [_moment(loop.system, loop.system.b, 1) + loop.system.d for loop in self.distinct]
        self.unit_dc_gain = bool(np.allclose(gains, np.eye(fleet.channels), rtol=0, atol=1e-7))

    @property
    def lag(self) -> float:
        """The most seconds by which an agent trails a ramp that it hears."""
        return float(np.abs(self._lags).max())

    def value(self, offsets: Array, delays: Array) -> Array:
        """Return the constant y∞ that is agreed on, shape (axes,).

        Let ``a_i = −C A⁻¹ x_i(0)`` be the area under agent i's response to its initial state. A
        link with delay d_ij gives ``y_j(0)`` until its first message arrives. By the final value
        theorem,

            (M + Σ ℓ_j I) y∞ = Σ γ_i a_i + Σ ℓ_j y_j(0),    ℓ_j = Σ_i γ_i (D⁻¹A)_ij d_ij

        A bumpless start with right models has ``a_i = m y_i(0)``, so that ``y∞ = Σ γ_i y_i(0)``.

        Args:
            offsets: Each agent's place in the formation, shape (all agents, axes). They are taken
                off the initial outputs.
            delays: d_ij, the seconds from j to i, shape (present agents, present agents).
        """
        graph, channels = self._graph, self._fleet.channels
        initial = self._fleet.scenario.initial[graph.present] - offsets[graph.present]
        initial = initial.reshape(graph.size, channels, -1)
        areas = np.array([_moment(loop.system, loop.start, 1) for loop in self.loops]) @ initial
        late = graph.weights @ (graph.mean * delays)
        total = np.tensordot(graph.weights, areas, 1) + np.tensordot(late, initial, 1)
        return np.linalg.solve(self._weighted_lag() + late.sum() * np.eye(channels), total).ravel()

    def drift(self) -> float:
        """Return the slope of the agreed value's variance on one axis, for noise of intensity 1.

        That is ``Σ γ_i² ‖M⁻¹‖² / p`` in the Frobenius norm, or ``Σγ² / m²`` on one channel.
        """
        gain = np.linalg.inv(self._weighted_lag())
        return float((self._graph.weights**2).sum() * (gain**2).sum() / len(gain))

    def rejections(self, constant: bool) -> list[Rejection]:
        """Return what each present agent rejects.

        With S_i the loop from its disturbance to its output, a unit step on agent i gives the
        fleet the slope ``γ_i M⁻¹ S_i(0)``.

        Args:
            constant: Whether the fleet agrees on a free constant. Otherwise no slope is given.
        """
        scenario = self._fleet.scenario
        named = {d.signal.omega for d in scenario.injection.disturbances if d.signal.sine}
        controllers = filter(None, (kind[0].controller for kind in self._fleet.kinds))
        poles = [pole for each in controllers for pole in np.linalg.eigvals(realise(each).a)]
        modelled = {
            float(pole.imag)
            for pole in poles
            if abs(pole.real) < AXIS and pole.imag > LOWEST_FREQUENCY
        }
        omegas = sorted({f"{omega:g}": omega for omega in [*modelled, *named]}.values())
        rejects = {id(loop): _rejected(loop.disturbance, omegas) for loop in self.distinct}
        gain = np.linalg.inv(self._weighted_lag()) if constant else None
        result = []
        for at, (agent, loop) in enumerate(zip(self._graph.agents, self.loops, strict=True)):
            slope = None
            if gain is not None:
                settled = _moment(loop.disturbance, loop.disturbance.b, 1) + loop.disturbance.d
                slopes = (self._graph.weights[at] * gain @ settled).ravel()
                slope = 0.0 if "step" in rejects[id(loop)] else float(max(slopes, key=abs))
            result.append(Rejection(agent.name, rejects[id(loop)], slope))
        return result

    def _weighted_lag(self) -> Array:
        """Return ``M = Σ γ_i m_i``, in seconds."""
        return np.tensordot(self._graph.weights, self._lags, 1)


def _rejected(system: Linear, omegas: list[float]) -> tuple[str, ...]:
    """Name what S rejects: steps if S(0) = 0, ramps if also S'(0) = 0, and sines if S(jω) = 0."""
    scale = np.abs(system.response(1j * np.geomspace(1.01e-3, 1e3, 13))).max()

    def vanishes(matrix: Array) -> bool:
        return bool(np.abs(matrix).max() <= 1e-7 * scale)

    classes = []
    if vanishes(_moment(system, system.b, 1) + system.d):
        classes = ["step", "ramp"] if vanishes(_moment(system, system.b, 2)) else ["step"]
    sines = (omega for omega in omegas if vanishes(system.response(np.array([1j * omega]))))
    return (*classes, *(f"sine:{omega:g}" for omega in sines))
