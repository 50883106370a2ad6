"""The agents of an offline fleet of robots: each knows only what its own pose source says."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..errors import listed
from ..navigation.marching.march import March
from ..navigation.marching.marcher import ARRIVAL, ARRIVED
from ..navigation.slot import displacement
from ..protocol.batch import AgentBatch
from ..robot.estimation.mounting import Mounting
from ..robot.estimation.pose_estimator import PoseEstimator
from ..robot.perception.scan import Scan
from ..robot.safety.geofence import stray_fault
from ..robot.safety.latency_envelope import LatencyEnvelope
from ..robot.safety.safety_filter import OtherRobots, others_of
from ..scenario.model import Scenario
from ..scenario.survey import StartPose, frame_faults
from .lidars import Lidars
from .sensors import Sensor

#: Ticks for which the agents hear their poses before the start.
_WARM_UP = 12
#: Seconds for which the others take a silent robot to drive on: about a node's lease and coasting.
_SILENT_DRIVE = 1.25


class Crew:
    """Steps each robot's estimator beside the ``batch``, as the nodes of ``scenario`` would.

    There is no operator, so a robot that waits for a start stays where it is.

    Attributes:
        stopped: Why each robot that has stopped for good did so, or kept the fleet from starting.
        events: What has happened, as seconds and words.
    """

    def __init__(self, scenario: Scenario, batch: AgentBatch) -> None:
        self._scenario, self._batch, robots = scenario, batch, scenario.robots
        size, period = len(robots), scenario.period
        self._sensors = [Sensor(scenario, at) for at in range(size)]
        self._mountings = [(Mounting(robot), Mounting(robot, fixes=True)) for robot in robots]
        self._estimators = [
            PoseEstimator(robot, agent.pose, scenario.safety, period)
            for robot, agent in zip(robots, scenario.agents, strict=True)
        ]
        assert batch.guidance is not None
        self._guidance = batch.guidance
        self._perceptions = {
            at: batch.guidance.add_lidar(at, self._estimators[at].reckoning)
            for at, each in enumerate(scenario.simulated_robots)
            if each.lidar
        }
        for perception in self._perceptions.values():
            perception.in_use = True
        self._lidars = Lidars(scenario) if self._perceptions else None
        #: What each robot has last said of being blocked, and whether its slot had moved.
        self._said: list[tuple[bool, bool]] = [(False, False)] * size
        self._trails = LatencyEnvelope([robot.latency for robot in robots], period)
        self._others = others_of(range(size), size)
        self._speeds = np.array([scenario.safety.speed_of(robot) for robot in robots])
        #: Each robot's x, y and yaw as it last told them, and the seconds since.
        self._told = np.array([agent.pose for agent in scenario.agents])
        self._silence = np.zeros(size)
        self._running = np.zeros(size, dtype=bool)
        self._started = False
        self._march_news: tuple[str, March | None] | None = None
        self.stopped: dict[str, str] = {}
        self.events: list[tuple[float, str]] = []

    @property
    def outputs(self) -> Array:
        """Where the robots last said that they are, as ``(2, robots, 1)``."""
        return self._told.T[:2, :, None].copy()

    @property
    def yaws(self) -> Array:
        """The headings that they last gave."""
        return self._told[:, 2].copy()

    @property
    def news(self) -> Array:
        """What the robots tell their neighbours, for the batch's table."""
        return self._guidance.shared(self.outputs)

    @property
    def blocked(self) -> dict[str, str]:
        """Why each robot that is blocked at present is so."""
        pairs = zip(self._scenario.names, self._guidance.guides, self._guidance.guided, strict=True)
        return {
            name: f"it is blocked: {guide.blocked}"
            for name, guide, on in pairs
            if on and guide.blocked
        }

    def start(self, refusal: str | None = None) -> None:
        """Let the agents find their poses, and start them unless a coordinator would refuse.

        It does for a ``refusal`` of the goal too.
        """
        scenario, stands = self._scenario, {}
        for at, (agent, estimator) in enumerate(
            zip(scenario.agents, self._estimators, strict=True)
        ):
            for tick in range(-_WARM_UP, 0):
                self._sense(at, agent.pose, tick * scenario.period, running=False)
            fault = estimator.take_fault()
            if (trouble := estimator.trouble or fault) or estimator.pose is None:
                self.stopped[agent.name] = trouble or ""
            else:
                stands[at], self._told[at] = (
                    StartPose(estimator.pose, estimator.height),
                    estimator.pose,
                )
        for each in frame_faults(scenario, stands):
            self.stopped[each.agent] = f"it {each.detail}; {each.mend}"
        for name in scenario.names if refusal else ():
            self.stopped.setdefault(name, f"the goal is refused: {refusal}")
        for name in scenario.topology.absent:
            self.stopped.pop(name, None)
        for name, why in list(self.stopped.items()):
            self._stop(scenario.index[name], 0.0, f"the fleet is not started, since {why}")
        self._started = self._running[:] = not self.stopped
        for estimator in self._estimators:
            estimator.watch(self._started)

    def sense(self, t: float, places: Array, yaw: Array) -> None:
        """Give each agent its reading at the time ``t``, of the true ``places`` and ``yaw``."""
        poses = zip(*places[:, :, 0].tolist(), yaw.tolist(), strict=True)
        scans: list[Scan | None] = [None] * len(yaw)
        if self._lidars:
            scans = self._lidars.scans(places[0, :, 0] + 1j * places[1, :, 0], yaw, t)
        running = [
            self._may_run(at, pose, scans[at], t) for at, pose in enumerate(poses) if self._started
        ]
        before, self._running = self._running, np.array(running or self._running)
        self._silence = np.where(self._running, 0.0, self._silence + self._scenario.period)
        if (resumed := self._running & ~before).any():
            self._batch.start(self.outputs, resumed)

    def command(self, t: float) -> Array:
        """Return the twists of the tick at the time ``t``, as ``(3, robots, 1)``."""
        batch, outputs = self._batch, self.outputs
        self._guidance.running = self._running
        batch.table.receive(self.news, self._running)
        guided = np.flatnonzero(self._guidance.guided & self._running).tolist()
        intents = {at: intent for at in guided if (intent := self._guidance.intent(at))}
        heard, yaw = batch.hear(outputs), self._told[:, 2]
        twists = batch.command(t, outputs, heard, yaw, self._in_view(), intents)
        for at in guided:
            self._note_route(at, t)
        self._note_march(t)
        for at in np.flatnonzero(batch.strayed * self._running).tolist():
            self._stop(at, t, stray_fault(batch.strayed[at]))
            self._running[at] = False
        twists[:, ~self._running] = 0.0
        for estimator, twist in zip(self._estimators, twists[:, :, 0].T.tolist(), strict=True):
            estimator.commanded(twist, t)
        return twists

    def _sense(self, at: int, pose: tuple[float, float, float], t: float, *, running: bool) -> None:
        estimator, (readings, fixes) = self._estimators[at], self._mountings[at]
        report = self._sensors[at].report(pose, t if running else None)
        estimator.step(t, 1, (report.reading and readings.reading(report.reading, t)) or None)
        if report.fix:
            estimator.localiser.correct(fixes.reading(report.fix, t).pose, t)
        estimator.locate(t)

    def _may_run(
        self, at: int, pose: tuple[float, float, float], scan: Scan | None, t: float
    ) -> bool:
        estimator, name = self._estimators[at], self._scenario.names[at]
        if name in self.stopped:
            return False
        estimator.driving = was_running = bool(self._running[at])
        estimator.push = self._scenario.injection.push(name, t)
        self._sense(at, pose, t, running=True)
        fault, lost = estimator.take_fault(), estimator.localiser.lost
        if fault or lost:
            self._stop(at, t, f"{lost}, so its origin is lost" if lost else fault or "")
            return False
        trouble = estimator.trouble
        if perception := self._perceptions.get(at):
            others = (self._told[:, 0] + 1j * self._told[:, 1])[self._others[at]] if scan else None
            perception.step(t, scan, None if trouble else estimator.pose, others)
            trouble = trouble or perception.trouble
        if trouble or estimator.pose is None:
            if was_running:
                self.events.append((t, f"{name} holds: {trouble}"))
            return False
        if not was_running:
            self.events.append((t, f"{name} resumes"))
        self._told[at] = estimator.pose
        self._batch.allow_for(at, estimator.allowance)
        return True

    def _note_route(self, at: int, t: float) -> None:
        name, guide = self._scenario.names[at], self._guidance.guides[at]
        (was_blocked, had_moved), self._said[at] = (
            self._said[at],
            (bool(guide.blocked), bool(guide.displaced)),
        )
        if bool(guide.blocked) != was_blocked:
            self.events.append(
                (t, f"{name} is blocked: {guide.blocked}" if guide.blocked else f"{name} resumes")
            )
        if guide.displaced and not had_moved:
            self.events.append((t, f"{name} {displacement(guide.displaced)}"))

    def _note_march(self, t: float) -> None:
        guidance, names = self._guidance, self._scenario.names
        marchers, news = guidance.marching.marchers, None
        awaited = {at for each in marchers.values() for at in each.awaited}
        if held := [names[at] for at in sorted(awaited) if not self._running[at]]:
            news = f"the march waits for {listed(held)}"
        elif marchers and all(guidance.march_state(at) == ARRIVED for at in marchers):
            news = ARRIVAL
        if news and (news, guidance.marching.march) != self._march_news:
            self._march_news = news, guidance.marching.march
            self.events.append((t, news))

    def _stop(self, at: int, t: float, why: str) -> None:
        name = self._scenario.names[at]
        self.stopped[name] = why
        self.events.append((t, f"{name} stopped: {why}"))

    def _in_view(self) -> OtherRobots:
        places = self._told[:, 0] + 1j * self._told[:, 1]
        doubts = np.array([estimator.doubt for estimator in self._estimators])
        ages = np.maximum(np.minimum(self._silence, _SILENT_DRIVE), doubts / self._speeds)
        if not self._trails.needed:
            return OtherRobots(places[self._others], ages[self._others])
        self._trails.follow(places)
        nearest = np.take_along_axis(self._trails.nearest(places), self._others, axis=1)
        return OtherRobots(nearest, ages[self._others])
