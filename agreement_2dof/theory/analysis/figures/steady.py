"""The long run: the agreed value, its drift under noise, and what disturbances do to it.

Near s = 0 agent i is ``y_i = (I − m_i s) (ȳ_i + n_i) + …``, where m_i is its lag in seconds. As
``γᵀD⁻¹A = γᵀ``, weighting all agents by γ cancels the graph, and leaves one integrator:

    M s y = Σ γ_i (n_i + whatever else acts on y_i),    M = Σ γ_i m_i + Σ ℓ_j I

where ``ℓ_j = Σ_i γ_i (D⁻¹A)_ij d_ij`` comes from the delays d_ij of the links from agent j.
Everything that lasts passes through it. With p channels, m_i and M have shape (p, p).
"""

from __future__ import annotations

import numpy as np

from ....arrays import Array
from ....scenario.model import Agent
from ...models.linear import AXIS, LOWEST_FREQUENCY, Linear, realise
from ..systems.holding import offset_pushes
from ..systems.loops import DISTURBANCE, OUTPUT, SENSOR
from ..systems.network import Network
from ..verdict import Rejection
from .noise import intensities

#: An input of this share of the largest offset is rounding.
_NO_PUSH = 1e-9


def _moment(system: Linear, inputs: Array, power: int) -> Array:
    """Return ``−c a^−power inputs``, the term in ``s^(power − 1)`` of ``c (sI − a)⁻¹ inputs``."""
    for _ in range(power):
        inputs = np.linalg.solve(system.a, inputs)
    return -system.c @ inputs


def _dc_gain(system: Linear) -> Array:
    return _moment(system, system.b, 1) + system.d


class SteadyState:
    """Each agent's behaviour at s = 0.

    Args:
        network: Gives the agents' loops, the weights γ and the delays.

    Attributes:
        loops: Each present agent's loop G_i from ``ȳ + n``.
        lags: Each one's ``m_i = −G_i'(0)`` in seconds, shape (present agents, p, p).
        unit_dc_gain: Whether each ``G_i(0) = I``, so that agents settle on a constant they hear.

    Raises:
        LinAlgError: If an agent's loop has a pole at s = 0.
    """

    def __init__(self, network: Network) -> None:
        self._network, self._fleet, self._graph = network, network.fleet, network.graph
        self.loops = network.loops
        self.lags = np.array([-_moment(loop.system, loop.system.b, 2) for loop in self.loops])
        gains = [_dc_gain(loop.system) for loop in network.distinct]
        self.unit_dc_gain = bool(np.allclose(gains, np.eye(len(gains[0])), rtol=0, atol=1e-7))

    def value(self, offsets: Array) -> Array:
        """Return the constant y∞ that is agreed on, shape (axes,).

        Let ``a_i = −C A⁻¹ x_i(0)`` be the area under agent i's response to its initial state, and
        to any push that a wrong model leaves at its offset. A
        link with delay d_ij gives ``y_j(0)`` until its first message arrives. By the final value
        theorem,

            M y∞ = Σ γ_i a_i + Σ ℓ_j y_j(0)

        A bumpless start with right models has ``a_i = m y_i(0)``, so that ``y∞ = Σ γ_i y_i(0)``.

        Args:
            offsets: Each agent's place in the formation, shape (all agents, axes). They are taken
                off the initial outputs.
        """
        graph, channels = self._graph, self._fleet.channels
        initial = self._fleet.scenario.initial[graph.present] - offsets[graph.present]
        initial = initial.reshape(graph.size, channels, -1)
        how = self._fleet.scenario.start
        areas = (
            np.array([_moment(loop.system, loop.start(how), 1) for loop in self.loops]) @ initial
        )
        pushes = offset_pushes(self._network, offsets).reshape(initial.shape)
        for at in np.flatnonzero(pushes.any(axis=(1, 2))):
            pushed = self.loops[at].part(DISTURBANCE, OUTPUT)
            areas[at] += _moment(pushed, pushed.b, 2) @ pushes[at]
        total = np.tensordot(graph.weights, areas, 1) + np.tensordot(self._in_transit(), initial, 1)
        return np.linalg.solve(self._weighted_lag(), total).ravel()

    def off_their_offsets(self, offsets: Array) -> list[Agent]:
        """Return the agents whose wrong model keeps them from their ``offsets`` for good."""
        pushes = offset_pushes(self._network, offsets)
        is_pushed = np.abs(pushes).max(axis=1) > _NO_PUSH * np.abs(offsets).max()
        return [
            self._graph.agents[at]
            for at in np.flatnonzero(is_pushed)
            if "step" not in _rejected(self.loops[at].part(DISTURBANCE, OUTPUT), [])
        ]

    def drift(self) -> float:
        """Return the slope of the agreed value's variance on one axis.

        With the intensities q_i of what is heard and s_i of the sensor, in the Frobenius norm,

            drift = Σ γ_i² (q_i ‖M⁻¹‖² + s_i ‖M⁻¹ (I + N_i(0))‖²) / p

        N_i leads from the sensor's noise to the agent's own output. An integrator in the loop makes
        it −I, which cancels what the neighbours hear. Like agents give ``Σγ² / (m + d)²``.
        """
        gain, noise = np.linalg.inv(self._weighted_lag()), intensities(self._network)
        powers = noise.heard * (gain**2).sum()
        for at in np.flatnonzero(noise.sensor):
            passed = np.eye(len(gain)) + _dc_gain(self.loops[at].part(SENSOR, OUTPUT))
            powers[at] += noise.sensor[at] * ((gain @ passed) ** 2).sum()
        return float(self._graph.weights**2 @ powers / len(gain))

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
        pushed = {id(loop): loop.part(DISTURBANCE, OUTPUT) for loop in self._network.distinct}
        rejects = {key: _rejected(system, omegas) for key, system in pushed.items()}
        gain = np.linalg.inv(self._weighted_lag()) if constant else None
        result = []
        for at, (agent, loop) in enumerate(zip(self._graph.agents, self.loops, strict=True)):
            slope = None
            if gain is not None:
                slopes = (self._graph.weights[at] * gain @ _dc_gain(pushed[id(loop)])).ravel()
                slope = 0.0 if "step" in rejects[id(loop)] else float(max(slopes, key=abs))
            result.append(Rejection(agent.name, rejects[id(loop)], slope))
        return result

    def _weighted_lag(self) -> Array:
        """Return M, in seconds."""
        delay = self._in_transit().sum() * np.eye(self._fleet.channels)
        return np.tensordot(self._graph.weights, self.lags, 1) + delay

    def _in_transit(self) -> Array:
        """Return each ℓ_j, in seconds."""
        graph, (sources, targets, shares) = self._graph, self._graph.arcs
        seconds = graph.weights[targets] * shares * self._network.delays
        return np.bincount(sources, seconds, graph.size)


def _rejected(system: Linear, omegas: list[float]) -> tuple[str, ...]:
    """Name what S rejects: steps if S(0) = 0, ramps if also S'(0) = 0, and sines if S(jω) = 0."""
    scale = np.abs(system.response(1j * np.geomspace(1.01e-3, 1e3, 13))).max()

    def vanishes(matrix: Array) -> bool:
        return bool(np.abs(matrix).max() <= 1e-7 * scale)

    classes = []
    if vanishes(_dc_gain(system)):
        classes = ["step", "ramp"] if vanishes(_moment(system, system.b, 2)) else ["step"]
    sines = (omega for omega in omegas if vanishes(system.response(np.array([1j * omega]))))
    return (*classes, *(f"sine:{omega:g}" for omega in sines))
