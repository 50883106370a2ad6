"""The safety stage of a robot's controller: a velocity goes in, and a safe velocity comes out."""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..braking import barrier_gain
from ..discs import Ring
from ..estimation.estimate import Estimate
from ..motion import FormationMotion, MotionRequest, shorten
from ..peers import Peers
from ..perception.obstacles import Obstacles
from ..profile import NETWORK_LATENCY, Robot, Safety
from .barrier import HalfPlane, allows, braking_share, dot, project, tightest

#: The distance, m, by which an idle robot keeps further from other robots than braking demands.
_STANDOFF = 0.15
#: The share of its standoff that a robot gives up at full speed, so that idle robots give way.
_STANDOFF_YIELD = 0.9
#: The share of the gap between two slots that a standoff may take, so that both can be reached.
_STANDOFF_SHARE = 0.8
#: The distance, m, by which a robot at full speed steers further from walls and lidar returns than
#: braking demands. At the very limit, the next point along a wall would stop it.
_WALL_STANDOFF = 0.04
#: A robot that gets less than this share of its wanted speed counts as held up.
_HELD_UP_SHARE = 0.3
#: The angle, rad, by which a robot that makes no progress veers right: nearly along the obstacle.
_VEER_ANGLE = 1.2
#: The gap, m, below which a robot is up against another one, or against the arena's edge.
_WEDGED_GAP = 0.02
#: The slowest retreat, m/s, that a wedged robot makes once parked. A slower one would only turn it.
_LEAST_RETREAT = 0.005
#: The speed, m/s, at which a robot that has no room finds out which way it moves.
_TRIAL_SPEED = 0.03
#: A lidar return may belong to a robot if the cosine of the angle between them is above this.
_SAME_BEARING = math.cos(0.45)
#: The distance, m, by which the gaps to that return and to that robot may differ.
_SAME_GAP = 0.15


class SafeVelocity(NamedTuple):
    """A velocity that leads around the obstacles, and the limits that the real motion must keep.

    Attributes:
        velocity: The velocity to steer for, in the shared frame, m/s.
        bounds: The most speed towards each obstacle that is near enough to slow the robot.
        facing: The direction to which the robot should turn on the spot instead, or 0.
        forward_only: Whether the robot may only drive forwards, since its lidar has a blind sector.
        heading_uncertain: Whether the robot may face well away from its estimated heading.
        wedged: Whether the robot is up against an absent robot or the arena's edge.
        test_turn: Whether the robot should turn on the spot, to show that its poses are not frozen.
        speed_limit: The highest allowed speed, whatever the direction, m/s.
    """

    velocity: complex
    bounds: Sequence[HalfPlane] = ()
    facing: complex = 0j
    forward_only: bool = False
    heading_uncertain: bool = False
    wedged: bool = False
    test_turn: bool = False
    speed_limit: float = math.inf

    def allowed_share(self, velocity: complex) -> float:
        """Return the share of the velocity that the base is about to make which is safe, 0 to 1.

        A robot whose heading is uncertain brakes as if it drove straight at each obstacle.
        """
        speed = abs(velocity)
        if self.heading_uncertain:
            share = braking_share(speed, [(1, limit) for _, limit in self.bounds])
        else:
            share = braking_share(velocity, self.bounds)
        return share if share * speed <= self.speed_limit else self.speed_limit / speed


class _NearRobot(NamedTuple):
    """Another robot. ``column`` is its index in ``Peers``, and the gap is less the margin, m."""

    normal: complex
    gap: float
    column: int


class _NearObstacle(NamedTuple):
    """A lidar return or a point of a wall. Steering considers it only if ``steered_by``."""

    normal: complex
    gap: float
    steered_by: bool


class SafetyFilter:
    """Keeps one robot clear of other robots, of the arena's edge, and of walls and obstacles.

    Args:
        robots: The profiles of the whole fleet.
        own: This robot's index among them.
        safety: The fleet's margin, speed limit and arena.
        period: The length of a tick, s.
    """

    def __init__(self, robots: Sequence[Robot], own: int, safety: Safety, period: float) -> None:
        self._own = own
        self._period = period
        self._others = [index for index in range(len(robots)) if index != own]
        self._arena = safety.arena
        self._max_speed = safety.speed_of(robots[own])
        self._gain = barrier_gain(robots[own], safety, period)
        self._inflated_radius = robots[own].radius + safety.margin
        self._peer_speeds = [safety.speed_of(robots[index]) for index in self._others]
        #: The distance between centres at which the gap to each robot is zero, if its age is zero.
        self._least_distances = [
            self._inflated_radius + robots[index].radius + speed * NETWORK_LATENCY
            for index, speed in zip(self._others, self._peer_speeds, strict=True)
        ]
        self._top_peer_speed = max(self._peer_speeds, default=0.0)
        self._top_least_distance = max(self._least_distances, default=0.0)
        #: Beyond this gap, m, an obstacle affects neither steering nor braking.
        self._horizon = self._max_speed / self._gain + _WALL_STANDOFF + max(_STANDOFF, _SAME_GAP)
        self.set_formation(np.zeros(len(robots)), ())

    def set_formation(self, offsets: Array, absent: Collection[int]) -> None:
        """Take every robot's offset, and the absent robots, so that no standoff bars a slot."""
        self._is_absent = [index in absent for index in self._others]
        apart = np.abs(offsets[self._others] - offsets[self._own])
        gaps = apart - self._least_distances - 2 * self._period * np.array(self._peer_speeds)
        standoffs = np.clip(_STANDOFF_SHARE * gaps, 0.0, _STANDOFF)
        self._standoffs = np.where(self._is_absent, 0.0, standoffs).tolist()

    def filter(
        self, request: MotionRequest, estimate: Estimate, peers: Peers, obstacles: Obstacles
    ) -> SafeVelocity:
        """Return the safe velocity that is nearest to the requested one.

        Each other robot is taken to be anywhere that it could have reached since it was last heard.
        Every gap is reduced by the distance that this robot may be ahead of its own readings.
        """
        position, slack = estimate.position, estimate.unobserved_travel
        robots = self._near_robots(position, peers, slack)
        edges = self._arena_bounds(position, slack)
        sensed = self._near_obstacles(obstacles.nearest, 0j, estimate.yaw, slack)
        sensed += self._near_obstacles(obstacles.nearest_walls, position, 0.0, slack)
        speed_limit = math.inf
        if estimate.unconfirmed_travel is not None:
            speed_limit = self._speed_in_any_direction(estimate, peers, obstacles)
        wanted = velocity = 0j if request.parked else shorten(request.velocity, self._max_speed)
        forward_only = not obstacles.sees_all_around
        if not (robots or edges or sensed or request.formation or request.immobile):
            return SafeVelocity(velocity, (), 0j, forward_only, speed_limit=speed_limit)

        wedged = any(gap < _WEDGED_GAP and self._is_absent[column] for _, gap, column in robots)
        wedged |= any(limit < self._gain * _WEDGED_GAP for _, limit in edges)
        if request.formation:  # a marching robot brakes, and does not swerve out of its formation
            velocity = _without_reversing(velocity, request.formation.slot_velocity)
            robots, sensed = self._widened_for_followers(robots, sensed, request.formation)
        elif request.immobile:
            velocity = 0j
        else:
            velocity = shorten(self._steer_around(velocity, robots, edges, sensed), self._max_speed)
            if request.parked and wedged and abs(velocity) < _LEAST_RETREAT:
                velocity = 0j

        bounds = edges + [(normal, self._gain * gap) for normal, gap, _ in robots]
        bounds += [(normal, self._gain * (gap - slack)) for normal, gap, _ in sensed]
        facing = request.formation.facing if request.formation else 0j
        # The error that a fault left can bar every way out, and only a changed reading clears it.
        test_turn = (
            estimate.may_be_frozen
            and not request.immobile
            and braking_share(velocity, bounds) * abs(velocity) < _HELD_UP_SHARE * abs(wanted)
        )
        uncertain = estimate.heading_uncertain
        return SafeVelocity(
            velocity, bounds, facing, forward_only, uncertain, wedged, test_turn, speed_limit
        )

    def _speed_in_any_direction(
        self, estimate: Estimate, peers: Peers, obstacles: Obstacles
    ) -> float:
        """Return the speed that is safe whichever way the robot turns out to move.

        If its motors are reversed, it is as far behind its readings as its estimate is ahead.
        """
        position = estimate.position
        slack = estimate.unobserved_travel + 2 * (estimate.unconfirmed_travel or 0.0)
        sensed = self._near_obstacles(obstacles.nearest, 0j, estimate.yaw, slack)
        sensed += self._near_obstacles(obstacles.nearest_walls, position, 0.0, slack)
        limits = [limit for _, limit in self._arena_bounds(position, slack)]
        limits += [self._gain * gap for _, gap, _ in self._near_robots(position, peers, slack)]
        limits += [self._gain * (gap - slack) for _, gap, _ in sensed]
        return max(min(limits, default=math.inf), _TRIAL_SPEED)

    def _near_robots(self, position: complex, peers: Peers, slack: float) -> list[_NearRobot]:
        horizon = self._horizon + slack
        reach = horizon + self._top_least_distance + self._top_peer_speed * peers.age_bound
        near = []
        for column, point in enumerate(peers.points):
            if (distance := abs(point - position)) < reach:
                travel = self._peer_speeds[column] * peers.age(column)
                gap = distance - self._least_distances[column] - travel
                if gap < horizon:
                    near.append(_NearRobot(_unit(point - position), gap - slack, column))
        return near

    def _arena_bounds(self, position: complex, slack: float) -> list[HalfPlane]:
        if self._arena is None:
            return []
        left, right, bottom, top = self._arena
        x, y = position.real, position.imag
        distances = (-1 + 0j, x - left), (1 + 0j, right - x), (-1j, y - bottom), (1j, top - y)
        gaps = [(normal, each - self._inflated_radius - slack) for normal, each in distances]
        return [(normal, self._gain * gap) for normal, gap in gaps if gap < self._horizon]

    def _near_obstacles(
        self, ring: Ring, origin: complex, yaw: float, slack: float
    ) -> list[_NearObstacle]:
        """Return the near part of a ring, whose frame has this yaw and the robot at ``origin``."""
        if not len(ring.steered_by):
            return []
        apart = ring.discs.centres - origin
        gaps = np.abs(apart) - ring.discs.radii - self._inflated_radius
        rotation = cmath.rect(1.0, yaw)
        horizon = self._max_speed / self._gain + max(_WALL_STANDOFF, slack)
        return [
            _NearObstacle(_unit(vector) * rotation, gap, steered_by)
            for vector, gap, steered_by in zip(
                apart.tolist(), gaps.tolist(), ring.steered_by.tolist(), strict=True
            )
            if gap < horizon
        ]

    def _steer_around(
        self,
        wanted: complex,
        robots: Sequence[_NearRobot],
        edges: list[HalfPlane],
        sensed: Sequence[_NearObstacle],
    ) -> complex:
        """Return a velocity that leads around the obstacles.

        The nearest safe velocity alone would stop two robots that meet head-on for good. So the
        more a robot is held up, the further it veers to its right.
        """
        gain, speed = self._gain, abs(wanted)
        kept_share = 1 - _STANDOFF_YIELD * speed / self._max_speed
        wall_standoff = _WALL_STANDOFF * speed / self._max_speed
        bounds = edges + [
            (normal, gain * (gap - kept_share * self._standoffs[column]))
            for normal, gap, column in robots
        ]
        # A robot that stands does not back away from what it senses, which may be noise.
        bounds += [
            (normal, gain * (max(gap, 0.0) - wall_standoff))
            for normal, gap, steered_by in sensed
            if steered_by
        ]
        if allows(bounds, wanted):
            return wanted
        nearest = tightest(bounds)
        velocity = project(wanted, nearest)
        held_up = 1 - dot(velocity, wanted) / (_HELD_UP_SHARE * speed * speed or 1.0)
        if held_up <= 0 or not speed:
            return velocity
        return project(wanted * cmath.rect(1.0, -_VEER_ANGLE * min(held_up, 1.0)), nearest)

    def _widened_for_followers(
        self,
        robots: Sequence[_NearRobot],
        sensed: Sequence[_NearObstacle],
        formation: FormationMotion,
    ) -> tuple[list[_NearRobot], list[_NearObstacle]]:
        """Return the obstacles, with wider gaps to the robots that are seen to drive away.

        The barrier gain leaves a third of each gap for the other robot to stop in. A robot that
        drives away does not need it, since it would have to stop before it could come nearer. So
        the bound towards it, and towards its lidar returns, rises by its speed, to at most double.
        """
        extras = []
        for normal, gap, column in robots:
            receding = dot(normal, formation.peer_velocities[column])
            extras.append(max(min(receding / self._gain, gap), 0.0))
        widened_sensed = []
        for normal, gap, steered_by in sensed:
            matching = [
                extra
                for robot, extra in zip(robots, extras, strict=True)
                if abs(gap - robot.gap) < _SAME_GAP and dot(normal, robot.normal) > _SAME_BEARING
            ]
            extra = min(max(matching, default=0.0), max(gap, 0.0))
            widened_sensed.append(_NearObstacle(normal, gap + extra, steered_by))
        widened_robots = [
            _NearRobot(normal, gap + extra, column)
            for (normal, gap, column), extra in zip(robots, extras, strict=True)
        ]
        return widened_robots, widened_sensed


def _unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 0j


def _without_reversing(velocity: complex, slot_velocity: complex) -> complex:
    """Return the velocity without any part against the slot's, so that an early robot waits."""
    direction = _unit(slot_velocity)
    return velocity - min(dot(direction, velocity), 0.0) * direction
