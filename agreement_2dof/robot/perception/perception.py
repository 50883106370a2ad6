"""All that one robot makes of its scans. A node and the offline simulator both step this."""

from __future__ import annotations

import cmath
import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Array
from ..braking import braking_distance
from ..discs import Discs, Ring
from ..estimation.dead_reckoning import DeadReckoning
from ..estimation.estimate import Estimate, HealthLevel
from ..frames import Frame
from ..kinematics import Pose
from ..peers import Peers
from ..profile import Robot, Safety
from . import memory
from .clusters import Cluster, compact_clusters
from .local_obstacles import LocalObstacles
from .masts import MAST_WIDTH, Masts
from .moving_obstacles import MovingObstacle, ObstacleTracker
from .nearby_walls import NearbyWalls
from .obstacles import Obstacles
from .scan import Scan, View

#: Metres from a wall of the map within which a return is that wall.
_ON_THE_MAP = 0.05
#: Metres. A wall that is seen end-on looks like a mast, but has a remembered point this near.
_WALL_END = 0.14
#: Metres within which it also has several more.
_WALL_BEHIND = 0.4
#: How many more.
_WALL_POINTS = 4
#: Metres round a robot or a person within which a return is of them, and not of the floor.
_OF_A_BODY = 0.06
#: Metres from a robot's pose within which something thin that moves may be that robot.
_MOST_DRIFT = 1.5
#: It may then seem to move at up to this many times the robots' top speed.
_SPEED_ERROR = 1.4
#: Seconds for which a blind sector counts after it was last there, since own parts flicker.
_BLIND_SPELL = 2.0
#: The most seconds by which the middle of a sweep is taken to be before its message.
_HALF_SWEEP = 0.1


_NO_OBSTACLES = Obstacles()


class Perception:
    """The perception stage of a robot's controller: from scans and the map to its obstacles.

    Args:
        robots: The profiles of the whole fleet.
        own: This robot's index among them.
        safety: The fleet's safety settings.
        period: The length of a tick, s.
        wall_distance: Gives the distance from points to the map's walls, m, if there is a map.
        wall_outline: Points along those walls.

    Attributes:
        dropped: The number of scans that were refused.
    """

    def __init__(
        self,
        robots: Sequence[Robot],
        own: int,
        safety: Safety,
        period: float,
        wall_distance: Callable[[Array], Array] | None = None,
        wall_outline: Array | None = None,
    ) -> None:
        self._robot = robot = robots[own]
        self._wall_distance = wall_distance
        others = [each for at, each in enumerate(robots) if at != own]
        self._radii = np.array([each.radius for each in others])
        self._masts, self._others = Masts(others), np.zeros(0, dtype=complex)
        self._top_speed = max(map(safety.speed_of, others), default=0.0)
        reach = braking_distance(robot, safety, period)
        self._walls = None if wall_outline is None else NearbyWalls(wall_outline, reach)
        self._local, self._tracker = LocalObstacles(robot, safety.margin, reach), ObstacleTracker()
        self._received = self._blind_until = self._blind_ahead_until = -math.inf
        self._defect: str | None = None
        self._standing = self._static = Discs()
        self._moving: list[MovingObstacle] = []
        self._time = 0.0
        self._uses_lidar = robot.scan == "required"
        self.dropped = 0

    def require_lidar(self) -> None:
        """Rely on a lidar from now on, and so hold without one, unless the profile has none."""
        self._uses_lidar = self._robot.scan != "none"

    def forget(self) -> None:
        """Drop what was seen in the shared frame, since the floor or the frame may have changed."""
        self._standing = self._static = Discs()

    def update(
        self, now: float, scan: Scan | None, estimate: Estimate, peers: Peers | None
    ) -> Obstacles:
        """Take any scan that has arrived, and return the obstacles around the robot.

        ``now`` is the steady clock, s. ``peers`` is None until every other robot has been heard.
        """
        motion = estimate.commanded_motion
        self._time = motion.tick * motion.period
        if scan is not None and self._robot.scan != "none":
            self._uses_lidar, self._defect = True, scan.defect
            if self._defect:
                self.dropped += 1
            else:
                self._received = now
                is_located = estimate.input_health.level is HealthLevel.GOOD
                pose = estimate.pose if is_located else None
                self._look(scan, motion, pose, peers.positions if peers else None)
                moving = self._tracker.movers
                self._moving = [each for each in moving if not self._may_be_a_robot(each)]
        if not (self._uses_lidar or self._walls):
            return _NO_OBSTACLES
        walls = self._walls.around(estimate.position) if self._walls else Ring()
        if not self._uses_lidar:
            return Obstacles(nearest_walls=walls)
        return Obstacles(
            uses_lidar=True,
            hold_reason=self._trouble(now),
            sees_all_around=self._time > self._blind_until,
            nearest=self._nearest(motion),
            nearest_walls=walls,
            static=self._static,
            moving=self._moving,
            time=self._time,
            peer_errors=self._masts.errors,
        )

    def _nearest(self, motion: DeadReckoning) -> Ring:
        """Return the nearest obstacles, in the body frame as it is now."""
        ring = self._local.ring
        if not len(ring.steered_by):
            return ring
        centres = _commanded_frame(motion, 0).inward(ring.discs.centres)
        return Ring(Discs(centres, ring.discs.radii), ring.steered_by)

    def _may_be_a_robot(self, mover: MovingObstacle) -> bool:
        """The mast of a robot whose odometry has drifted far matches no robot."""
        slow = abs(mover.velocity) < _SPEED_ERROR * self._top_speed
        near = np.abs(self._others - mover.centre) < _MOST_DRIFT
        return slow and 2 * mover.radius <= MAST_WIDTH and bool(near.any())

    def _trouble(self, now: float) -> str | None:
        robot = self._robot
        if now - self._received > robot.scan_timeout:
            if self._defect:
                return f"its scan is of no use: {self._defect}"
            silent = "no scan has arrived" if math.isinf(self._received) else "its scan is stale"
            return f"{silent} on {robot.scan_topic}"
        if self._time <= self._blind_ahead_until:
            return "its lidar does not see straight ahead; check scan_pose, and what is in its way"
        return None

    def _look(
        self, scan: Scan, reckoning: DeadReckoning, pose: Pose | None, others: Array | None
    ) -> None:
        view = View(scan, self._robot)
        if view.blind:
            self._blind_until = self._time + _BLIND_SPELL
            if not view.sees_ahead:
                self._blind_ahead_until = self._time + _BLIND_SPELL
        half_sweep = abs(scan.time_increment) * len(scan.ranges) / 2
        age = reckoning.ticks(min(half_sweep, _HALF_SWEEP) if math.isfinite(half_sweep) else 0)
        # A latency may be in the commands, which a scan shows as well, or in the poses alone.
        frames = [
            _commanded_frame(reckoning, age + late)
            for late in sorted({reckoning.delay, 0}, reverse=True)
        ]
        present = _commanded_frame(reckoning, 0)
        shared = Frame.at(pose).moved(present, frames[0]) if pose else None
        clusters, robots, of_floor = compact_clusters(view, memory.RANGE), Discs(), view.points
        is_wall = functools.partial(self._is_wall, shared)
        reported = shared.inward(others) if shared and others is not None else None
        if shared and reported is not None:
            robots, masts = self._masts.match(self._time, view, clusters, reported, shared, is_wall)
            clusters = [each for each in clusters if not any(each is mast for mast in masts)]
            of_floor = np.delete(of_floor, [at for mast in masts for at in mast.members.tolist()])
        seen = self._masts.posts(clusters, is_wall).joined(Discs.points(of_floor))
        self._local.take(self._time, view, seen, robots, frames)
        if shared and pose and reported is not None:
            self._tracker.follow(
                self._time, [each for each in clusters if each.whole], view, shared
            )
            self._others = shared.outward(reported)
            self._remember(view, seen, reported, shared)
            vanished = self._local.vanished
            centres = Frame.at(pose).outward(present.inward(vanished.centres))
            self._static = self._standing.joined(vanished._replace(centres=centres))

    def _is_wall(self, shared: Frame | None, cluster: Cluster) -> bool:
        if shared is None:
            return False
        front, known = shared.outward(cluster.front), self._standing
        if self._wall_distance and self._wall_distance(np.array([front]))[0] < _ON_THE_MAP:
            return True
        apart = np.abs(known.centres[known.radii == 0] - shared.outward(cluster.centre))
        behind = np.count_nonzero((apart > MAST_WIDTH / 2) & (apart < _WALL_BEHIND))
        return bool(behind >= _WALL_POINTS and apart.min() < _WALL_END)

    def _remember(self, view: View, seen: Discs, reported: Array, shared: Frame) -> None:
        # The returns of a thin thing are left to its disc, which is forgotten as soon as it goes.
        posts = Discs.points(seen.centres[seen.radii > 0])
        solid = (seen.radii > 0) | (posts.distance(seen.centres) > MAST_WIDTH)
        seen = seen.chosen(solid & (np.abs(seen.centres) < memory.RANGE))
        if self._wall_distance and len(seen.radii):
            seen = seen.chosen(self._wall_distance(shared.outward(seen.centres)) > _ON_THE_MAP)
        bodies = Discs(reported + self._masts.errors / shared.heading, self._radii)
        bodies = bodies.chosen(np.abs(bodies.centres) < memory.RANGE + bodies.radii)
        for mover in self._tracker.movers:
            centre = shared.inward(mover.centre + mover.velocity * (self._time - mover.seen))
            bodies = bodies.joined(Discs(np.array([centre]), np.array([mover.radius])))
        seen = seen.chosen(bodies.distance(seen.centres) > _OF_A_BODY)
        self._standing = memory.remembered(self._standing, seen, view, shared)


def _commanded_frame(motion: DeadReckoning, ticks_ago: int) -> Frame:
    """Return the body frame of some ticks ago, in the frame of dead reckoning."""
    commanded = motion.at(motion.tick - ticks_ago)
    return Frame(commanded.place, cmath.exp(1j * commanded.yaw))
