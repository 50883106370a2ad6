"""One tick of a batch of agents. A node runs a batch of one, and the simulator a batch of all."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Array
from .law import SampledLaw
from .neighbours import Heard, NeighbourTable
from .protocol import Protocol
from .robots.robot import Robot, Safety
from .robots.safety_filter import SafetyFilter
from .signals import Injection, Signal
from .topology import Topology


@dataclass(frozen=True)
class BatchSpec:
    """All that some ``members`` of a fleet need in order to run.

    ``names`` and ``robots`` cover the whole fleet. ``laws`` and ``leaders`` cover the members.
    """

    names: tuple[str, ...]
    members: tuple[int, ...]
    laws: tuple[SampledLaw, ...]
    leaders: tuple[Signal | None, ...]
    axes: int
    period: float
    seed: int
    timeout: float
    topology: Topology
    injection: Injection
    robots: tuple[Robot, ...]
    safety: Safety


class AgentBatch:
    """On each tick, fill ``table``, then call ``hear`` and ``command``."""

    def __init__(self, spec: BatchSpec, runs: int = 1) -> None:
        self._spec = spec
        shape = spec.axes, len(spec.names), runs
        streams = np.random.SeedSequence([spec.seed, spec.members[0]]).spawn(2)
        self._random, for_links = (np.random.default_rng(stream) for stream in streams)
        self.table = NeighbourTable(
            spec.names,
            spec.members,
            shape,
            period=spec.period,
            timeout=spec.timeout,
            hear_all=bool(spec.robots) or spec.topology.range is not None,
            random=for_links,
        )
        self._protocol = Protocol(spec.laws, spec.leaders, spec.axes, runs)
        self._safety_filter = None
        if spec.robots:
            self._safety_filter = SafetyFilter(spec.robots, spec.members, spec.safety, spec.period)
        self.offsets = np.zeros((*shape[:2], 1))
        self.injection = spec.injection
        self.topology = spec.topology
        self.rewire(spec.topology)

    def rewire(self, topology: Topology) -> Array:
        """Follow ``topology``, and return which members it orders to restart."""
        names = [self._spec.names[member] for member in self._spec.members]
        before, self.topology = self.topology.restarts, topology
        self.table.rewire(topology)
        self._protocol.absent = np.isin(names, topology.absent)
        # A robot that has been silent for longer has been stopped by its driver or its watchdog.
        self._oldest = topology.longest_delay + min(self._spec.timeout, 1.0)
        return np.array([topology.restarts.get(name, 0) > before.get(name, 0) for name in names])

    def set_offsets(self, offsets: Array) -> None:
        """Take the whole fleet's offsets, one row an agent. Call ``start`` afterwards."""
        self.offsets = offsets.T[:, :, None]
        self._protocol.set_offsets(self.offsets[:, list(self._spec.members)])
        if self._safety_filter:
            self._safety_filter.set_offsets(_planar(self.offsets))

    def start(self, outputs: Array, chosen: Array | None = None, *, zero: bool = False) -> None:
        """Start the ``chosen`` members, or all, from their ``outputs``."""
        if chosen is None:
            chosen = np.ones(len(self._spec.members), dtype=bool)
        self.table.settle(outputs, chosen)
        self._protocol.start(outputs, chosen, zero=zero)
        if self._safety_filter:
            self._safety_filter.halt(chosen)

    def hear(self, outputs: Array) -> Heard:
        """Return what the members' neighbours say."""
        return self.table.mean(outputs, self.offsets)

    def command(self, t: float, outputs: Array, heard: Heard, yaw: Array | None = None) -> Array:
        """Return each plant's input, or each robot's twist."""
        deviation = self.injection.deviation(t, self._spec.period)
        noise = deviation * self._random.standard_normal(outputs.shape) if deviation else None
        inputs = self._protocol.step(t, outputs, heard, noise)
        if self._safety_filter is None or yaw is None:
            return inputs
        return self._drive(self._safety_filter, outputs, yaw, _planar(inputs))

    def _drive(
        self, safety_filter: SafetyFilter, outputs: Array, yaw: Array, wanted: Array
    ) -> Array:
        safety_filter.park(np.abs(_planar(self._protocol.remaining(outputs))), wanted)
        others = _planar(self.table.values).reshape(len(yaw), -1)
        ages = np.minimum(self.table.ages(), self._oldest).reshape(others.shape)
        given = safety_filter.drive(wanted, _planar(outputs), yaw, others, ages)
        # The reference gives up what the limits took away, so the feedback never sees them.
        withheld = (given - wanted) * self._spec.period
        self._protocol.shift(np.array([withheld.real, withheld.imag])[:, :, None])
        if safety_filter.parked.any():
            self._protocol.rest(outputs, safety_filter.parked)
        return safety_filter.twist[:, :, None].copy()


def _planar(signal: Array) -> Array:
    return signal[0, :, 0] + 1j * signal[1, :, 0]
