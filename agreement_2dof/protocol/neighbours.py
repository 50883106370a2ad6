"""The neighbour table: the latest value on each channel, and the mean of those that count."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Vector
from .links import NOTHING, Links
from .topology import Link, Topology

#: Seconds over which a neighbour's weight rises or falls, so that no command jumps.
FADE = 1.0

#: The tick of a message that has not come: so long ago that it is past any timeout.
_NEVER = -(2**40)


class Heard(NamedTuple):
    """What each agent knows of its neighbours on one tick.

    Attributes:
        mean: ``ȳ``, the weighted mean of the neighbours' ``y − offset``, ``(axes, members, runs)``.
        degree: ``|N|``, the sum of their weights, ``(members, runs)``.
        trust: Falls from 1 to 0 as the last neighbour fades out. None while every agent has one.
        noise: The intensity of what the links' noise adds to the mean, ``(members, runs)``. For the
            weights w and the links' intensities q, it is ``Σ w² q / (Σ w)²``. None for no noise.
    """

    mean: Array
    degree: Array
    trust: Array | None
    noise: Array | None = None


class NeighbourTable:
    """One row for each channel, which carries one agent's output to one of ``members``.

    Args:
        names: The whole fleet's names.
        members: The positions in ``names`` of the agents that listen.
        shape: Axes, agents of the fleet, and runs.
        period: Seconds from one tick to the next.
        timeout: Seconds of silence after which a neighbour fades out.
        hear_all: Open a channel from every other agent at once, and not as edges appear.
        random: Draws the link faults.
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
        self._index = {name: position for position, name in enumerate(names)}
        self._row = np.full(size, -1)
        self._row[list(members)] = np.arange(len(members))
        self._members = np.array(members)
        self._period, self._patience = period, timeout / period
        self._links = Links((axes, size, runs), period, random)
        self._faulty = False
        self._range: float | None = None
        self._tick = 0
        self._channel: dict[tuple[int, int], int] = {}
        self.sources = self.targets = np.zeros(0, dtype=int)
        self.values = np.zeros((axes, 0, runs))
        self._sent = self._heard = np.zeros((0, runs), dtype=int)
        self._presence = np.zeros((0, runs))
        self._weight = np.zeros((0, 1))
        #: Each channel's faded weight, and each member's degree and trust, while nothing fades.
        self._weights: tuple[Array, Array, Array | None] | None = None
        #: The intensity of each channel's noise, if any has some.
        self._noise: Array | None = None
        self._wanted = np.zeros((0, 1), dtype=bool)
        self._transit = np.zeros((0, 1), dtype=int)
        self.out_of_order = 0
        self._open([(j, i) for i in members for j in range(size) if j != i] if hear_all else [])

    def rewire(self, topology: Topology) -> None:
        """Follow a new ``topology``. Edges that came or went fade in or out from here."""
        sources, targets, weights = topology.arcs(self._index)
        mine = self._row[targets] >= 0
        pairs = list(zip(sources[mine].tolist(), targets[mine].tolist(), strict=True))
        self._open([pair for pair in pairs if pair not in self._channel])
        channels = [self._channel[pair] for pair in pairs]
        self._weight[channels, 0] = weights[mine]
        self._range, self._weights = topology.range, None
        if self._range is None:
            self._wanted[:] = False
            self._wanted[channels] = True
        else:
            absent = [self._index[name] for name in topology.absent]
            self._wanted[:, 0] = ~(np.isin(self.sources, absent) | np.isin(self.targets, absent))
        noisy = topology.noisy
        self._noise = self._of_channels(topology, lambda link: (link.noise,)) if noisy else None
        self._faulty |= not topology.faultless
        if self._faulty:
            faults = self._of_channels(topology, lambda link: link.timing)
            self._transit = np.rint(faults[:, :1] / self._period).astype(int)
            self._links.configure(faults, self._tick)

    def prime(self, values: Array) -> None:
        """Fill the table as if the fleet had stood at ``values`` since long before."""
        self.values[:] = values[:, self.sources]
        self._sent[:] = -1
        self._heard[:] = self._transit if self._faulty else 0

    def receive(self, values: Array, fresh: Array) -> None:
        """Advance one tick, on which the agents marked ``fresh`` sent their ``values``."""
        self._tick += 1
        if self._faulty:
            sent, arrived = self._links.carry(self._tick, values, self.sources, fresh[self.sources])
            newer = sent > np.maximum(self._sent, NOTHING)
            self.out_of_order += int(np.count_nonzero((sent != NOTHING) & ~newer))
            np.copyto(self._sent, sent, where=newer)
        else:
            arrived, newer = values[:, self.sources], fresh[self.sources, None]
            np.copyto(self._sent, self._tick, where=newer)
        np.copyto(self.values, arrived, where=newer)
        np.copyto(self._heard, self._tick, where=newer)

    def settle(self, outputs: Array, chosen: Array) -> None:
        """Skip the fade for the ``chosen`` members, which start from their ``outputs``."""
        mine = chosen[self._row[self.targets]]
        self._presence[mine] = self._counted(outputs)[mine]
        self._weights = None

    def mean(self, outputs: Array, offsets: Array) -> Heard:
        """Advance the fades by one tick, and return what each member hears.

        Args:
            outputs: The members' own outputs, by which a graph by range finds its neighbours.
            offsets: The whole fleet's offsets, ``(axes, agents, 1)``.
        """
        counted = self._counted(outputs)
        if self._weights is None or (counted != self._presence).any():
            self._weights = self._fade(counted)
        weight, degree, trust = self._weights
        terms = (self.values - offsets[:, self.sources]) * weight
        divisor = np.maximum(degree, 1e-300)
        mean = np.array([self._total(axis) for axis in terms]) / divisor
        if self._noise is None:
            return Heard(mean, degree, trust)
        return Heard(mean, degree, trust, self._total(weight**2 * self._noise) / divisor / divisor)

    def wanted(self) -> list[int]:
        """Return the agents that an edge asks for. A graph by range asks for all."""
        return self.sources[self._wanted[:, 0]].tolist()

    def silent(self) -> list[int]:
        """Return the agents that an edge asks for and that are past the timeout."""
        overdue = self._wanted[:, 0] & (self._tick - self._heard[:, 0] > self._patience)
        return sorted(set(self.sources[overdue].tolist()))

    def _fade(self, counted: Array) -> tuple[Array, Array, Array | None]:
        change = np.where(counted, self._period / FADE, -self._period / FADE)
        self._presence = np.minimum(np.maximum(self._presence + change, 0.0), 1.0)
        weight, present = self._presence * self._weight, self._total(self._presence)
        return weight, self._total(weight), None if present.min() >= 1 else np.minimum(present, 1.0)

    def _counted(self, outputs: Array) -> Array:
        counted = self._wanted & (self._heard >= self._tick - self._patience)
        if self._range is not None:
            apart = self.values - outputs[:, self._row[self.targets]]
            counted &= (apart * apart).sum(axis=0) <= self._range**2
        return counted

    def _total(self, by_channel: Array) -> Array:
        members, runs = len(self._members), by_channel.shape[1]
        return np.bincount(self._bins, by_channel.ravel(), members * runs).reshape(members, runs)

    def _of_channels(self, topology: Topology, part: Callable[[Link], Vector]) -> Array:
        """Return a ``part`` of each channel's link, one row a channel."""
        faults = np.tile(part(topology.link), (len(self.sources), 1))
        for source, target, link in topology.links:
            pair = self._index[source], self._index[target]
            for way in [pair] if topology.directed else [pair, pair[::-1]]:
                if way in self._channel:
                    faults[self._channel[way]] = part(link)
        return faults

    def _open(self, pairs: list[tuple[int, int]]) -> None:
        def longer(array: Array, fill: float, axis: int = 0) -> Array:
            widths = [(0, len(pairs) * (each == axis)) for each in range(array.ndim)]
            return np.pad(array, widths, constant_values=fill)

        for pair in pairs:
            self._channel[pair] = len(self._channel)
        self.sources, self.targets = np.array(list(self._channel), dtype=int).reshape(-1, 2).T
        self.values = longer(self.values, 0, axis=1)
        self._sent, self._heard = longer(self._sent, _NEVER), longer(self._heard, _NEVER)
        self._presence, self._wanted = longer(self._presence, 0), longer(self._wanted, False)
        self._weight = longer(self._weight, 1)
        runs = self.values.shape[2]
        self._bins = (self._row[self.targets, None] * runs + np.arange(runs)).ravel()
