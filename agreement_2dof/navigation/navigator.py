"""The navigation stage of a robot's controller: how the robot gets to its slot.

Agreeing on positions stalls with robots on both sides of a wall, and can wind a ring graph around
a pillar for good. So a robot navigates if it has a map, finds something in its way, or hears a
robot that navigates. The protocol then moves the robot's virtual position, which no wall hinders,
and the robot's own controller takes it to its slot along a route.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..protocol.topology import Topology
from ..robot.agreement.planar_law import PlanarLaw
from ..robot.agreement.robot_law import LawMode, Target
from ..robot.estimation.estimate import Estimate
from ..robot.motion import Feedback, FormationMotion, MotionRequest
from ..robot.peers import Peers
from ..robot.perception.obstacles import Obstacles
from ..robot.profile import Robot, Safety
from .intent import Intent
from .marching.march import March
from .marching.marcher import Marcher
from .marching.trajectory import FormationTrajectory
from .parking import Parking
from .planning.static_map import inscribed_radius_of, static_layer_of
from .route_follower import Guide, Situation
from .spec import NavigationSpec

#: The time between two reviews of a robot's route, s.
_REVIEW_PERIOD = 0.2
#: A virtual position is settled within this many parking tolerances of its neighbours' mean. The
#: tolerance depends on how slowly the graph mixes, so it is then decimetres from the agreed value.
_SETTLED = 20
#: A point on the way is put this many seconds ahead, so that the controller keeps full speed.
_FULL_SPEED_SECONDS = 1.5


class NavigationStatus(NamedTuple):
    """What a navigating robot reports to the operator.

    Attributes:
        blocked: Why it has stopped trying to reach its goal, or an empty string.
        displaced: Once it has arrived, the distance from its slot to where it stands instead, m.
        march: What it does on its march, in a word, or an empty string.
        awaited: The indices of the robots that its march waits for.
    """

    blocked: str = ""
    displaced: float = 0.0
    march: str = ""
    awaited: Sequence[int] = ()


class Navigator:
    """Takes one robot to its slot: straight, along a route on a costmap, or in formation.

    Args:
        spec: The law for following routes, and the map.
        robots: The profiles of the whole fleet.
        own: This robot's index among them.
        safety: The fleet's safety settings.
        period: The length of a tick, s.
    """

    def __init__(
        self,
        spec: NavigationSpec,
        robots: tuple[Robot, ...],
        own: int,
        safety: Safety,
        period: float,
    ) -> None:
        self._spec, self._robots, self._own = spec, robots, own
        self._safety, self._period = safety, period
        self._settled = _SETTLED * min(safety.tolerance or 0.005, 0.005)
        self._stride = _FULL_SPEED_SECONDS * safety.speed_of(robots[own])
        self._ticks, self._ticks_per_review = 0, max(round(_REVIEW_PERIOD / period), 1)
        walls = static_layer_of(spec.static_map) if spec.static_map else None
        self._guide = Guide(robots, own, safety, period, walls)
        self._law = PlanarLaw(spec.route_law)
        self._parking = Parking(safety.tolerance or 0.0, period)
        self._trajectory: FormationTrajectory | None = None
        self._marcher: Marcher | None = None
        self._present = np.arange(len(robots))
        self._is_absent = self._is_leader = self._by_range = self._is_pushed = False
        self._navigating = self._review_is_overdue = self._must_rest = False
        self._target = 0j

    @property
    def law_mode(self) -> LawMode:
        """What the protocol should move."""
        if not self._navigating:
            return LawMode.POSITION
        return LawMode.NOTHING if self._trajectory else LawMode.VIRTUAL_POSITION

    @property
    def reference(self) -> complex | None:
        """The position that the robot's controller tracks, while it navigates."""
        return self._law.reference(self._target) if self._navigating else None

    @property
    def status(self) -> NavigationStatus:
        """What the robot reports to the operator."""
        guide, marcher = self._guide, self._marcher
        if not self._navigating:
            return NavigationStatus()
        march = marcher.state(arrived=guide.has_arrived) if marcher else ""
        awaited = marcher.awaited if marcher else ()
        return NavigationStatus(guide.blocked or "", guide.displaced, march, awaited)

    def intent(self, virtual_position: complex, *, is_driving: bool) -> Intent | None:
        """Return what the robot tells the other robots, if it navigates."""
        if not self._navigating:
            return None
        intent = self._guide.intent._replace(
            point=virtual_position, active=is_driving and not self._is_absent
        )
        if marcher := self._marcher:
            return intent._replace(march=marcher.course.key, progress=marcher.progress)
        return intent

    def set_formation(
        self, offsets: Array, topology: Topology, names: Sequence[str], leaders: Sequence[int]
    ) -> None:
        """Take every robot's offset, the graph, and the indices of the leaders."""
        index = {name: at for at, name in enumerate(names)}
        present = np.array([at for name, at in index.items() if name not in topology.absent], int)
        self._present, self._is_absent = present, self._own not in present
        self._by_range = topology.range is not None
        self._is_leader = self._own in leaders and not self._is_absent
        self._enlist(self._marcher)
        self._parking.retarget()
        sources, targets, _ = topology.arcs(index) if topology.directed else (present, present, 0)
        # A robot that hears nobody keeps its place, as a leader does.
        listeners = set(targets.tolist())
        leader = next((at for at in present.tolist() if at in leaders or at not in listeners), None)
        reached = np.arange(len(names)) == self._own
        while not reached[targets[reached[sources]]].all():
            reached[targets[reached[sources]]] = True
        heard_by_all = not topology.directed or bool(reached[present].all())
        self._guide.set_formation(offsets, present, leader, heard_by_all=heard_by_all)

    def set_march(self, march: March | None) -> None:
        """Begin a march. With None, the robots agree anew from where they stand."""
        self._trajectory = FormationTrajectory(march) if march else None
        self._enlist(None)
        if march is None:
            self.release()
        if self._marcher:
            self._guide.begin(self._ticks * self._period)
            self._review_is_overdue = True

    def set_pushed(self, is_pushed: bool) -> None:
        """Say whether injected disturbances may push the robots, which then keep at their goals."""
        self._is_pushed = is_pushed

    def release(self) -> None:
        """Drive straight again, so that the robots agree anew from where they stand."""
        self._navigating = False

    def restart(self) -> None:
        """Start from rest on the next tick."""
        self._must_rest = True
        self._parking.restart()

    def update(
        self, estimate: Estimate, target: Target, peers: Peers, obstacles: Obstacles, last: Feedback
    ) -> MotionRequest:
        """Advance one tick, and return the motion that takes the robot towards its slot."""
        self._ticks += 1
        if marcher := self._marcher:
            key = marcher.course.key
            intents = [message.intent for message in target.neighbours.messages]
            neighbours = [each.progress for each in intents if each and each.march == key]
            heard = [each.progress for each in peers.intents.values() if each.march == key]
            marcher.step(estimate.position, estimate.yaw, peers, neighbours, heard)
        if self._navigating:
            self._guide.work()
        if self._is_review_due():
            self._review(estimate.position, target, peers, obstacles)
        immobile = self._is_absent and not self._is_pushed
        if self._navigating:
            return self._follow(estimate, last, immobile)
        distance = abs(target.centre + target.offset - estimate.position)
        parked = self._parking.update(distance, abs(target.velocity), estimate.noise, last)
        return MotionRequest(target.velocity, parked or immobile, immobile)

    @property
    def _always_navigates(self) -> bool:
        return bool(self._spec.static_map or self._trajectory)

    def _is_review_due(self) -> bool:
        overdue, self._review_is_overdue = self._review_is_overdue, False
        is_new = self._always_navigates and not (self._navigating or self._is_absent)
        return overdue or is_new or (self._ticks + self._own) % self._ticks_per_review == 0

    def _review(
        self, position: complex, target: Target, peers: Peers, obstacles: Obstacles
    ) -> None:
        if self._is_absent:
            self._navigating = False
            return
        neighbours = target.neighbours
        claims = [message.intent.claim for message in neighbours.messages if message.intent]
        if not (self._navigating or self._always_navigates or claims or obstacles.uses_lidar):
            return
        value = target.value - target.offset
        hears = neighbours.trust > 0
        mean = neighbours.mean if hears else value
        # On a graph by range, a detour may take a robot out of range of all the others.
        carries_on = self._by_range and self._guide.intent.claim.round
        situation = Situation(
            now=self._ticks * self._period,
            place=position,
            point=value,
            mean=mean,
            settled=hears and abs(mean - value) < self._settled,
            alone=not (hears or self._is_leader or carries_on or self._trajectory),
            claims=claims,
            others=peers,
            obstacles=obstacles,
            marcher=self._marcher,
        )
        if not self._navigating and (
            self._always_navigates or claims or self._guide.is_obstructed(situation, target.centre)
        ):
            self._navigating = self._must_rest = True
            self._guide.begin(situation.now)
        if self._navigating:
            self._guide.review(situation)

    def _follow(self, estimate: Estimate, last: Feedback, immobile: bool) -> MotionRequest:
        """Step the robot's own controller towards its route's next point, or its marching slot."""
        position, guide, marcher = estimate.position, self._guide, self._marcher
        if self._must_rest or last.parked:
            self._must_rest = False
            self._law.rest_at(position)
        else:
            self._law.shift(last.shortfall * self._period)
        self._target, feedforward, formation = position, 0j, None
        stands = guide.aim is None or (guide.lingers and not self._is_pushed)
        if marcher and marcher.in_step:
            self._target, feedforward = marcher.slot, marcher.velocity
            stands = marcher.stands and not self._is_pushed
            formation = FormationMotion(feedforward, marcher.facing, marcher.others_velocities)
        elif guide.aim is not None:
            way = guide.aim - position
            self._target += way if guide.final else way * self._stride / max(abs(way), 0.1)
        velocity = self._law.step(self._target, position) + feedforward
        if feedforward:
            self._law.shift(feedforward * self._period)
        distance = math.inf if feedforward else abs(self._target - position)
        parked = self._parking.update(
            distance, abs(velocity), estimate.noise, last, self._spec.tolerance
        )
        return MotionRequest(velocity, parked or stands or immobile, immobile, formation)

    def _enlist(self, kept: Marcher | None) -> None:
        before, self._marcher = self._marcher, None
        if self._trajectory and not self._is_absent:
            radii = np.array([inscribed_radius_of(robot, self._safety) for robot in self._robots])
            fleet = self._robots, radii, self._own, self._safety, self._period
            self._marcher = kept or Marcher(self._trajectory, *fleet, before)
            self._marcher.present = self._present
