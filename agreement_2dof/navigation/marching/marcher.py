"""One robot's part in a march. No coordinator is in it.

All robots know the course, and agree on one number: the progress along it. Each takes its slot's
planned motion as feedforward, and its own controller corrects the rest. Three rules move the
progress:

- It runs at full pace while every robot is on its slot, and stands while any one is not.
- It is drawn towards the mean of the neighbours', which comes over the graph's links.
- A robot that finds its track blocked leaps to where the formation can form again. Any robot that
  hears of a leap takes it too.

A robot that is off its slot, as all are after a leap, gets there by its guide.
"""

from __future__ import annotations

import cmath
import math
from collections import deque

import numpy as np

from ...arrays import Array
from ...robot.discs import Discs
from ...robot.peers import Peers
from ...robot.profile import NETWORK_LATENCY, Robot, Safety
from . import detours
from .march import ROLLING_TURN
from .trajectory import LEAP, SPREAD, FormationTrajectory, Leg

FORMING, MARCHING, WAITING, ARRIVED = "forming", "marching", "waiting", "arrived"
#: The event once every robot has.
ARRIVAL = "the fleet has arrived"

#: Metres from its slot within which a robot falls in, and slows nobody.
_ON_SLOT = 0.06
#: Metres from its slot at which a robot makes the whole formation stand.
_HOLDS_UP = 0.14
#: Metres from its slot at which a robot falls out of step at once.
_LOST_SLOT = 0.35
#: Seconds after which one that is nearer falls out too, if the march stands for it.
_STUCK = 2.5
#: Metres between bodies within which a late robot may keep back the one behind it.
_QUEUE_GAP = 0.7
#: 1/s. A delay of d on the links slows the march by the factor 1 + gain × d.
_GAIN = 0.25
#: The most pace, as a share of the planned one.
_MOST_PACE = 1.05
#: The pace at which a robot closes up to the foremost while the march stands.
_CLOSING_UP = 0.3
#: Below this pace the march stands, and does not creep. It also ends a leg no slower.
_LEAST_PACE = 0.1
#: The share of its acceleration that the weakest robot uses to get going.
_GENTLE = 0.5
#: The most seconds that news of a robot is taken to be old. One that is silent longer stands.
_OLDEST_NEWS = 0.4
#: Beacons slow down in a large fleet, so this many seconds a robot count if that is more.
_OLDER_PER_ROBOT = 0.04
#: Radians from its way within which a robot that stands counts as facing it.
_FACING = 0.1
#: Seconds over which the other robots' velocities are measured.
_MEASURING = 0.3
#: Seconds for which the march has to stand before that is reported.
_WORTH_TELLING = 1.5
#: Metres nearer that the fleet has to be to a later part of a new course, to take it up there.
_CLEARLY_LATER = 0.5


class Marcher:
    """Call ``step`` on each tick, and ``look_ahead`` a few times a second.

    Args:
        course: The march.
        robots: The whole fleet's profiles.
        passages: The least distance from each one's track to anything, m.
        own: This robot's position among them.
        safety: The rules of the floor.
        period: Seconds from one tick to the next.
        before: Its part in the march that this one replaces, whose pace it keeps if it can.

    Attributes:
        present: The positions of the robots that march. The caller keeps it current.
        progress: Along the course, s.
        in_step: Whether it follows its slot's motion. If not, its guide takes it to the slot.
        slot: Where the march has it.
        velocity: Of that slot, m/s.
        facing: The way to turn to on the spot before it drives on, or 0.
        others_velocities: Those of the other robots, as measured.
    """

    def __init__(
        self,
        course: FormationTrajectory,
        robots: tuple[Robot, ...],
        passages: Array,
        own: int,
        safety: Safety,
        period: float,
        before: Marcher | None = None,
    ) -> None:
        self.course, self._own, self._period = course, own, period
        self._passages = passages
        self._radii = np.array([robot.radius for robot in robots])
        self._latencies = np.array([robot.latency for robot in robots])
        self._latencies[own] = 0.0
        self._holonomic = robots[own].is_holonomic
        self._oldest_news = max(_OLDEST_NEWS, _OLDER_PER_ROBOT * len(robots))
        slowest = min(safety.speed_of(robot) for robot in robots)
        #: Seconds from rest to full pace.
        self._ramp = slowest / (_GENTLE * min(robot.max_acceleration for robot in robots))
        self._trail: deque[Array] = deque(maxlen=max(round(_MEASURING / period), 1) + 1)
        self._pace: float = before._pace if before and before.in_step else 0.0
        self._stood = self._stuck = 0.0
        self._leg: Leg | None = None
        self._located = self._turning = self._queueing = self._yields = False
        self._places, self._errors = np.zeros(len(robots), complex), np.zeros(len(robots))
        self.present = np.arange(len(robots))
        self.progress = 0.0
        self.in_step: bool = self._pace > 0
        self.slot = self.velocity = self.facing = 0j
        self.others_velocities = np.zeros(len(robots) - 1, complex)

    @property
    def at_goal(self) -> bool:
        """Whether the progress has come to its end. The robot may still be on its way."""
        return self.progress >= self.course.end

    @property
    def stands(self) -> bool:
        """Whether it is in step, and has nothing to do but wait."""
        in_place = self._queueing or self._errors[self._own] < _ON_SLOT
        return bool(self.in_step and not self.velocity and in_place)

    @property
    def awaited(self) -> list[int]:
        """The other robots for which the march has been standing."""
        late = self.present[self._errors[self.present] > (_ON_SLOT + _HOLDS_UP) / 2].tolist()
        return [at for at in late if at != self._own and self._stood > _WORTH_TELLING]

    def state(self, *, arrived: bool) -> str:
        """Return what it does in a word, given whether its guide has ``arrived``."""
        if self.in_step:
            return WAITING if self.awaited else MARCHING
        return ARRIVED if self.at_goal and arrived else FORMING

    def step(
        self,
        place: complex,
        yaw: float,
        others: Peers,
        neighbours: list[float],
        heard: list[float],
    ) -> None:
        """Advance one tick.

        Args:
            place: Where the robot is.
            yaw: Its heading, rad.
            others: Where the other robots are, as one row.
            neighbours: The progress of each neighbour in the graph that is on this march.
            heard: The same of all robots that it hears, past any injected link faults.
        """
        course, self._places = self.course, np.insert(others.positions, self._own, place)
        self._trail.append(others.positions)
        seconds = self._period * max(len(self._trail) - 1, 1)
        self.others_velocities = (others.positions - self._trail[0]) / seconds
        if not self._located:
            self._located, self.progress = True, self._nearest_progress()
            if abs(course.slots(self.progress)[self._own] - place) > _HOLDS_UP:
                self._fall_out()
        foremost = max([self.progress, *neighbours, *heard])
        if foremost > self.progress + SPREAD:
            self._leap(foremost)
        if self._leg is not None and not self.at_goal and self.progress < self._leg.ends:
            self._advance(self._leg, neighbours, foremost)
        if (landing := course.landing(self.progress)) > self.progress:
            self._leap(landing)
        slots, leg, before = course.slots(self.progress), course.leg(self.progress), self._leg
        self.slot, self._leg = complex(slots[self._own]), leg
        if leg is None:
            self.in_step, self.velocity, self.facing, self._stood = False, 0j, 0j, 0.0
            return
        velocities = course.velocities(leg, self.progress)
        self._measure(slots, velocities, np.insert(others.ages, self._own, 0.0))
        self._fall_in_or_out(way := complex(velocities[self._own]))
        self.velocity = way * self._pace * (self.progress > leg.sets_out)
        self._face(way, yaw, new_leg=leg != before)

    def look_ahead(self, seen: Discs, *, slot_is_taken: bool) -> bool:
        """Leap if its ``slot_is_taken``, or what was ``seen`` or an absent robot is in its way.

        Returns whether it has.
        """
        if self.at_goal:
            return False
        absent = np.setdiff1d(np.arange(len(self._places)), self.present)
        things = seen.joined(Discs(self._places[absent], self._radii[absent] + _ON_SLOT))
        where = self.course, self.progress
        passage = float(self._passages[self._own])
        if leaps := slot_is_taken or detours.is_in_the_way(*where, self._own, passage, things):
            self._leap(detours.beyond(*where, self.present, self._passages, things))
            self.slot = complex(self.course.slots(self.progress)[self._own])
        return leaps

    def give_way(self, yields: bool) -> None:
        """Stay out of step for as long as its guide ``yields`` to someone."""
        self._yields = yields
        if yields:
            self._fall_out()

    def _fall_out(self) -> None:
        self.in_step, self._stuck = False, 0.0

    def _leap(self, progress: float) -> None:
        self.progress, self._pace, self._leg = min(progress, self.course.end + LEAP), 0.0, None
        self._fall_out()

    def _nearest_progress(self) -> float:
        """An agent that was restarted takes a march up where the fleet is, and not at its start."""
        tried = np.linspace(0, self.course.end, 400)
        misses = np.abs(self.course.slots(tried) - self._places)[:, self.present].mean(axis=1)
        return float(tried[misses.argmin()]) if misses.min() < misses[0] - _CLEARLY_LATER else 0.0

    def _advance(self, leg: Leg, neighbours: list[float], foremost: float) -> None:
        worst = float(self._errors[self.present].max()) if self.in_step else math.inf
        allowed = min(max((_HOLDS_UP - worst) / (_HOLDS_UP - _ON_SLOT), 0.0), 1.0)
        self._stood = self._stood + self._period if allowed < _CLOSING_UP else 0.0
        if self.progress < leg.sets_out:
            self._pace = 0.0
            self.progress = min(self.progress + self._period * (allowed > 0), leg.sets_out)
            return
        near = [each for each in neighbours if each > self.progress - SPREAD]
        wanted = allowed + (_GAIN * (sum(near) / len(near) - self.progress) if near else 0.0)
        if allowed < _LEAST_PACE:
            wanted = min(_CLOSING_UP, foremost - self.progress)
        wanted *= wanted >= _LEAST_PACE
        if not leg.rolls_on:
            braking = math.sqrt(2 * (leg.ends - self.progress) / self._ramp)
            wanted = min(wanted, max(braking, _LEAST_PACE))
        change = self._period / self._ramp
        wanted = min(max(wanted, self._pace - change / _GENTLE), self._pace + change)
        self._pace = min(max(wanted, 0.0), _MOST_PACE)
        self.progress += self._period * self._pace

    def _measure(self, slots: Array, velocities: Array, ages: Array) -> None:
        """Another robot may be behind its slot by the age of the news, or a little ahead."""
        behind = np.minimum(ages + NETWORK_LATENCY, self._oldest_news) + self._latencies
        apart = self._places - slots
        along = (apart * velocities.conj()).real / np.maximum(np.abs(velocities) ** 2, 1e-9)
        along = np.minimum(np.maximum(along, -behind), SPREAD)
        along[self._own] = 0.0
        self._errors = np.abs(apart - along * velocities)

    def _fall_in_or_out(self, way: complex) -> None:
        error, pivots = self._errors[self._own], self._turning and not self._holonomic
        is_stuck = error > _ON_SLOT and self._pace < _CLOSING_UP and not pivots
        self._stuck = self._stuck + self._period if is_stuck else 0.0
        self._queueing = self._stuck > _STUCK and self._queues(way)
        if self.in_step and (error > _LOST_SLOT or (self._stuck > _STUCK and not self._queueing)):
            self._fall_out()
        elif not (self.in_step or self._yields) and error < _ON_SLOT:
            self.in_step = self._turning = True

    def _queues(self, way: complex) -> bool:
        """Return whether it is kept back by a robot ahead of it that is late itself."""
        apart = (self._places - self._places[self._own])[self.present]
        near = np.abs(apart) < self._radii[self.present] + self._radii[self._own] + _QUEUE_GAP
        ahead = (apart * way.conjugate()).real > 0.3 * np.abs(apart * way)
        return bool((near & ahead & (self._errors[self.present] > _ON_SLOT)).any())

    def _face(self, way: complex, yaw: float, *, new_leg: bool) -> None:
        """A robot that drives off while it faces another way swings out of the formation."""
        angle = abs(cmath.phase(way * cmath.exp(-1j * yaw)))
        if (self.stands and not self._queueing) or (new_leg and angle > 2 * ROLLING_TURN):
            self._turning = True
        if angle < (ROLLING_TURN if self.velocity else _FACING) or not self.in_step:
            self._turning = False
        self.facing = way if self._turning else 0j
