"""The perception stage of a robot's controller, which turns scans and the map into obstacles."""

from __future__ import annotations

import cmath
import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Array
from ..braking import braking_distance
from ..discs import Discs, Ring
from ..estimation.command_history import CommandHistory
from ..estimation.estimate import Estimate, HealthLevel
from ..frames import Frame
from ..kinematics import Pose
from ..peers import Peers
from ..profile import Robot, Safety
from .clusters import Cluster, compact_clusters
from .local_obstacles import LocalObstacles
from .masts import MAST_WIDTH, Masts, wide_enough_for_masts
from .memory import MAX_RANGE, updated_memory
from .moving_obstacles import MovingObstacle, ObstacleTracker
from .nearby_walls import NearbyWalls
from .obstacles import Obstacles
from .scan import Scan, View
from .speckles import SpeckleFilter

#: A return within this distance of a wall of the map belongs to that wall, m.
_WALL_TOLERANCE = 0.05
#: A wall that is seen end-on looks like a mast, but has a remembered point this near to it, m.
_WALL_END_DISTANCE = 0.14
#: The distance from the end of such a wall within which further remembered points are counted, m.
_WALL_SUPPORT_DISTANCE = 0.4
#: The number of further remembered points that make a thin object the end of a wall.
_WALL_SUPPORT_POINTS = 4
#: A return within this distance of a robot or a moving object belongs to it, and is not static, m.
_BODY_TOLERANCE = 0.06
#: A thin moving object within this distance of a robot's reported position may be that robot, m.
_MAX_DRIFT = 1.5
#: The apparent speed of such a robot may be up to this many times the robots' top speed.
_MAX_SPEED_RATIO = 1.4
#: How long a blind sector counts after it was last there, since self hits flicker, s.
_BLIND_HOLD_TIME = 2.0
#: The longest time by which the middle of a sweep is assumed to precede its message, s.
_MAX_HALF_SWEEP = 0.1

_NO_OBSTACLES = Obstacles()


class Perception:
    """Finds the obstacles around one robot, and decides when its lidar forces it to hold.

    Args:
        robots: The profiles of the whole fleet.
        own_index: This robot's index in the fleet.
        safety: The fleet's safety settings.
        period: The length of a tick, s.
        wall_distance: Returns the distance from points to the map's walls, m, if there is a map.
        wall_outline: Points along those walls.

    Attributes:
        dropped: The number of scans that were refused because of a defect.
    """

    def __init__(
        self,
        robots: Sequence[Robot],
        own_index: int,
        safety: Safety,
        period: float,
        wall_distance: Callable[[Array], Array] | None = None,
        wall_outline: Array | None = None,
    ) -> None:
        self._robot = robot = robots[own_index]
        self._wall_distance = wall_distance
        peers = [*robots[:own_index], *robots[own_index + 1 :]]
        self._peer_radii = np.array([peer.radius for peer in peers])
        self._peer_top_speed = max(map(safety.speed_of, peers), default=0.0)
        max_distance = braking_distance(robot, safety, period)
        self._walls = None if wall_outline is None else NearbyWalls(wall_outline, max_distance)
        self._masts = Masts(peers)
        self._local = LocalObstacles(robot, safety.margin, max_distance)
        self._tracker = ObstacleTracker()
        self._speckles = SpeckleFilter()

        self._uses_lidar = robot.scan == "required"
        self._defect: str | None = None
        #: When the last usable scan arrived, by the sensors' clock.
        self._last_scan_time = -math.inf
        #: The time by the count of ticks. It dates everything except the arrival of scans.
        self._time = 0.0
        self._blind_until = self._blind_ahead_until = -math.inf
        self._remembered = Discs()
        self._static = Discs()
        self._moving: list[MovingObstacle] = []
        self.dropped = 0

    def require_lidar(self) -> None:
        """Rely on a lidar from now on, and so hold without one, unless the profile has none."""
        self._uses_lidar = self._robot.scan != "none"

    def forget(self) -> None:
        """Forget the static obstacles, because they or the shared frame may have changed."""
        self._remembered = self._static = Discs()

    def forget_hidden(self) -> None:
        """Let the next scan replace the static obstacles, since those out of sight may be gone."""
        self._remembered = Discs()

    def update(
        self, now: float, scan: Scan | None, estimate: Estimate, peers: Peers | None
    ) -> Obstacles:
        """Process any scan that has arrived, and return the obstacles around the robot.

        ``now`` is the sensors' time, s. ``peers`` is None until every other robot has been heard.
        """
        motion = estimate.commanded_motion
        self._time = motion.tick * motion.period
        if scan is not None and self._robot.scan != "none":
            self._uses_lidar = True
            self._defect = scan.defect
            if self._defect:
                self.dropped += 1
            else:
                self._last_scan_time = now
                is_located = estimate.input_health.level is HealthLevel.GOOD
                pose = estimate.pose if is_located else None
                self._process(scan, motion, pose, peers.positions if peers else None)
        if not (self._uses_lidar or self._walls):
            return _NO_OBSTACLES
        walls = self._walls.around(estimate.position) if self._walls else Ring()
        if not self._uses_lidar:
            return Obstacles(nearest_walls=walls)
        return Obstacles(
            uses_lidar=True,
            hold_reason=self._hold_reason(now),
            sees_all_around=self._time > self._blind_until,
            nearest=self._nearest(motion),
            nearest_walls=walls,
            static=self._static,
            moving=self._moving,
            time=self._time,
            peer_errors=self._masts.errors,
        )

    def _nearest(self, motion: CommandHistory) -> Ring:
        """Return the nearest obstacles, in the body frame as it is now."""
        ring = self._local.ring
        if not len(ring.steered_by):
            return ring
        return Ring(ring.discs.to_local(_commanded_frame(motion, 0)), ring.steered_by)

    def _hold_reason(self, now: float) -> str | None:
        robot = self._robot
        if now - self._last_scan_time > robot.scan_timeout:
            if self._defect:
                return f"its scan is of no use: {self._defect}"
            if math.isinf(self._last_scan_time):
                return f"no scan has arrived on {robot.scan_topic}"
            return f"its scan is stale on {robot.scan_topic}"
        if self._time <= self._blind_ahead_until:
            return "its lidar does not see straight ahead; check scan_pose, and what is in its way"
        return None

    def _process(
        self, scan: Scan, motion: CommandHistory, pose: Pose | None, peer_positions: Array | None
    ) -> None:
        """Update all obstacles from a scan.

        The obstacles for collision avoidance are always updated. Robots are identified, and static
        and moving obstacles are updated, only if this robot's pose and the peers' are known.
        """
        view = View(scan, self._robot)
        if view.blind_sectors:
            self._blind_until = self._time + _BLIND_HOLD_TIME
            if not view.sees_ahead:
                self._blind_ahead_until = self._time + _BLIND_HOLD_TIME
        # `frames` and `current` are in the frame of dead reckoning, and `body` in the shared one.
        frames = _possible_scan_frames(scan, motion)
        current = _commanded_frame(motion, 0)
        body = Frame.from_pose(pose).moved(current, frames[0]) if pose else None
        are_walls = functools.partial(self._are_walls, body)
        is_doubtful = self._speckles.unconfirmed(self._time, view, frames[0])
        clusters, doubtful = _split(compact_clusters(view, MAX_RANGE), is_doubtful)
        # Collision avoidance takes a doubtful return for a robot, unless it is too thin to be one.
        possible_robots = self._masts.posts(wide_enough_for_masts(doubtful, view), are_walls)
        if pose is None or body is None or peer_positions is None:
            posts = self._masts.posts(clusters, are_walls)
            detected = posts.joined(possible_robots, Discs.points(view.points))
            self._local.update(self._time, view, detected, Discs(), frames)
            return

        reported = body.to_local(peer_positions)
        robots, masts = self._masts.match(self._time, view, clusters, reported, body, are_walls)
        is_mast = np.zeros(len(view.points), dtype=bool)
        for mast in masts:
            is_mast[mast.members] = True
        clusters, _ = _split(clusters, is_mast)
        posts = self._masts.posts(clusters, are_walls)
        detected = posts.joined(possible_robots, Discs.points(view.points[~is_mast]))
        self._local.update(self._time, view, detected, robots, frames)
        self._tracker.update(self._time, [c for c in clusters if c.fully_visible], view, body)
        self._moving = [
            each for each in self._tracker.moving if not self._may_be_a_robot(each, peer_positions)
        ]
        static = self._static_part(posts, view.points[~(is_mast | is_doubtful)], reported, body)
        self._static = self._remembered = updated_memory(self._remembered, static, view, body)
        if len(self._local.vanished.radii):
            vanished = self._local.vanished.to_local(current).to_parent(Frame.from_pose(pose))
            self._static = self._remembered.joined(vanished)

    def _may_be_a_robot(self, obstacle: MovingObstacle, peer_positions: Array) -> bool:
        """Return whether a moving object may be the mast of a robot that has drifted far."""
        is_slow = abs(obstacle.velocity) < _MAX_SPEED_RATIO * self._peer_top_speed
        is_thin = 2 * obstacle.radius <= MAST_WIDTH
        is_near = (np.abs(peer_positions - obstacle.centre) < _MAX_DRIFT).any()
        return bool(is_slow and is_thin and is_near)

    def _are_walls(self, body: Frame | None, clusters: Sequence[Cluster]) -> Array:
        """Return whether each thin cluster is part of a wall that is mapped or remembered."""
        result = np.zeros(len(clusters), dtype=bool)
        if body is None:
            return result
        if self._wall_distance:
            fronts = body.to_parent(np.array([cluster.front for cluster in clusters]))
            result = self._wall_distance(fronts) < _WALL_TOLERANCE
        surface = self._remembered.centres[self._remembered.radii == 0]
        if len(surface) >= _WALL_SUPPORT_POINTS:
            centres = body.to_parent(np.array([cluster.centre for cluster in clusters]))
            distances = np.abs(surface - centres[:, None])
            support = ((distances > MAST_WIDTH / 2) & (distances < _WALL_SUPPORT_DISTANCE)).sum(1)
            result |= (support >= _WALL_SUPPORT_POINTS) & (distances.min(1) < _WALL_END_DISTANCE)
        return result

    def _static_part(self, posts: Discs, points: Array, reported: Array, body: Frame) -> Discs:
        """Return the posts and returns that are not mapped walls, robots or moving objects.

        The arguments and the result are in the body frame.
        """
        points = points[np.abs(points) < MAX_RANGE]
        if len(posts.radii):
            # A post is represented by its disc only, which is forgotten as soon as the post goes.
            points = points[Discs.points(posts.centres).distance(points) > MAST_WIDTH]
            posts = posts.select(np.abs(posts.centres) < MAX_RANGE)
        static = posts.joined(Discs.points(points))
        if self._wall_distance and len(static.radii):
            to_walls = self._wall_distance(body.to_parent(static.centres))
            static = static.select(to_walls > _WALL_TOLERANCE)
        if not len(static.radii):
            return static
        bodies = Discs(reported + self._masts.errors / body.rotation, self._peer_radii)
        bodies = bodies.select(np.abs(bodies.centres) < MAX_RANGE + bodies.radii)
        if moving := self._tracker.moving:
            centres = np.array([body.to_local(each.centre_at(self._time)) for each in moving])
            bodies = bodies.joined(Discs(centres, np.array([each.radius for each in moving])))
        return static.select(bodies.distance(static.centres) > _BODY_TOLERANCE)


def _split(clusters: list[Cluster], is_flagged: Array) -> tuple[list[Cluster], list[Cluster]]:
    """Split clusters into two lists. The second has those whose returns are all flagged."""
    others: list[Cluster] = []
    flagged: list[Cluster] = []
    for cluster in clusters:
        (flagged if is_flagged[cluster.members].all() else others).append(cluster)
    return others, flagged


def _possible_scan_frames(scan: Scan, motion: CommandHistory) -> list[Frame]:
    """Return the body frames that the robot may have had in mid-sweep, the likeliest first.

    The robot's latency may delay its commands, which a scan would show as well, or only its poses.
    """
    half_sweep = abs(scan.time_increment) * len(scan.ranges) / 2
    age = motion.ticks(min(half_sweep, _MAX_HALF_SWEEP) if math.isfinite(half_sweep) else 0)
    delays = (motion.delay, 0) if motion.delay else (0,)
    return [_commanded_frame(motion, age + delay) for delay in delays]


def _commanded_frame(motion: CommandHistory, ticks_ago: int) -> Frame:
    """Return the body frame of some ticks ago, in the frame of dead reckoning."""
    commanded = motion.at(motion.tick - ticks_ago)
    return Frame(commanded.position, cmath.exp(1j * commanded.yaw))
