"""From the protocol's velocity to a twist that is safe to send, for a batch of robots."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...navigation.parking import Parking
from ..drives.drives import Drives, shorten
from ..estimation.deadband import Pulses
from ..profile import NETWORK_LATENCY, Robot, Safety
from .barrier import avoid, brake, dot
from .following import InStep, sensed_leeway

#: Metres by which an idle robot keeps further from others than braking demands.
_STANDOFF = 0.15
#: The share of its standoff that a robot gives up at full speed, so that idle robots give way.
_STANDOFF_YIELD = 0.9
#: The share of the room between two slots that a standoff may take, so that both can be reached.
_STANDOFF_SHARE = 0.8
#: A robot that gets less than this share of its wanted speed counts as held up.
_HELD_UP_SHARE = 0.3
#: Radians by which a robot that makes no progress veers right: nearly along the obstacle.
_VEER_ANGLE = 1.2
#: Metres of gap under which a robot is up against another.
_WEDGED_GAP = 0.02
#: Seconds that a driver is taken to need before it acts on a command.
_DRIVER_LATENCY = 0.05
#: The share of a robot's travel within its latency that its prediction may miss.
_UNPREDICTED = 0.25
#: Metres by which a robot at full speed steers further from what it senses than braking demands.
#: At the very limit, the next point along a wall would stop it.
_WALL_STANDOFF = 0.04
#: Seconds for which a robot goes by one choice of the obstacles that are near it.
_RING_AGE = 0.6
#: Metres of gap at which nothing slows a robot.
_FAR = 1e3

_WALL_NORMALS = np.array([-1, 1, -1j, 1j])


class OtherRobots(NamedTuple):
    """Where each member knows the rest of the fleet to be, as ``(members, others)``.

    Attributes:
        places: Their centres, as complex numbers, in the order of the fleet.
        ages: Seconds for which each may have driven since it stood there.
    """

    places: Array
    ages: Array


class Sensed(NamedTuple):
    """What lidars and the map show round each member, as ``(members, obstacles)``.

    Attributes:
        normals: Unit vectors towards the obstacles.
        gaps: The free distance to each, less the margin, m.
        steered_by: Whether the steering looks at it. Braking looks at all.
    """

    normals: Array
    gaps: Array
    steered_by: Array

    @classmethod
    def nothing(cls, *shape: int) -> Sensed:
        """Return arrays of this ``shape`` that slow no robot, to be filled in."""
        return cls(np.ones(shape, complex), np.full(shape, _FAR), np.zeros(shape, bool))


class Allowance(NamedTuple):
    """How one robot falls short of an ideal one.

    Attributes:
        noise: The deviation of each coordinate of its readings, m.
        deadband: The speed and the turn rate below which its base does not move.
        unseen: Metres by which it may be ahead of its readings.
        unsure: Whether it may face well away from where they say.
    """

    noise: float
    deadband: tuple[float, float]
    unseen: float = 0.0
    unsure: bool = False


def others_of(members: Sequence[int], size: int) -> Array:
    """Return, for each of ``members``, the positions of the others in a fleet of this ``size``."""
    return np.array([np.delete(np.arange(size), member) for member in members])


def barrier_gain(robot: Robot, safety: Safety, period: float) -> float:
    """Return the closing speed for each metre of gap, for ``robot``, ``safety`` and ``period``.

    At this gain a robot stops within a third of the gap, which leaves a third to the other robot
    and a third to what neither knows.
    """
    braking = safety.speed_of(robot) / (2 * robot.max_acceleration)
    reaction = robot.lag + _UNPREDICTED * robot.latency + (2 * period + _DRIVER_LATENCY)
    return 1 / (3 * (braking + reaction))


def braking_distance(robot: Robot, safety: Safety, period: float) -> float:
    """Return the metres from the centre of ``robot`` within which an obstacle may soon slow it.

    ``safety`` and ``period`` are the fleet's.
    """
    seconds = 1 / barrier_gain(robot, safety, period) + _RING_AGE + robot.latency
    return robot.radius + safety.margin + seconds * safety.speed_of(robot)


class SafetyFilter:
    """Keeps robots within their limits, apart, and parked once they arrive.

    Planar vectors are complex numbers.

    Args:
        robots: The whole fleet's profiles.
        members: The positions in ``robots`` of those that this filter drives.
        safety: The margin, the speed cap, the arena and the parking tolerance.
        period: Seconds from one tick to the next.
    """

    def __init__(
        self, robots: Sequence[Robot], members: Sequence[int], safety: Safety, period: float
    ) -> None:
        mine = [robots[member] for member in members]
        others = others_of(members, len(robots))
        radii = np.array([robot.radius for robot in robots])
        self._drives = Drives(mine, safety, period)
        self._members, self._others, self._period = list(members), others, period
        self._arena = safety.arena
        self.parking = Parking(len(mine), safety.tolerance or 0.0, period)
        self._pulses = Pulses(mine, self._drives.speed)
        self._unseen = np.zeros(len(mine))
        self._unsure = np.zeros(len(mine), dtype=bool)
        self._allowed_for: dict[int, Allowance] = {}
        for row, robot in enumerate(mine):
            self.allow_for(row, Allowance(0.0, robot.deadband))
        self._own_room = radii[list(members), None] + safety.margin
        self._room = self._own_room + radii[others]
        self._their_speed = np.array([safety.speed_of(robot) for robot in robots])[others]
        self._gain = np.array([barrier_gain(robot, safety, period) for robot in mine])
        self.restrict = self._drives.restrict
        self.twist = np.zeros((3, len(mine)))
        self.set_offsets(np.zeros(len(robots)))

    def set_offsets(self, offsets: Array, absent: Sequence[int] = ()) -> None:
        """Take the fleet's ``offsets`` and who is ``absent``, so that no standoff bars a slot."""
        self._absent = np.isin(self._others, absent)
        self.parking.retarget()
        apart = np.abs(offsets[self._others] - offsets[self._members, None])
        gaps = apart - self._room - self._their_speed * (NETWORK_LATENCY + 2 * self._period)
        self._standoff = np.clip(_STANDOFF_SHARE * gaps, 0.0, _STANDOFF) * ~self._absent
        if self._arena:
            self._standoff = np.pad(self._standoff, ((0, 0), (0, 4)), constant_values=0.0)

    def allow_for(self, row: int, allowance: Allowance) -> None:
        """Take the ``allowance`` of the member in ``row``."""
        if self._allowed_for.get(row) == allowance:
            return
        noise, deadband, self._unseen[row], self._unsure[row] = self._allowed_for[row] = allowance
        self._pulses.set_deadband(row, deadband)
        self.parking.allow_for(row, noise, pulse=self._period * self._pulses.sizes[0, row])

    def commands(self) -> Array:
        """Return what to send on this tick so that the robots make ``twist``, ``(3, members)``."""
        pulsed = self._pulses.of(self.twist)
        return pulsed.copy() if pulsed is self.twist else self._drives.spare_wheels(pulsed)

    def halt(self, chosen: Array) -> None:
        """Note that the ``chosen`` robots stand still, so that they pull away gently."""
        self.twist[:, chosen] = 0.0
        self.parking.parked[chosen] = False

    def park(self, distance: Array, wanted: Array, least: Array | float = 0.0) -> None:
        """Update ``parking``. ``distance``, ``wanted`` and ``least`` are as for that."""
        self.parking.update(distance, wanted, self.twist, least)

    def drive(
        self,
        wanted: Array,
        place: Array,
        yaw: Array,
        others: OtherRobots,
        sensed: Sensed | None = None,
        in_step: InStep | None = None,
    ) -> Array:
        """Set ``twist``, and return the velocities that it really gives.

        Args:
            wanted: The velocity that the protocol asks of each robot, m/s.
            place: Each robot's centre.
            yaw: Each robot's heading, rad.
            others: The other robots. Each is taken to be anywhere that it could have reached.
            sensed: What lidars and the map show.
            in_step: Those that follow a march.
        """
        normals, gaps = self._obstacles(place, *others)
        gaps -= self._unseen[:, None]
        if self._absent.any():
            close = gaps[:, : self._absent.shape[1]] < _WEDGED_GAP
            self.parking.wedged[:] = (close & self._absent).any(axis=1)
        heading = np.exp(1j * yaw)
        wanted = shorten(np.where(self.parking.parked, 0.0, wanted), self._drives.speed)
        steered = in_step is None or not in_step.rows.all()
        velocity = self._find_way(wanted, normals, gaps, sensed) if steered else wanted
        velocity = np.where(self.parking.stays(velocity), 0.0, velocity)
        if in_step:  # such a robot brakes, and does not swerve out of its formation
            velocity = np.where(in_step.rows, in_step.onwards(wanted), velocity)
            count = self._others.shape[1]
            robots = normals[:, :count], gaps[:, :count]
            leeway = in_step.leeway(*robots, self._gain)
            if sensed:
                wider = sensed.gaps + sensed_leeway((sensed.normals, sensed.gaps), robots, leeway)
                sensed = sensed._replace(gaps=wider)
            gaps[:, :count] += leeway
        if sensed:
            normals = np.hstack([normals, sensed.normals])
            gaps = np.hstack([gaps, sensed.gaps - self._unseen[:, None]])
        linear, turn = self._drives.steer(shorten(velocity, self._drives.speed) / heading)
        if in_step:
            linear, turn = self._drives.pivot(linear, turn, in_step.facing / heading)
        if self._unsure.any():  # such a robot brakes as if it drove straight at each obstacle
            way = np.exp(1j * np.angle(linear * heading))
            normals = np.where(self._unsure[:, None], way[:, None], normals)
        linear = linear * brake(linear * heading, normals, gaps, self._gain)
        self.twist = self._drives.accelerate(self.twist, self._drives.dither(linear), turn)
        return (self.twist[0] + 1j * self.twist[2]) * heading

    def _find_way(self, wanted: Array, normals: Array, gaps: Array, sensed: Sensed | None) -> Array:
        """Return a velocity that leads round the obstacles.

        The nearest safe velocity alone stops two robots that meet head-on for good. So the more
        a robot is held up, the further it veers to its right.
        """
        speed = np.abs(wanted)
        standoff = self._standoff * (1 - _STANDOFF_YIELD * speed / self._drives.speed)[:, None]
        bounds = self._gain[:, None] * (gaps - standoff)
        if sensed:
            # A robot that stands does not back away from what it senses, which may be noise.
            standoff = _WALL_STANDOFF * (speed / self._drives.speed)[:, None]
            room = np.where(sensed.steered_by, np.maximum(sensed.gaps, 0) - standoff, _FAR)
            normals = np.hstack([normals, sensed.normals])
            bounds = np.hstack([bounds, self._gain[:, None] * room])
        velocity = avoid(wanted, normals, bounds)
        if velocity is wanted:
            return wanted
        progress = dot(velocity, wanted) / np.maximum(speed**2, 1e-18)
        held_up = np.minimum(np.maximum(1 - progress / _HELD_UP_SHARE, 0.0), 1.0)
        return avoid(wanted * np.exp(-1j * _VEER_ANGLE * held_up), normals, bounds)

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
