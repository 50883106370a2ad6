"""A fleet's loops on one graph, with the delays of its links.

With ``W = D⁻¹A`` and a delay d_ij on the link from j to i, agent i hears

    r_i = Σ_j W_ij exp(−s d_ij) y_j + n_i

Where all agents have one loop G and all links one delay d, the fleet splits into a mode
``(I − μ G exp(−sd))⁻¹`` for each eigenvalue μ of W. Otherwise it has to be taken whole.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....protocol.topology import Link
from ...models.delay_lines import HIGHEST_ORDER, delay_line, order_for
from ...models.graphs import Graph
from ...models.linear import Linear, series
from .loops import Fleet, Loop
from .wiring import Wiring

#: A fleet that has no modes is analysed as one matrix up to this many states. The work grows
#: with their cube.
MOST_STATES = 1000
#: A gain of 1, with room for rounding: T(0) = 1 must not count as a gain above 1.
UNIT_GAIN = 1 + 1e-9
#: The gain of an agent's loop down to which a delay line has to follow the true phase.
_BANDWIDTH_GAIN = 0.2
#: The gain of a sampled loop from which it has to as well.
_RINGING_GAIN = 0.8
#: At most so many of a sweep's frequencies are used for a sampled loop too.
_SAMPLED_FREQUENCIES = 400


class Effort(NamedTuple):
    """Bounds on the work of one test of stability.

    Attributes:
        states: The most that a fleet without modes may have, to be taken whole.
        mode_tests: The most pairs of a mode and a kind of agent. Each is an eigenvalue problem.
        frequencies: How many a sweep has, besides those of the poles.
    """

    states: int = MOST_STATES
    mode_tests: int = 20_000
    frequencies: int = 1500


def subsampled(modes: Array, count: int) -> Array:
    """Return at most ``count`` of the ``modes``, evenly chosen, with both ends."""
    return modes if len(modes) <= count else modes[np.linspace(0, len(modes) - 1, count, dtype=int)]


class Sweep(NamedTuple):
    """The agents' gains over frequency.

    Attributes:
        omegas: Frequencies in rad/s, ascending, which include those of the loops' poles.
        gains: The largest singular value of any agent's loop from ȳ to y, at each.
        stable: Whether every such loop is stable.
    """

    omegas: Array
    gains: Array
    stable: bool

    def bandwidth(self, gain: float) -> float:
        """Return the highest frequency, in rad/s, at which a loop has this ``gain``."""
        return float(self.omegas[self.gains >= gain].max(initial=0))


class Modes(NamedTuple):
    """A fleet as one small loop for each eigenvalue of its graph.

    Attributes:
        systems: Each kind of agent, with the longest delay in front.
        values: The eigenvalues, without those along which a group agrees.
        agreement: The eigenvalue along which all move together.
        exact: Whether the fleet splits so. If not, each kind is taken as if all were of it.
    """

    systems: list[Linear]
    values: Array
    agreement: float
    exact: bool


def mean_age(link: Link, period: float) -> float:
    """Return the mean seconds by which the newest value that a ``link`` has delivered is old.

    A message is sent every ``period``. The value is over k ticks old if none of the last k + 1 has
    arrived, and the mean is the sum of those probabilities.
    """
    if link.loss == 1 or not (link.jitter or link.loss):
        return link.delay
    if not link.jitter:
        return link.delay + period * link.loss / (1 - link.loss)
    ticks = np.arange(math.ceil((link.delay + link.jitter) / period) + 1)
    in_time = np.clip(((ticks + 0.5) * period - link.delay + link.jitter) / (2 * link.jitter), 0, 1)
    older = np.cumprod(1 - (1 - link.loss) * in_time)
    return float(period * (older.sum() + older[-1] * link.loss / (1 - link.loss)))


class Network:
    """The loops of a ``fleet`` on a ``graph``.

    Args:
        fleet: The kinds of agent.
        graph: Who hears whom.
        delays: Seconds on each of the graph's arcs, or on all. By default each link's mean age.
        effort: How much work a test may take. By default, seconds.

    Attributes:
        delay: The longest of the delays.
    """

    def __init__(
        self,
        fleet: Fleet,
        graph: Graph,
        delays: Array | float | None = None,
        effort: Effort | None = None,
    ) -> None:
        self.fleet, self.graph, self.effort = fleet, graph, effort or Effort()
        if delays is None:
            delays = graph.per_arc(lambda link: mean_age(link, fleet.scenario.period))
        self.delays: Array = np.broadcast_to(delays, graph.arcs.shares.shape)
        self.delay = float(self.delays.max(initial=0))
        pairs = list(zip(fleet.kinds_in(graph), graph.input_gain.tolist(), strict=True))
        self._variants = {pair: at for at, pair in enumerate(dict.fromkeys(pairs))}
        self._sweeps: dict[tuple[float, int], Sweep] = {}
        self._variant_of = [self._variants[pair] for pair in pairs]

    @cached_property
    def distinct(self) -> list[Loop]:
        """The loops from ``r = ȳ + n``. A classic one depends on its agent's degree."""
        return self._from_neighbours(self.fleet.loops)

    @property
    def loops(self) -> list[Loop]:
        """Each present agent's loop from r, in continuous time."""
        return [self.distinct[at] for at in self._variant_of]

    def loops_at(self, period: float | None) -> list[Loop]:
        """Return each present agent's loop from r, sampled every ``period`` seconds if given."""
        if period is None:
            return self.loops
        distinct = self._from_neighbours(self.fleet.sampled(period, 0))
        return [distinct[at] for at in self._variant_of]

    @property
    def is_ideal(self) -> bool:
        """Whether this is a fleet as the paper has it: with right models, and no delay."""
        late = self.delay or any(agent.input_delay for agent in self.graph.agents)
        return (self.fleet.nominal or self.fleet.classic) and not late

    def systems(self, period: float | None = None, latency: int = 0) -> list[Linear]:
        """Return the distinct systems from r to y, at any ``period`` and ``latency``."""
        if period is not None:
            loops = self._from_neighbours(self.fleet.sampled(period, latency))
            return [loop.system for loop in loops]
        return self.fleet.systems if self.fleet.nominal else [loop.system for loop in self.distinct]

    def for_each_agent(self, distinct: Sequence[Linear]) -> list[Linear]:
        """Return each present agent's own of the ``distinct`` systems."""
        return [distinct[at if len(distinct) > 1 else 0] for at in self._variant_of]

    @cached_property
    def sweep(self) -> Sweep:
        """The gains of the loops from r to y."""
        systems = self.systems()
        poles = np.concatenate([np.linalg.eigvals(system.a) for system in systems])
        sizes = np.abs(poles[poles != 0])
        omegas = np.geomspace(
            1e-4 * sizes.min(initial=1), 100 * sizes.max(initial=1), self.effort.frequencies
        )
        omegas = np.unique(np.concatenate([omegas, poles.imag[poles.imag > 0]]))
        gains = np.max([system.gain(1j * omegas) for system in systems], axis=0)
        return Sweep(omegas, gains, bool((poles.real < 0).all()))

    def sampled_sweep(self, period: float, latency: int) -> Sweep:
        """Return the same of the loops at a ``period`` in s and a ``latency`` in ticks."""
        if (period, latency) not in self._sweeps:
            systems = self.systems(period, latency)
            poles = np.concatenate([np.linalg.eigvals(system.a) for system in systems])
            omegas = subsampled(self.sweep.omegas, _SAMPLED_FREQUENCIES)
            angles = np.concatenate([omegas * period, np.angle(poles), np.linspace(0, np.pi, 50)])
            angles = np.unique(angles[(angles > 0) & (angles <= np.pi)])
            gains = np.max([system.gain(np.exp(1j * angles)) for system in systems], axis=0)
            stable = bool((np.abs(poles) < 1).all())
            self._sweeps[period, latency] = Sweep(angles / period, gains, stable)
        return self._sweeps[period, latency]

    def has_small_gain(self, sweep: Sweep) -> bool:
        """Return whether the gain round the graph's loops is at most 1, all through ``sweep``."""
        reach = 1.0 if self.graph.free else np.abs(self.graph.mean_modes).max(initial=0)
        return sweep.stable and sweep.gains.max() * reach <= UNIT_GAIN

    @property
    def small_gain(self) -> bool:
        """Whether that holds in continuous time, so that no delay can do harm."""
        return self.has_small_gain(self.sweep)

    def without_delays(self) -> Network:
        """Return the same fleet and graph, with links that deliver at once."""
        return Network(self.fleet, self.graph, 0.0, self.effort)

    def as_sampled(self, period: float, latency: int) -> Network:
        """Return this network, less any delays that do no harm at a ``period`` and ``latency``."""
        harmless = self.delay and self.has_small_gain(self.sampled_sweep(period, latency))
        return self.without_delays() if harmless else self

    @property
    def resolves_delays(self) -> bool:
        """Whether the delay lines are right wherever a loop has the gain to become unstable."""
        return order_for(self.delay, self.sweep.bandwidth(1.0)) <= HIGHEST_ORDER

    def line(self, delay: float, period: float | None = None) -> Linear:
        """Return a single-channel ``delay``, in continuous time or sampled every ``period`` s."""
        bandwidth = self.sweep.bandwidth(_BANDWIDTH_GAIN) if delay else 0
        if delay and period is not None:
            # Sampling can make a loop ring far above its bandwidth.
            bandwidth = max(bandwidth, self.sampled_sweep(period, 1).bandwidth(_RINGING_GAIN))
        return delay_line(delay, order_for(delay, bandwidth), period)

    def modes(self, period: float | None = None, latency: int = 0) -> Modes:
        """Return the fleet by modes, at any ``period`` in s and ``latency`` in ticks."""
        graph, fleet = self.graph, self.fleet
        if not self.delay:
            systems = fleet.systems
            if period is not None:
                systems = [loop.system for loop in fleet.sampled(period, latency)]
            if len(systems) > 1:
                systems = [systems[kind] for kind in sorted(set(fleet.kinds_in(graph)))]
            values = self._few(graph.modes, systems)
            return Modes(systems, values, graph.agreement_mode, len(systems) == 1)
        line = self.line(self.delay, period)
        systems = [series(line.widened(s.channels), s) for s in self.systems(period, latency)]
        exact = len(systems) == 1 and self.delays.min() == self.delay
        return Modes(systems, self._few(graph.mean_modes, systems), 1.0, exact)

    def output_wiring(self, period: float | None = None) -> Wiring:
        """Return the ``loops_at`` this ``period`` from r to y, joined by the graph's links."""
        return self._wired([loop.system for loop in self.loops_at(period)], period)

    def full_wiring(self, period: float | None = None) -> Wiring:
        """Return the ``loops_at`` this ``period`` with all inputs and outputs, joined likewise."""
        systems = [loop.whole for loop in self.loops_at(period)]
        return self._wired(systems, period, self.fleet.channels)

    def whole(self, period: float | None = None, latency: int = 0) -> Linear | None:
        """Return the loop from every n to every y at any ``period`` and ``latency``, if it fits."""
        if self.graph.size > self.effort.states:
            return None
        wiring = self._wired(self.for_each_agent(self.systems(period, latency)), period)
        return wiring.in_arrays() if wiring.order <= self.effort.states else None

    def _few(self, modes: Array, systems: Sequence[Linear]) -> Array:
        return subsampled(modes, max(5, self.effort.mode_tests // len(systems)))

    def _wired(
        self, systems: Sequence[Linear], period: float | None, channels: int | None = None
    ) -> Wiring:
        lines = {delay: self.line(delay, period) for delay in np.unique(self.delays).tolist()}
        return Wiring(systems, self.graph.arcs, self.delays, lines, channels, period is not None)

    def _from_neighbours(self, kinds: Sequence[Loop]) -> list[Loop]:
        if not self.fleet.classic:
            return [kinds[kind] for kind, _ in self._variants]
        return [kinds[kind].from_neighbours(degree) for kind, degree in self._variants]
