"""One tick of a batch of agents. A node runs a batch of one, and the simulator a batch of all."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..arrays import Array
from ..navigation.intent import SHARED, Intent
from ..navigation.marching.march import March
from ..navigation.navigator import Guidance
from ..robot.safety.geofence import Geofence
from ..robot.safety.safety_filter import Allowance, OtherRobots, SafetyFilter, others_of
from .agreement import AgreementProtocol
from .batch_spec import BatchSpec
from .neighbours import Heard, NeighbourTable
from .topology import Topology

#: Seconds between two looks at whether a robot has strayed.
_GEOFENCE_PERIOD = 0.25


class AgentBatch:
    """On each tick, fill ``table``, then call ``hear`` and ``command``.

    The table applies the scenario's link faults, and feeds the protocol alone. Collision avoidance
    never reads it, so no injected fault can hide one robot from another.

    Args:
        spec: The members, and their fleet.
        runs: How many runs are stepped side by side.

    Attributes:
        strayed: The metres by which each member robot is outside of its geofence, or else 0.
        guidance: The robots' routes. None for plants.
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
            carried=SHARED if spec.robots else 0,
        )
        self._protocol = AgreementProtocol(spec.laws, spec.leaders, spec.axes, runs)
        self._filter = self.guidance = None
        if spec.robots and spec.guidance:
            parts = spec.robots, spec.members, spec.safety, spec.period
            self.guidance = Guidance(spec.guidance, *parts)
            self._filter = SafetyFilter(*parts)
            self._others = others_of(spec.members, len(spec.names))
        self._geofence, self._until_geofence = Geofence(len(spec.members)), 0.0
        self._surveyed, self._heard_guided = False, set[int]()
        self._restarting = np.zeros(len(spec.members), dtype=bool)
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
        self._tell_guides()
        return np.array([topology.restarts.get(name, 0) > before.get(name, 0) for name in names])

    def set_offsets(self, offsets: Array) -> None:
        """Take the whole fleet's ``offsets``, one row an agent. Call ``start`` afterwards."""
        if not np.array_equal(offsets.T, self.offsets[:, :, 0]):
            self.survey()
        self.offsets = offsets.T[:, :, None]
        self._protocol.set_offsets(self.offsets[:, list(self._spec.members)])
        self._tell_guides()

    def steer(self, offsets: Array, march: March | None) -> None:
        """Go over to these ``offsets`` and this ``march``, with no bump in any reference.

        Once a march is given up, the protocol starts from where the robots then are.
        """
        members, before = list(self._spec.members), self.offsets
        self.set_offsets(offsets)
        self._protocol.shift((before - self.offsets)[:, members])
        # One that has left would drive for its old slot while its neighbours fade out.
        self._restarting |= self._protocol.absent & (before != self.offsets)[:, members].any(
            axis=(0, 2)
        )
        if self.guidance and march != self.guidance.marching.march:
            self.guidance.set_march(march)
            self._restarting |= self._protocol.absent | (march is None)

    def start(self, outputs: Array, chosen: Array | None = None, *, zero: bool = False) -> None:
        """Start members from rest.

        Args:
            outputs: The members' outputs, ``(axes, members, runs)``.
            chosen: Whether to start each member. By default all.
            zero: Start with all states at zero, as the paper does, and not bumpless.
        """
        if chosen is None:
            chosen = np.ones(len(self._spec.members), dtype=bool)
        self._restarting &= ~chosen
        self.table.settle(outputs, chosen)
        self._protocol.start(self._agreeing(outputs), chosen, zero=zero)
        if self._filter and self.guidance:
            self._filter.halt(chosen)
            self.guidance.law.start(outputs, chosen)

    def begin_anew(self) -> None:
        """Note the operator's start, from which robots agree on a place from where they stand."""
        self.survey()
        if self.guidance:
            self.guidance.release()

    def survey(self) -> None:
        """Count wherever the robots stand on the next tick among their starts."""
        self._surveyed, self._until_geofence = False, 0.0

    def allow_for(self, row: int, allowance: Allowance) -> None:
        """Take the ``allowance`` that the robot in ``row`` needs."""
        if self._filter:
            self._filter.allow_for(row, allowance)

    def hear(self, outputs: Array) -> Heard:
        """Return what the neighbours say to the members, which stand at ``outputs``."""
        if self._restarting.any():
            self.survey()
            self.table.settle(outputs, self._restarting)
            self._protocol.start(outputs, self._restarting)
            self._restarting[:] = False
        return self.table.mean(outputs, self.offsets)

    def reference(self) -> Array:
        """Return the members' network-filtered references, ``(axes, members, runs)``."""
        if self.guidance and self.guidance.guided.any():
            guided = self.guidance.guided[:, None]
            return np.where(guided, self.guidance.law.reference(), self._protocol.reference())
        return self._protocol.reference()

    def command(
        self,
        t: float,
        outputs: Array,
        heard: Heard,
        yaw: Array | None = None,
        others: OtherRobots | None = None,
        intents: Mapping[int, Intent] | None = None,
    ) -> Array:
        """Advance one tick, and return each plant's input or each robot's twist.

        Args:
            t: The run's time, s.
            outputs: The members' outputs, ``(axes, members, runs)``.
            heard: The result of ``hear``.
            yaw: Each robot's heading, rad.
            others: Where the other robots are.
            intents: Those of the guided ones, by position in the fleet.
        """
        deviation = self.injection.deviation(t, self._spec.period, heard.noise)
        noise = (
            None if deviation is None else deviation * self._random.standard_normal(outputs.shape)
        )
        guidance, protocol = self.guidance, self._protocol
        if guidance is None or self._filter is None or yaw is None or others is None:
            return protocol.step(t, outputs, heard, noise)
        self._filter.parking.still = protocol.absent & (not self.injection.disturbances)
        if guidance.is_needed(self.table):
            self._drive_guided(
                self._filter, guidance, t, outputs, heard, noise, yaw, others, intents or {}
            )
        else:
            wanted = _planar(protocol.step(t, outputs, heard, noise))
            self._filter.park(np.abs(_planar(protocol.remaining(outputs))), wanted)
            given = self._filter.drive(wanted, _planar(outputs), yaw, others)
            self._follow_limits(protocol, given - wanted, outputs, self._filter.parking.parked)
        self._until_geofence -= self._spec.period
        if self._until_geofence <= 0 and self._spec.safety.supervision:
            self._until_geofence = _GEOFENCE_PERIOD
            self._check_geofence(guidance, outputs, others.places, intents or {})
        return self._filter.commands()[:, :, None]

    def _drive_guided(
        self,
        safety: SafetyFilter,
        guidance: Guidance,
        t: float,
        outputs: Array,
        heard: Heard,
        noise: Array | None,
        yaw: Array,
        others: OtherRobots,
        intents: Mapping[int, Intent],
    ) -> None:
        """The protocol moves a guided robot's point, and any other robot itself."""
        protocol, place = self._protocol, _planar(outputs)
        offsets = self.offsets[:, list(self._spec.members)]
        guidance.marching.step(guidance.running, place, yaw, self.table, others, intents)
        if (changed := guidance.review(outputs, offsets, heard, self.table, others, intents)).any():
            protocol.rest(guidance.agreeing(outputs), changed)
            guidance.law.rest(outputs, changed)
        inputs = protocol.step(t, guidance.agreeing(outputs), heard, noise)
        wanted, remaining = _planar(inputs), np.abs(_planar(protocol.remaining(outputs)))
        guidance.targets, guided = protocol.target, guidance.guided
        if guided.any():
            guidance.move_points(inputs)
            velocity, distance = guidance.follow(outputs, pushed=bool(self.injection.disturbances))
            wanted = np.where(guided, velocity, wanted)
            remaining = np.where(guided, distance, remaining)
        safety.park(remaining, wanted, guidance.tolerance * guided)
        safety.parking.parked |= guidance.standing & guided
        for row, guide in enumerate(guidance.guides):
            if guide.perception and guide.perception.in_use:
                safety.restrict(row, forward_only=not guide.perception.all_round)
        around = others, guidance.sensed(place, yaw), guidance.marching.in_step()
        withheld = safety.drive(wanted, place, yaw, *around) - wanted
        for law, rows in ((guidance.law, guided), (protocol, ~guided)):
            if rows.any():
                self._follow_limits(law, withheld * rows, outputs, safety.parking.parked & rows)

    def _follow_limits(
        self, law: AgreementProtocol, withheld: Array, outputs: Array, parked: Array
    ) -> None:
        """The reference gives up what the limits took away, so the feedback never sees them."""
        distance = withheld * self._spec.period
        law.shift(np.array([distance.real, distance.imag])[:, :, None])
        if parked.any():
            law.rest(outputs, parked)

    def _agreeing(self, outputs: Array) -> Array:
        return self.guidance.agreeing(outputs) if self.guidance else outputs

    def _tell_guides(self) -> None:
        if self.guidance and self._filter:
            spec, offsets = self._spec, _planar(self.offsets)
            self._filter.set_offsets(offsets, list(map(spec.names.index, self.topology.absent)))
            self.guidance.set_formation(offsets, self.topology, spec.names, spec.leading)

    def _check_geofence(
        self, guidance: Guidance, outputs: Array, others: Array, intents: Mapping[int, Intent]
    ) -> None:
        """Widen the members' geofences by all that may rightly lead them, and set ``strayed``."""
        offsets, spec = _planar(self.offsets), self._spec
        place, own = (
            _planar(each) - offsets[list(spec.members)]
            for each in (outputs, guidance.agreeing(outputs))
        )
        theirs = others - offsets[self._others]
        # A route may lead anywhere, and a point starts anew where its robot is. So of guided
        # robots it is only the points that have to stay near the robots.
        if guidance.guided.any():
            self._geofence.include(np.column_stack([place, theirs]))
        # Under injected noise or pushes, the fleet may rightly be anywhere.
        noisy = self.injection.intensity or self.topology.noisy
        if not self._surveyed or noisy or self.injection.disturbances:
            self._surveyed = True
            self._geofence.include(np.column_stack([own, theirs]))
        # A guided robot may be far from its point, which is no news to one that joins late.
        for at in intents.keys() - self._heard_guided:
            self._heard_guided.add(at)
            self._geofence.include(np.full((len(own), 1), intents[at].point - offsets[at]))
        for at in intents.keys() & spec.leading:
            theirs[self._others == at] = intents[at].point - offsets[at]
        if spec.leading:
            first, target = self._geofence.corner, _planar(self._protocol.target)
            led = np.where(np.isin(self._others, spec.leading), theirs, first[:, None])
            goal = np.where(np.isin(spec.members, spec.leading), target, first)
            self._geofence.include(np.column_stack([goal, led]))
        self.strayed = self._geofence.strayed(own)


def _planar(signal: Array) -> Array:
    return signal[0, :, 0] + 1j * signal[1, :, 0]
