"""Agreement on a floor with obstacles, for a batch of robots.

Agreeing on positions stalls with robots on both sides of a wall, and can wind a ring round a
pillar for good. So a robot that has a map, or finds something in its way, becomes guided, and so
does any that hears a guided one. The protocol then moves a point of the robot's, which no wall
hinders, and the robot's own controller takes it to its slot along a route.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import LARGEST, Array
from ..protocol.agreement import AgreementProtocol
from ..protocol.law import SampledLaw
from ..protocol.neighbours import Heard, NeighbourTable
from ..protocol.topology import Topology
from ..robot.discs import SECTORS, Ring
from ..robot.estimation.dead_reckoning import DeadReckoning
from ..robot.perception.perception import Perception
from ..robot.profile import Robot, Safety
from ..robot.safety.safety_filter import OtherRobots, Sensed
from .intent import SHARED, Intent, any_guided, claims_in
from .marcher_batch import MarcherBatch
from .marching.march import March
from .planning.static_map import StaticMap, walls_of
from .route_follower import Guide, Situation

#: Seconds between two reviews of a robot's route.
_REVIEW_PERIOD = 0.2
#: A point is settled within this many parking tolerances of its neighbours' mean. The tolerance
#: goes by how slowly the graph mixes, so this is within decimetres of the agreed value.
_SETTLED = 20
#: A point on the way is put this many seconds ahead, so that the controller keeps full speed.
_FULL_SPEED_SECONDS = 1.5
_NO_RING = Ring()


@dataclass(frozen=True)
class GuidanceSpec:
    """What guided robots need besides the protocol.

    Attributes:
        laws: Each member's controller behind a fast filter, by which it follows its route.
        plan: The map, or None.
        tolerance: A guided robot this near its goal parks, m. It may be wider than the fleet's,
            since no neighbour goes by where it stands.
    """

    laws: tuple[SampledLaw, ...] = ()
    plan: StaticMap | None = None
    tolerance: float = 0.01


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
        targets: What the protocol has each head for, less its offset. The caller keeps it current.
        tolerance: Within which those park, m.
        law: Takes them to their aims.
        standing: Whether each guide tells its robot to stand.
        marching: Their parts in any march. Such a robot is guided, and its point is its place.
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
        self._members, self._period = members, period
        self._robots, self._safety, self._walls = robots, safety, walls
        self._settled = _SETTLED * min(safety.tolerance or 0.005, 0.005)
        self._rooms = np.array([[robots[at].radius + safety.margin] for at in members])
        self._strides = np.array(
            [_FULL_SPEED_SECONDS * safety.speed_of(robots[at]) for at in members]
        )
        self._ticks, self._ticks_per_review = 0, max(round(_REVIEW_PERIOD / period), 1)
        self._absent, self._leading, self._released = np.zeros((3, count), dtype=bool)
        self._needed, self._overdue = False, set[int]()
        self._by_range, self._degrees = False, np.ones((count, 1))
        self.guides = [Guide(robots, at, safety, period, walls) for at in members]
        self.guided, self.standing = np.zeros((2, count), dtype=bool)
        self.running = np.ones(count, dtype=bool)
        self.points, self.targets = np.zeros((2, 2, count, 1))
        self.tolerance = spec.tolerance
        self.law = AgreementProtocol(spec.laws, [None] * count, 2, 1)
        self.marching = MarcherBatch(robots, members, safety, period)

    def set_formation(
        self, offsets: Array, topology: Topology, names: Sequence[str], leading: Sequence[int]
    ) -> None:
        """Take the fleet's ``offsets``, its ``topology``, its ``names`` and who is ``leading``."""
        index = {name: at for at, name in enumerate(names)}
        present = np.array([at for name, at in index.items() if name not in topology.absent], int)
        self._absent, self._by_range = ~np.isin(self._members, present), topology.range is not None
        self.marching.set_present(present)
        self._leading = np.isin(self._members, leading) & ~self._absent
        sources, targets, _ = topology.arcs(index) if topology.directed else (present, present, 0)
        # One that hears nobody keeps its place, as a leader does.
        leader = next((at for at in present.tolist() if at in leading or at not in targets), None)
        for member, guide in zip(self._members, self.guides, strict=True):
            reached = np.arange(len(names)) == member
            while not reached[targets[reached[sources]]].all():
                reached[targets[reached[sources]]] = True
            heard_by_all = not topology.directed or bool(reached[present].all())
            guide.set_formation(offsets, present, leader, heard_by_all=heard_by_all)

    def set_march(self, march: March | None) -> None:
        """Begin this ``march``. With None, all agree anew from where they stand."""
        self.marching.set_march(march)
        if march is None:
            self.release()
        for row in self.marching.marchers:
            self.guides[row].begin(self._ticks * self._period)
        self._overdue, self._needed = set(self.marching.marchers), self._needed or march is not None

    def add_lidar(self, row: int, reckoning: DeadReckoning) -> Perception:
        """Return the perception of the member in ``row``, which the caller feeds with scans.

        ``reckoning`` is that robot's.
        """
        distance = self._walls.distance if self._walls else None
        perception = Perception(self._robots, self._members[row], self._safety, reckoning, distance)
        self.guides[row].perception = perception
        return perception

    def is_needed(self, table: NeighbourTable) -> bool:
        """Return whether there is a map, a march, a lidar, or a guided robot in the ``table``."""
        if not self._needed:
            sighted = any(each.perception and each.perception.in_use for each in self.guides)
            self._needed = sighted or self._walls is not None or any_guided(table.values[2:])
        return self._needed

    def release(self) -> None:
        """Let all agree anew from where they stand."""
        self._released |= self.guided
        self.guided[:] = self.standing[:] = False
        for guide in self.guides:
            if guide.perception:
                guide.perception.forget()

    def agreeing(self, outputs: Array) -> Array:
        """Return what the protocol works on: the points of the guided, and else the ``outputs``."""
        return (
            np.where(self.guided[:, None], self.points, outputs) if self.guided.any() else outputs
        )

    def move_points(self, velocities: Array) -> None:
        """Move the guided robots' points by the protocol's ``velocities``, for one tick."""
        step = np.where((self.guided & self.running)[:, None], self._period * velocities, 0.0)
        if self.marching.march is None:
            self.points = np.fmin(np.fmax(self.points + step, -LARGEST), LARGEST)

    def intent(self, row: int) -> Intent | None:
        """Return what the member in ``row`` tells the others, if it is guided."""
        if not self.guided[row]:
            return None
        point, active = (
            complex(*self.points[:, row, 0]),
            self.running[row] and not self._absent[row],
        )
        intent = self.guides[row].intent._replace(point=point, active=bool(active))
        if marcher := self.marching.marchers.get(row):
            return intent._replace(march=marcher.course.key, progress=marcher.progress)
        return intent

    def march_state(self, row: int) -> str:
        """Return in a word what the member in ``row`` does on its march, or nothing."""
        marcher, guide = self.marching.marchers.get(row), self.guides[row]
        return marcher.state(arrived=guide.has_arrived) if marcher else ""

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
        heard: Heard,
        table: NeighbourTable,
        others: OtherRobots,
        intents: Mapping[int, Intent],
    ) -> Array:
        """Advance one tick, and return which members have become guided or ceased to be.

        Args:
            outputs: Where the members are.
            offsets: Theirs.
            heard: What their neighbours say.
            table: Has the neighbours' claims.
            others: Where the other robots are.
            intents: Theirs, by position in the fleet.
        """
        self._ticks += 1
        before = self.guided.copy()
        if self.marching.march:
            self.points = outputs.copy()
        for row in self._due(any_guided(table.values[2:])):
            place, offset = complex(*outputs[:, row, 0]), complex(*offsets[:, row, 0])
            point = (complex(*self.points[:, row, 0]) if before[row] else place) - offset
            hears = heard.trust is None or bool(heard.trust[row, 0] > 0)
            mean = complex(*heard.mean[:, row, 0]) if hears else point
            # On a graph by range, a detour may take a robot out of range of all.
            carries_on = self._by_range and self.guides[row].intent.claim.round
            situation = Situation(
                now=self._ticks * self._period,
                place=place,
                point=point,
                mean=mean,
                settled=hears and abs(mean - point) < self._settled,
                alone=not (hears or self._leading[row] or carries_on or self.marching.march),
                claims=claims_in(table.counted_by(row)[2:]),
                others=OtherRobots(others.places[row], others.ages[row]),
                intents=intents,
                marcher=self.marching.marchers.get(row),
            )
            self._review(row, situation)
        changed, self._released = self._released | (self.guided != before), np.zeros_like(before)
        return changed

    def follow(self, outputs: Array, *, pushed: bool) -> tuple[Array, Array]:
        """Step ``law`` for robots at ``outputs``. Return their velocities, and the metres left.

        Robots that may be ``pushed`` keep at their goals, however long that takes.
        """
        places = outputs[0, :, 0] + 1j * outputs[1, :, 0]
        targets, feedforward = places.copy(), np.zeros_like(places)
        for row, guide in enumerate(self.guides):
            self.standing[row] = guide.aim is None or (guide.lingers and not pushed)
            if (marcher := self.marching.marchers.get(row)) and marcher.in_step:
                targets[row], feedforward[row] = marcher.slot, marcher.velocity
                self.standing[row] = marcher.stands and not pushed
            elif guide.aim is not None:
                way = guide.aim - places[row]
                targets[row] += (
                    way if guide.final else way * self._strides[row] / max(abs(way), 0.1)
                )
        heard = Heard(np.array([targets.real, targets.imag])[:, :, None], self._degrees, None)
        velocity = self.law.step(0.0, outputs, heard, None)
        if feedforward.any():
            step = self._period * feedforward
            self.law.shift(np.array([step.real, step.imag])[:, :, None])
        left = np.where(feedforward == 0, np.abs(targets - places), np.inf)
        return velocity[0, :, 0] + 1j * velocity[1, :, 0] + feedforward, left

    def sensed(self, place: Array, yaw: Array) -> Sensed | None:
        """Return what lidars and the map show round robots at ``place`` and ``yaw``, if any."""
        sensed = None
        for row, guide in enumerate(self.guides):
            seen = guide.perception.ring() if guide.perception else _NO_RING
            for first, ring in ((0, seen), (SECTORS, guide.wall_ring)):
                if not len(ring.steered_by):
                    continue
                sensed = sensed or Sensed.nothing(len(place), 2 * SECTORS)
                centres, columns = ring.discs.centres, slice(first, first + len(ring.steered_by))
                apart = centres * np.exp(1j * yaw[row]) if ring is seen else centres - place[row]
                distance = np.maximum(np.abs(apart), 1e-9)
                sensed.normals[row, columns] = apart / distance
                sensed.gaps[row, columns] = distance - ring.discs.radii - self._rooms[row]
                sensed.steered_by[row, columns] = ring.steered_by
        return sensed

    def _due(self, hears_guided: bool) -> Iterator[int]:
        """Let each guide work, and yield the rows of those whose review is due."""
        for row, guide in enumerate(self.guides):
            sighted = guide.perception is not None and guide.perception.in_use
            always = self._walls or self.marching.march
            if self.running[row] and (self.guided[row] or sighted or hears_guided or always):
                guide.work()
                in_turn = (self._ticks + self._members[row]) % self._ticks_per_review == 0
                new = always and not (self.guided[row] or self._absent[row])
                if in_turn or new or row in self._overdue:
                    self._overdue.discard(row)
                    yield row

    def _review(self, row: int, situation: Situation) -> None:
        guide, place = self.guides[row], situation.place
        if self._absent[row]:
            self.guided[row] = False
            guide.look(situation)
        elif not self.guided[row]:
            target = complex(*self.targets[:, row, 0])
            always = self._walls or situation.marcher
            if always or situation.claims or guide.is_obstructed(situation, target):
                self.guided[row], self.points[:, row, 0] = True, (place.real, place.imag)
                guide.begin(situation.now)
        if self.guided[row]:
            guide.review(situation)
