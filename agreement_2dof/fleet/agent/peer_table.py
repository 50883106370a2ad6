"""The best known position and intent of each other robot, and how old each is."""

from __future__ import annotations

import math
from collections.abc import Mapping
from operator import add

from ...navigation.intent import Intent
from ...robot.kinematics import Pose
from ...robot.peers import Peers
from ...robot.safety.latency_envelope import LatencyEnvelope
from ..samples import RobotOutput
from ..watchdog import timeout_for
from .spec import AgentSpec

#: The age, s, at which the position of a near robot is overdue.
_NEAR_PATIENCE = 0.3
#: Robots are near if they could meet within this time, s. They begin to brake at about half of it.
_NEAR_TIME = 2.0
#: The time, s, for which another robot's intent counts.
_INTENT_LIFE = 1.0


class PeerTable:
    """One row for each other robot. Methods take and return robots by their index in the fleet.

    Args:
        spec: This robot and its fleet.
        lease: The time, s, for which a robot may drive on a pose that the majority has echoed.
        far_patience: The age, s, at which the position of a far robot is overdue.

    Attributes:
        never_seen: The robots that have no position yet.
    """

    def __init__(self, spec: AgentSpec, lease: float, far_patience: float) -> None:
        safety, period, own = spec.safety, spec.batch.period, spec.robots[spec.index]
        self._own = spec.index
        self._indices = [index for index in range(len(spec.robots)) if index != spec.index]
        self._robots = [spec.robots[index] for index in self._indices]
        self._lease, self._far_patience = lease, far_patience
        self._speeds = [safety.speed_of(robot) for robot in self._robots]
        self._coasting_times = [
            max(robot.command_timeout, timeout_for(period)) + robot.lag for robot in self._robots
        ]
        self._top_coasting_time = max(self._coasting_times, default=0.0)
        self._envelope = LatencyEnvelope([robot.latency for robot in self._robots], period)

        self._inflated_radius = own.radius + safety.margin
        self._own_travel = _NEAR_TIME * safety.speed_of(own)
        self._top_radius = max((robot.radius for robot in self._robots), default=0.0)
        top_latency = max((robot.latency for robot in self._robots), default=0.0)
        self._top_travel = max(self._speeds, default=0.0) * (_NEAR_TIME + lease + top_latency)

        count = len(self._robots)
        self._positions = [0j] * count
        self._sent = [-math.inf] * count
        self._error_times = [0.0] * count
        self._patience = [far_patience] * count
        #: A time before which no position is overdue.
        self._first_deadline = -math.inf
        #: When a position was last heard that no agent has confirmed.
        self._unconfirmed: dict[int, float] = {}
        self._intents: dict[int, Intent] = {}
        self._intent_times: dict[int, float] = {}
        self.never_seen = set(self._indices)

    def place(self, robot: int, position: complex, sent: float, error_bound: float) -> None:
        """Take a robot's newest position, unless an unconfirmed one has been heard since.

        ``sent`` is the earliest time at which it can have been sent, and ``error_bound`` is how
        far the robot may have been from it, m.
        """
        if self._unconfirmed and sent < self._unconfirmed.get(robot, sent):
            return
        column = robot - 1 if robot > self._own else robot
        if sent < self._sent[column]:
            self._first_deadline = -math.inf
        self._positions[column] = position
        self._sent[column] = sent
        self._error_times[column] = error_bound / self._speeds[column]
        if self.never_seen:
            self.never_seen.discard(robot)

    def place_unconfirmed(self, robot: int, position: complex, sent: float) -> None:
        """Take a position from something that sends no beacons, and so confirms nothing."""
        self._unconfirmed[robot] = sent
        self.place(robot, position, sent, 0.0)

    def hear_intents(self, now: float, heard: Mapping[int, RobotOutput]) -> None:
        """Take the intents in this tick's outputs, and drop those that are too old.

        A robot whose output has no intent has ceased to navigate.
        """
        fresh = {
            robot: intent for robot, output in heard.items() if (intent := output.message.intent)
        }
        if not (fresh or self._intents):
            return
        self._intent_times.update(dict.fromkeys(fresh, now))
        for robot in self._intents.keys() - heard.keys():
            if now - self._intent_times[robot] <= _INTENT_LIFE:
                fresh[robot] = self._intents[robot]
        self._intents = fresh

    def overdue(self, now: float) -> set[int]:
        """Return the robots whose positions are older than they would be on a good network."""
        if self._first_deadline >= now:
            return set()
        self._first_deadline = min(map(add, self._sent, self._patience), default=math.inf)
        if self._first_deadline >= now:
            return set()
        rows = zip(self._indices, self._sent, self._patience, strict=True)
        return {robot for robot, sent, patience in rows if sent + patience < now}

    def find_near(self, now: float, position: complex, reach: float) -> set[int]:
        """Return the robots that may soon touch this one, or come within ``reach`` metres of it.

        From now on, the positions of these robots are overdue sooner than the others.
        """
        widest = max(self._inflated_radius + self._top_radius, reach)
        furthest, near = widest + self._own_travel + self._top_travel, set()
        self._patience = [self._far_patience] * len(self._indices)
        self._first_deadline = -math.inf
        for column, point in enumerate(self._positions):
            distance = abs(point - position)
            if distance >= furthest or self._indices[column] in self.never_seen:
                continue
            robot = self._robots[column]
            age = min(now - self._sent[column], self._lease) + robot.latency
            closing = self._own_travel + self._speeds[column] * (_NEAR_TIME + age)
            if distance < max(self._inflated_radius + robot.radius, reach) + closing:
                near.add(self._indices[column])
                self._patience[column] = _NEAR_PATIENCE
        return near

    def peers(self, now: float, elapsed: int, own: Pose | None, driving_time: float) -> Peers:
        """Return the table as a value, with each robot as near to the pose ``own`` as it may be."""
        age_bound = driving_time + self._top_coasting_time
        if any(self._error_times):
            age_bound = max(age_bound, *self._error_times)
        return Peers(
            self._envelope.update(self._positions.copy(), elapsed, own),
            self._sent.copy(),
            self._error_times.copy(),
            now,
            driving_time,
            self._coasting_times,
            age_bound,
            self._intents,
        )
