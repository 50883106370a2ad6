"""The matrices of a topology, its connectivity, and the eigenvalues that define its modes."""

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

#: Largest fleet whose eigenvalues are computed. For a larger fleet, the modes are samples that
#: cover every eigenvalue that the graph could have.
MAX_AGENTS = 3000


class Arcs(NamedTuple):
    """The directed edges of a graph, as arrays of equal length.

    Attributes:
        sources: The index of the sending agent.
        targets: The index of the receiving agent.
        shares: The normalised weight, which is the arc's entry of ``D⁻¹A``.
    """

    sources: Array
    targets: Array
    shares: Array


class Graph:
    """The graph of the agents that are present in a topology, numbered from zero.

    Args:
        scenario: The source of the agents, the leaders, the protocol and, for a range-based graph,
            the initial positions.
        topology: The network at one moment of that scenario.

    Attributes:
        present: Each present agent's index in ``scenario.agents``, shape (size,).
        agents: The present agents, in that order.
        size: The number of present agents.
        adjacency: A, sparse, shape (size, size). Entry (i, j) is the weight with which i hears j.
        degree: The row sums of A, which are the diagonal of D, shape (size,).
        pinned: Whether each agent is a leader or hears nobody, so that its row of A is zero.
        symmetric: Whether A is symmetric among the agents that are not pinned.
    """

    def __init__(self, scenario: Scenario, topology: Topology) -> None:
        self.topology = topology
        absent = set(topology.absent)
        self.present = np.array(
            [i for i, name in enumerate(scenario.names) if name not in absent], int
        )
        self.agents = [scenario.agents[index] for index in self.present]
        self.size = len(self.agents)
        self._classic = scenario.protocol == "classic"
        self.adjacency = _adjacency(scenario, topology)[self.present][:, self.present]
        self.degree = np.asarray(self.adjacency.sum(axis=1)).ravel()
        self.pinned = self.degree == 0
        self._followers = self.adjacency[~self.pinned][:, ~self.pinned]
        self.symmetric = (self._followers != self._followers.T).nnz == 0

    @cached_property
    def roots(self) -> list[Array]:
        """The strongly connected components that hear no agent outside themselves.

        Agreement needs exactly one such root component.
        """
        count, group = connected_components(self.adjacency, connection="strong")
        targets, sources = self.adjacency.nonzero()
        hearing = group[targets[group[targets] != group[sources]]]
        order = np.argsort(group, kind="stable")
        members = np.split(order, np.cumsum(np.bincount(group))[:-1])
        return [members[root] for root in np.setdiff1d(np.arange(count), hearing)]

    @property
    def free(self) -> int:
        """The number of root components that are not pinned. Each has an agreement mode."""
        return sum(not self.pinned[root[0]] for root in self.roots)

    @cached_property
    def arcs(self) -> Arcs:
        """The non-zero entries of ``D⁻¹A``."""
        entries = self.adjacency.tocoo()
        return Arcs(entries.col, entries.row, entries.data / self.degree[entries.row])

    def per_arc(self, measure: Callable[[Link], float]) -> Array:
        """Return ``measure(link)`` for the link of each arc, in the order of ``arcs``."""
        values = np.full(len(self.arcs.shares), measure(self.topology.link), dtype=float)
        if not self.topology.links:
            return values
        names = [agent.name for agent in self.agents]
        ends = zip(self.arcs.sources.tolist(), self.arcs.targets.tolist(), strict=True)
        arc_index = {
            (names[source], names[target]): index for index, (source, target) in enumerate(ends)
        }
        for a, b, link in self.topology.links:
            for pair in [(a, b)] if self.topology.directed else [(a, b), (b, a)]:
                if pair in arc_index:
                    values[arc_index[pair]] = measure(link)
        return values

    @cached_property
    def mean(self) -> Array:
        """The dense matrix ``D⁻¹A``, which maps the outputs to each agent's neighbour mean."""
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
        if self.size > MAX_AGENTS:
            return (self.mean_modes - 1) * self.degree.max()
        values = self._eigenvalues_of(self.coupling[np.ix_(~self.pinned, ~self.pinned)])
        return self._without_agreement(values, pinned=-1.0)

    @cached_property
    def mean_modes(self) -> Array:
        """The distinct eigenvalues of ``D⁻¹A``, without the agreement modes."""
        if self.size > MAX_AGENTS:
            angles = np.linspace(0.02, np.pi, 200)
            return np.cos(angles) if self.symmetric else np.exp(1j * angles)
        return self._without_agreement(self.follower_spectrum, pinned=0.0)

    def _without_agreement(self, values: Array, pinned: float) -> Array:
        """Return the distinct eigenvalues, without the largest one of each free root.

        ``values`` must be ascending. The eigenvalue ``pinned`` is added if any agent is pinned.
        """
        added = [pinned] if self.pinned.any() else []
        return np.unique(np.round(np.concatenate([values[: len(values) - self.free], added]), 12))

    @property
    def agreement_mode(self) -> float:
        """The eigenvalue of ``coupling`` along which all agents move together."""
        return 0.0 if self._classic else 1.0

    @cached_property
    def weights(self) -> Array:
        """γ, each agent's weight in the agreed value, for a graph with one free root.

        γ solves ``γᵀD⁻¹A = γᵀ`` with ``Σγ = 1``, that is ``(I − (D⁻¹A)ᵀ + 11ᵀ) γ = 1``. On an
        undirected graph, γ is each agent's degree divided by the sum of all degrees.
        """
        if self.symmetric and not self.pinned.any():
            return self.degree / self.degree.sum()
        equations = np.eye(self.size) - self.mean.T + 1
        return np.linalg.solve(equations, np.ones(self.size))


def _adjacency(scenario: Scenario, topology: Topology) -> sparse.csr_matrix:
    """Return the adjacency matrix, in which row i holds the agents that agent i hears.

    A range-based graph is evaluated at the initial positions.
    """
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
