"""An offline fleet of robots, run by the same state machines as the nodes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..fleet.agent.io import Incoming
from ..fleet.agent.machine import AgentMachine
from ..fleet.coordinator import io as coordinator_io
from ..fleet.coordinator.io import EntryKind
from ..fleet.coordinator.machine import CoordinatorMachine
from ..fleet.coordinator.states import READY_TIMEOUT
from ..fleet.specs import agent_specs
from ..recording.changes import Change
from ..robot.estimation.mounting import Mounting
from ..robot.kinematics import Pose
from ..robot.motion import ZERO_TWIST
from ..robot.perception.scan import Scan
from ..scenario.model import Order, Scenario
from .bus import MessageBus
from .lidars import Lidars
from .plants import WheeledRobots
from .robot_events import RobotEvents
from .sensors import Sensor

#: The time, s, after which a robot that is still not ready to start is taken never to become so.
#: The fleet waits longer only for neighbours that are slow to be heard.
_START_UP = 5.0
#: The digits after the point to which the coordinator's times are rounded, since it adds up ticks.
_TIME_DIGITS = 9


class RobotFleet:
    """Each robot's agent and the coordinator, on an in-process bus and a simulated clock.

    As in a live run, the robots first stand until all are ready, and the run's time begins with the
    start. There is no operator, so a robot that stops on a fault stays where it is.

    Attributes:
        world: The robots' bodies.
        changes: The fleet's orders so far, for a recording.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._specs = agent_specs(scenario, scenario.names, simulated=True, real_time=False)
        self._agents = [AgentMachine(spec, spec.index + 1, 0.0) for spec in self._specs]
        for agent in self._agents:
            agent.set_driver_trouble(None)
        self._coordinator = CoordinatorMachine(
            scenario,
            len(self._agents) + 1,
            0.0,
            simulated=True,
            autostart=False,
            period=scenario.period,
            keeps_samples=False,
        )
        self._bus = MessageBus()
        self._sensors = [Sensor(scenario, spec.index) for spec in self._specs]
        self._mountings = [(Mounting(each), Mounting(each, fixes=True)) for each in scenario.robots]
        has_lidars = any(each.lidar for each in scenario.simulated_robots)
        self._lidars = Lidars(scenario) if has_lidars else None
        #: What each robot's driver was last sent. It keeps that until the next command.
        self._twists: list[Sequence[float]] = [ZERO_TWIST] * len(self._agents)
        self._ticks = 0
        self._order_events: list[tuple[float, str]] = []
        self._robot_events = RobotEvents()
        self._refusals: dict[str, str] = {}
        self.world = WheeledRobots(scenario)
        self.changes: list[Change] = []

    @property
    def offsets(self) -> Array:
        """The latest formation, with one row for each robot."""
        return np.array(self._coordinator.shared.run.offsets or self._specs[0].offsets)

    @property
    def events(self) -> list[tuple[float, str]]:
        """What has happened so far, as seconds and words."""
        return self._order_events + self._robot_events.events

    @property
    def stopped(self) -> dict[str, str]:
        """Why each robot has stopped on a fault, is blocked, or kept the fleet from starting."""
        return self._refusals or self._robot_events.stopped

    def start(self) -> None:
        """Run the agents at a standstill until the coordinator starts them, or cannot."""
        scenario, coordinator = self._scenario, self._coordinator
        while not self._refusals:
            self._round(None)
            if not coordinator.why_not_ready(self._now):
                break
            if self._now > _START_UP:
                late = self._now > READY_TIMEOUT
                self._refusals = coordinator.roster.problems(
                    self._now, scenario.topology, first=late
                )
        if not self._refusals:
            coordinator.start(self._now)
        if (opening := coordinator.opening) and scenario.goal:
            self._order_events.append((0.0, opening.describe(Order(0.0, scenario.goal))))
        if opening and opening.refusal:
            present = (name for name in scenario.names if name not in scenario.topology.absent)
            self._refusals = dict.fromkeys(present, f"the goal is refused: {opening.refusal}")
        if self._refusals:
            self.changes.append(Change(0.0, scenario.goal, self._specs[0].offsets))
        for name, reason in self._refusals.items():
            text = f"{name} stopped: the fleet is not started, since {reason}"
            self._order_events.append((0.0, text))

    def command(self, t: float) -> Array:
        """Run the tick at the run's time ``t``, and return the twists as ``(3, robots, 1)``."""
        if not self._refusals:
            self._round(t)
        return np.array(self._twists).T[:, :, None]

    @property
    def _now(self) -> float:
        return self._ticks * self._scenario.period

    def _round(self, t: float | None) -> None:
        """Tick the coordinator and then every agent. ``t`` is None before the start."""
        self._ticks += 1
        now, coordinator, bus = self._now, self._coordinator, self._bus
        coordinator.tick(now, 0 if t == 0 else 1, coordinator_io.Incoming())
        outgoing = coordinator.take_outgoing(now)
        self._record(outgoing)
        bus.begin_round(outgoing.notices)

        poses, scans = self._observe_world(t)
        for index, agent in enumerate(self._agents):
            incoming = bus.for_agent(agent.sources)
            self._read_sensors(index, poses[index], t, incoming)
            incoming.scan = scans[index]
            sent = agent.tick(now, 1, incoming)
            bus.publish(index, sent)
            if sent.command is not None:
                self._twists[index] = sent.command
            if sent.fix_request:
                self._sensors[index].request_fix()

        reports = bus.for_coordinator()
        coordinator.listen(now, reports)
        for index in reports.statuses:
            record = coordinator.roster.agents[index]
            if t is not None and record.status:
                self._robot_events.note(t, record.name, record.status)

    def _observe_world(self, t: float | None) -> tuple[list[Pose], list[Scan | None]]:
        """Return each robot's true pose, and the scan that its lidar sends on this tick."""
        (x, y), yaw = self.world.outputs[:, :, 0], self.world.yaw
        poses = list(zip(x.tolist(), y.tolist(), yaw.tolist(), strict=True))
        if self._lidars is None:
            return poses, [None] * len(poses)
        return poses, self._lidars.scans(x + 1j * y, yaw, t)

    def _read_sensors(self, index: int, pose: Pose, t: float | None, incoming: Incoming) -> None:
        reading, fix = self._sensors[index].report(pose, t)
        reading_mounting, fix_mounting = self._mountings[index]
        if reading:
            incoming.reading = reading_mounting.reading(reading, self._now)
        if fix:
            incoming.fix = fix_mounting.reading(fix, self._now)

    def _record(self, outgoing: coordinator_io.Outgoing) -> None:
        """Keep the coordinator's news of orders and marches. The robots report the rest."""
        for entry in outgoing.entries:
            if entry.kind is EntryKind.ORDER:
                self._order_events.append((round(entry.t, _TIME_DIGITS), entry.text))
        for change in outgoing.changes:
            self.changes.append(replace(change, t=round(change.t, _TIME_DIGITS)))
