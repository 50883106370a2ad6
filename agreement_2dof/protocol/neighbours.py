"""The neighbour table, which holds the neighbours' latest outputs and computes their mean."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Vector
from .links import NOTHING, Links
from .topology import Link, Topology

#: The time, s, over which a neighbour's weight fades in or out, so that commands do not jump.
FADE = 1.0

#: The tick recorded for a channel with no message yet. It is older than any timeout.
_NEVER = -(2**40)


class NeighbourMean(NamedTuple):
    """The weighted mean of each agent's neighbours on one tick.

    Attributes:
        mean: ``ȳ``, the weighted mean of the neighbours' ``y − offset``, ``(axes, members, runs)``.
        degree: ``|N|``, the sum of the neighbours' weights, ``(members, runs)``.
        trust: A factor that falls from 1 to 0 as an agent's last neighbour fades out. It is None
            while every agent has a neighbour.
        noise: The intensity of the noise that the links add to the mean, ``(members, runs)``, or
            None if they add none. For weights w and link intensities q, it is ``Σ w² q / (Σ w)²``.
    """

    mean: Array
    degree: Array
    trust: Array | None
    noise: Array | None = None


class NeighbourTable:
    """A table with one row for each channel. A channel carries one agent's output to one member.

    Args:
        names: The names of all agents in the fleet.
        members: The indices in ``names`` of the agents that receive through this table.
        shape: The numbers of axes, of agents in the fleet, and of runs.
        period: The length of a tick, s.
        timeout: The time without a message after which a neighbour fades out, s.
        hear_all: Whether to open channels from all other agents now, instead of as edges appear.
        random: The generator for the link faults.
    """

    def __init__(
        self,
        names: Sequence[str],
        members: Sequence[int],
        shape: tuple[int, int, int],
        *,
        period: float,
        timeout: float,
        hear_all: bool,
        random: np.random.Generator,
    ) -> None:
        axes, size, runs = shape
        self._index = {name: index for index, name in enumerate(names)}
        #: Each agent's row among the members, or -1 if it is not a member.
        self._row = np.full(size, -1)
        self._row[list(members)] = np.arange(len(members))
        self._members = np.array(members)
        self._period = period
        self._timeout_ticks = timeout / period
        self._links = Links((axes, size, runs), period, random)
        self._has_link_faults = False
        self._range: float | None = None
        self._tick = 0
        self._channel: dict[tuple[int, int], int] = {}
        self.sources = self.targets = np.zeros(0, dtype=int)
        self.values = np.zeros((axes, 0, runs))
        self._sent_tick = self._received_tick = np.zeros((0, runs), dtype=int)
        #: How far each channel has faded in, from 0 to 1.
        self._presence = np.zeros((0, runs))
        self._weight = np.zeros((0, 1))
        #: Each channel's faded weight and each member's degree and trust, cached while nothing
        #: fades.
        self._weights: tuple[Array, Array, Array | None] | None = None
        #: The noise intensity of each channel, or None if no channel has noise.
        self._noise: Array | None = None
        self._wanted = np.zeros((0, 1), dtype=bool)
        self._delay_ticks = np.zeros((0, 1), dtype=int)
        self.out_of_order = 0
        self._add_channels(
            [(j, i) for i in members for j in range(size) if j != i] if hear_all else []
        )

    def rewire(self, topology: Topology) -> None:
        """Switch to a new topology. Added edges start to fade in, and removed edges to fade out."""
        sources, targets, weights = topology.arcs(self._index)
        is_selected = self._row[targets] >= 0
        pairs = list(zip(sources[is_selected].tolist(), targets[is_selected].tolist(), strict=True))
        self._add_channels([pair for pair in pairs if pair not in self._channel])
        channels = [self._channel[pair] for pair in pairs]
        self._weight[channels, 0] = weights[is_selected]
        self._range = topology.range
        self._weights = None
        if self._range is None:
            self._wanted[:] = False
            self._wanted[channels] = True
        else:
            absent = [self._index[name] for name in topology.absent]
            self._wanted[:, 0] = ~(np.isin(self.sources, absent) | np.isin(self.targets, absent))
        noisy = topology.noisy
        self._noise = self._link_values(topology, lambda link: (link.noise,)) if noisy else None
        self._has_link_faults |= not topology.faultless
        if self._has_link_faults:
            faults = self._link_values(topology, lambda link: link.timing)
            self._delay_ticks = np.rint(faults[:, :1] / self._period).astype(int)
            self._links.configure(faults, self._tick)

    def prime(self, values: Array) -> None:
        """Fill the table as if the fleet's outputs had always had these values."""
        self.values[:] = values[:, self.sources]
        self._sent_tick[:] = -1
        self._received_tick[:] = self._delay_ticks if self._has_link_faults else 0

    def receive(self, values: Array, fresh: Array) -> None:
        """Advance one tick, on which the agents in the mask ``fresh`` sent their values."""
        self._tick += 1
        if self._has_link_faults:
            sent, arrived = self._links.carry(self._tick, values, self.sources, fresh[self.sources])
            newer = sent > np.maximum(self._sent_tick, NOTHING)
            self.out_of_order += int(np.count_nonzero((sent != NOTHING) & ~newer))
            np.copyto(self._sent_tick, sent, where=newer)
        else:
            arrived = values[:, self.sources]
            newer = fresh[self.sources, None]
            np.copyto(self._sent_tick, self._tick, where=newer)
        np.copyto(self.values, arrived, where=newer)
        np.copyto(self._received_tick, self._tick, where=newer)

    def settle(self, outputs: Array, mask: Array) -> None:
        """Finish all fades at once for the masked members, which are starting at these outputs."""
        is_selected = mask[self._row[self.targets]]
        self._presence[is_selected] = self._active_channels(outputs)[is_selected]
        self._weights = None

    def mean(self, outputs: Array, offsets: Array) -> NeighbourMean:
        """Advance the fades by one tick, and return the mean of each member's neighbours.

        Args:
            outputs: The members' own outputs, from which a graph by range finds their neighbours.
            offsets: The whole fleet's offsets, ``(axes, agents, 1)``.
        """
        active = self._active_channels(outputs)
        if self._weights is None or (active != self._presence).any():
            self._weights = self._fade(active)
        weight, degree, trust = self._weights
        terms = (self.values - offsets[:, self.sources]) * weight
        divisor = np.maximum(degree, 1e-300)
        mean = np.array([self._sum_by_member(axis) for axis in terms]) / divisor
        if self._noise is None:
            return NeighbourMean(mean, degree, trust)
        return NeighbourMean(
            mean, degree, trust, self._sum_by_member(weight**2 * self._noise) / divisor / divisor
        )

    def wanted(self) -> list[int]:
        """Return the indices of the agents with an edge to a member. A graph by range has all."""
        return self.sources[self._wanted[:, 0]].tolist()

    def silent(self) -> list[int]:
        """Return the indices of the wanted agents whose last message is older than the timeout."""
        overdue = self._wanted[:, 0] & (
            self._tick - self._received_tick[:, 0] > self._timeout_ticks
        )
        return sorted(set(self.sources[overdue].tolist()))

    def _fade(self, active: Array) -> tuple[Array, Array, Array | None]:
        """Advance the fades, and return the channels' weights and the members' degree and trust."""
        change = np.where(active, self._period / FADE, -self._period / FADE)
        self._presence = np.minimum(np.maximum(self._presence + change, 0.0), 1.0)
        weight = self._presence * self._weight
        present = self._sum_by_member(self._presence)
        trust = None if present.min() >= 1 else np.minimum(present, 1.0)
        return weight, self._sum_by_member(weight), trust

    def _active_channels(self, outputs: Array) -> Array:
        """Return the mask of the channels that are wanted, not timed out, and within range."""
        active = self._wanted & (self._received_tick >= self._tick - self._timeout_ticks)
        if self._range is not None:
            separation = self.values - outputs[:, self._row[self.targets]]
            active &= (separation * separation).sum(axis=0) <= self._range**2
        return active

    def _sum_by_member(self, by_channel: Array) -> Array:
        """Sum the rows of the channels that lead to each member."""
        members, runs = len(self._members), by_channel.shape[1]
        return np.bincount(self._bins, by_channel.ravel(), members * runs).reshape(members, runs)

    def _link_values(self, topology: Topology, select: Callable[[Link], Vector]) -> Array:
        """Return the values that ``select`` takes from each channel's link, one row per channel."""
        faults = np.tile(select(topology.link), (len(self.sources), 1))
        for source, target, link in topology.links:
            pair = self._index[source], self._index[target]
            for direction in [pair] if topology.directed else [pair, pair[::-1]]:
                if direction in self._channel:
                    faults[self._channel[direction]] = select(link)
        return faults

    def _add_channels(self, pairs: list[tuple[int, int]]) -> None:
        """Add a channel for each (source, target) pair."""

        def extended(array: Array, fill: float, axis: int = 0) -> Array:
            widths = [(0, len(pairs) if each == axis else 0) for each in range(array.ndim)]
            return np.pad(array, widths, constant_values=fill)

        for pair in pairs:
            self._channel[pair] = len(self._channel)
        self.sources, self.targets = np.array(list(self._channel), dtype=int).reshape(-1, 2).T
        self.values = extended(self.values, 0, axis=1)
        self._sent_tick = extended(self._sent_tick, _NEVER)
        self._received_tick = extended(self._received_tick, _NEVER)
        self._presence = extended(self._presence, 0)
        self._wanted = extended(self._wanted, False)
        self._weight = extended(self._weight, 1)
        runs = self.values.shape[2]
        self._bins = (self._row[self.targets, None] * runs + np.arange(runs)).ravel()
