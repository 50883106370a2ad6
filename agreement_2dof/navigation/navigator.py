"""The navigation stage of a robot's controller: how the robot gets to its slot.

Agreeing on positions stalls with robots on both sides of a wall, and can wind a ring graph around
a pillar for good. So a robot navigates if it has a map, finds something in its way, or hears a
robot that navigates. The protocol then moves the robot's virtual position, which no wall hinders,
and the robot's own controller takes it to its slot along a route.

``states`` lists the states that a robot goes through. The navigator steps the controller on every
tick, and reviews the goal, the route and the traffic five times a second.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..protocol.topology import Topology
from ..robot.agreement.robot_law import LawMode, Target
from ..robot.estimation.estimate import Estimate
from ..robot.motion import Feedback, MotionRequest, shorten
from ..robot.peers import Peers
from ..robot.perception.obstacles import Obstacles
from ..robot.profile import Robot, Safety
from .goal_selector import GoalSelector
from .intent import Intent
from .machine import NavigationMachine
from .marching.march import ARRIVED, FORMING, MARCHING, WAITING, March
from .marching.marcher import Marcher
from .marching.trajectory import FormationTrajectory
from .membership import Membership, membership_of
from .nearby_robots import intent_range
from .parking import Parking
from .planning.static_map import inscribed_radius_of
from .route_follower import Plan, RouteFollower
from .spec import NavigationSpec
from .states import AT_GOAL, GIVEN_UP, NavigationEvent, NavigationState
from .surroundings import LOOK_AHEAD, Surroundings
from .tracker import Tracker
from .traffic import Manoeuvre

#: The time between two reviews of a robot's route, s.
_REVIEW_PERIOD = 0.2
#: The longest time that one review counts towards a lack of progress, s.
_MAX_REVIEW_INTERVAL = 0.5
#: The distance, m, to which a further goal is brought in. No map is longer than this.
_MAX_GOAL_DISTANCE = 300.0

_STRAIGHT = NavigationState.STRAIGHT
_IN_FORMATION = NavigationState.IN_FORMATION
_RESTING = *AT_GOAL, *GIVEN_UP, _IN_FORMATION


class NavigationStatus(NamedTuple):
    """What a navigating robot reports to the operator.

    Attributes:
        blocked: Why it has stopped trying to reach its goal, or an empty string.
        displaced: Once it has arrived, the distance from its slot to where it stands instead, m.
        march: What it does on its march, in a word, or an empty string.
        awaited: The indices of the robots that its march waits for.
    """

    blocked: str = ""
    displaced: float = 0.0
    march: str = ""
    awaited: Sequence[int] = ()


class Navigator:
    """Takes one robot to its slot: straight, along a route on a costmap, or in formation.

    Args:
        spec: The law for following routes, the map and the user's settings.
        robots: The profiles of the whole fleet.
        own_index: This robot's index among them.
        safety: The fleet's safety settings.
        period: The length of a tick, s.
    """

    def __init__(
        self,
        spec: NavigationSpec,
        robots: tuple[Robot, ...],
        own_index: int,
        safety: Safety,
        period: float,
    ) -> None:
        self._spec = spec
        self._robots = robots
        self._own_index = own_index
        self._safety = safety
        self._period = period
        self._ticks_per_review = max(round(_REVIEW_PERIOD / period), 1)

        settings = spec.settings
        radii = np.array([inscribed_radius_of(robot, safety) for robot in robots])
        self._machine = NavigationMachine(settings)
        self._surroundings = Surroundings(spec, robots, own_index, safety, period)
        self._goals = GoalSelector(
            self._surroundings, own_index, radii, safety.tolerance, settings.xy_goal_tolerance
        )
        self._follower = RouteFollower(self._surroundings, own_index, settings.lane_length)
        self._tracker = Tracker(spec.route_law, safety.speed_of(robots[own_index]), period)
        self._parking = Parking(safety.tolerance or 0.0, period)

        self._membership = Membership(np.arange(len(robots)))
        self._trajectory: FormationTrajectory | None = None
        self._marcher: Marcher | None = None
        self._is_pushed = False
        #: Whether the robot has forgotten its hidden obstacles since its last start or goal.
        self._has_cleared_costmap = False
        self._ticks = 0
        self._last_review = 0.0
        #: The outcome of the last review, or None if the next tick has to review.
        self._plan: Plan | None = None
        self._intent = Intent(0j)

    @property
    def state(self) -> NavigationState:
        """How the robot is getting to its slot."""
        return self._machine.state

    @property
    def law_mode(self) -> LawMode:
        """What the protocol should move."""
        if self._machine.state is _STRAIGHT:
            return LawMode.POSITION
        return LawMode.NOTHING if self._trajectory else LawMode.VIRTUAL_POSITION

    @property
    def reference(self) -> complex | None:
        """The position that the robot's controller tracks, while the robot navigates."""
        return None if self.state is _STRAIGHT else self._tracker.reference

    @property
    def intent_range(self) -> float:
        """The distance within which the robot needs the intents of the other robots, m."""
        return 0.0 if self.state is _STRAIGHT else intent_range(self._spec.settings.lane_length)

    @property
    def status(self) -> NavigationStatus:
        """What the robot reports to the operator."""
        state, marcher = self.state, self._marcher
        if state is _STRAIGHT:
            return NavigationStatus()
        blocked, displaced = self._machine.blocked_reason, self._goals.displacement
        if marcher is None:
            return NavigationStatus(blocked, displaced)
        awaited = marcher.awaited()
        if state is _IN_FORMATION:
            march = WAITING if awaited else MARCHING
        else:
            march = ARRIVED if marcher.is_at_end and state in AT_GOAL else FORMING
        return NavigationStatus(blocked, displaced, march, awaited)

    def intent(self, virtual_position: complex, *, is_driving: bool) -> Intent | None:
        """Return what the robot tells the other robots, if it navigates."""
        if self._machine.state is _STRAIGHT:
            return None
        _, claim, goal, _, resting, priority, lane, march, progress = self._intent
        if marcher := self._marcher:
            march, progress = marcher.key, marcher.progress
        return Intent(
            virtual_position, claim, goal, is_driving, resting, priority, lane, march, progress
        )

    def set_formation(
        self, offsets: Array, topology: Topology, names: Sequence[str], leaders: Sequence[int]
    ) -> None:
        """Set every robot's offset, the graph, and the indices of the leaders."""
        self._membership = membership = membership_of(self._own_index, topology, names, leaders)
        self._surroundings.robots.set_formation(offsets, membership.present)
        self._goals.set_formation(offsets, membership)
        self._parking.retarget()
        if membership.is_absent:
            self._marcher = None
            self.release()
        elif self._marcher:
            self._marcher.set_present(membership.present)
        else:
            self._marcher = self._new_marcher(pace=0.0)

    def set_march(self, march: March | None) -> None:
        """Begin a march. With None, the robots agree anew from where they stand."""
        pace = self._marcher.pace if self._marcher and self.state is _IN_FORMATION else 0.0
        self._trajectory = FormationTrajectory(march) if march else None
        self._marcher = self._new_marcher(pace)
        if self._marcher is None:
            self.release()
            return
        if not pace:
            self._machine.fire(NavigationEvent.NEW_MARCH)
        self._begin()

    def set_pushed(self, is_pushed: bool) -> None:
        """Say whether injected disturbances may push the robots, which then keep at their goals."""
        self._is_pushed = is_pushed

    def release(self) -> None:
        """Drive straight again, so that the robots agree anew from where they stand."""
        self._machine.fire(NavigationEvent.RELEASE)

    def restart(self) -> None:
        """Start from rest on the next tick."""
        self._tracker.restart()
        self._parking.restart()

    def update(
        self, estimate: Estimate, target: Target, peers: Peers, obstacles: Obstacles, last: Feedback
    ) -> MotionRequest:
        """Advance one tick, and return the motion that takes the robot towards its slot."""
        self._ticks += 1
        machine, position = self._machine, estimate.position
        is_review_due = (self._ticks + self._own_index) % self._ticks_per_review == 0

        if machine.state is _STRAIGHT:
            if is_review_due or self._always_navigates:
                self._check_straight(position, target, peers, obstacles)
            if machine.state is _STRAIGHT:
                return self._drive_straight(estimate, target, last)
            self._tracker.restart()
            self._begin()

        if self._marcher:
            self._step_march(self._marcher, position, target, peers)
        self._follower.work(self._now, self._period)
        if is_review_due or self._plan is None:
            self._plan = self._review(position, target, peers, obstacles)
        if self._marcher and machine.state is _IN_FORMATION:
            return self._keep_formation(self._marcher, estimate, last)
        request = self._follow(self._plan, estimate, last)
        if machine.state is NavigationState.NO_ROUTE and not self._has_cleared_costmap:
            # Only once for each task, or the robot would go to and fro between two shut doors.
            self._has_cleared_costmap = True
            return request._replace(clears_costmap=True)
        return request

    @property
    def _now(self) -> float:
        """The time for which the robot has been driving, s."""
        return self._ticks * self._period

    @property
    def _always_navigates(self) -> bool:
        return self._spec.static_map is not None or self._trajectory is not None

    def _new_marcher(self, pace: float) -> Marcher | None:
        if self._trajectory is None or self._membership.is_absent:
            return None
        marcher = Marcher(
            self._trajectory, self._robots, self._own_index, self._safety, self._period, pace
        )
        marcher.set_present(self._membership.present)
        return marcher

    def _begin(self) -> None:
        """Forget the routes, tickets and goals of the last task."""
        lane_length = self._spec.settings.lane_length
        self._follower = RouteFollower(self._surroundings, self._own_index, lane_length)
        self._goals.begin(self._now)
        self._last_review = self._now
        self._has_cleared_costmap = False
        self._plan = None
        self._intent = Intent(0j, self._goals.claim)

    def _check_straight(
        self, position: complex, target: Target, peers: Peers, obstacles: Obstacles
    ) -> None:
        """Change to a route if the robot should no longer drive straight."""
        if self._membership.is_absent:
            return
        machine = self._machine
        if self._always_navigates or any(each.intent for each in target.neighbours.messages):
            machine.fire(NavigationEvent.ROUTE_NEEDED)
        elif obstacles.uses_lidar:
            slot = target.centre + target.offset
            distance = abs(slot - position)
            self._surroundings.update(self._now, position, peers, obstacles, navigates=False)
            may_lack_room = distance < LOOK_AHEAD and len(obstacles.static.radii) > 0
            if self._surroundings.is_line_obstructed(position, slot) or (
                may_lack_room and not self._goals.has_room(target.centre)
            ):
                machine.fire(NavigationEvent.ROUTE_NEEDED)
            else:
                machine.check_straight(self._ticks_per_review * self._period, position, distance)

    def _step_march(
        self, marcher: Marcher, position: complex, target: Target, peers: Peers
    ) -> None:
        """Advance the march, and let the robot join or leave the formation."""
        machine, key = self._machine, marcher.key
        intents = [message.intent for message in target.neighbours.messages]
        neighbours = [each.progress for each in intents if each and each.march == key]
        heard = [each.progress for each in peers.intents.values() if each.march == key]
        in_formation = machine.state is _IN_FORMATION
        has_skipped = marcher.step(position, peers, neighbours, heard, in_formation=in_formation)

        if has_skipped and machine.fire(NavigationEvent.SKIP):
            self._plan = None
        if machine.state is not _IN_FORMATION:
            if marcher.is_on_slot and machine.fire(NavigationEvent.ON_SLOT):
                marcher.join_formation()
        elif marcher.is_at_end:
            machine.fire(NavigationEvent.END_OF_MARCH)
            self._plan = None
        else:
            is_stuck = machine.check_formation(
                self._period, marcher.slot_error, holds_up_march=marcher.holds_up_march
            )
            if not marcher.can_stay_in_formation(is_stuck=is_stuck):
                machine.fire(NavigationEvent.OFF_SLOT)
                self._plan = None

    def _review(
        self, position: complex, target: Target, peers: Peers, obstacles: Obstacles
    ) -> Plan:
        """Choose the goal, plan the route, apply the traffic rules, and update the state."""
        now, machine = self._now, self._machine
        seconds = min(now - self._last_review, _MAX_REVIEW_INTERVAL)
        self._last_review = now
        self._surroundings.update(now, position, peers, obstacles, navigates=True)

        chosen = self._choose_goal(position, target, peers, obstacles)
        goal = position if chosen is None else chosen
        distance = abs(goal - position)
        if distance > _MAX_GOAL_DISTANCE:
            goal = position + shorten(goal - position, _MAX_GOAL_DISTANCE)
        plan = self._follower.plan(
            now,
            position,
            goal,
            is_at_goal=machine.is_at_goal(distance),
            has_given_up=machine.state in GIVEN_UP,
            stalled_for=machine.stalled_for,
        )

        traffic = plan.traffic
        was_giving_way = machine.state is NavigationState.GIVING_WAY
        is_marching = self._marcher is not None
        machine.check_route(
            seconds, position, goal, plan.remaining, traffic.manoeuvre, is_marching=is_marching
        )
        if machine.state is NavigationState.BLOCKED:
            machine.check_clearance(self._surroundings.clearance(position))
        if machine.is_stuck_near_goal(distance):
            self._goals.settle_for(position)
        has_given_way = was_giving_way and traffic.manoeuvre is not Manoeuvre.GIVE_WAY
        if has_given_way and self._should_abandon_goal(distance):
            self._goals.abandon_goal()

        drives_on = traffic.manoeuvre is Manoeuvre.DRIVE
        is_resting = drives_on and machine.state in _RESTING
        self._intent = Intent(
            0j, self._goals.claim, goal, True, is_resting, traffic.priority, traffic.lane
        )
        return plan._replace(aim=None) if chosen is None and drives_on else plan

    def _choose_goal(
        self, position: complex, target: Target, peers: Peers, obstacles: Obstacles
    ) -> complex | None:
        """Return the robot's goal, or None if it is in formation or has no neighbour to meet."""
        now, machine, goals = self._now, self._machine, self._goals
        if marcher := self._marcher:
            if marcher.skip_if_obstructed(obstacles.static, is_slot_lost=goals.is_slot_lost(now)):
                goals.note_skip(now)
                machine.fire(NavigationEvent.SKIP)
            if machine.state is _IN_FORMATION:
                goals.forget_fallback()
                return None
            return goals.on_march(now, position, marcher, has_arrived=machine.state in AT_GOAL)
        # On a graph by range, a detour may take a robot out of range of all the others.
        carries_on = self._membership.is_graph_by_range and goals.claim.round > 0
        if target.neighbours.trust > 0 or self._membership.is_leader or carries_on:
            has_arrived = machine.state in AT_GOAL
            return goals.at_meeting(now, position, target, peers, has_arrived=has_arrived)
        return None

    def _should_abandon_goal(self, distance: float) -> bool:
        """Return whether to abandon the goal after giving way.

        A robot is evicted when it has arrived and another robot makes it leave. It abandons a
        fallback after one eviction, and its slot after several. A robot that gives way before it
        has arrived keeps its goal.
        """
        follower = self._follower
        is_near = distance < self._spec.settings.lane_length
        lost_fallback = self._goals.uses_fallback and follower.was_evicted
        return is_near and (lost_fallback or follower.is_evicted_repeatedly)

    def _drive_straight(self, estimate: Estimate, target: Target, last: Feedback) -> MotionRequest:
        distance = abs(target.centre + target.offset - estimate.position)
        is_wedged = last.wedged and not last.parked
        if self._machine.check_wedged(self._period, distance, is_wedged=is_wedged):
            self._parking.park_short(distance)
        is_parked = self._parking.update(distance, abs(target.velocity), estimate.noise, last)
        is_immobile = self._membership.is_absent and not self._is_pushed
        return MotionRequest(target.velocity, is_parked or is_immobile, is_immobile)

    def _follow(self, plan: Plan, estimate: Estimate, last: Feedback) -> MotionRequest:
        position = estimate.position
        if plan.aim is None:
            target = position
        elif plan.aim == plan.goal:
            target = plan.goal
        else:
            target = self._tracker.target_through(position, plan.aim)
        velocity = self._tracker.step(position, target, last)
        is_parked = self._parking.update(
            abs(target - position), abs(velocity), estimate.noise, last, self._spec.tolerance
        )
        has_settled = self._machine.state is NavigationState.ARRIVED and not self._is_pushed
        return MotionRequest(velocity, is_parked or has_settled or plan.aim is None)

    def _keep_formation(
        self, marcher: Marcher, estimate: Estimate, last: Feedback
    ) -> MotionRequest:
        motion = marcher.formation_motion(estimate.yaw)
        velocity = self._tracker.step(estimate.position, marcher.slot, last, motion.slot_velocity)
        distance = math.inf if motion.slot_velocity else marcher.slot_error
        is_parked = self._parking.update(
            distance, abs(velocity), estimate.noise, last, self._spec.tolerance
        )
        is_waiting = marcher.is_waiting and not self._is_pushed
        return MotionRequest(velocity, is_parked or is_waiting, False, motion)
