"""The long run: the agreed value, its drift under noise, and what disturbances do to it.

Near s = 0 agent i is ``y = (1 − m_i s) ȳ + …``. Weighting all agents by γ cancels the graph and
leaves one integrator of gain ``1 / Σ γ_i m_i``, which everything that lasts passes through.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...runtime.arrays import Array
from ..models.graphs import Graph
from ..models.linear import AXIS, Linear, realise
from .loops import Fleet


@dataclass(frozen=True)
class Rejection:
    """What a disturbance on one agent's plant does.

    ``rejects`` holds ``step``, ``ramp``, and ``sine:ω`` for sinusoids that the scenario
    has or a controller models.
    ``step_ramp`` is the slope per second that a unit step gives the fleet, on the worst axis.
    """

    agent: str
    rejects: tuple[str, ...]
    step_ramp: float | None


def _moment(system: Linear, inputs: Array, power: int) -> Array:
    """Return ``−c a^−power inputs``: a Taylor coefficient at s = 0, but for the feedthrough."""
    for _ in range(power):
        inputs = np.linalg.solve(system.a, inputs)
    return -system.c @ inputs


class Steady:
    """Each agent's behaviour at s = 0. Raises LinAlgError if an agent has a pole there."""

    def __init__(self, fleet: Fleet, graph: Graph) -> None:
        self._fleet, self._graph = fleet, graph
        pairs = list(zip(fleet.kinds_in(graph), graph.input_gain.tolist(), strict=True))
        distinct = {pair: fleet.loops[pair[0]].heard(pair[1], fleet.classic) for pair in set(pairs)}
        self.distinct = list(distinct.values())
        self.loops = [distinct[pair] for pair in pairs]
        self._lags = np.array([-_moment(loop.system, loop.system.b, 2) for loop in self.loops])
        gains = [_moment(loop.system, loop.system.b, 1) + loop.system.d for loop in self.distinct]
        #: Whether every agent settles on a constant that it hears.
        self.follows = bool(np.allclose(gains, np.eye(fleet.channels), rtol=0, atol=1e-7))

    @property
    def lag(self) -> float:
        """The most seconds by which an agent trails a ramp that it hears."""
        return float(np.abs(self._lags).max())

    def value(self, offsets: Array, delays: Array) -> Array:
        """Return the constant agreed on. ``delays[i, j]`` is that of the link from j to i."""
        graph, channels = self._graph, self._fleet.channels
        initial = self._fleet.scenario.initial[graph.present] - offsets[graph.present]
        initial = initial.reshape(graph.size, channels, -1)
        areas = np.array([_moment(loop.system, loop.start, 1) for loop in self.loops]) @ initial
        late = graph.weights @ (graph.mean * delays)
        total = np.tensordot(graph.weights, areas, 1) + np.tensordot(late, initial, 1)
        return np.linalg.solve(self._inertia() + late.sum() * np.eye(channels), total).ravel()

    def drift(self) -> float:
        """Return the slope of the agreed value's variance on one axis, for noise of intensity 1."""
        gain = np.linalg.inv(self._inertia())
        return float((self._graph.weights**2).sum() * (gain**2).sum() / len(gain))

    def rejections(self, constant: bool) -> list[Rejection]:
        """Return what each agent rejects. ``constant`` says that the fleet has a free constant."""
        scenario = self._fleet.scenario
        named = {d.signal.omega for d in scenario.injection.disturbances if d.signal.sine}
        controllers = filter(None, (kind[0].controller for kind in self._fleet.kinds))
        poles = [pole for each in controllers for pole in np.linalg.eigvals(realise(each).a)]
        modelled = {
            float(pole.imag) for pole in poles if abs(pole.real) < AXIS and pole.imag > 1e-4
        }
        omegas = sorted({f"{omega:g}": omega for omega in [*modelled, *named]}.values())
        rejects = {id(loop): _rejected(loop.disturbance, omegas) for loop in self.distinct}
        gain = np.linalg.inv(self._inertia()) if constant else None
        result = []
        for at, (agent, loop) in enumerate(zip(self._graph.agents, self.loops, strict=True)):
            slope = None
            if gain is not None:
                settled = _moment(loop.disturbance, loop.disturbance.b, 1) + loop.disturbance.d
                slopes = (self._graph.weights[at] * gain @ settled).ravel()
                slope = 0.0 if "step" in rejects[id(loop)] else float(max(slopes, key=abs))
            result.append(Rejection(agent.name, rejects[id(loop)], slope))
        return result

    def _inertia(self) -> Array:
        return np.tensordot(self._graph.weights, self._lags, 1)


def _rejected(system: Linear, omegas: list[float]) -> tuple[str, ...]:
    scale = np.abs(system.response(1j * np.geomspace(1.01e-3, 1e3, 13))).max()

    def vanishes(matrix: Array) -> bool:
        return bool(np.abs(matrix).max() <= 1e-7 * scale)

    classes = []
    if vanishes(_moment(system, system.b, 1) + system.d):
        classes = ["step", "ramp"] if vanishes(_moment(system, system.b, 2)) else ["step"]
    sines = (omega for omega in omegas if vanishes(system.response(np.array([1j * omega]))))
    return (*classes, *(f"sine:{omega:g}" for omega in sines))
