"""A mobile robot as its agent sees it: its controller, and what it knows of the other robots."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from ...arrays import Vector
from ...navigation.marching.march import March
from ...protocol.signals import Injection, Signal
from ...protocol.topology import Topology
from ...robot.estimation.estimate import Activity, Estimate, ExpectedPose, HealthLevel, PoseHealth
from ...robot.estimation.pose_gate import JITTER
from ...robot.kinematics import Pose, pose_distance
from ...robot.motion import ZERO_TWIST
from ...robot.perception.obstacles import Obstacles
from ...robot.safety.geofence import stray_fault
from ..messages import RUNNING, Run
from ..sightings import Beacon
from .controller import Inputs, RobotController
from .interface import AgentInterface, Decide, Observation, Output
from .io import Incoming
from .peer_poses import PeerPoses
from .sensor_clock import SensorClock
from .spec import AgentSpec
from .states import STALL, AgentEvent, AgentState
from .subscriptions import OutputSubscriptions

#: The time, s, for which a robot waits for the first scan of a lidar that is advertised.
_FIRST_SCAN = 3.0
#: The change of a reading, in metres or radians, from which an idle robot counts as rolling.
_ROLLED = 0.002

_NO_POSE_SINCE_RESET = "no pose has arrived since the simulation was reset"
_ACTIVITIES = {AgentState.HOLDING: Activity.HOLDING, AgentState.RUNNING: Activity.DRIVING}
_HOLDS = {
    HealthLevel.UNAVAILABLE: Observation(AgentEvent.INPUT_LATE),
    HealthLevel.DIAGNOSING: Observation(AgentEvent.DIAGNOSING),
}


class RobotInterface(AgentInterface):
    """Connects a robot's controller to the agent's states and to the rest of the fleet.

    A new agent cannot know whether the odometry is still the one that the fleet relied on. So it
    confirms no pose until it has compared one with where the robot was last seen.
    ``AgentInterface`` describes the methods.

    Args:
        spec: This robot and its fleet.
        session: The number that tells this life of the agent from any other.
        now: The steady clock at the agent's start, s.
        autostart: Whether the agent may run with no coordinator.
        clock: The clock that dates the robot's readings, scans and commands.
    """

    zero = ZERO_TWIST

    def __init__(
        self, spec: AgentSpec, session: int, now: float, autostart: bool, clock: SensorClock
    ) -> None:
        self._spec = spec
        self._clock = clock
        #: Until this time, a reading or a scan may be one from before a stall or a reset.
        self._backlog_until = -math.inf
        self._controller = RobotController(spec)
        self._estimator = self._controller.estimator
        self._peer_poses = PeerPoses(spec, session)
        self._subscriptions = OutputSubscriptions(spec)
        self._graph_range = spec.batch.topology.range
        self._pose: Pose | None = None
        self._input_health = PoseHealth(HealthLevel.UNAVAILABLE, "no pose has arrived")
        self._position_error_bound = 0.0
        self._obstacles = Obstacles(uses_lidar=spec.robots[spec.index].scan == "required")
        self._scan_awaited_until: float | None = None
        self._awaits_first_scan = self._is_driving = False
        #: Why the origin is lost, while it is.
        self._lost_reason: str | None = None
        #: The origin may be one that only the coordinator knows.
        self._knows_origin = autostart
        self._is_pose_checked = False
        self._reported_reading: Pose | None = None
        self._anchorings = self._stops = 0
        self._review_subscriptions(now)

    def tick(
        self, now: float, elapsed: int, t: float, incoming: Incoming, decide: Decide
    ) -> Sequence[float] | Observation | None:
        """Take the other robots' messages, run the controller, and return its twist."""
        outputs, messages = {}, {}
        for source, array in self._subscriptions.admit(incoming.outputs).items():
            outputs[source] = output = array.robot_output()
            messages[source] = output.message
        self._peer_poses.listen(elapsed, incoming.beacons, outputs)
        stalled = (elapsed - 1) * self._spec.batch.period > STALL
        sensor_time = self._clock.time(now)
        if stalled:
            self._backlog_until = sensor_time + JITTER
            self._estimator.note_stall(is_simulated=self._clock.is_simulated)

        def may_drive(estimate: Estimate, obstacles: Obstacles) -> bool:
            observations = self._take_estimate(estimate, incoming.no_reading)
            observations += self._take_obstacles(sensor_time, obstacles, incoming.scan_advertised)
            if stalled:
                observations.append(Observation(AgentEvent.STALLED))
            return decide(observations)

        sensed = incoming.reading, incoming.fix, incoming.scan
        if sensor_time < self._backlog_until:
            sensed = None, incoming.fix, None  # a fix carries its own stamp
        peers, expected = self._peer_poses.peers(elapsed), self._expected_pose()
        inputs = Inputs(sensor_time, elapsed, t, *sensed, messages, peers, expected)
        result = self._controller.tick(inputs, may_drive)
        if self._subscriptions.is_review_due(elapsed):
            self._review_subscriptions(now)
        if result and result.strayed:
            return Observation(AgentEvent.STRAYED, stray_fault(result.strayed))
        return result.twist if result else None

    def record_command(self, command: Sequence[float], now: float) -> None:
        """Count a command towards how far the robot can have come."""
        self._estimator.record_command(command, self._clock.time(now))

    def publish(self, sequence: int) -> Output | None:
        """Return the pose and the intent, unless the pose is stale or still has to be checked."""
        pose = self._pose
        is_unchecked = not self._is_pose_checked and self._peer_poses.last_seen is not None
        is_unusable = self._input_health.level or self._lost_reason or not self._knows_origin
        if pose is None or is_unchecked or is_unusable:
            return None
        if self._is_pose_checked:
            self._peer_poses.confirm(sequence, pose, self._position_error_bound)
        x, y, yaw = pose
        intent = self._controller.intent(complex(x, y), is_driving=self._is_driving)
        return Output((x, y), (yaw, *intent.as_numbers()) if intent else (yaw,))

    def beacon(self) -> Beacon | None:
        """Return the beacon, if one is due."""
        return self._peer_poses.beacon()

    def enter(self, state: AgentState, event: AgentEvent) -> None:
        """Supervise the robot's motion in the states in which it may drive."""
        self._is_driving = state is AgentState.RUNNING
        self._estimator.set_activity(_ACTIVITIES.get(state, Activity.IDLE))
        if event in (AgentEvent.PAUSE, AgentEvent.STALLED):
            self._estimator.interrupt()
        if state in (AgentState.FAULTED, AgentState.LOST):
            self._stops += 1

    def start_law(self, *, from_zero: bool) -> None:
        """Start the controller from rest."""
        self._controller.restart(from_zero=from_zero)

    def begin_anew(self) -> None:
        """Have the robots agree anew from where they stand."""
        self._controller.begin_anew()

    def rewind(self, now: float) -> Observation:
        """Forget the earlier poses, since the simulated world was reset."""
        event = AgentEvent.ORIGIN_FOUND if self._lost_reason else AgentEvent.TIME_REWOUND
        self._lost_reason = None
        self._backlog_until = self._clock.time(now) + JITTER
        self._estimator.reset(self._clock.time(now))
        self._input_health = PoseHealth(HealthLevel.UNAVAILABLE, _NO_POSE_SINCE_RESET)
        return Observation(event, "time jumped back")

    def follow(self, run: Run) -> list[Observation]:
        """Take the run's sightings, and any new re-anchoring of this robot."""
        spec = self._spec
        self._peer_poses.follow_coordinator(run)
        self._knows_origin = True
        if run.phase == RUNNING and spec.name in run.sighted:
            self._controller.perception.require_lidar()
        anchorings = run.anchorings.get(spec.name, int(spec.name in run.origins))
        if anchorings <= self._anchorings:
            return []
        self._anchorings, self._lost_reason = anchorings, None
        has_confirmed = self._peer_poses.has_confirmed
        if not has_confirmed:
            self._is_pose_checked = False
        is_on_mark = has_confirmed and spec.robots[spec.index].pose_source == "odom"
        self._estimator.reanchor(run.origins.get(spec.name), spec.origin if is_on_mark else None)
        return [Observation(AgentEvent.REANCHOR), Observation(AgentEvent.RESTART)]

    def set_topology(self, topology: Topology) -> None:
        """Follow a new graph, and leave the absent robots out of every majority."""
        self._graph_range = topology.range
        self._peer_poses.set_absent(topology.absent)
        self._controller.set_topology(topology)
        self._subscriptions.request_review()

    def set_injection(self, injection: Injection) -> None:
        """Take the injected noise and disturbances."""
        self._controller.set_injection(injection)

    def steer(self, offsets: Sequence[Vector], march: March | None) -> None:
        """Go over to a new formation and a new march."""
        self._controller.steer(offsets, march)

    @property
    def sources(self) -> frozenset[int]:
        """The indices of the robots whose outputs this one needs."""
        return self._subscriptions.sources

    @property
    def pose(self) -> Pose | None:
        """The last trusted pose, in the shared frame."""
        return self._pose

    @property
    def output(self) -> Sequence[float] | None:
        """The x and y of the last trusted pose."""
        return self._pose[:2] if self._pose else None

    @property
    def reference(self) -> Sequence[float]:
        """The x and y that the local controller tracks."""
        reference = self._controller.reference
        return reference.real, reference.imag

    @property
    def needs_fix(self) -> bool:
        """Whether there is odometry, and no fix of AMCL that goes with it."""
        return self._estimator.needs_fix

    def missing_input(self) -> str | None:
        """Return why the robot's pose or its lidar keeps it from driving, if either does."""
        if self._input_health.level:
            return self._input_health.reason
        if self._awaits_first_scan:
            return "its lidar's first scan is due"
        return self._obstacles.hold_reason

    def cut_off(self) -> str | None:
        """Return why the robot knows too little of the others, or they of it, to drive."""
        unchecked = None if self._is_pose_checked else "its pose is not checked"
        return self._peer_poses.cut_off() or unchecked

    def unheard(self, now: float) -> list[int]:
        """Return the silent neighbours. On a graph by range, only those that may be in range."""
        silent, timeout = self._controller.neighbour_table.silent(), self._spec.batch.timeout
        if self._graph_range is None:
            return silent
        listened = self._subscriptions.seconds_listened
        return [source for source in silent if listened(source, now) > timeout]

    def has_moved_since_report(self) -> bool:
        """Return whether the robot has rolled since the last report."""
        before, reading = self._reported_reading, self._estimator.reading
        if before is None or reading is None:
            return False
        return max(pose_distance(before, reading)) > _ROLLED

    def status_fields(self) -> dict[str, Any]:
        """Return the fields of ``Status`` that describe the robot."""
        estimator, controller = self._estimator, self._controller
        self._reported_reading = estimator.reading
        dropped = estimator.outliers + estimator.faults + controller.perception.dropped
        dropped += self._peer_poses.dropped + self._subscriptions.dropped
        fields: dict[str, Any] = {
            "sensing": self._input_health.level is HealthLevel.GOOD,
            "dropped": dropped + controller.neighbour_table.out_of_order,
            "pose": self._pose,
            "reading": estimator.reading,
            "height": estimator.height,
            "outliers": estimator.outliers,
            "holds": estimator.holds,
            "stops": self._stops,
            "latency": estimator.latency,
            "noise": estimator.noise,
            "deadband": estimator.deadband,
            "lidar": self._obstacles.uses_lidar,
        }
        if self._is_driving:
            blocked, displaced, march, awaited = controller.navigation_status
            awaits = tuple(self._spec.batch.names[index] for index in awaited)
            fields.update(
                blocked=blocked, displaced=round(displaced, 2), march=march, awaits=awaits
            )
        return fields

    def _review_subscriptions(self, now: float) -> None:
        """Listen to the neighbours, to near robots, and to those that the march waits for.

        On a graph by range, the beacons tell which robots may be neighbours. A robot that the march
        waits for may have skipped ahead.
        """
        controller = self._controller
        reach = max(self._graph_range or 0.0, controller.intent_range)
        needed = self._peer_poses.choose_full_rate_robots(reach)
        needed.update(controller.navigation_status.awaited)
        if self._graph_range is None:
            needed.update(controller.neighbour_table.wanted())
        self._subscriptions.review(now, needed)

    def _expected_pose(self) -> ExpectedPose | None:
        """Return where the fleet last saw the robot, once it is time to compare with that."""
        poses = self._peer_poses
        if self._is_pose_checked or not (self._knows_origin and poses.is_informed):
            return None
        # A robot drives for up to a lease beyond the last pose that the others have heard.
        keeps_its_place = self._spec.batch.leaders[0] == Signal()
        has_stood = keeps_its_place or poses.is_freshly_anchored or not poses.fleet_has_run
        return ExpectedPose(poses.last_seen, may_have_driven=not has_stood)

    def _take_estimate(self, estimate: Estimate, no_reading: str | None) -> list[Observation]:
        """Keep the pose and its health, and return what they mean for the agent's state."""
        level, reason = estimate.health
        self._pose = estimate.pose or self._pose
        self._position_error_bound = estimate.position_error_bound
        self._input_health = estimate.input_health
        if no_reading and estimate.input_health.level is HealthLevel.UNAVAILABLE:
            explained = f"{estimate.input_health.reason} ({no_reading})"
            self._input_health = PoseHealth(HealthLevel.UNAVAILABLE, explained)
        self._peer_poses.note_estimate(estimate.is_fresh, estimate.position_error_bound)
        self._is_pose_checked |= estimate.matches_expected is not None

        was_lost = self._lost_reason
        self._lost_reason = reason if level is HealthLevel.LOST else None
        if self._lost_reason:
            return [Observation(AgentEvent.ORIGIN_LOST, f"{reason}, so its origin is lost")]
        found = []
        if estimate.matches_expected is False:
            found.append(Observation(AgentEvent.MISPLACED, "it is not where the fleet last saw it"))
        if was_lost:
            found.append(Observation(AgentEvent.ORIGIN_FOUND, f"{was_lost}, but is found again"))
        if level is HealthLevel.FAULT:
            found.append(Observation(AgentEvent.POSE_DOUBTED, reason))
        if estimate.input_health.level:
            found.append(_HOLDS[estimate.input_health.level])
        return found

    def _take_obstacles(
        self, now: float, obstacles: Obstacles, scan_advertised: bool
    ) -> list[Observation]:
        """Keep the state of the lidar, and return what it means for the agent's state."""
        self._obstacles = obstacles
        if scan_advertised and self._scan_awaited_until is None:
            self._scan_awaited_until = now + _FIRST_SCAN
        deadline = self._scan_awaited_until
        self._awaits_first_scan = (
            not obstacles.uses_lidar and deadline is not None and now < deadline
        )
        return [Observation(AgentEvent.NO_VIEW)] if obstacles.hold_reason else []
