"""From the protocol's velocity to a twist that is safe to send, for a batch of robots."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from .barrier import avoid, brake, dot
from .kinematics import Drives, shorten
from .robot import NETWORK_LATENCY, Robot, Safety

#: Metres by which an idle robot keeps further out than braking demands. A robot at full speed
#: keeps a tenth of it, so the idle give way to the busy.
_BERTH = 0.15
#: A robot that gets less than this share of its wanted speed veers right, by up to these radians.
_HELD_UP, _VEER = 0.3, 1.2
#: m/s.
_CRAWL = 0.02
#: Within these metres of its target, each further radian widens a robot's tolerance by these.
_CLOSE, _EASING = 0.05, 0.001
#: A turn of less than this radius, in metres, is on the spot. A wider one undoes the widening.
_SPOT = 0.002

_WALL_NORMALS = np.array([-1, 1, -1j, 1j])


class SafetyFilter:
    """Keeps the ``members`` of a fleet within their limits, apart, and parked once they arrive.

    Planar vectors are complex numbers. Arrays about the other robots are ``(members, others)``.
    """

    def __init__(
        self, robots: Sequence[Robot], members: Sequence[int], safety: Safety, period: float
    ) -> None:
        mine = [robots[member] for member in members]
        others = np.array([np.delete(np.arange(len(robots)), member) for member in members])
        radii = np.array([robot.radius for robot in robots])
        self._drives = Drives(mine, safety, period)
        self._members, self._others, self._period = list(members), others, period
        self._arena = safety.arena
        self._tolerance = safety.tolerance or 0.0
        self._own_room = radii[list(members), None] + safety.margin
        self._room = self._own_room + radii[others]
        self._their_speed = np.array([safety.speed_of(robot) for robot in robots])[others]
        # At this gain a robot stops within a third of the gap, which leaves a third to the other
        # robot and a third to what neither knows.
        braking = self._drives.speed / [2 * robot.max_acceleration for robot in mine]
        self._gain = 1 / (3 * (braking + [robot.lag for robot in mine] + 2 * period + 0.05))
        self.twist = np.zeros((3, len(mine)))
        self.parked = np.zeros(len(mine), dtype=bool)
        self._spin_angle = np.zeros(len(mine))
        self.set_offsets(np.zeros(len(robots)))

    def set_offsets(self, offsets: Array) -> None:
        """Take the fleet's formation. No berth is so wide that it keeps a robot from its slot."""
        apart = np.abs(offsets[self._others] - offsets[self._members, None])
        gaps = apart - self._room - self._their_speed * (NETWORK_LATENCY + 2 * self._period)
        self._berth = np.clip(0.8 * gaps, 0.0, _BERTH)
        if self._arena:
            self._berth = np.pad(self._berth, ((0, 0), (0, 4)), constant_values=0.0)

    def halt(self, chosen: Array) -> None:
        """Note that the ``chosen`` robots stand still, so that they pull away gently."""
        self.twist[:, chosen] = 0.0
        self.parked[chosen] = False

    def park(self, distance: Array, wanted: Array) -> None:
        """Park the robots within the tolerance of their targets, until they are twice that away.

        One that still wants speed there is holding its place against a push, and keeps driving.
        One whose centre swings as it turns would circle its target for ever, so after half a turn
        on the spot its tolerance widens.
        """
        spin = np.abs(self.twist[1]) - np.abs(self.twist[0]) / _SPOT
        self._spin_angle = np.where(
            distance < _CLOSE, np.maximum(self._spin_angle + self._period * spin, 0), 0
        )
        near = self._tolerance + _EASING * np.maximum(self._spin_angle - np.pi, 0)
        arrived = (distance < near) & (np.abs(wanted) < _CRAWL)
        self.parked = np.where(self.parked, distance < 2 * near, arrived)

    def drive(self, wanted: Array, place: Array, yaw: Array, others: Array, ages: Array) -> Array:
        """Set ``twist`` from the ``wanted`` velocities, and return those that it really gives.

        ``others`` is where the other robots stood ``ages`` seconds ago. Each is taken to be
        anywhere that it could have reached since.
        """
        normals, gaps = self._obstacles(place, others, ages)
        heading = np.exp(1j * yaw)
        wanted = shorten(np.where(self.parked, 0.0, wanted), self._drives.speed)
        velocity = shorten(self._find_way(wanted, normals, gaps), self._drives.speed)
        linear, turn = self._drives.steer(velocity / heading)
        linear = linear * brake(linear * heading, normals, gaps, self._gain)
        self.twist = self._drives.accelerate(self.twist, self._drives.dither(linear), turn)
        return (self.twist[0] + 1j * self.twist[2]) * heading

    def _find_way(self, wanted: Array, normals: Array, gaps: Array) -> Array:
        """Return a velocity that leads round the obstacles.

        The nearest safe velocity alone stops two robots that meet head-on for good. So the more
        a robot is held up, the further it veers to its right.
        """
        speed = np.abs(wanted)
        berth = self._berth * (1 - 0.9 * speed / self._drives.speed)[:, None]
        bounds = self._gain[:, None] * (gaps - berth)
        velocity = avoid(wanted, normals, bounds)
        if velocity is wanted:
            return wanted
        progress = dot(velocity, wanted) / np.maximum(speed**2, 1e-18)
        held_up = np.minimum(np.maximum(1 - progress / _HELD_UP, 0.0), 1.0)
        return avoid(wanted * np.exp(-1j * _VEER * held_up), normals, bounds)

    def _obstacles(self, place: Array, others: Array, ages: Array) -> tuple[Array, Array]:
        apart = others - place[:, None]
        distance = np.abs(apart)
        normals = apart / np.maximum(distance, 1e-9)
        gaps = distance - self._room - self._their_speed * (ages + NETWORK_LATENCY)
        if self._arena is None:
            return normals, gaps
        left, right, bottom, top = self._arena
        x, y = place.real, place.imag
        walls = np.array([x - left, right - x, y - bottom, top - y]).T - self._own_room
        wall_normals = np.broadcast_to(_WALL_NORMALS, walls.shape)
        return np.hstack([normals, wall_normals]), np.hstack([gaps, walls])
