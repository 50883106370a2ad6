"""The agents' network inputs, as a function of the filter and of frequency.

Measure each output from its initial value, so that ``y_i = y_i(0)/s + E_i T e_i``. With W = D⁻¹A,
and Δ for the links' delays, the change e in the agents' network inputs is

    e = (W ∘ Δ) diag(E_i) T e + d = (I − T M)⁻¹ d

The drive d is each agent's initial network input minus its initial output. T is a scalar at each
frequency, so everything else is computed only once.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from ...arrays import Array
from ..analysis.proof.connectivity import pinned_value
from ..models.graphs import Graph
from .specification import Specification

#: Largest fleet in which every agent is monitored, and in which heterogeneous agents are solved as
#: one system instead of by modes.
MAX_MONITORED = 12
#: Largest number of modes that are kept for an undirected graph. If the graph has more, each is
#: replaced by the nearest mode that is kept.
_MAX_MODES = 40
#: Size of a random perturbation of W. The W of a chain is defective, and the perturbation gives it
#: a full set of eigenvectors. The responses and their rounding errors change by about this much.
_PERTURBATION = 1e-7

#: A function from the values of T at each s to e and de/dT, each with the shape (monitored agents,
#: drives, len(s)).
NetworkInputs = Callable[[Array], tuple[Array, Array]]


def representatives(modes: Array, count: int) -> Array:
    """Return ``count`` representative modes: both extremes, with the slow modes sampled densely."""
    modes = modes[modes.imag >= 0]
    if len(modes) <= count:
        return modes
    log_gaps = np.log(1 - modes)
    chosen = [int(modes.real.argmax()), int(modes.real.argmin())]
    while len(chosen) < count:
        chosen.append(int(np.abs(log_gaps[:, None] - log_gaps[chosen]).min(axis=1).argmax()))
    return modes[chosen]


class Coupling:
    """The graph of a design, with a representative sample of its agents and starts.

    Attributes:
        exact: Whether heterogeneous agents are solved as one system. Otherwise every agent is given
            the mean loop.
        delay: The mean link delay plus the delay of the hold, s.
        initial: The initial outputs minus their offsets, shape (agents, axes).
        scenario_drive: The drive d for the scenario's start, as the coefficients of a step, a ramp
            and a leader's sinusoid, shape (3, agents, axes).
        monitored: The indices of the agents whose outputs and commands the search constrains.
        starts: Unit starts, shape (agents, groups). In each, one group of agents is at 1, and the
            other agents and any leader's value are at 0. The worst start is a sum of some of them.
        drives: The drive d for each unit start, as the coefficient of a step.
    """

    def __init__(self, spec: Specification) -> None:
        self._spec = spec
        graph = spec.graph
        self.exact = not spec.alike and graph.size <= MAX_MONITORED
        # The hold between ticks lags by half of one, unless a ramp filter's predictor cancels that.
        self._hold = 0.0 if spec.family.ramp else spec.scenario.period / 2
        self.delay = self._hold + float(spec.delays.sum() / max(len(graph.arcs.shares), 1))
        offsets = spec.offsets[graph.present]
        self.initial = spec.excited_scenario.initial[graph.present] - offsets
        moves = np.array([bool(agent.leader) for agent in graph.agents]) | ~graph.pinned
        start_to_drive = graph.mean - np.diag(moves)
        self.scenario_drive = np.array(
            [start_to_drive @ self.initial, 0 * self.initial, 0 * self.initial]
        )
        start_graph = Graph(spec.excited_scenario, graph.topology)
        for index, agent in enumerate(graph.agents):
            if leader := agent.leader:
                self.scenario_drive[0, index] += pinned_value(start_graph, index, spec.offsets)
                self.scenario_drive[1, index], self.scenario_drive[2, index] = (
                    leader.ramp or 0,
                    leader.sine or 0,
                )
        order = np.arange(graph.size) if graph.size <= MAX_MONITORED else self._slow_order()
        self.monitored = order
        if graph.size > MAX_MONITORED:
            spaced = order[np.linspace(0, graph.size - 1, MAX_MONITORED * 2 // 3, dtype=int)]
            relative_drive = np.abs(self.scenario_drive).max(axis=(0, 2)) / np.minimum(
                spec.command_limits, 1e30
            )
            self.monitored = np.union1d(spaced, np.argsort(relative_drive)[-(MAX_MONITORED // 3) :])
        groups = np.array_split(order, min(graph.size, MAX_MONITORED))
        self.starts = np.transpose([np.isin(range(graph.size), each) for each in groups]) * 1.0
        self.drives = start_to_drive @ self.starts

    @cached_property
    def _decomposition(self) -> tuple[Array, Array, Array]:
        """The eigendecomposition α, V and V⁻¹, where ``W = V diag(α) V⁻¹``."""
        graph = self._spec.graph
        if graph.symmetric and not graph.pinned.any():
            scale = np.sqrt(graph.degree)
            modes, basis = np.linalg.eigh(scale[:, None] * graph.mean / scale)
            return modes, basis / scale[:, None], basis.T * scale
        noise = np.random.default_rng(0).standard_normal(graph.mean.shape) / graph.size
        # Preserving the row sums keeps the agreement mode at 1, so that no drive excites it.
        noise -= noise.mean(axis=1, keepdims=True)
        modes, basis = np.linalg.eig(graph.mean + _PERTURBATION * noise)
        return modes, basis, np.linalg.inv(basis)

    def _slow_order(self) -> Array:
        """Return the agents ordered by hops from the leader, or else along the slowest mode."""
        graph = self._spec.graph
        if graph.pinned.any() and not graph.free:
            return np.argsort(np.linalg.solve(np.eye(graph.size) - graph.mean, np.ones(graph.size)))
        modes, basis, _ = self._decomposition
        return np.argsort(basis[:, np.argsort(modes.real)[-2]].real)

    def network_inputs(self, s: Array, errors: Array, drives: Array) -> NetworkInputs:
        """Return the function that gives the monitored agents' network inputs for a filter.

        Args:
            s: Complex frequencies in rad/s.
            errors: Each agent's E at those frequencies, shape (agents, len(s)), or one row for all
                agents.
            drives: Constant drives, shape (agents, columns).
        """
        if self.exact:
            delays = self._hold + self._spec.delays
            links = self._spec.graph.mean * np.exp(-s[:, None, None] * delays)
            return partial(_solve_whole, links * errors.T[:, None], drives)
        modes, basis, inverse = self._decomposition
        mix = basis[self.monitored].T[:, :, None] * (inverse @ drives)[:, None]
        if self._spec.graph.free:
            kept = np.arange(len(modes)) != modes.real.argmax()
            modes, mix = modes[kept], mix[kept]
        if len(modes) > _MAX_MODES and self._spec.graph.symmetric:
            kept_modes = representatives(modes.real, _MAX_MODES)
            nearest = np.abs(np.log((1 - modes.real[:, None]) / (1 - kept_modes))).argmin(axis=1)
            # A mode's drive is its start times α − 1. Rescale the drive so that the start is
            # unchanged.
            mix = mix * ((1 - kept_modes[nearest]) / (1 - modes))[:, None, None]
            modes, mix = (
                kept_modes,
                np.array([mix[nearest == index].sum(axis=0) for index in range(len(kept_modes))]),
            )
        return partial(
            _solve_by_modes, np.outer(modes, errors[0] * np.exp(-s * self.delay)), mix + 0j
        )


def _solve_whole(loop: Array, drives: Array, gain: Array) -> tuple[Array, Array]:
    """Return e and de/dT by solving the whole fleet's equations at each frequency."""
    inverse = np.linalg.inv(np.eye(len(drives)) - gain[:, None, None] * loop)
    inputs = inverse @ drives
    return np.moveaxis(inputs, 0, -1), np.moveaxis(inverse @ (loop @ inputs), 0, -1)


def _solve_by_modes(loop: Array, mix: Array, gain: Array) -> tuple[Array, Array]:
    """Return e and de/dT as sums over the graph's modes."""
    modes = 1 / (1 - gain * loop)
    return np.tensordot(mix, modes, (0, 0)), np.tensordot(mix, modes**2 * loop, (0, 0))
