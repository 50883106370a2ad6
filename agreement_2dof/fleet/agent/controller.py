"""One robot's controller: from its readings and its neighbours' messages to its command."""

from __future__ import annotations

import random
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Vector
from ...navigation.intent import Intent
from ...navigation.marching.march import March
from ...navigation.navigator import NavigationStatus, Navigator
from ...navigation.planning.static_map import static_layer_of
from ...protocol.signals import Injection
from ...protocol.topology import Topology
from ...robot.agreement.neighbours import NeighbourMessage, RobotNeighbourTable
from ...robot.agreement.robot_law import LawMode, RobotLaw, Target
from ...robot.drives.drive import Drive
from ...robot.estimation.estimate import Estimate, ExpectedPose
from ...robot.estimation.mounting import Reading
from ...robot.estimation.pose_estimator import PoseEstimator
from ...robot.motion import Feedback, Twist
from ...robot.peers import Peers
from ...robot.perception.obstacles import Obstacles
from ...robot.perception.perception import Perception
from ...robot.perception.scan import Scan
from ...robot.safety.geofence import Geofence
from ...robot.safety.safety_filter import SafetyFilter
from .spec import AgentSpec

#: The time between two checks of whether the robot has left its geofence, s.
_GEOFENCE_PERIOD = 0.25


class Inputs(NamedTuple):
    """What a robot's controller is given on one tick.

    Attributes:
        now: The time by the agent's ``SensorClock``, s.
        elapsed: The number of ticks since the last call. It is more than 1 after an overrun.
        t: The run's time, s.
        reading: The pose that has arrived from the odometry or the motion capture, if any.
        fix: The pose that has arrived from AMCL, if any.
        scan: The scan that has arrived, if any.
        messages: The messages that have arrived from other robots, by their index in the fleet.
        peers: Where all the other robots are, or None while some have never been heard of.
        expected: Where the fleet last saw this robot, if the estimator should compare with that.
    """

    now: float
    elapsed: int
    t: float
    reading: Reading | None
    fix: Reading | None
    scan: Scan | None
    messages: Mapping[int, NeighbourMessage]
    peers: Peers | None
    expected: ExpectedPose | None = None


class Result(NamedTuple):
    """A twist for the robot's driver, and by how many metres the robot has left its geofence."""

    twist: Twist
    strayed: float


class RobotController:
    """Runs the stages of one robot's control loop, in a node and in the offline simulator alike.

    Each stage takes values and returns a value, and none knows of another. The other methods pass
    the fleet's orders on to the stages that need them.

    Attributes:
        estimator: The estimation stage, which the agent also tells of stops and re-anchorings.
        perception: The perception stage.
        neighbour_table: The latest message from each neighbour in the graph.
    """

    def __init__(self, spec: AgentSpec) -> None:
        assert spec.navigation is not None
        batch, robots, own, safety = spec.batch, spec.robots, spec.index, spec.safety
        period, static_map = batch.period, spec.navigation.static_map
        walls = static_layer_of(static_map) if static_map else None
        wall_parts = (walls.distance, walls.outline) if walls else (None, None)
        link_faults, noise = (
            random.Random(f"{batch.seed} {own} {use}") for use in ("links", "noise")
        )
        self._spec, self._name = spec, spec.name

        self.estimator = PoseEstimator(
            robots[own], spec.origin, safety, period, forgives_gaps=spec.forgives_gaps
        )
        self.perception = Perception(robots, own, safety, period, *wall_parts)
        self.neighbour_table = RobotNeighbourTable(
            batch.names, own, period, batch.timeout, link_faults
        )
        self._law = RobotLaw(batch.laws[0], batch.leaders[0], period, noise)
        self._navigator = Navigator(spec.navigation, robots, own, safety, period)
        self._safety = SafetyFilter(robots, own, safety, period)
        self._drive = Drive(robots[own], safety, period)
        self._geofence = Geofence(own, spec.leaders)

        self._last = Feedback()
        self._until_geofence = 0.0
        self._offsets = np.zeros(len(robots), dtype=complex)
        self._march: March | None = None
        self.set_injection(batch.injection)
        self.set_topology(batch.topology)

    def tick(
        self, inputs: Inputs, may_drive: Callable[[Estimate, Obstacles], bool]
    ) -> Result | None:
        """Run one tick, and return the command, or None if the robot has to stand.

        ``may_drive`` is the agent's state machine, which decides between sensing and driving.
        """
        now, elapsed, t, reading, fix, scan, messages, peers, expected = inputs
        last, push = self._last, self._injection.push(self._name, t)

        self.neighbour_table.receive(messages)
        estimate = self.estimator.update(now, elapsed, reading, fix, push, expected)
        obstacles = self.perception.update(now, scan, estimate, peers)
        if not may_drive(estimate, obstacles) or peers is None:
            return None
        neighbours = self.neighbour_table.average(estimate.position)
        target = self._law.step(t, estimate.position, neighbours, self._navigator.law_mode, last)
        request = self._navigator.update(estimate, target, peers, obstacles, last)
        safe = self._safety.filter(request, estimate, peers, obstacles)
        command = self._drive.twist(safe, estimate)

        if request.clears_costmap:
            self.perception.forget_hidden()
        shortfall = command.velocity - request.velocity
        self._last = Feedback(
            shortfall, request.parked, command.mean_twist, command.pulse_distance, safe.wedged
        )
        return Result(command.twist, self._strayed(estimate.position, target, peers))

    @property
    def is_navigating(self) -> bool:
        """Whether the robot follows a route or a march, and does not just drive straight."""
        return self._navigator.law_mode is not LawMode.POSITION

    @property
    def intent_range(self) -> float:
        """The distance within which the robot needs the intents of the other robots, m."""
        return self._navigator.intent_range

    @property
    def navigation_status(self) -> NavigationStatus:
        """Whether the robot is blocked or displaced, and what it does on a march."""
        return self._navigator.status

    @property
    def reference(self) -> complex:
        """The position that the robot's local controller tracks."""
        on_route = self._navigator.reference
        return self._law.reference if on_route is None else on_route

    def intent(self, position: complex, *, is_driving: bool) -> Intent | None:
        """Return what the robot at this position tells the others, if it navigates."""
        virtual = self._law.virtual_position
        value = position if virtual is None else virtual
        return self._navigator.intent(value, is_driving=is_driving)

    def set_topology(self, topology: Topology) -> None:
        """Follow a new graph, new link faults, or a new set of absent robots."""
        self._topology = topology
        self.neighbour_table.rewire(topology)
        self._note_start()
        self._share_formation()

    def set_injection(self, injection: Injection) -> None:
        """Take the injected noise and disturbances."""
        self._injection = injection
        self._law.set_injection(injection)
        self._navigator.set_pushed(bool(injection.disturbances))

    def steer(self, offsets: Sequence[Vector], march: March | None) -> None:
        """Go over to new offsets and a new march. After a march, the robots agree anew."""
        before, self._offsets = self._offsets, np.array([complex(*each) for each in offsets])
        if not np.array_equal(before, self._offsets):
            self._note_start()
        self._share_formation()
        if march != self._march:
            self._march = march
            self._navigator.set_march(march)
            if march is None:
                self.perception.forget()
            if march is None or self._spec.name in self._topology.absent:
                self._note_start()
                self.neighbour_table.skip_fade()
                self._law.restart()

    def begin_anew(self) -> None:
        """Note the operator's start, after which the robots agree from where they stand."""
        self._note_start()
        self._navigator.release()
        self.perception.forget()

    def restart(self, *, from_zero: bool = False) -> None:
        """Start from rest on the next tick: bumpless, or ``from_zero`` states as in the paper."""
        self.neighbour_table.skip_fade()
        self._law.restart(from_zero=from_zero)
        self._navigator.restart()
        self._drive.restart()

    def _share_formation(self) -> None:
        spec, offsets, topology = self._spec, self._offsets, self._topology
        names, absent = spec.batch.names, set(topology.absent)
        self.neighbour_table.set_offsets(offsets.tolist())
        self._geofence.set_offsets(offsets.tolist())
        self._law.set_formation(offsets.item(spec.index), is_absent=spec.name in absent)
        self._navigator.set_formation(offsets, topology, names, spec.leaders)
        self._safety.set_formation(offsets, {i for i, name in enumerate(names) if name in absent})

    def _note_start(self) -> None:
        self._geofence.note_start()
        self._until_geofence = 0.0

    def _strayed(self, position: complex, target: Target, peers: Peers) -> float:
        self._until_geofence -= self._spec.batch.period
        if self._until_geofence > 0 or not self._spec.safety.supervision:
            return 0.0
        self._until_geofence = _GEOFENCE_PERIOD
        injection = self._injection
        return self._geofence.check(
            position,
            target,
            peers,
            {index: intent.virtual_position for index, intent in peers.intents.items()},
            is_navigating=self.is_navigating,
            is_perturbed=bool(
                injection.intensity or injection.disturbances or self._topology.noisy
            ),
        )
