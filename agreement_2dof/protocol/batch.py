"""One tick of a batch of linear agents. A node's batch has one agent, and the simulator's all."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .agreement import AgreementProtocol
from .batch_spec import BatchSpec
from .neighbours import NeighbourMean, NeighbourTable
from .signals import Injection
from .topology import Topology


class AgentBatch:
    """The laws of some agents, with their neighbour table and their injected noise.

    On each tick, fill ``table``, and then call ``hear`` and ``command``. Outputs and commands have
    the shape ``(axes, members, runs)``.

    Args:
        spec: The members and their fleet.
        runs: How many runs are stepped side by side.

    Attributes:
        table: The latest value from each member's neighbours, after the scenario's link faults.
        offsets: The whole fleet's offsets, as ``(axes, agents, 1)``.
        topology: The graph in force.
    """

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
            hear_all=spec.topology.range is not None,
            random=for_links,
        )
        self._protocol = AgreementProtocol(spec.laws, spec.leaders, spec.axes, runs)
        self._injection = spec.injection
        self._is_absent, self._must_restart = np.zeros((2, len(spec.members)), dtype=bool)
        self.offsets = np.zeros((*shape[:2], 1))
        self.topology = spec.topology
        self.rewire(spec.topology)

    def rewire(self, topology: Topology) -> Array:
        """Follow a new topology, and return a mask of the members that it orders to restart."""
        names = [self._spec.names[member] for member in self._spec.members]
        before, self.topology = self.topology.restarts, topology
        self.table.rewire(topology)
        self._is_absent = np.isin(names, topology.absent)
        self._protocol.set_absent(self._is_absent)
        return np.array([topology.restarts.get(name, 0) > before.get(name, 0) for name in names])

    def set_injection(self, injection: Injection) -> None:
        """Take the noise that is added to the neighbours' mean."""
        self._injection = injection

    def steer(self, offsets: Array) -> None:
        """Go over to new offsets, one row for each agent, with no bump in any reference."""
        members, before = list(self._spec.members), self.offsets
        self.offsets = offsets.T[:, :, None]
        change = (before - self.offsets)[:, members]
        self._protocol.set_offsets(self.offsets[:, members])
        self._protocol.shift(change)
        # An absent agent would head for its old slot while its neighbours fade out.
        self._must_restart |= self._is_absent & change.any(axis=(0, 2))

    def start(self, outputs: Array, chosen: Array | None = None, *, zero: bool = False) -> None:
        """Start members from rest.

        Args:
            outputs: The members' outputs.
            chosen: A mask of the members to start. By default, all start.
            zero: Whether to start with all states at zero, as the paper does, and not bumpless.
        """
        if chosen is None:
            chosen = np.ones(len(self._spec.members), dtype=bool)
        self._must_restart = self._must_restart & ~chosen
        self.table.settle(outputs, chosen)
        self._protocol.start(outputs, chosen, zero=zero)

    def hear(self, outputs: Array) -> NeighbourMean:
        """Return what the neighbours say to the members, which are at these outputs."""
        if self._must_restart.any():
            self.start(outputs, self._must_restart)
        return self.table.mean(outputs, self.offsets)

    def reference(self) -> Array:
        """Return the members' network-filtered references."""
        return self._protocol.reference()

    def command(self, t: float, outputs: Array, heard: NeighbourMean) -> Array:
        """Advance one tick at the run's time ``t``, and return each plant's input."""
        deviation = self._injection.deviation(t, self._spec.period, heard.noise)
        noise = (
            None if deviation is None else deviation * self._random.standard_normal(outputs.shape)
        )
        return self._protocol.step(t, outputs, heard, noise)
