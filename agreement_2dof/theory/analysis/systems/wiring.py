"""Joins the agents' systems into one, along the arcs of a graph and through their delays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from ....arrays import Array
from ...models.delay_lines import filled
from ...models.graphs import Arcs
from ...models.linear import Linear, side_by_side


class Wiring:
    """The closed loop of a fleet. Its state is each agent's, and then each delay line's.

    Its inputs and outputs are those of all agents, one agent after another. An agent's first p
    outputs are what its neighbours hear, and their mean is added to its first p inputs. All arcs
    from one agent that have the same delay share a line.

    Args:
        systems: One for each agent. Each is a ``Loop.whole``, or each has just p outputs.
        arcs: Who hears whom, and with what share.
        delays: Seconds on each arc.
        lines: A single-channel system for each distinct delay.
        channels: p. By default all of a system's outputs.
        sampled: Whether the systems and the lines are in sampled time.

    Attributes:
        order: The number of states.
    """

    def __init__(
        self,
        systems: Sequence[Linear],
        arcs: Arcs,
        delays: Array,
        lines: Mapping[float, Linear],
        channels: int | None = None,
        sampled: bool = False,
    ) -> None:
        self._systems, self._arcs, self._sampled = systems, arcs, sampled
        self._channels = p = channels or systems[0].channels
        self._late = delays > 0
        pairs = np.column_stack([arcs.sources, delays])[self._late]
        distinct, line_of = np.unique(pairs, axis=0, return_inverse=True)
        self._line_of, self._feeders = line_of.ravel(), distinct[:, 0].astype(int)
        wide = {delay: line.widened(p) for delay, line in lines.items()}
        self._lines = [wide[delay] for delay in distinct[:, 1].tolist()]
        self.order = sum(system.order for system in (*systems, *self._lines))

    def in_arrays(self) -> Linear:
        """Return the closed loop in arrays."""
        return self._closed(
            [side_by_side(each) for each in self._blocks()], self._joins().toarray()
        )

    def in_sparse(self) -> Linear:
        """Return the closed loop in sparse matrices."""
        blocks = [sparse.block_diag(each, format="csr") for each in self._blocks()]
        return self._closed(blocks, self._joins())

    def start(self, maps: Sequence[Array]) -> sparse.csr_matrix:
        """Return the map from all initial outputs to the state, with each line full of its own.

        Args:
            maps: For each agent, from its initial output to its state.
        """
        own = sparse.block_diag(maps, format="csr")
        if not self._lines:
            return own
        feeds = sparse.identity(len(maps), format="csr")[self._feeders]
        full = sparse.block_diag([filled(line, self._sampled) for line in self._lines])
        return sparse.vstack([own, full @ sparse.kron(feeds, np.eye(self._channels))], format="csr")

    def _blocks(self) -> list[tuple[Array, ...]]:
        return list(zip(*self._systems, *self._lines, strict=True))

    def _joins(self) -> sparse.csr_matrix:
        """Return K, from all blocks' outputs to their inputs."""
        p, width = self._channels, self._systems[0].channels
        sources, targets, shares = self._arcs
        lines = len(self._systems) * width + p * np.arange(len(self._lines))
        heard = sources * width
        heard[self._late] = lines[self._line_of]
        rows = np.concatenate([targets * width, lines])[:, None] + np.arange(p)
        columns = np.concatenate([heard, self._feeders * width])[:, None] + np.arange(p)
        weights = np.repeat(np.concatenate([shares, np.ones(len(lines))]), p)
        size = len(self._systems) * width + p * len(lines)
        return sparse.csr_matrix((weights, (rows.ravel(), columns.ravel())), shape=(size, size))

    def _closed(self, blocks: list[Array], joins: Array) -> Linear:
        """Close ``e = K z + inputs`` round ``z = C x + D e``."""
        a, b, c, d = blocks
        feedthrough = d @ joins
        # What is heard passes straight to an output only in a classic fleet or a sampled line.
        if abs(joins @ feedthrough).sum():
            square = feedthrough.toarray() if sparse.issparse(joins) else feedthrough
            solve = np.linalg.inv(np.eye(len(square)) - square)
            solve = sparse.csr_matrix(solve) if sparse.issparse(joins) else solve
            c, d = solve @ c, solve @ d
        else:
            c, d = c + feedthrough @ c, d + feedthrough @ d
        own = slice(len(self._systems) * self._systems[0].channels)
        feedback = b @ joins
        return Linear(a + feedback @ c, (b + feedback @ d)[:, own], c[own], d[own, own])
