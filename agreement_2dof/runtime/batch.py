"""One tick of a batch of agents. A node runs a batch of one, and the simulator a batch of all."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Array
from .law import SampledLaw
from .neighbours import Heard, NeighbourTable
from .protocol import Protocol
from .robots.robot import Robot, Safety
from .robots.safety_filter import Allowance, OtherRobots, SafetyFilter, others_of
from .robots.territory import Territory
from .signals import Injection, Signal
from .topology import Topology

#: Seconds between two looks at whether a robot has strayed.
_PATROL_PERIOD = 0.25


@dataclass(frozen=True)
class BatchSpec:
    """All that some agents of a fleet need in order to run.

    Attributes:
        names: The whole fleet's names.
        members: The positions in ``names`` of the agents that this batch steps.
        laws: Each member's sampled law.
        leaders: What each member follows in place of its neighbours, or None.
        axes: Outputs of one agent.
        period: Seconds from one tick to the next.
        seed: Of the noise and the link faults.
        timeout: Seconds of silence after which a neighbour fades out of the mean.
        topology: The graph and the links at the start.
        injection: The noise and the disturbances at the start.
        robots: The whole fleet's profiles, or nothing in a fleet of plants.
        safety: The rules of the floor, for robots.
        leading: The positions in ``names`` of all the fleet's leaders.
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
    leading: tuple[int, ...] = ()


class AgentBatch:
    """On each tick, fill ``table``, then call ``hear`` and ``command``.

    The table applies the scenario's link faults, and feeds the protocol alone. Collision avoidance
    never reads it, so no injected fault can hide one robot from another.

    Args:
        spec: The members, and their fleet.
        runs: How many runs are stepped side by side.

    Attributes:
        strayed: The metres by which each member robot is outside of its territory, or else 0.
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
        self._protocol = Protocol(spec.laws, spec.leaders, spec.axes, runs)
        self._filter = None
        if spec.robots:
            self._filter = SafetyFilter(spec.robots, spec.members, spec.safety, spec.period)
            self._others = others_of(spec.members, len(spec.names))
        self._territory, self._until_patrol = Territory(len(spec.members)), 0.0
        self._surveyed = False
        self.strayed = np.zeros(len(spec.members))
        self.offsets = np.zeros((*shape[:2], 1))
        self.injection = spec.injection
        self.topology = spec.topology
        self.rewire(spec.topology)

    def rewire(self, topology: Topology) -> Array:
        """Follow ``topology``, and return which members it orders to restart."""
        names = [self._spec.names[member] for member in self._spec.members]
        before, self.topology = self.topology.restarts, topology
        self.table.rewire(topology)
        self.survey()
        self._protocol.absent = np.isin(names, topology.absent)
        return np.array([topology.restarts.get(name, 0) > before.get(name, 0) for name in names])

    def set_offsets(self, offsets: Array) -> None:
        """Take the whole fleet's ``offsets``, one row an agent. Call ``start`` afterwards."""
        if not np.array_equal(offsets.T, self.offsets[:, :, 0]):
            self.survey()
        self.offsets = offsets.T[:, :, None]
        self._protocol.set_offsets(self.offsets[:, list(self._spec.members)])
        if self._filter:
            self._filter.set_offsets(_planar(self.offsets))

    def start(self, outputs: Array, chosen: Array | None = None, *, zero: bool = False) -> None:
        """Start members from rest.

        Args:
            outputs: The members' outputs, ``(axes, members, runs)``.
            chosen: Whether to start each member. By default all.
            zero: Start with all states at zero, as the paper does, and not bumpless.
        """
        if chosen is None:
            chosen = np.ones(len(self._spec.members), dtype=bool)
        self.table.settle(outputs, chosen)
        self._protocol.start(outputs, chosen, zero=zero)
        if self._filter:
            self._filter.halt(chosen)

    def survey(self) -> None:
        """Count wherever the robots stand on the next tick among their starts."""
        self._surveyed, self._until_patrol = False, 0.0

    def allow_for(self, row: int, allowance: Allowance) -> None:
        """Take the ``allowance`` that the robot in ``row`` needs."""
        if self._filter:
            self._filter.allow_for(row, allowance)

    def hear(self, outputs: Array) -> Heard:
        """Return what the neighbours say to the members, which stand at ``outputs``."""
        return self.table.mean(outputs, self.offsets)

    def reference(self) -> Array:
        """Return the members' network-filtered references, ``(axes, members, runs)``."""
        return self._protocol.reference()

    def command(
        self,
        t: float,
        outputs: Array,
        heard: Heard,
        yaw: Array | None = None,
        others: OtherRobots | None = None,
    ) -> Array:
        """Advance one tick, and return each plant's input or each robot's twist.

        Args:
            t: The run's time, s.
            outputs: The members' outputs, ``(axes, members, runs)``.
            heard: The result of ``hear``.
            yaw: Each robot's heading, rad.
            others: Where the other robots are.
        """
        deviation = self.injection.deviation(t, self._spec.period)
        noise = deviation * self._random.standard_normal(outputs.shape) if deviation else None
        inputs = self._protocol.step(t, outputs, heard, noise)
        if self._filter is None or yaw is None or others is None:
            return inputs
        wanted, place = _planar(inputs), _planar(outputs)
        self._filter.park(np.abs(_planar(self._protocol.remaining(outputs))), wanted)
        given = self._filter.drive(wanted, place, yaw, others)
        # The reference gives up what the limits took away, so the feedback never sees them.
        withheld = (given - wanted) * self._spec.period
        self._protocol.shift(np.array([withheld.real, withheld.imag])[:, :, None])
        if self._filter.parked.any():
            self._protocol.rest(outputs, self._filter.parked)
        self._until_patrol -= self._spec.period
        if self._until_patrol <= 0 and self._spec.safety.supervision:
            self._until_patrol = _PATROL_PERIOD
            self._patrol(place, others.places)
        return self._filter.commands()[:, :, None]

    def _patrol(self, place: Array, others: Array) -> None:
        """Widen the members' territories by all that may rightly lead them, and set ``strayed``."""
        offsets, spec = _planar(self.offsets), self._spec
        own, theirs = place - offsets[list(spec.members)], others - offsets[self._others]
        # Under injected noise or pushes, the fleet may rightly be anywhere.
        if not self._surveyed or self.injection.intensity or self.injection.disturbances:
            self._surveyed = True
            self._territory.include(np.column_stack([own, theirs]))
        if spec.leading:
            first, target = self._territory.corner, _planar(self._protocol.target)
            led = np.where(np.isin(self._others, spec.leading), theirs, first[:, None])
            goal = np.where(np.isin(spec.members, spec.leading), target, first)
            self._territory.include(np.column_stack([goal, led]))
        self.strayed = self._territory.strayed(own)


def _planar(signal: Array) -> Array:
    return signal[0, :, 0] + 1j * signal[1, :, 0]
