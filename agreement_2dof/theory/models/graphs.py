"""A topology as matrices: who can reach whom, and the eigenvalues that split it into modes."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ...arrays import Array
from ...protocol.topology import Link, Topology
from ...scenario.model import Scenario
from .poles import eigenvalues

#: Past this many agents no eigenvalues are computed, and the modes cover all that they could be.
MOST_AGENTS = 3000


class Arcs(NamedTuple):
    """Each way that a value flows, as arrays of one length.

    Attributes:
        sources: The agent that is heard.
        targets: The agent that hears it.
        shares: The arc's entry of ``D⁻¹A``.
    """

    sources: Array
    targets: Array
    shares: Array


class Graph:
    """The agents that are present in a topology, numbered from zero.

    Args:
        scenario: Gives the agents, the leaders, the protocol and, for a graph by range, the places.
        topology: The network at one moment of that scenario.

    Attributes:
        present: Each agent's position in ``scenario.agents``, shape (size,).
        agents: The present agents, in that order.
        size: How many are present.
        adjacency: A, sparse, shape (size, size). Entry (i, j) is the weight with which i hears j.
        degree: The row sums of A, which are the diagonal of D, shape (size,).
        pinned: Whether each agent is a leader or hears nobody, so that its row of A is zero.
        symmetric: Whether A is symmetric among the agents that are not pinned.
    """

    def __init__(self, scenario: Scenario, topology: Topology) -> None:
        self.topology, absent = topology, set(topology.absent)
        self.present = np.array([at for at, n in enumerate(scenario.names) if n not in absent], int)
        self.agents = [scenario.agents[at] for at in self.present]
        self.size = len(self.agents)
        self._classic = scenario.protocol == "classic"
        self.adjacency = _adjacency(scenario, topology)[self.present][:, self.present]
        self.degree = np.asarray(self.adjacency.sum(axis=1)).ravel()
        self.pinned = self.degree == 0
        self._followers = self.adjacency[~self.pinned][:, ~self.pinned]
        self.symmetric = (self._followers != self._followers.T).nnz == 0

    @cached_property
    def roots(self) -> list[Array]:
        """The groups of agents that hear nobody outside the group. Agreement needs just one."""
        count, group = connected_components(self.adjacency, connection="strong")
        targets, sources = self.adjacency.nonzero()
        hearing = group[targets[group[targets] != group[sources]]]
        order = np.argsort(group, kind="stable")
        members = np.split(order, np.cumsum(np.bincount(group))[:-1])
        return [members[root] for root in np.setdiff1d(np.arange(count), hearing)]

    @property
    def free(self) -> int:
        """The number of roots that are not pinned, each of which has an agreement mode."""
        return sum(not self.pinned[root[0]] for root in self.roots)

    @cached_property
    def arcs(self) -> Arcs:
        """The entries of ``D⁻¹A`` that are not zero."""
        entries = self.adjacency.tocoo()
        return Arcs(entries.col, entries.row, entries.data / self.degree[entries.row])

    def per_arc(self, measure: Callable[[Link], float]) -> Array:
        """Return the ``measure`` of the link that carries each of the ``arcs``."""
        values = np.full(len(self.arcs.shares), measure(self.topology.link), dtype=float)
        if not self.topology.links:
            return values
        names = [agent.name for agent in self.agents]
        ends = zip(self.arcs.sources.tolist(), self.arcs.targets.tolist(), strict=True)
        arc = {(names[source], names[target]): at for at, (source, target) in enumerate(ends)}
        for a, b, link in self.topology.links:
            for way in [(a, b)] if self.topology.directed else [(a, b), (b, a)]:
                if way in arc:
                    values[arc[way]] = measure(link)
        return values

    @cached_property
    def mean(self) -> Array:
        """``D⁻¹A``, dense."""
        return self.adjacency.toarray() / np.where(self.pinned, 1.0, self.degree)[:, None]

    @property
    def input_gain(self) -> Array:
        """The factor with which an agent's ``ȳ + n`` enters its law."""
        return np.where(self.pinned, 1.0, self.degree) if self._classic else np.ones(self.size)

    @property
    def coupling(self) -> Array:
        """The matrix from all outputs to the laws' network inputs: ``D⁻¹A``, or ``−L``."""
        return self.input_gain[:, None] * (self.mean - self._classic * np.eye(self.size))

    @cached_property
    def follower_spectrum(self) -> Array:
        """The eigenvalues of the followers' part of ``D⁻¹A``, ascending."""
        scale = self.degree[~self.pinned] ** -0.5
        return self._eigenvalues_of(scale[:, None] * self._followers.toarray() * scale)

    def _eigenvalues_of(self, matrix: Array) -> Array:
        return np.sort(np.linalg.eigvalsh(matrix) if self.symmetric else eigenvalues(matrix))

    @property
    def spectrum(self) -> Array:
        """The eigenvalues of ``D⁻¹A``, ascending. A pinned agent counts as hearing itself."""
        return np.concatenate([self.follower_spectrum, np.ones(self.pinned.sum())])

    @cached_property
    def modes(self) -> Array:
        """The distinct eigenvalues of ``coupling``, without the agreement modes."""
        if not self._classic:
            return self.mean_modes
        if self.size > MOST_AGENTS:
            return (self.mean_modes - 1) * self.degree.max()
        values = self._eigenvalues_of(self.coupling[np.ix_(~self.pinned, ~self.pinned)])
        return self._without_agreement(values, pinned=-1.0)

    @cached_property
    def mean_modes(self) -> Array:
        """The distinct eigenvalues of ``D⁻¹A``, without the agreement modes."""
        if self.size > MOST_AGENTS:
            angles = np.linspace(0.02, np.pi, 200)
            return np.cos(angles) if self.symmetric else np.exp(1j * angles)
        return self._without_agreement(self.follower_spectrum, pinned=0.0)

    def _without_agreement(self, values: Array, pinned: float) -> Array:
        own = [pinned] * bool(self.pinned.any())
        return np.unique(np.round(np.concatenate([values[: len(values) - self.free], own]), 12))

    @property
    def agreement_mode(self) -> float:
        """The eigenvalue of ``coupling`` along which all agents move together."""
        return 0.0 if self._classic else 1.0

    @cached_property
    def weights(self) -> Array:
        """γ, each agent's share in the agreed value, for a graph with one free root.

        It solves ``γᵀD⁻¹A = γᵀ`` with ``Σγ = 1``, that is ``(I − (D⁻¹A)ᵀ + 11ᵀ) γ = 1``. On an
        undirected graph that is each degree over the sum of all.
        """
        if self.symmetric and not self.pinned.any():
            return self.degree / self.degree.sum()
        equations = np.eye(self.size) - self.mean.T + 1
        return np.linalg.solve(equations, np.ones(self.size))


def _adjacency(scenario: Scenario, topology: Topology) -> sparse.csr_matrix:
    """Row i holds whom agent i hears. A graph by range is taken as it is at the start."""
    size = len(scenario.agents)
    sources, targets, weights = topology.arcs(scenario.index)
    if topology.range is not None:
        pairs = cKDTree(scenario.initial).query_pairs(topology.range, output_type="ndarray")
        sources, targets = np.vstack([pairs, pairs[:, ::-1]]).T
        weights = np.ones(len(sources))
    alive = np.full(len(sources), topology.link.loss < 1)
    for a, b, link in topology.links:
        for source, target in [(a, b)] if topology.directed else [(a, b), (b, a)]:
            alive[(sources == scenario.index[source]) & (targets == scenario.index[target])] = (
                link.loss < 1
            )
    alive &= np.array([agent.leader is None for agent in scenario.agents])[targets]
    entries = weights[alive], (targets[alive], sources[alive])
    return sparse.csr_matrix(entries, shape=(size, size))
