"""Agreement on a floor with obstacles, for a batch of robots.

Agreeing on positions stalls with robots on both sides of a wall, and can wind a ring round a
pillar for good. So a robot that has a map, or finds something in its way, becomes guided, and so
does any that hears a guided one. The protocol then moves a point of the robot's, which no wall
hinders, and the robot's own controller takes it to its slot along a route.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..law import SampledLaw
from ..lidar.perception import Perception
from ..neighbours import Heard, NeighbourTable
from ..protocol import Protocol
from ..robots.discs import SECTORS, Ring
from ..robots.reckoning import Reckoning
from ..robots.robot import Robot, Safety
from ..robots.safety_filter import OtherRobots, Sensed
from ..topology import Topology
from .floor_plan import FloorPlan, walls_of
from .guide import Guide, Situation
from .intent import SHARED, Intent, claims_in

#: Seconds between two reviews of a robot's route.
_REVIEW_PERIOD = 0.2
#: A point is settled within this many parking tolerances of its neighbours' mean. The tolerance
#: goes by how slowly the graph mixes, so this is within decimetres of the agreed value.
_SETTLED = 20
#: Metres of gap that stand for an empty sector.
_NOTHING_THERE = 1e3
#: The controller is told that a point on the way is so many seconds off, so that it keeps its speed.
_FULL_SPEED_SECONDS = 1.5


@dataclass(frozen=True)
class GuidanceSpec:
    """What guided robots need besides the protocol.

    Attributes:
        laws: Each member's controller behind a fast filter, by which it follows its route.
        plan: The map, or None.
    """

    laws: tuple[SampledLaw, ...] = ()
    plan: FloorPlan | None = None


class Guidance:
    """The guides of some robots, and their points. Signals are ``(2, members, 1)``.

    Args:
        spec: The members' laws, and the map.
        robots: The whole fleet's profiles.
        members: The positions in ``robots`` of those that this batch steps.
        safety: The rules of the floor.
        period: Seconds from one tick to the next.

    Attributes:
        guides: One for each member.
        guided: Whether each is guided.
        running: Whether each one's law runs. The others keep their points and ask for nothing.
        points: Of the guided, with their offsets.
        law: Takes them to their aims.
        standing: Whether each is guided, and told to stand.
    """

    def __init__(
        self,
        spec: GuidanceSpec,
        robots: tuple[Robot, ...],
        members: Sequence[int],
        safety: Safety,
        period: float,
    ) -> None:
        walls, count = walls_of(spec.plan) if spec.plan else None, len(members)
        self._members, self._period, self._mapped = members, period, walls is not None
        self._robots, self._safety, self._walls = robots, safety, walls
        self._settled = _SETTLED * min(safety.tolerance or 0.005, 0.005)
        self._rooms = np.array([[robots[at].radius + safety.margin] for at in members])
        self._strides = np.array(
            [_FULL_SPEED_SECONDS * safety.speed_of(robots[at]) for at in members]
        )
        self._ticks, self._ticks_per_review = 0, max(round(_REVIEW_PERIOD / period), 1)
        self._absent, self._leading = np.zeros((2, count), dtype=bool)
        self._by_range, self._targets = False, np.zeros((2, count, 1))
        self.guides = [Guide(robots, at, safety, period, walls) for at in members]
        self.guided, self.standing = np.zeros((2, count), dtype=bool)
        self.running = np.ones(count, dtype=bool)
        self.points = np.zeros((2, count, 1))
        self.law = Protocol(spec.laws, [None] * count, 2, 1)

    def set_formation(
        self, offsets: Array, topology: Topology, names: Sequence[str], leading: Sequence[int]
    ) -> None:
        """Take the fleet's ``offsets``, its ``topology``, its ``names`` and who is ``leading``."""
        index = {name: at for at, name in enumerate(names)}
        present = np.array([at for name, at in index.items() if name not in topology.absent], int)
        leader = next((at for at in leading if at in present), None)
        self._absent, self._by_range = ~np.isin(self._members, present), topology.range is not None
        self._leading = np.isin(self._members, leading) & ~self._absent
        sources, targets, _ = topology.arcs(index) if topology.directed else (present, present, 0)
        for member, guide in zip(self._members, self.guides, strict=True):
            reached = np.arange(len(names)) == member
            while not reached[targets[reached[sources]]].all():
                reached[targets[reached[sources]]] = True
            heard_by_all = not topology.directed or bool(reached[present].all())
            guide.set_formation(offsets, present, leader, heard_by_all=heard_by_all)

    def add_lidar(self, row: int, reckoning: Reckoning) -> Perception:
        """Return the perception of the member in ``row``, which the caller feeds with scans.

        ``reckoning`` is that robot's.
        """
        distance = self._walls.distance if self._walls else None
        perception = Perception(self._robots, self._members[row], self._safety, reckoning, distance)
        self.guides[row].perception = perception
        return perception

    def release(self) -> Array:
        """Let all agree anew from where they stand, and return which were guided."""
        before, self.guided = self.guided, np.zeros_like(self.guided)
        self.standing[:] = False
        for guide in self.guides:
            if guide.perception:
                guide.perception.forget()
        return before

    def agreeing(self, outputs: Array) -> Array:
        """Return what the protocol works on: the points of the guided, and else the ``outputs``."""
        return (
            np.where(self.guided[:, None], self.points, outputs) if self.guided.any() else outputs
        )

    def intent(self, row: int) -> Intent | None:
        """Return what the member in ``row`` tells the others, if it is guided."""
        if not self.guided[row]:
            return None
        point, active = (
            complex(*self.points[:, row, 0]),
            self.running[row] and not self._absent[row],
        )
        return self.guides[row].intent._replace(point=point, active=bool(active))

    def shared(self, outputs: Array) -> Array:
        """Return the rows that a neighbour table carries, for members at ``outputs``."""
        rows = np.concatenate([outputs, outputs, np.zeros((SHARED - 2, *outputs.shape[1:]))])
        for row in np.flatnonzero(self.guided).tolist():
            rows[2:, row, 0] = (self.intent(row) or Intent(0j)).as_numbers()[:SHARED]
        return rows

    def review(
        self,
        outputs: Array,
        offsets: Array,
        targets: Array,
        heard: Heard,
        table: NeighbourTable,
        others: OtherRobots,
        intents: Mapping[int, Intent],
    ) -> Array:
        """Advance one tick, and return which members have just become guided.

        Args:
            outputs: Where the members are.
            offsets: Theirs.
            targets: What the protocol last had them head for, less their offsets.
            heard: What their neighbours say.
            table: Has the neighbours' claims.
            others: Where the other robots are.
            intents: Theirs, by position in the fleet.
        """
        self._ticks, self._targets = self._ticks + 1, targets
        before, contagious = self.guided.copy(), bool(table.values[4].any())
        for row, guide in enumerate(self.guides):
            sighted = guide.perception is not None and guide.perception.in_use
            if not (self.running[row] and (before[row] or sighted or contagious or self._mapped)):
                continue
            if before[row]:
                guide.work()
            due = (self._ticks + self._members[row]) % self._ticks_per_review == 0
            if due or (self._mapped and not before[row]):
                own = outputs[:, row, 0], offsets[:, row, 0], heard.mean[:, row, 0]
                mine = OtherRobots(others.places[row], others.ages[row])
                trusted = heard.trust is None or bool(heard.trust[row, 0] > 0)
                self._review(row, *(complex(*each) for each in own), trusted, table, mine, intents)
        return self.guided & ~before

    def follow(self, outputs: Array, place: Array) -> tuple[Array, Array]:
        """Step the law of robots at ``outputs`` or ``place``. Return its velocity and what is left."""
        aims = np.array(
            [place[row] if each.aim is None else each.aim for row, each in enumerate(self.guides)]
        )
        self.standing = self.guided & [each.aim is None for each in self.guides]
        way, final = aims - place, np.array([each.final for each in self.guides])
        distance = np.abs(way)
        aims = np.where(final, aims, place + way * self._strides / np.maximum(distance, 0.1))
        target = np.array([aims.real, aims.imag])[:, :, None]
        velocity = self.law.step(0.0, outputs, Heard(target, np.ones((len(place), 1)), None), None)
        return velocity[0, :, 0] + 1j * velocity[1, :, 0], np.abs(aims - place)

    def sensed(self, place: Array, yaw: Array) -> Sensed | None:
        """Return what lidars and the map show round robots at ``place`` and ``yaw``, if anything."""
        sensed = None
        for row, guide in enumerate(self.guides):
            perception = guide.perception
            seen = perception.ring() if perception and perception.in_use else Ring()
            for first, ring in ((0, seen), (SECTORS, guide.wall_ring)):
                if not len(ring.steered_by):
                    continue
                if sensed is None:
                    shape = len(place), 2 * SECTORS
                    sensed = Sensed(
                        np.ones(shape, complex),
                        np.full(shape, _NOTHING_THERE),
                        np.zeros(shape, bool),
                    )
                centres, columns = ring.discs.centres, slice(first, first + len(ring.steered_by))
                apart = centres * np.exp(1j * yaw[row]) if ring is seen else centres - place[row]
                distance = np.maximum(np.abs(apart), 1e-9)
                sensed.normals[row, columns] = apart / distance
                sensed.gaps[row, columns] = distance - ring.discs.radii - self._rooms[row]
                sensed.steered_by[row, columns] = ring.steered_by
        return sensed

    def _review(
        self,
        row: int,
        place: complex,
        offset: complex,
        mean: complex,
        trusted: bool,
        table: NeighbourTable,
        others: OtherRobots,
        intents: Mapping[int, Intent],
    ) -> None:
        guide, now, guided = self.guides[row], self._ticks * self._period, self.guided[row]
        point = (complex(*self.points[:, row, 0]) if guided else place) - offset
        claims, leads = claims_in(table.counted_by(row)[2:]), bool(self._leading[row])
        # On a graph by range, a detour may take a robot out of range of all.
        alone = not (trusted or leads or (self._by_range and guide.intent.claim.round))
        settled = trusted and abs(mean - point) < self._settled
        situation = Situation(now, place, point, settled, alone, claims, others, intents)
        if self._absent[row]:
            self.guided[row] = False
        elif not guided:
            target = complex(*self._targets[:, row, 0]) + offset
            if self._mapped or claims or guide.is_obstructed(situation, target):
                self.guided[row], self.points[:, row, 0] = True, (place.real, place.imag)
                guide.begin(now)
        if self.guided[row]:
            guide.review(situation)
