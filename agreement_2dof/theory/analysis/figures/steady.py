"""The steady state: the agreed value, its drift under noise, and the effect of disturbances.

Near s = 0 agent i is ``y_i = (I − m_i s) (ȳ_i + n_i) + …``, where m_i is its lag in seconds. As
``γᵀD⁻¹A = γᵀ``, weighting all agents by γ cancels the graph, and leaves one integrator:

    M s y = Σ γ_i (n_i + whatever else acts on y_i),    M = Σ γ_i m_i + Σ ℓ_j I

where ``ℓ_j = Σ_i γ_i (D⁻¹A)_ij d_ij`` comes from the delays d_ij of the links from agent j. Every
long-term effect passes through this integrator. With p channels, m_i and M have shape (p, p).
"""

from __future__ import annotations

import numpy as np

from ....arrays import Array
from ....scenario.model import Agent
from ...models.linear import AXIS_TOLERANCE, LOWEST_FREQUENCY, Linear, realise
from ..systems.holding import offset_disturbances
from ..systems.loops import DISTURBANCE, OUTPUT, SENSOR
from ..systems.network import Network
from ..verdict import Rejection
from .noise import intensities

#: A disturbance below this fraction of the largest offset is a rounding error.
_DISTURBANCE_TOLERANCE = 1e-9


def _moment(system: Linear, inputs: Array, power: int) -> Array:
    """Return ``−c a^−power inputs``, the term in ``s^(power − 1)`` of ``c (sI − a)⁻¹ inputs``."""
    for _ in range(power):
        inputs = np.linalg.solve(system.a, inputs)
    return -system.c @ inputs


def _dc_gain(system: Linear) -> Array:
    return _moment(system, system.b, 1) + system.d


class SteadyState:
    """Each agent's behaviour at s = 0.

    Attributes:
        loops: Each present agent's loop G_i from ``ȳ + n``.
        lags: Each loop's lag ``m_i = −G_i'(0)`` in seconds, shape (present agents, p, p).
        unit_dc_gain: Whether each ``G_i(0) = I``, so that an agent settles on a constant input.

    Raises:
        LinAlgError: If an agent's loop has a pole at s = 0.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._fleet = network.fleet
        self._graph = network.graph
        self.loops = network.loops
        self.lags = np.array([-_moment(loop.system, loop.system.b, 2) for loop in self.loops])
        gains = [_dc_gain(loop.system) for loop in network.distinct]
        self.unit_dc_gain = bool(np.allclose(gains, np.eye(len(gains[0])), rtol=0, atol=1e-7))

    def value(self, offsets: Array) -> Array:
        """Return the agreed constant y∞, shape (axes,).

        Let ``a_i = −C A⁻¹ x_i(0)`` be the area under agent i's response to its initial state, and
        to any disturbance that model error causes at its offset. A link with delay d_ij delivers
        ``y_j(0)`` until its first message arrives. By the final value theorem,

            M y∞ = Σ γ_i a_i + Σ ℓ_j y_j(0)

        A bumpless start with exact models has ``a_i = m y_i(0)``, so that ``y∞ = Σ γ_i y_i(0)``.

        Args:
            offsets: Each agent's offset in the formation, shape (all agents, axes). The offsets are
                subtracted from the initial outputs.
        """
        graph, channels = self._graph, self._fleet.channels
        initial = self._fleet.scenario.initial[graph.present] - offsets[graph.present]
        initial = initial.reshape(graph.size, channels, -1)
        start_mode = self._fleet.scenario.start
        areas = (
            np.array([_moment(loop.system, loop.start(start_mode), 1) for loop in self.loops])
            @ initial
        )
        disturbances = offset_disturbances(self._network, offsets).reshape(initial.shape)
        for index in np.flatnonzero(disturbances.any(axis=(1, 2))):
            path = self.loops[index].part(DISTURBANCE, OUTPUT)
            areas[index] += _moment(path, path.b, 2) @ disturbances[index]
        total = np.tensordot(graph.weights, areas, 1) + np.tensordot(
            self._weighted_delays(), initial, 1
        )
        return np.linalg.solve(self._weighted_lag(), total).ravel()

    def agents_with_offset_error(self, offsets: Array) -> list[Agent]:
        """Return the agents whose model error leaves a steady-state error at their offset."""
        disturbances = offset_disturbances(self._network, offsets)
        is_disturbed = (
            np.abs(disturbances).max(axis=1) > _DISTURBANCE_TOLERANCE * np.abs(offsets).max()
        )
        return [
            self._graph.agents[index]
            for index in np.flatnonzero(is_disturbed)
            if "step" not in _rejected(self.loops[index].part(DISTURBANCE, OUTPUT), [])
        ]

    def drift(self) -> float:
        """Return the slope of the agreed value's variance on one axis.

        With the noise intensities q_i on the neighbours' mean and s_i on the sensor, in the
        Frobenius norm,

            drift = Σ γ_i² (q_i ‖M⁻¹‖² + s_i ‖M⁻¹ (I + N_i(0))‖²) / p

        N_i is the transfer function from the sensor's noise to the agent's own output. An
        integrator in the loop makes N_i(0) = −I, which cancels the noise in the value that the
        neighbours receive. Identical agents give ``Σγ² / (m + d)²``.
        """
        gain, noise = np.linalg.inv(self._weighted_lag()), intensities(self._network)
        powers = noise.heard * (gain**2).sum()
        for index in np.flatnonzero(noise.sensor):
            passed = np.eye(len(gain)) + _dc_gain(self.loops[index].part(SENSOR, OUTPUT))
            powers[index] += noise.sensor[index] * ((gain @ passed) ** 2).sum()
        return float(self._graph.weights**2 @ powers / len(gain))

    def rejections(self, constant: bool) -> list[Rejection]:
        """Return the disturbances that each present agent rejects.

        With S_i the loop from its disturbance to its output, a unit step on agent i gives the
        fleet the slope ``γ_i M⁻¹ S_i(0)``.

        Args:
            constant: Whether the fleet agrees on a constant that no leader fixes. Otherwise no
                slope is given.
        """
        scenario = self._fleet.scenario
        in_scenario = {d.signal.omega for d in scenario.injection.disturbances if d.signal.sine}
        controllers = filter(None, (kind[0].controller for kind in self._fleet.kinds))
        poles = [pole for each in controllers for pole in np.linalg.eigvals(realise(each).a)]
        modelled = {
            float(pole.imag)
            for pole in poles
            if abs(pole.real) < AXIS_TOLERANCE and pole.imag > LOWEST_FREQUENCY
        }
        omegas = sorted({f"{omega:g}": omega for omega in [*modelled, *in_scenario]}.values())
        disturbance_paths = {
            id(loop): loop.part(DISTURBANCE, OUTPUT) for loop in self._network.distinct
        }
        rejects = {key: _rejected(system, omegas) for key, system in disturbance_paths.items()}
        gain = np.linalg.inv(self._weighted_lag()) if constant else None
        result = []
        for index, (agent, loop) in enumerate(zip(self._graph.agents, self.loops, strict=True)):
            slope = None
            if gain is not None:
                slopes = (
                    self._graph.weights[index] * gain @ _dc_gain(disturbance_paths[id(loop)])
                ).ravel()
                slope = 0.0 if "step" in rejects[id(loop)] else float(max(slopes, key=abs))
            result.append(Rejection(agent.name, rejects[id(loop)], slope))
        return result

    def _weighted_lag(self) -> Array:
        """Return M, in seconds."""
        delay = self._weighted_delays().sum() * np.eye(self._fleet.channels)
        return np.tensordot(self._graph.weights, self.lags, 1) + delay

    def _weighted_delays(self) -> Array:
        """Return each ℓ_j, in seconds."""
        graph = self._graph
        sources, targets, shares = graph.arcs
        seconds = graph.weights[targets] * shares * self._network.delays
        return np.bincount(sources, seconds, graph.size)


def _rejected(system: Linear, omegas: list[float]) -> tuple[str, ...]:
    """Return the disturbance classes that a system S rejects.

    S rejects steps if S(0) = 0, ramps if also S'(0) = 0, and a sinusoid if S(jω) = 0.
    """
    scale = np.abs(system.response(1j * np.geomspace(1.01e-3, 1e3, 13))).max()

    def vanishes(matrix: Array) -> bool:
        return bool(np.abs(matrix).max() <= 1e-7 * scale)

    classes = []
    if vanishes(_dc_gain(system)):
        classes = ["step", "ramp"] if vanishes(_moment(system, system.b, 2)) else ["step"]
    sines = (omega for omega in omegas if vanishes(system.response(np.array([1j * omega]))))
    return (*classes, *(f"sine:{omega:g}" for omega in sines))
