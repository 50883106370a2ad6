"""All that one robot makes of its scans. A node and the offline simulator both step this."""

from __future__ import annotations

import cmath
import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Array
from ..discs import Discs, Ring
from ..estimation.dead_reckoning import DeadReckoning
from ..frames import Frame
from ..kinematics import Pose
from ..profile import Robot, Safety
from ..safety.safety_filter import braking_distance
from . import memory
from .clusters import Cluster, compact_clusters
from .local_obstacles import LocalObstacles
from .masts import MAST_WIDTH, Masts
from .moving_obstacles import MovingObstacle, ObstacleTracker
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


class Perception:
    """Says when a robot has to hold for its lidar, what is near it, and what it has seen.

    Args:
        robots: The whole fleet's profiles.
        own: This robot's position among them.
        safety: The rules of the floor.
        reckoning: Its commands, which carry a scan on to the present.
        wall_distance: Gives the metres from points to the map's walls, if there is a map.

    Attributes:
        in_use: Whether it goes by a lidar. Once true, this stays so.
        trouble: Why it has to hold.
        all_round: Whether it sees every way, and so may also drive backwards and sideways.
        seen: What stands on the floor besides robots and the map's walls, in the shared frame.
        dropped: The number of scans that were refused.
    """

    def __init__(
        self,
        robots: Sequence[Robot],
        own: int,
        safety: Safety,
        reckoning: DeadReckoning,
        wall_distance: Callable[[Array], Array] | None = None,
    ) -> None:
        self._robot = robot = robots[own]
        self._reckoning, self._wall_distance = reckoning, wall_distance
        others = [each for at, each in enumerate(robots) if at != own]
        self._radii = np.array([each.radius for each in others])
        self._masts, self._others = Masts(others), np.zeros(0, dtype=complex)
        self._top_speed = max(map(safety.speed_of, others), default=0.0)
        reach = braking_distance(robot, safety, reckoning.period)
        self._local, self._tracker = LocalObstacles(robot, safety.margin, reach), ObstacleTracker()
        self._received = self._blind_until = self._blind_ahead_until = -math.inf
        self._defect: str | None = None
        self._standing = Discs()
        self.in_use, self.all_round, self.dropped = robot.scan == "required", True, 0
        self.trouble: str | None = None
        self.seen = Discs()

    @property
    def movers(self) -> list[MovingObstacle]:
        """What moves on the floor besides robots."""
        return [each for each in self._tracker.movers if not self._may_be_a_robot(each)]

    @property
    def errors(self) -> Array:
        """By how much each other robot's mast is off the place that it gives, or 0."""
        return self._masts.errors

    @property
    def time(self) -> float:
        """The seconds by which ``movers`` are dated. They go by ticks."""
        return self._reckoning.tick * self._reckoning.period

    def ring(self) -> Ring:
        """Return the nearest obstacles, in the body frame as it is now."""
        ring = self._local.ring
        if not len(ring.steered_by):
            return ring
        centres = self._frame(0).inward(ring.discs.centres)
        return Ring(Discs(centres, ring.discs.radii), ring.steered_by)

    def forget(self) -> None:
        """Drop what was seen in the shared frame, since the floor or the frame may have changed."""
        self._standing = self.seen = Discs()

    def step(self, now: float, scan: Scan | None, pose: Pose | None, others: Array | None) -> None:
        """Advance to the time ``now``.

        Args:
            now: The steady clock, s.
            scan: Any that has come.
            pose: The robot's, if it has one that it trusts.
            others: With a scan: where the other robots say that they are, if that is known.
        """
        if scan is not None and self._robot.scan != "none":
            self.in_use, self._defect = True, scan.defect
            if self._defect:
                self.dropped += 1
            else:
                self._received = now
                self._look(scan, pose, others)
        if self.in_use:
            self.trouble, self.all_round = self._trouble(now), self.time > self._blind_until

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
        if self.time <= self._blind_ahead_until:
            return "its lidar does not see straight ahead; check scan_pose, and what is in its way"
        return None

    def _frame(self, ticks_ago: int) -> Frame:
        told = self._reckoning.at(self._reckoning.tick - ticks_ago)
        return Frame(told.place, cmath.exp(1j * told.yaw))

    def _look(self, scan: Scan, pose: Pose | None, others: Array | None) -> None:
        view, reckoning = View(scan, self._robot), self._reckoning
        if view.blind:
            self._blind_until = self.time + _BLIND_SPELL
            if not view.sees_ahead:
                self._blind_ahead_until = self.time + _BLIND_SPELL
        half_sweep = abs(scan.time_increment) * len(scan.ranges) / 2
        age = reckoning.ticks(min(half_sweep, _HALF_SWEEP) if math.isfinite(half_sweep) else 0)
        # A latency may be in the commands, which a scan shows as well, or in the poses alone.
        frames = [self._frame(age + late) for late in sorted({reckoning.delay, 0}, reverse=True)]
        present = self._frame(0)
        shared = Frame.at(pose).moved(present, frames[0]) if pose else None
        clusters, robots, of_floor = compact_clusters(view, memory.RANGE), Discs(), view.points
        is_wall = functools.partial(self._is_wall, shared)
        reported = shared.inward(others) if shared and others is not None else None
        if shared and reported is not None:
            robots, masts = self._masts.match(self.time, view, clusters, reported, shared, is_wall)
            clusters = [each for each in clusters if not any(each is mast for mast in masts)]
            of_floor = np.delete(of_floor, [at for mast in masts for at in mast.members.tolist()])
        seen = self._masts.posts(clusters, is_wall).joined(Discs.points(of_floor))
        self._local.take(self.time, view, seen, robots, frames)
        if shared and pose and reported is not None:
            self._tracker.follow(self.time, [each for each in clusters if each.whole], view, shared)
            self._others = shared.outward(reported)
            self._remember(view, seen, reported, shared)
            vanished = self._local.vanished
            centres = Frame.at(pose).outward(present.inward(vanished.centres))
            self.seen = self._standing.joined(vanished._replace(centres=centres))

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
        bodies = Discs(reported + self.errors / shared.heading, self._radii)
        bodies = bodies.chosen(np.abs(bodies.centres) < memory.RANGE + bodies.radii)
        for mover in self._tracker.movers:
            centre = shared.inward(mover.centre + mover.velocity * (self.time - mover.seen))
            bodies = bodies.joined(Discs(np.array([centre]), np.array([mover.radius])))
        seen = seen.chosen(bodies.distance(seen.centres) > _OF_A_BODY)
        self._standing = memory.remembered(self._standing, seen, view, shared)
