"""Connects the agents' systems into one, along the arcs of a graph and through their delays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from ....arrays import Array
from ...models.delay_lines import steady_line_state
from ...models.graphs import Arcs
from ...models.linear import Linear, block_diagonal


class Wiring:
    """The closed loop of a fleet. The state holds each agent's states, then each delay line's.

    The inputs and outputs are those of all agents, one agent after another. An agent sends its
    first p outputs to its neighbours, and the weighted mean of what it receives is added to its
    first p inputs. All arcs from one agent that have the same delay share a delay line.

    Args:
        systems: One system for each agent. Either all are a ``Loop.whole``, or all have just p
            outputs.
        arcs: The graph's directed edges, with their normalised weights.
        delays: The delay on each arc, s.
        lines: A single-channel system for each distinct delay.
        channels: p. The default is the number of outputs of a system.
        sampled: Whether the systems and the delay lines are in discrete time.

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
        self._systems = systems
        self._arcs = arcs
        self._sampled = sampled
        self._channels = p = channels or systems[0].channels
        self._is_delayed = delays > 0
        pairs = np.column_stack([arcs.sources, delays])[self._is_delayed]
        distinct, line_of = np.unique(pairs, axis=0, return_inverse=True)
        self._line_of, self._line_sources = line_of.ravel(), distinct[:, 0].astype(int)
        wide = {delay: line.widened(p) for delay, line in lines.items()}
        self._lines = [wide[delay] for delay in distinct[:, 1].tolist()]
        self.order = sum(system.order for system in (*systems, *self._lines))

    def to_dense(self) -> Linear:
        """Return the closed loop as dense arrays."""
        return self._closed(
            [block_diagonal(each) for each in self._blocks()], self._interconnection().toarray()
        )

    def to_sparse(self) -> Linear:
        """Return the closed loop as sparse matrices."""
        blocks = [sparse.block_diag(each, format="csr") for each in self._blocks()]
        return self._closed(blocks, self._interconnection())

    def start(self, maps: Sequence[Array]) -> sparse.csr_matrix:
        """Return the map from all initial outputs to the state.

        Each delay line starts in steady state at its sender's initial output.

        Args:
            maps: For each agent, the map from its initial output to its state.
        """
        agent_states = sparse.block_diag(maps, format="csr")
        if not self._lines:
            return agent_states
        senders = sparse.identity(len(maps), format="csr")[self._line_sources]
        line_states = sparse.block_diag(
            [steady_line_state(line, self._sampled) for line in self._lines]
        )
        return sparse.vstack(
            [agent_states, line_states @ sparse.kron(senders, np.eye(self._channels))], format="csr"
        )

    def _blocks(self) -> list[tuple[Array, ...]]:
        """Return the A, B, C and D matrices of all agents and delay lines, as four tuples."""
        return list(zip(*self._systems, *self._lines, strict=True))

    def _interconnection(self) -> sparse.csr_matrix:
        """Return the interconnection matrix K, from all blocks' outputs to their inputs."""
        p, width = self._channels, self._systems[0].channels
        sources, targets, shares = self._arcs
        lines = len(self._systems) * width + p * np.arange(len(self._lines))
        heard = sources * width
        heard[self._is_delayed] = lines[self._line_of]
        rows = np.concatenate([targets * width, lines])[:, None] + np.arange(p)
        columns = np.concatenate([heard, self._line_sources * width])[:, None] + np.arange(p)
        weights = np.repeat(np.concatenate([shares, np.ones(len(lines))]), p)
        size = len(self._systems) * width + p * len(lines)
        return sparse.csr_matrix((weights, (rows.ravel(), columns.ravel())), shape=(size, size))

    def _closed(self, blocks: list[Array], interconnection: Array) -> Linear:
        """Close the feedback ``e = K z + inputs`` around the blocks ``z = C x + D e``."""
        a, b, c, d = blocks
        feedthrough = d @ interconnection
        # A received value feeds through to an output only in a classic fleet or a sampled delay
        # line.
        if abs(interconnection @ feedthrough).sum():
            square = feedthrough.toarray() if sparse.issparse(interconnection) else feedthrough
            solve = np.linalg.inv(np.eye(len(square)) - square)
            solve = sparse.csr_matrix(solve) if sparse.issparse(interconnection) else solve
            c, d = solve @ c, solve @ d
        else:
            c, d = c + feedthrough @ c, d + feedthrough @ d
        agents = slice(len(self._systems) * self._systems[0].channels)
        feedback = b @ interconnection
        return Linear(a + feedback @ c, (b + feedback @ d)[:, agents], c[agents], d[agents, agents])
