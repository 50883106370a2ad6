"""A fleet's loops on one graph, with the delays of its links.

With ``W = D⁻¹A`` and a delay d_ij on the link from j to i, agent i hears

    r_i = Σ_j W_ij exp(−s d_ij) y_j + n_i

If all agents have the same loop G and all links the same delay d, the fleet decouples into one mode
``(I − μ G exp(−sd))⁻¹`` for each eigenvalue μ of W. Otherwise it has to be analysed as one system.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....protocol.topology import Link
from ...models.delay_lines import MAX_DELAY_ORDER, delay_line, order_for
from ...models.graphs import Graph
from ...models.linear import Linear, series
from .loops import Fleet, Loop
from .wiring import Wiring

#: Largest order up to which a fleet that does not decouple into modes is analysed as one matrix.
#: The work grows with the cube of the order.
MAX_STATES = 1000
#: A gain of 1 plus a tolerance for rounding, so that T(0) = 1 does not count as a gain above 1.
UNIT_GAIN = 1 + 1e-9
#: A delay line's phase must be accurate up to the last frequency at which a loop has this gain.
_BANDWIDTH_GAIN = 0.2
#: In discrete time, a delay line's phase must also be accurate up to the last frequency at which a
#: sampled loop has this gain.
_RINGING_GAIN = 0.8
#: Largest number of frequencies that a discrete-time sweep takes from the continuous-time sweep.
_SAMPLED_FREQUENCIES = 400


class Effort(NamedTuple):
    """Limits on the work of one stability test.

    Attributes:
        states: The largest order of a fleet that is analysed as one matrix.
        mode_tests: The largest number of pairs of a mode and a kind of agent. Each pair is an
            eigenvalue problem.
        frequencies: The number of frequencies in a sweep, besides those of the poles.
    """

    states: int = MAX_STATES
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
        """Return the highest frequency, in rad/s, at which a loop has at least this gain."""
        return float(self.omegas[self.gains >= gain].max(initial=0))


class Modes(NamedTuple):
    """A fleet decoupled into one small loop for each eigenvalue of its graph.

    Attributes:
        systems: The system of each kind of agent, in series with the longest link delay.
        values: The eigenvalues, without those of the agreement modes.
        agreement: The eigenvalue of the agreement mode, in which all agents move together.
        exact: Whether the decoupling is exact. If not, each kind of agent is tested as if the whole
            fleet were of that kind.
    """

    systems: list[Linear]
    values: Array
    agreement: float
    exact: bool


def mean_age(link: Link, period: float) -> float:
    """Return the mean age, in s, of the newest value that a link has delivered.

    A message is sent every ``period`` seconds. The value is more than k ticks old if none of the
    last k + 1 messages has arrived. The mean age in ticks is the sum of those probabilities.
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
    """A fleet's loops, connected by a graph with link delays.

    Args:
        delays: The delay on each arc, or one delay for all arcs, s. The default is each link's mean
            age.
        effort: The limits on the work of a test. With the default, a test takes seconds at most.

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
        self.fleet = fleet
        self.graph = graph
        self.effort = effort or Effort()
        if delays is None:
            delays = graph.per_arc(lambda link: mean_age(link, fleet.scenario.period))
        self.delays: Array = np.broadcast_to(delays, graph.arcs.shares.shape)
        self.delay = float(self.delays.max(initial=0))
        pairs = list(zip(fleet.kinds_in(graph), graph.input_gain.tolist(), strict=True))
        self._variants = {pair: index for index, pair in enumerate(dict.fromkeys(pairs))}
        self._sweeps: dict[tuple[float, int], Sweep] = {}
        self._variant_of = [self._variants[pair] for pair in pairs]

    @cached_property
    def distinct(self) -> list[Loop]:
        """The distinct loops from ``r = ȳ + n``. A classic loop depends on the agent's degree."""
        return self._from_neighbours(self.fleet.loops)

    @property
    def loops(self) -> list[Loop]:
        """Each present agent's loop from r, in continuous time."""
        return [self.distinct[index] for index in self._variant_of]

    def loops_at(self, period: float | None) -> list[Loop]:
        """Return each present agent's loop from r, sampled every ``period`` seconds if given."""
        if period is None:
            return self.loops
        distinct = self._from_neighbours(self.fleet.sampled(period, 0))
        return [distinct[index] for index in self._variant_of]

    @property
    def is_ideal(self) -> bool:
        """Whether the fleet meets the paper's assumptions: exact models, and no delay."""
        has_delay = self.delay or any(agent.input_delay for agent in self.graph.agents)
        return (self.fleet.nominal or self.fleet.classic) and not has_delay

    def systems(self, period: float | None = None, latency: int = 0) -> list[Linear]:
        """Return the distinct systems from r to y, in discrete time if there is a ``period``."""
        if period is not None:
            loops = self._from_neighbours(self.fleet.sampled(period, latency))
            return [loop.system for loop in loops]
        return self.fleet.systems if self.fleet.nominal else [loop.system for loop in self.distinct]

    def for_each_agent(self, distinct: Sequence[Linear]) -> list[Linear]:
        """Expand a list of the distinct systems into one system for each present agent."""
        return [distinct[index if len(distinct) > 1 else 0] for index in self._variant_of]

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
        """Return the gains of the loops sampled every ``period`` s, with ``latency`` in ticks."""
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
        """Return whether the loop gain around the graph is at most 1 throughout a sweep."""
        spectral_radius = 1.0 if self.graph.free else np.abs(self.graph.mean_modes).max(initial=0)
        return sweep.stable and sweep.gains.max() * spectral_radius <= UNIT_GAIN

    @property
    def small_gain(self) -> bool:
        """Whether the small-gain condition holds in continuous time, so that any delay is safe."""
        return self.has_small_gain(self.sweep)

    def without_delays(self) -> Network:
        """Return the same fleet and graph without link delays."""
        return Network(self.fleet, self.graph, 0.0, self.effort)

    def as_sampled(self, period: float, latency: int) -> Network:
        """Return the network to test in discrete time, without delays if small gain holds there."""
        harmless = self.delay and self.has_small_gain(self.sampled_sweep(period, latency))
        return self.without_delays() if harmless else self

    @property
    def resolves_delays(self) -> bool:
        """Whether the delay lines are accurate at every frequency where a loop's gain reaches 1."""
        return order_for(self.delay, self.sweep.bandwidth(1.0)) <= MAX_DELAY_ORDER

    def line(self, delay: float, period: float | None = None) -> Linear:
        """Return a single-channel delay line, in discrete time if there is a ``period``."""
        bandwidth = self.sweep.bandwidth(_BANDWIDTH_GAIN) if delay else 0
        if delay and period is not None:
            # Sampling can make a loop ring far above its bandwidth.
            bandwidth = max(bandwidth, self.sampled_sweep(period, 1).bandwidth(_RINGING_GAIN))
        return delay_line(delay, order_for(delay, bandwidth), period)

    def modes(self, period: float | None = None, latency: int = 0) -> Modes:
        """Return the fleet's modes, in discrete time if there is a ``period``.

        ``period`` is in seconds, and ``latency`` in ticks.
        """
        graph, fleet = self.graph, self.fleet
        if not self.delay:
            systems = fleet.systems
            if period is not None:
                systems = [loop.system for loop in fleet.sampled(period, latency)]
            if len(systems) > 1:
                systems = [systems[kind] for kind in sorted(set(fleet.kinds_in(graph)))]
            values = self._limit_modes(graph.modes, systems)
            return Modes(systems, values, graph.agreement_mode, len(systems) == 1)
        line = self.line(self.delay, period)
        systems = [series(line.widened(s.channels), s) for s in self.systems(period, latency)]
        exact = len(systems) == 1 and self.delays.min() == self.delay
        return Modes(systems, self._limit_modes(graph.mean_modes, systems), 1.0, exact)

    def output_wiring(self, period: float | None = None) -> Wiring:
        """Return the interconnection of the loops from r to y, sampled if there is a ``period``."""
        return self._wired([loop.system for loop in self.loops_at(period)], period)

    def full_wiring(self, period: float | None = None) -> Wiring:
        """Return the interconnection of the loops with all of their inputs and outputs.

        It is in discrete time if there is a ``period``.
        """
        systems = [loop.whole for loop in self.loops_at(period)]
        return self._wired(systems, period, self.fleet.channels)

    def whole(self, period: float | None = None, latency: int = 0) -> Linear | None:
        """Return the closed loop from every n to every y, or None if it has too many states.

        It is in discrete time if there is a ``period``.
        """
        if self.graph.size > self.effort.states:
            return None
        wiring = self._wired(self.for_each_agent(self.systems(period, latency)), period)
        return wiring.to_dense() if wiring.order <= self.effort.states else None

    def _limit_modes(self, modes: Array, systems: Sequence[Linear]) -> Array:
        """Return as many of the modes as the effort allows for these systems."""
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
