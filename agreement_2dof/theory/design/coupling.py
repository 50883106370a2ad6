"""What the agents hear, as a function of the filter and of frequency.

Count each output from its start, so that ``y_i = y_i(0)/s + E_i T e_i``. With W = D⁻¹A, and Δ for
the links' delays, the change e in what the agents hear is

    e = (W ∘ Δ) diag(E_i) T e + d = (I − T M)⁻¹ d

The drive d is what they hear at first, less where they are. T is one number at each frequency, so
all else is worked out once.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from ...arrays import Array
from ..analysis.proof.connectivity import pinned_value
from ..models.graphs import Graph
from .specification import Specification

#: Agents up to which all are watched, and unlike ones are solved together and not by modes.
MOST_WATCHED = 12
#: Modes of an undirected graph beyond which each goes by the nearest of this many.
_MOST_MODES = 40
#: A chain has too few eigenvectors. A random change of this size in W gives it all of them, and
#: moves the responses, and their rounding errors, by about as little.
_PERTURBATION = 1e-7

#: Takes T at each s to e and de/dT, each with shape (watched agents, drives, len(s)).
Hearing = Callable[[Array], tuple[Array, Array]]


def representatives(modes: Array, count: int) -> Array:
    """Return ``count`` of the ``modes`` to stand for all: both ends, and more of the slow ones."""
    modes = modes[modes.imag >= 0]
    if len(modes) <= count:
        return modes
    places = np.log(1 - modes)
    chosen = [int(modes.real.argmax()), int(modes.real.argmin())]
    while len(chosen) < count:
        chosen.append(int(np.abs(places[:, None] - places[chosen]).min(axis=1).argmax()))
    return modes[chosen]


class Coupling:
    """The graph of a design, and the agents and starts that stand for all.

    Args:
        task: Gives the graph, its delays and the start.

    Attributes:
        exact: Whether unlike agents are solved together. Otherwise all have the mean loop.
        delay: The mean of the links' delays, with that of the hold, s.
        places: The outputs at the start, less offsets, shape (agents, axes).
        own_drive: d from that start, as the factors of a step, a ramp and a leader's sinusoid,
            shape (3, agents, axes).
        watched: The agents whose outputs and commands count.
        starts: Groups of agents at 1, with the rest and any leader's value at 0, shape (agents,
            groups). The worst start is a sum of some of them.
        drives: d for each of those, as the factor of a step.
    """

    def __init__(self, task: Specification) -> None:
        self._task, graph = task, task.graph
        self.exact = not task.alike and graph.size <= MOST_WATCHED
        # The hold between ticks lags by half of one, unless a ramp filter's predictor cancels that.
        self._hold = 0.0 if task.family.ramp else task.scenario.period / 2
        self.delay = self._hold + float(task.delays.sum() / max(len(graph.arcs.shares), 1))
        offsets = task.offsets[graph.present]
        self.places = task.started.initial[graph.present] - offsets
        moves = np.array([bool(agent.leader) for agent in graph.agents]) | ~graph.pinned
        pull = graph.mean - np.diag(moves)
        self.own_drive = np.array([pull @ self.places, 0 * self.places, 0 * self.places])
        started = Graph(task.started, graph.topology)
        for at, agent in enumerate(graph.agents):
            if leader := agent.leader:
                self.own_drive[0, at] += pinned_value(started, at, task.offsets)
                self.own_drive[1, at], self.own_drive[2, at] = leader.ramp or 0, leader.sine or 0
        order = np.arange(graph.size) if graph.size <= MOST_WATCHED else self._slow_order()
        self.watched = order
        if graph.size > MOST_WATCHED:
            spaced = order[np.linspace(0, graph.size - 1, MOST_WATCHED * 2 // 3, dtype=int)]
            strain = np.abs(self.own_drive).max(axis=(0, 2)) / np.minimum(task.command_limits, 1e30)
            self.watched = np.union1d(spaced, np.argsort(strain)[-(MOST_WATCHED // 3) :])
        groups = np.array_split(order, min(graph.size, MOST_WATCHED))
        self.starts = np.transpose([np.isin(range(graph.size), each) for each in groups]) * 1.0
        self.drives = pull @ self.starts

    @cached_property
    def _decomposition(self) -> tuple[Array, Array, Array]:
        """α, V and V⁻¹, where ``W = V diag(α) V⁻¹``."""
        graph = self._task.graph
        if graph.symmetric and not graph.pinned.any():
            scale = np.sqrt(graph.degree)
            modes, basis = np.linalg.eigh(scale[:, None] * graph.mean / scale)
            return modes, basis / scale[:, None], basis.T * scale
        noise = np.random.default_rng(0).standard_normal(graph.mean.shape) / graph.size
        # Rows that keep their sums keep the agreement mode at 1, and out of every drive.
        noise -= noise.mean(axis=1, keepdims=True)
        modes, basis = np.linalg.eig(graph.mean + _PERTURBATION * noise)
        return modes, basis, np.linalg.inv(basis)

    def _slow_order(self) -> Array:
        """Sort the agents along the slowest motion: by hops from the leader, or by its mode."""
        graph = self._task.graph
        if graph.pinned.any() and not graph.free:
            return np.argsort(np.linalg.solve(np.eye(graph.size) - graph.mean, np.ones(graph.size)))
        modes, basis, _ = self._decomposition
        return np.argsort(basis[:, np.argsort(modes.real)[-2]].real)

    def hearing(self, s: Array, errors: Array, drives: Array) -> Hearing:
        """Return what the watched agents hear.

        Args:
            s: Complex frequencies in rad/s.
            errors: Each agent's E there, shape (agents, len(s)), or one row for all.
            drives: Constant drives, shape (agents, columns).
        """
        if self.exact:
            delays = self._hold + self._task.delays
            links = self._task.graph.mean * np.exp(-s[:, None, None] * delays)
            return partial(_together, links * errors.T[:, None], drives)
        modes, basis, inverse = self._decomposition
        mix = basis[self.watched].T[:, :, None] * (inverse @ drives)[:, None]
        if self._task.graph.free:
            kept = np.arange(len(modes)) != modes.real.argmax()
            modes, mix = modes[kept], mix[kept]
        if len(modes) > _MOST_MODES and self._task.graph.symmetric:
            few = representatives(modes.real, _MOST_MODES)
            nearest = np.abs(np.log((1 - modes.real[:, None]) / (1 - few))).argmin(axis=1)
            # A mode's drive is its start times α − 1, and it is the start that has to be kept.
            mix = mix * ((1 - few[nearest]) / (1 - modes))[:, None, None]
            modes, mix = few, np.array([mix[nearest == at].sum(axis=0) for at in range(len(few))])
        return partial(_by_modes, np.outer(modes, errors[0] * np.exp(-s * self.delay)), mix + 0j)


def _together(loop: Array, drives: Array, gain: Array) -> tuple[Array, Array]:
    inverse = np.linalg.inv(np.eye(len(drives)) - gain[:, None, None] * loop)
    heard = inverse @ drives
    return np.moveaxis(heard, 0, -1), np.moveaxis(inverse @ (loop @ heard), 0, -1)


def _by_modes(loop: Array, mix: Array, gain: Array) -> tuple[Array, Array]:
    modes = 1 / (1 - gain * loop)
    return np.tensordot(mix, modes, (0, 0)), np.tensordot(mix, modes**2 * loop, (0, 0))
