"""One robot's part in a march, which needs no coordinator.

All robots know the trajectory, and agree on one number: the progress along it. Each robot takes its
slot's planned velocity as feedforward, and its own controller corrects the rest. Three rules move
the progress:

- It runs at full pace while every robot is on its slot, and stops while any robot is not.
- It is drawn towards the mean of the neighbours' progress, which comes over the graph's links.
- A robot that finds its path obstructed skips to where the formation can form again. Every robot
  that hears of a skip makes it too.

A robot that is off its slot, as all are after a skip, gets there along a route.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...robot.discs import Discs
from ...robot.motion import FormationMotion
from ...robot.peers import Peers
from ...robot.profile import Robot, Safety
from ..planning.static_map import inscribed_radius_of
from . import detours
from .march import ROLLING_TURN
from .slot_errors import ON_SLOT, SlotErrors
from .trajectory import MAX_SPREAD, MIN_SKIP, FormationTrajectory, Leg

#: The distance from its slot at which a robot stops the whole formation, m.
_STOPS_MARCH = 0.14
#: The distance from its slot at which a robot leaves the formation at once, m.
_LOST_SLOT = 0.35
#: The gain of the agreement on the progress, 1/s. A link delay d slows the march by 1 + gain × d.
_GAIN = 0.25
#: The maximum pace, as a fraction of the planned speed.
_MAX_PACE = 1.05
#: The pace at which a robot catches up with the foremost robot while the march is stopped.
_CATCH_UP_PACE = 0.3
#: The pace below which the march stops and does not creep. A leg also ends no slower than this.
_MIN_PACE = 0.1
#: The fraction of its acceleration limit that the weakest robot uses to get going.
_ACCELERATION_FRACTION = 0.5
#: The angle from its direction of travel within which a standing robot faces that way, rad.
_FACING_TOLERANCE = 0.1
#: The time for which the march has to be stopped before that is reported, s.
_REPORT_DELAY = 1.5
#: By how much the fleet has to be nearer to a later part of a march to take it up there, m.
_CLEARLY_LATER = 0.5
#: The number of values of the progress that are tried when a robot takes up a march.
_START_SAMPLES = 400


class Marcher:
    """Keeps one robot's value of the progress, and says where its slot is and how it moves.

    Call ``step`` on every tick, and ``skip_if_obstructed`` a few times a second.

    Args:
        trajectory: The march.
        robots: The profiles of the whole fleet.
        own_index: This robot's index among them.
        safety: The fleet's safety settings.
        period: The length of a tick, s.
        pace: The pace that the formation keeps from the march that this one replaces.

    Attributes:
        key: The key of the march.
        progress: The progress along the trajectory, s.
        pace: The rate of the progress, as a fraction of the planned rate.
        slot: The position of the robot's slot.
        slot_error: The distance from the robot to its slot, m.
    """

    def __init__(
        self,
        trajectory: FormationTrajectory,
        robots: tuple[Robot, ...],
        own_index: int,
        safety: Safety,
        period: float,
        pace: float = 0.0,
    ) -> None:
        self._trajectory = trajectory
        self._own_index = own_index
        self._period = period
        self._offset = complex(trajectory.offsets[own_index])
        self._is_holonomic = robots[own_index].is_holonomic
        self._inscribed_radii = np.array([inscribed_radius_of(robot, safety) for robot in robots])
        speed = min(safety.speed_of(robot) for robot in robots)
        acceleration = _ACCELERATION_FRACTION * min(robot.max_acceleration for robot in robots)
        #: The time from rest to full pace, s.
        self._ramp_time = speed / acceleration
        self._present = np.arange(len(robots))
        self._others = SlotErrors(trajectory.offsets, robots, own_index, period)

        self._position: complex | None = None
        self._leg: Leg | None = None
        self._is_new_leg = False
        #: The velocity of the slot at full pace, m/s.
        self._planned_velocity = 0j
        self._stopped_for = 0.0
        self._is_turning = self._is_queueing = False
        self.key = trajectory.key
        self.progress = 0.0
        self.pace = pace
        self.slot = 0j
        self.slot_error = 0.0

    @property
    def centre(self) -> complex:
        """The mean of the slots."""
        return self._trajectory.pose(self.progress).centre

    @property
    def is_at_end(self) -> bool:
        """Whether the progress has reached the goal. The robot may still be on its way there."""
        return self.progress >= self._trajectory.end

    @property
    def is_on_slot(self) -> bool:
        """Whether the robot is near enough to its slot to march, and there is still a way to go."""
        return self.slot_error < ON_SLOT and not self.is_at_end

    @property
    def slot_velocity(self) -> complex:
        """The velocity of the robot's slot, m/s."""
        has_set_out = self._leg is not None and self.progress > self._leg.start
        return self._planned_velocity * self.pace if has_set_out else 0j

    @property
    def holds_up_march(self) -> bool:
        """Whether the march is slow while the robot is off its slot, and not merely turning."""
        turns_on_the_spot = self._is_turning and not self._is_holonomic
        return self.slot_error > ON_SLOT and self.pace < _CATCH_UP_PACE and not turns_on_the_spot

    @property
    def is_waiting(self) -> bool:
        """Whether a robot in formation has nothing to do but wait for the others."""
        return not self.slot_velocity and (self._is_queueing or self.slot_error < ON_SLOT)

    def awaited(self) -> list[int]:
        """Return the indices of the other robots for which the march has been stopped."""
        if self._stopped_for <= _REPORT_DELAY:
            return []
        return self._others.beyond((ON_SLOT + _STOPS_MARCH) / 2)

    def set_present(self, present: Array) -> None:
        """Set the indices of the robots that march."""
        self._present = present
        self._others.set_present(present)

    def step(
        self,
        position: complex,
        peers: Peers,
        neighbours: Sequence[float],
        heard: Sequence[float],
        *,
        in_formation: bool,
    ) -> bool:
        """Advance one tick, and return whether the slot has jumped, as it does at a skip.

        Args:
            position: Where the robot is.
            peers: Where the other robots are.
            neighbours: The progress of each neighbour in the graph that is on this march.
            heard: The progress of all robots that are heard, without any injected link faults.
            in_formation: Whether the robot moves with its slot. If not, the march waits for it.
        """
        trajectory = self._trajectory
        has_jumped = False
        if self._position is None:
            self.progress = self._nearest_progress(position, peers)
            slot = trajectory.pose(self.progress).slot(self._offset)
            has_jumped = abs(slot - position) > _STOPS_MARCH
        self._position = position

        foremost = max([self.progress, *neighbours, *heard])
        if foremost > self.progress + MAX_SPREAD:
            has_jumped = True
            self._skip_to(foremost)
        if self._leg:
            error = max(self.slot_error, self._others.largest()) if in_formation else math.inf
            self._advance(self._leg, error, neighbours, foremost)
        if (in_shape := trajectory.next_in_shape(self.progress)) > self.progress:
            has_jumped = True
            self._skip_to(in_shape)

        leg, pose = trajectory.leg(self.progress), trajectory.pose(self.progress)
        self._is_new_leg = leg is not self._leg
        self._leg = leg
        if leg is None:
            self._stopped_for = 0.0
        self._others.update(peers, pose)
        self._planned_velocity = pose.slot_velocity(self._offset)
        self.slot = pose.slot(self._offset)
        self.slot_error = abs(self.slot - position)
        return has_jumped

    def skip_if_obstructed(self, obstacles: Discs, *, is_slot_lost: bool = False) -> bool:
        """Skip ahead if the slot is lost or its path is obstructed, and return whether it did.

        Absent robots obstruct the path too.
        """
        if self.is_at_end:
            return False
        if len(self._present) < len(self._inscribed_radii):
            obstacles = obstacles.joined(self._others.absent_robots())
        trajectory, radii, own = self._trajectory, self._inscribed_radii, self._own_index
        if not is_slot_lost and not detours.is_path_obstructed(
            trajectory, self.progress, own, radii.item(own), obstacles
        ):
            return False
        self._skip_to(
            detours.next_free_progress(trajectory, self.progress, self._present, radii, obstacles)
        )
        self.slot = trajectory.pose(self.progress).slot(self._offset)
        return True

    def join_formation(self) -> None:
        """Note that the robot has reached its slot, where it first turns to face along the leg."""
        self._is_turning = True
        self._is_queueing = False

    def can_stay_in_formation(self, *, is_stuck: bool) -> bool:
        """Return whether a robot in formation can stay there, or needs a route to its slot.

        A robot that is stuck stays only if it queues behind another robot that is late.
        """
        self._is_queueing = is_stuck and self._others.is_late_robot_ahead(
            self._position or 0j, self._planned_velocity
        )
        return self.slot_error <= _LOST_SLOT and (self._is_queueing or not is_stuck)

    def formation_motion(self, yaw: float) -> FormationMotion:
        """Return how the formation moves on this tick, and whether the robot first has to turn.

        A robot that drives off while it faces another way swings out of the formation.
        """
        direction, velocity = self._planned_velocity, self.slot_velocity
        angle = abs(cmath.phase(direction * cmath.exp(-1j * yaw)))
        has_time_to_turn = self.is_waiting and not self._is_queueing
        if has_time_to_turn or (self._is_new_leg and angle > 2 * ROLLING_TURN):
            self._is_turning = True
        if angle < (ROLLING_TURN if velocity else _FACING_TOLERANCE):
            self._is_turning = False
        facing = direction if self._is_turning else 0j
        return FormationMotion(velocity, facing, self._others.velocities())

    def _skip_to(self, progress: float) -> None:
        self.progress = min(progress, self._trajectory.end + MIN_SKIP)
        self.pace = 0.0
        self._leg = None

    def _nearest_progress(self, position: complex, peers: Peers) -> float:
        """Return the progress at which the fleet stands, so a restarted agent can join there."""
        positions = np.insert(peers.positions, self._own_index, position)
        samples = np.linspace(0, self._trajectory.end, _START_SAMPLES)
        errors = np.abs(self._trajectory.slots(samples) - positions)[:, self._present].mean(axis=1)
        return float(samples[errors.argmin()]) if errors.min() < errors[0] - _CLEARLY_LATER else 0.0

    def _advance(
        self, leg: Leg, largest_error: float, neighbours: Sequence[float], foremost: float
    ) -> None:
        """Move the progress on by one tick, at the pace that the largest slot error allows."""
        period = self._period
        allowed = min(max((_STOPS_MARCH - largest_error) / (_STOPS_MARCH - ON_SLOT), 0.0), 1.0)
        self._stopped_for = self._stopped_for + period if allowed < _CATCH_UP_PACE else 0.0
        if self.progress < leg.start:
            self.pace = 0.0
            if allowed > 0:
                self.progress = min(self.progress + period, leg.start)
            return

        wanted = allowed
        if allowed < _MIN_PACE:
            wanted = min(_CATCH_UP_PACE, foremost - self.progress)
        elif current := [each for each in neighbours if each > self.progress - MAX_SPREAD]:
            wanted += _GAIN * (sum(current) / len(current) - self.progress)
        if wanted < _MIN_PACE:
            wanted = 0.0
        if not leg.rolls_on:
            braking_pace = math.sqrt(2 * (leg.end - self.progress) / self._ramp_time)
            wanted = min(wanted, max(braking_pace, _MIN_PACE))

        increase = period / self._ramp_time
        decrease = increase / _ACCELERATION_FRACTION
        self.pace = min(max(wanted, self.pace - decrease), self.pace + increase, _MAX_PACE)
        self.progress += period * self.pace
