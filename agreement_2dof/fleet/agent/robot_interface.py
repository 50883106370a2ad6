"""A mobile robot as its agent sees it: its own pose, and the other robots'."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...navigation.nearby_robots import INTENT_RANGE
from ...protocol.batch import AgentBatch
from ...protocol.signals import Signal
from ...robot.estimation.mounting import Reading
from ...robot.estimation.pose_estimator import PoseEstimator
from ...robot.safety.safety_filter import OtherRobots
from ..messages import RUNNING, Run
from ..samples import Sample
from .interface import Observation, PlantInterface
from .io import Incoming
from .peer_poses import PeerPoses
from .spec import AgentSpec
from .states import STALL, AgentEvent, AgentState

#: Seconds for which a robot waits for the first scan of a lidar that is advertised.
_FIRST_SCAN = 3.0


class RobotInterface(PlantInterface):
    """A plant that can lose its pose, and that shares a floor with others.

    A new agent cannot know whether the odometry is still the one that the fleet relied on. So it
    vouches for no pose until it has compared one with where the robot was last seen.

    Args:
        spec: This robot and its fleet.
        session: Of its agent.
        autostart: Whether the agent may run with no coordinator.
        batch: Its law, which goes by its lidar.
    """

    def __init__(self, spec: AgentSpec, session: int, autostart: bool, batch: AgentBatch) -> None:
        super().__init__(spec)
        robot = spec.batch.robots[spec.position]
        self._estimator = PoseEstimator(
            robot,
            spec.origin,
            spec.batch.safety,
            spec.batch.period,
            simulated=spec.simulated and not spec.glitchy,
        )
        self._localiser = self._estimator.localiser
        self._tracker = PeerPoses(spec, session)
        assert batch.guidance is not None
        self._guidance, self._may_see = batch.guidance, robot.scan != "none"
        self._guidance.running[0] = False
        self._perception = self._guidance.add_lidar(0, self._estimator.reckoning)
        self._scan_awaited_since: float | None = None
        self._on_odometry = robot.pose_source == "odom"
        self._fix: Reading | None = None
        self._anchorings = self._alarms = self._stops = 0
        #: The origin may be one that only the coordinator knows.
        self._knows_origin = autostart
        self._compared = False
        self._keeps_its_place = spec.batch.leaders[0] == Signal()
        self.zero, self.trouble = (0.0, 0.0, 0.0), "no pose has arrived"

    @property
    def dropped(self) -> int:
        """The number of poses, scans and beacons that were refused."""
        refused = self._estimator.outliers + self._perception.dropped + self._tracker.dropped
        return self._alarms + refused

    @property
    def health(self) -> dict[str, Any]:
        """The fields of ``Status`` that only a robot has."""
        noise, deadband, *_ = self._estimator.allowance
        named = {
            key: getattr(self._estimator, key)
            for key in ("outliers", "holds", "latency", "pose", "height")
        }
        if self._guidance.guided[0] and self._guidance.running[0]:
            guide = self._guidance.guides[0]
            named |= {"blocked": guide.blocked or "", "displaced": round(guide.displaced, 2)}
            names = self._spec.batch.names
            named["march"] = self._guidance.march_state(0)
            named["awaits"] = tuple(names[at] for at in self._awaited())
        named["lidar"] = self._perception.in_use
        return {**named, "stops": self._stops, "noise": noise, "deadband": deadband}

    @property
    def may_publish(self) -> bool:
        """Whether the pose is fresh, and is not yet to be compared with an earlier one."""
        checked = self._compared or self._tracker.last_seen is None
        return self.trouble is None and not self._localiser.lost and self._knows_origin and checked

    @property
    def wants_fix(self) -> bool:
        """Whether there is odometry, and no fix of AMCL that goes with it."""
        return self._localiser.reading is not None and self._localiser.unfixed is not None

    def sense(
        self, now: float, elapsed: int, incoming: Incoming, outputs: dict[int, Sample]
    ) -> list[Observation]:
        """As for a plant, from ``now``, ``elapsed``, ``incoming`` and ``outputs``."""
        estimator, localiser, was_lost = self._estimator, self._localiser, self._localiser.lost
        self._tracker.listen(elapsed, incoming.beacons, outputs)
        if stalled := (elapsed - 1) * self._spec.batch.period > STALL:
            estimator.interrupt()
        estimator.step(now, elapsed, incoming.reading)
        if estimator.fresh:
            self._tracker.note_reading()
        # AMCL may never repeat a fix, so one is kept until there is odometry to pair it with.
        self._fix = incoming.fix or self._fix
        if self._fix and localiser.reading:
            localiser.correct(self._fix.pose, self._fix.stamp)
            self._fix = None
        found = self._compare_once(now)
        estimator.locate(now)
        alarm, self.trouble = estimator.take_fault(), estimator.trouble
        if self.trouble and incoming.no_reading and not estimator.diagnosing:
            self.trouble += f" ({incoming.no_reading})"
        self._alarms += alarm is not None
        if estimator.pose is not None:
            self.output, self.yaw = estimator.pose[:2], estimator.pose[2]
        self.reading = estimator.reading
        self._tracker.widen(estimator.doubt)
        self._look(now, incoming)
        if localiser.lost:
            return [Observation(AgentEvent.ORIGIN_LOST, f"{localiser.lost}, so its origin is lost")]
        if was_lost:
            found.append(Observation(AgentEvent.ORIGIN_FOUND, f"{was_lost}, but is found again"))
        if alarm:
            found.append(Observation(AgentEvent.POSE_DOUBTED, alarm))
        if self.trouble:
            late = AgentEvent.DIAGNOSING if estimator.diagnosing else AgentEvent.INPUT_LATE
            found.append(Observation(late))
        if self._perception.trouble:
            found.append(Observation(AgentEvent.NO_VIEW))
        if stalled:
            found.append(Observation(AgentEvent.STALLED))
        return found

    def enter(self, state: AgentState, event: AgentEvent) -> None:
        """Supervise the robot in a ``state`` in which it may drive, from ``event`` on."""
        self._estimator.driving = self._guidance.running[0] = state is AgentState.RUNNING
        self._estimator.watch(state in (AgentState.HOLDING, AgentState.RUNNING))
        if event in (AgentEvent.PAUSE, AgentEvent.STALLED):
            self._estimator.interrupt()
        self._stops += state in (AgentState.FAULTED, AgentState.LOST)

    def exchange(self, batch: AgentBatch, t: float) -> None:
        """Tell ``batch`` what to allow for, and learn its pushes at the time ``t``."""
        batch.allow_for(0, self._estimator.allowance)
        self._estimator.push = batch.injection.push(self._spec.name, t)

    def rewind(self, now: float) -> Observation:
        """Forget the poses from before ``now``, since the simulated world was reset."""
        was_lost = self._localiser.lost
        self._estimator.reset(now)
        event = AgentEvent.ORIGIN_FOUND if was_lost else AgentEvent.TIME_REWOUND
        return Observation(event, "time jumped back")

    def follow(self, run: Run) -> list[Observation]:
        """Take the sightings in ``run``, and any new re-anchoring of this robot."""
        self._tracker.learn(run)
        self._knows_origin, name = True, self._spec.name
        if run.phase == RUNNING and name in run.sighted and self._may_see:
            self._perception.in_use = True
        anchorings = run.anchorings.get(name, int(name in run.origins))
        if anchorings <= self._anchorings:
            return []
        self._anchorings = anchorings
        self._localiser.anchor(run.origins.get(name))
        if not self._tracker.has_vouched:
            self._compared = False
        elif self._on_odometry:
            # The odometry may have restarted since the reading that was anchored.
            self._localiser.compare(self._spec.origin)
        return [Observation(AgentEvent.REANCHOR), Observation(AgentEvent.RESTART)]

    def set_absent(self, absent: Sequence[str]) -> None:
        """Leave the ``absent`` robots out of every majority."""
        self._tracker.set_absent(absent)

    def cut_off(self) -> str | None:
        """Return why it knows too little of the other robots, or they of it, to drive."""
        return self._tracker.cut_off() or (None if self._compared else "its pose is not checked")

    def other_robots(self) -> OtherRobots:
        """Return where the other robots may be."""
        return self._tracker.other_robots()

    def watched(self, graph_range: float) -> set[int]:
        """Return the robots that are near, may come within ``graph_range``, or send no beacons.

        Those that its march waits for are included, since they may have leapt ahead.
        """
        reach = max(graph_range, INTENT_RANGE * bool(self._guidance.guided[0]))
        return self._tracker.watched(reach).union(self._awaited())

    def commanded(self, command: Sequence[float], now: float) -> None:
        """Count ``command``, sent at the time ``now``, towards how far the robot can have come."""
        self._estimator.commanded(command, now)

    def extras(self) -> Sequence[float]:
        """Return its yaw, and its intent if it is guided."""
        intent = self._guidance.intent(0)
        return [self.yaw or 0.0, *(intent.as_numbers() if intent else ())]

    def published(self, sequence: int) -> None:
        """Vouch for the pose in the output ``sequence``, once it is checked."""
        if self._compared and self._estimator.pose is not None:
            self._tracker.vouch(
                sequence,
                self._estimator.pose,
                self._estimator.doubt,
            )

    def beacon(self) -> Sequence[float] | None:
        """Return the beacon, if one is due."""
        return self._tracker.beacon()

    def _awaited(self) -> list[int]:
        marcher = self._guidance.marching.marchers.get(0)
        return marcher.awaited if marcher else []

    def _look(self, now: float, incoming: Incoming) -> None:
        perception, others = self._perception, None
        if incoming.scan is not None and self._tracker.knows_all:
            others = self._tracker.other_robots().places[0]
        perception.step(now, incoming.scan, None if self.trouble else self._estimator.pose, others)
        if incoming.scan_advertised and self._scan_awaited_since is None:
            self._scan_awaited_since = now
        since = self._scan_awaited_since
        awaited = not perception.in_use and since is not None and now - since < _FIRST_SCAN
        self.scan_trouble = "its lidar's first scan is due" if awaited else perception.trouble

    def _compare_once(self, now: float) -> list[Observation]:
        tracker, localiser = self._tracker, self._localiser
        if self._compared or not (self._knows_origin and tracker.informed):
            return []
        if localiser.trouble(now) or localiser.lost or not self._estimator.fresh:
            return []
        self._compared, seen = True, tracker.last_seen
        # A robot drives for up to a lease beyond the last pose that the others have heard.
        stood = self._keeps_its_place or tracker.freshly_anchored or not tracker.fleet_has_run
        if seen is None or self._localiser.compare(seen, may_have_driven=not stood):
            return []
        return [Observation(AgentEvent.MISPLACED, "it is not where the fleet last saw it")]
