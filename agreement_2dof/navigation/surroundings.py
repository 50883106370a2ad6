"""Combines the map, the lidar's obstacles and the other robots into what routes are planned on."""

from __future__ import annotations

import math

import numpy as np

from ..robot.braking import braking_distance
from ..robot.discs import Discs
from ..robot.peers import Peers
from ..robot.perception.obstacles import Obstacles
from ..robot.profile import Robot, Safety
from .lanes import MOVING_OBSTACLE, Lane
from .nearby_robots import NearbyRobots
from .planning.costmap import Costmap, cell_size_for
from .planning.static_map import inscribed_radius_of, static_layer_of
from .spec import NavigationSpec
from .traffic import Encounter

#: The distance ahead within which an obstacle makes a robot take a route, m.
LOOK_AHEAD = 2.0
#: The gap, m, beyond the inscribed radius that a robot needs in order to drive straight.
_STRAIGHT_GAP = 0.05
#: The fractions of the line ahead at which that gap is tested.
_LINE_SAMPLES = np.linspace(0, 1, 20)
#: For how long ahead the path of a moving obstacle is kept free, s.
_PREDICTION_TIME = 6.0
#: The gap, m, beyond the safety margin that robots keep from that path.
_MOVING_OBSTACLE_GAP = 0.15
#: For how long the inside of an object counts as solid once a goal was found enclosed in it, s.
_ENCLOSED_LIFETIME = 60.0


class Surroundings:
    """Owns one robot's costmap and its view of the other robots, and keeps both up to date.

    Attributes:
        costmap: The map, the static obstacles and the immobile robots.
        robots: The other robots.
        inscribed_radius: The minimum distance from this robot's route to an obstacle, m.
    """

    def __init__(
        self,
        spec: NavigationSpec,
        robots: tuple[Robot, ...],
        own_index: int,
        safety: Safety,
        period: float,
    ) -> None:
        robot = robots[own_index]
        layer = static_layer_of(spec.static_map) if spec.static_map else None
        self.costmap = Costmap(layer, safety, cell_size_for(robots, safety))
        self.robots = NearbyRobots(robots, own_index, safety, spec.settings.lane_length)
        self.inscribed_radius = inscribed_radius_of(robot, safety)
        self._moving_obstacle_gap = robot.radius + safety.margin + _MOVING_OBSTACLE_GAP
        self._braking_distance = braking_distance(robot, safety, period)
        self._obstacles = Obstacles()
        self._enclosed = Discs()
        self._enclosed_until = -math.inf

    def update(
        self, now: float, position: complex, peers: Peers, obstacles: Obstacles, *, navigates: bool
    ) -> None:
        """Take in the latest reports of the other robots, and what the lidar shows.

        Until the robot ``navigates``, the costmap leaves out the other robots. They send no intents
        while they drive straight, so every parked robot would seem immobile.
        """
        self._obstacles = obstacles
        self.robots.update(now, position, peers, obstacles.peer_errors)
        unmapped = obstacles.static
        if navigates:
            unmapped = self.robots.immobile().joined(unmapped)
            if now < self._enclosed_until:
                unmapped = unmapped.joined(self._enclosed)
        self.costmap.set_obstacles(unmapped)

    def mark_enclosed(self, now: float, cells: Discs) -> None:
        """Treat the inside of an object as solid for a while. A lidar sees only its outline.

        The time does not start again if these cells are already marked.
        """
        if cells is not self._enclosed:
            self._enclosed = cells
            self._enclosed_until = now + _ENCLOSED_LIFETIME

    def is_line_obstructed(self, position: complex, goal: complex) -> bool:
        """Return whether the lidar shows a reason not to drive straight towards the goal."""
        static = self._obstacles.static
        if self._obstacles.moving or self.robots.is_any_misplaced:
            return True
        if not len(static.radii):
            return False
        way = goal - position
        line = position + way * min(LOOK_AHEAD / (abs(way) or 1), 1) * _LINE_SAMPLES
        return bool(static.distance(line).min() < self.inscribed_radius + _STRAIGHT_GAP)

    def encounter(self) -> Encounter:
        """Return the traffic around the robot."""
        lanes = self.robots.lanes()
        for obstacle in self._obstacles.moving:
            start = obstacle.centre_at(self._obstacles.time)
            path = np.array([start, start + obstacle.velocity * _PREDICTION_TIME])
            lanes.append(Lane(MOVING_OBSTACLE, path, obstacle.radius + self._moving_obstacle_gap))
        return Encounter(lanes, *self.robots.yielding())

    def clearance(self, position: complex) -> float:
        """Return the distance to the nearest robot or unmapped obstacle, if it slows this robot.

        The result is at most the robot's braking distance.
        """
        discs = self.costmap.obstacles.joined(self.robots.yielding()[0])
        return min(float(discs.distance(np.array([position]))[0]), self._braking_distance)
