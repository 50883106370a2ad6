"""One robot's way to its slot: where to meet, which route, and whose turn it is."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..robot.braking import braking_distance
from ..robot.discs import Discs
from ..robot.peers import Peers
from ..robot.perception.obstacles import Obstacles
from ..robot.profile import Robot, Safety
from .intent import Claim, Intent
from .marching.marcher import Marcher
from .meeting import Meeting
from .nearby_robots import NearbyRobots
from .planning.costmap import Costmap, cell_size_for
from .planning.planner import Planner
from .planning.static_map import StaticLayer, inscribed_radius_of
from .progress_checker import Progress
from .slot import Slot
from .traffic import LANE_LENGTH, PASSER_BY, Lane, Traffic

#: Metres from its goal within which a robot has arrived.
_ARRIVED = 0.05
#: Metres within which it then still counts as there, so that noise does not undo that.
_STILL_THERE = 0.07
#: Metres from its goal within which a stalled robot settles for where it is.
_NEAR_ENOUGH = 0.2
#: Seconds for which it has to be stalled.
_GIVING_UP = 5.0
#: Metres that a goal moves before a robot that has come to rest beside it tries again.
_SAME_GOAL = 0.01
#: Metres. A goal that is further than any map is long is only headed for.
_FURTHEST = 300.0
#: Metres ahead within which something in the way makes a robot take a route.
_LOOK_AHEAD = 2.0
#: Seconds of a walker's way that are kept free.
_WALKING_TIME = 6.0
#: Metres, besides the margin, by which robots keep clear of that way.
_WALKING_GAP = 0.15
#: Metres of free route under which a robot stands, and does not creep.
_WORTH_DRIVING = 0.1
#: Seconds for which the inside of a thing counts as solid, once a goal was found shut into it.
_SOLID_TIME = 60.0
#: Seconds after which a robot that made no progress looks whether what was near it has changed.
_SECOND_LOOK = 2.0
#: The times that a robot which has come to rest beside its slot on a march tries again.
_MOST_RETRIES = 2


class Situation(NamedTuple):
    """What a guide is told at each review.

    Attributes:
        now: The time, s.
        place: Where the robot is.
        point: Its value in the protocol, less its offset.
        mean: That of its neighbours' values.
        settled: Whether the two are as good as equal.
        alone: Whether it has to hold its place, for want of neighbours.
        claims: Those of its neighbours.
        others: Where the other robots are, as one row.
        obstacles: What its lidar shows.
        marcher: Its part in a march, which then says where its slot is.
    """

    now: float
    place: complex
    point: complex
    mean: complex
    settled: bool
    alone: bool
    claims: Sequence[Claim]
    others: Peers
    obstacles: Obstacles
    marcher: Marcher | None = None


class Guide:
    """Says where one robot heads. Call ``review`` a few times a second, and ``work`` on each tick.

    Args:
        robots: The whole fleet's profiles.
        own: This robot's position among them.
        safety: The rules of the floor.
        period: Seconds from one tick to the next.
        walls: The map's, or None.

    Attributes:
        aim: The point to drive straight at, or None to stand.
        final: Whether that is its goal.
        lingers: Whether it has been all but there for so long that it will get no nearer.
        intent: What it tells the others, but for the point.
        displaced: Once it has arrived: the metres from its slot to where it stands instead, or 0.
    """

    def __init__(
        self,
        robots: tuple[Robot, ...],
        own: int,
        safety: Safety,
        period: float,
        walls: StaticLayer | None,
    ) -> None:
        passages = np.array([inscribed_radius_of(robot, safety) for robot in robots])
        self._own, self._passage, self._period = own, float(passages[own]), period
        self._room = robots[own].radius + safety.margin
        self._reach = braking_distance(robots[own], safety, period)
        self._floor = Costmap(walls, safety, cell_size_for(robots, safety))
        self._robots = NearbyRobots(robots, own, safety)
        self._meeting = Meeting(self._floor, own, passages)
        self._offset = 0j
        self._leader_offset: complex | None = None
        self._obstacles = Obstacles()
        self.begin(0.0)

    @property
    def blocked(self) -> str | None:
        """Why it has stopped trying to reach its goal."""
        return self._progress.blocked

    @property
    def has_arrived(self) -> bool:
        """Whether it has come to its slot in a march, or to what stands in for that."""
        return self._arrived and self._seeks_slot

    def set_formation(
        self, offsets: Array, present: Array, leader: int | None, *, heard_by_all: bool
    ) -> None:
        """Take the fleet as it is now.

        Args:
            offsets: Of all robots.
            present: The positions of those that are not absent.
            leader: That of the first leader among them, or None.
            heard_by_all: Whether what this robot says reaches all of them.
        """
        self._offset = complex(offsets[self._own])
        self._leader_offset = None if leader is None else complex(offsets[leader])
        self._meeting.set_formation(offsets, present)
        self._meeting.may_claim = heard_by_all
        self._robots.set_formation(offsets, present)

    def begin(self, now: float) -> None:
        """Start afresh at the time ``now``."""
        floor, passage = self._floor, self._passage
        self._planner, self._slot = Planner(floor, passage), Slot(floor, passage)
        self._traffic, self._progress = Traffic(floor, self._own, passage), Progress()
        self._meeting.begin(now)
        self._reviewed, self._solid, self._solid_until = now, Discs(), -math.inf
        self._arrived = self._giving_way = False
        self._had_its_slot, self._seeks_slot, self._retries = now, False, 0
        self._scene: tuple[float, float] | None = None
        self.aim: complex | None = None
        self.final, self.lingers, self.displaced = False, False, 0.0
        self._arrival = self._stood = now, complex(math.inf)
        self.intent = Intent(0j, self._meeting.claim)

    def work(self) -> None:
        """Spend a tick's share of time on a long search."""
        self._planner.work(self._period)

    def is_obstructed(self, situation: Situation, target: complex) -> bool:
        """Return whether a robot in this ``situation`` cannot just drive straight to its slot.

        ``target`` is where the protocol has the formation.
        """
        obstacles, place = situation.obstacles, situation.place
        if not obstacles.uses_lidar:
            return False
        self._look(situation)
        way = target + self._offset - place
        if abs(way) < _NEAR_ENOUGH or abs(place - self._stood[1]) > _NEAR_ENOUGH:
            self._stood = situation.now, place
        stuck = situation.now - self._stood[0] > 2 * _GIVING_UP
        if stuck or self._robots.misplaced or self._lanes_of_movers():
            return True
        self._floor.obstacles = obstacles.static
        if not len(obstacles.static.radii):
            return False
        if abs(way) < _LOOK_AHEAD and not self._meeting.has_room(target):
            return True
        line = place + way * np.linspace(0, min(_LOOK_AHEAD / (abs(way) or 1), 1), 20)
        return bool(obstacles.static.distance(line).min() < self._passage + 0.05)

    def review(self, situation: Situation) -> None:
        """Set ``aim`` and ``intent`` for this ``situation``."""
        now, place = situation.now, situation.place
        seconds, self._reviewed = min(now - self._reviewed, 0.5), now
        self._look(situation)
        if marcher := situation.marcher:
            goal = self._goal_on_the_march(now, place, marcher)
        else:
            goal = place if situation.alone else self._goal(situation)
        if abs(goal - place) > _FURTHEST:
            goal = place + (goal - place) * _FURTHEST / abs(goal - place)
        arrived = self._arrived = abs(goal - place) < (_STILL_THERE if self._arrived else _ARRIVED)
        route = None if arrived else self._planner.route(now, place, goal, self._robots.resting())
        robots, standing = self._robots.willing()
        decision = self._traffic.decide(
            now,
            place,
            None if self.blocked else route,
            self._robots.lanes() + self._lanes_of_movers(),
            robots,
            goal=goal,
            standing=standing,
            stalled=self._progress.stalled,
            arrived=arrived,
        )
        if arrived:
            self._progress.reset()
        else:
            remaining = None if self._planner.unreachable else self._planner.remaining
            self._progress.note(seconds, place, goal, remaining, yields=decision.yields)
            self._reconsider(now, place, goal)
        if marcher:
            marcher.give_way(decision.yields)
        got_out, self._giving_way = self._giving_way, self._traffic.is_giving_way
        if got_out and not self._giving_way and self._is_in_the_way(place, goal):
            self._slot.give_up()
        self.aim = goal if arrived and not (decision.yields or situation.alone) else None
        if decision.route and decision.free > _WORTH_DRIVING:
            self.aim = decision.route.aim(place, decision.free)
        self.final = self.aim == goal
        self._linger(now, place, goal, arrived=arrived and self.final, marches=bool(marcher))
        resting = (arrived or bool(self.blocked)) and not decision.yields
        traffic = self._traffic
        self.intent = Intent(
            0j, self._meeting.claim, goal, True, resting, traffic.priority, traffic.lane
        )

    def _look(self, situation: Situation) -> None:
        """Bring what the robot knows of the floor and of the other robots up to date."""
        now, place, others = situation.now, situation.place, situation.others
        self._obstacles = obstacles = situation.obstacles
        self._robots.update(now, place, others, obstacles.peer_errors, others.intents)
        if self._planner.enclosed is not self._solid:
            self._solid, self._solid_until = self._planner.enclosed, now + _SOLID_TIME
        found = self._robots.furniture().joined(obstacles.static)
        self._floor.obstacles = found.joined(self._solid) if now < self._solid_until else found

    def _goal(self, situation: Situation) -> complex:
        now, place = situation.now, situation.place
        meeting_place, hub = situation.point, None
        if self._leader_offset is None:
            places = np.insert(situation.others.positions, self._own, place)
            meeting_place = self._meeting.place(
                now, situation.point, situation.mean, situation.settled, situation.claims, places
            )
            hub = meeting_place if self._meeting.is_cramped(meeting_place) else None
        else:
            hub = meeting_place + self._leader_offset
        slot = meeting_place + self._offset
        return self._spot(now, place, slot, meeting_place, hub, final=situation.settled)

    def _goal_on_the_march(self, now: float, place: complex, marcher: Marcher) -> complex:
        """A robot that is in step has arrived, as far as its guide goes, and only gives way."""
        # The fleet waits for a straggler, also where that stands in another's slot.
        if not self._slot.has_moved or self._robots.has_a_straggler:
            self._had_its_slot = now
        seen = self._obstacles.static
        if marcher.look_ahead(seen, slot_is_taken=now - self._had_its_slot > _GIVING_UP):
            self._had_its_slot = now
        self._seeks_slot = not marcher.in_step
        if marcher.in_step:
            self._slot = Slot(self._floor, self._passage)
            return place
        centre = marcher.course.centre(marcher.progress)
        hub = centre if marcher.at_goal and self._meeting.is_cramped(centre) else None
        return self._spot(now, place, marcher.slot, centre, hub, final=marcher.at_goal)

    def _spot(
        self,
        now: float,
        place: complex,
        slot: complex,
        centre: complex,
        hub: complex | None,
        *,
        final: bool,
    ) -> complex:
        rivals = self._robots.rivals(arrived=self.intent.resting and not self.blocked)
        goal = self._slot.goal(now, slot, place, (rivals, self._robots.goals(centre)), hub)
        if abs(goal - place) < _ARRIVED and final:
            self.displaced = abs(goal - slot)
        return goal

    def _linger(
        self, now: float, place: complex, goal: complex, *, arrived: bool, marches: bool
    ) -> None:
        """A formation arrives all at once, so a robot that the crowd kept out tries again later."""
        if not arrived or abs(goal - self._arrival[1]) > _SAME_GOAL:
            self._arrival = now, goal
        is_out = marches and self._retries < _MOST_RETRIES and abs(goal - place) > _ARRIVED / 2
        if is_out and now - self._arrival[0] > _GIVING_UP + _SECOND_LOOK:
            self._arrival, self._retries = (now, goal), self._retries + 1
        self.lingers = now - self._arrival[0] > _GIVING_UP

    def _reconsider(self, now: float, place: complex, goal: complex) -> None:
        """Settle for a place near the goal, or try again once there is more room."""
        if self._progress.stalled > _GIVING_UP and abs(goal - place) < _NEAR_ENOUGH:
            self._slot.settle_for(place)
        if not self.blocked or self._planner.unreachable:
            self._scene = None
            return
        here = np.array([place])
        nearest = self._floor.obstacles.joined(self._robots.willing()[0]).distance(here)[0]
        room = min(float(nearest), self._reach)
        if self._scene is None or now - self._scene[0] < _SECOND_LOOK:
            self._scene = (self._scene or (now,))[0], room
        elif room > self._scene[1] + _NEAR_ENOUGH:
            self._progress.reset()

    def _is_in_the_way(self, place: complex, goal: complex) -> bool:
        """A spot that stands in for a slot is not worth pushing back to."""
        near = abs(goal - place) < LANE_LENGTH
        return near and (self._slot.has_moved or self._traffic.is_ousted_for_good)

    def _lanes_of_movers(self) -> list[Lane]:
        lanes = []
        for mover in self._obstacles.moving:
            since = self._obstacles.time - mover.last_seen
            way = mover.centre + mover.velocity * np.array([since, since + _WALKING_TIME])
            lanes.append(Lane(PASSER_BY, way, mover.radius + self._room + _WALKING_GAP))
        return lanes
