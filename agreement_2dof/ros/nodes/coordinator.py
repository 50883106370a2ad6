"""The coordinator node. It starts, stops, changes and watches the fleet, and is in no loop."""

from __future__ import annotations

import json
import signal
import time
from dataclasses import replace
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Float64, Float64MultiArray, String
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from ...errors import listed
from ...fleet.messages import DONE, HEARTBEAT, RUNNING, SCENARIO_TOPIC, STOPPED, WAITING, fleet_id
from ...fleet.roster import Roster
from ...runtime.arrays import Array, frozen
from ...runtime.robots.kinematics import compose, inverse
from ...simulation.trace import spread
from ...theory.models import formations
from ..transport.conversions import BACKLOG, LATCHED, RELIABLE
from ..transport.ticking import TickingNode, drain
from .displays import diagnostics_to_ros, markers_to_ros
from .fleet_state import FleetState
from .journal import Journal
from .scenario_setting import read_scenario

#: Seconds by which the recording trails the run, so that each row's messages have arrived.
_RECORDING_LAG = 0.5
#: Seconds for which a simulated fleet may fail to get ready.
_PATIENCE = 90.0


class Coordinator(TickingNode):
    """Publishes the fleet's state on latched topics under ``/coordinator``.

    Serves ``start``, ``stop`` and ``reanchor`` there, and publishes ``disagreement``, ``markers``
    and ``/diagnostics``. Subscribes to each agent's ``output`` and ``status``.
    """

    period = 0.05
    phase = 0.8
    service_period = 0.0

    def __init__(self, **options: Any) -> None:
        super().__init__("coordinator", **options)
        self._scenario = scenario = read_scenario(self)
        self._simulated = self.setting("simulated", False, "Whether the plants are simulated.")
        self._autostart = self.setting("autostart", False, "Start once every agent is ready.")
        self._pending = list(scenario.events)
        fleet = fleet_id(scenario.fingerprint, simulated=self._simulated)
        self._roster = Roster(scenario, fleet)
        self._journal = Journal(self, scenario, self._roster)
        self._state = FleetState(self, scenario, fleet, self._note)
        self._outputs = [
            self.listen(Float64MultiArray, f"/{n}/output", BACKLOG) for n in scenario.names
        ]
        self._reports = [self.listen(String, f"/{name}/status", BACKLOG) for name in scenario.names]
        self._disagreement = self.create_publisher(Float64, "/coordinator/disagreement", RELIABLE)
        self._markers = self.create_publisher(MarkerArray, "/coordinator/markers", RELIABLE)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._about = self.create_publisher(String, SCENARIO_TOPIC, LATCHED)
        self._about.publish(String(data=json.dumps(scenario.document)))
        for name, serve in (
            ("start", self._start),
            ("stop", self._stop),
            ("reanchor", self._reanchor),
        ):
            self.create_service(Trigger, f"/coordinator/{name}", _trigger(serve))
        self._born = self._beat = self._complained = time.monotonic()
        self._complaint = ""
        self._stop_stands = self._catching_up = False

    def tick(self, elapsed: int) -> None:
        """Listen, apply the events that are due, and record."""
        now, state = time.monotonic(), self._state
        if self._gives_way():
            return
        if state.recall():
            self._take_over()
        running = state.run.phase == RUNNING
        state.t += running * elapsed * self.period
        self._listen(now, running)
        if running and not self._catching_up:
            self._apply_events()
            self._disagreement.publish(Float64(data=self._spread(self._roster.outputs)))
        if self._scenario.axes == 2 and self._markers.get_subscription_count():
            self._markers.publish(markers_to_ros(self._scenario, self._roster, state.topology, now))
        if now - self._beat >= HEARTBEAT:
            self._beat = now
            self._heartbeat(now)
        if self._t >= (self._scenario.duration or np.inf) + _RECORDING_LAG:
            state.change(run=replace(state.run, phase=DONE))
            self.finished = 0

    def pause(self) -> None:
        """Keep listening while simulated time stands still."""
        self.tick(0)

    def close(self, signal_number: int | None) -> None:
        """Ctrl-C stops the fleet. Any other end leaves it running, for the next coordinator."""
        if signal_number == signal.SIGINT and self._state.run.phase == RUNNING:
            self._stop()
        self._state.flush()
        if self._state.run.epoch and self.finished != 1:
            self._listen(time.monotonic(), running=True)
            self._journal.close(self._t, self._spread)

    @property
    def _t(self) -> float:
        return self._state.t

    def _note(self, text: str) -> None:
        self._journal.event(self._t, text)

    def _gives_way(self) -> bool:
        rival = self._state.rival()
        if rival is not None:
            younger = self._state.is_younger_than(rival)
            self.get_logger().error(
                "a second coordinator is running on this ROS domain. "
                + ("This one ends. Use another ROS_DOMAIN_ID." if younger else "It will end."),
                throttle_duration_sec=5,
            )
            self.finished = 1 if younger else None
        return self.finished is not None

    def _take_over(self) -> None:
        """Carry on from the state that the agents remember."""
        run = self._state.run
        self._catching_up = run.phase == RUNNING
        self._pending = [
            event for event in self._scenario.events if event.at > run.t or not run.epoch
        ]
        if self._stop_stands:
            self._stop()

    def _listen(self, now: float, running: bool) -> None:
        for member, outputs, reports in zip(
            self._roster.members, self._outputs, self._reports, strict=True
        ):
            for message in drain(outputs):
                sample = member.inbox.admit(message.data, message.layout.data_offset)
                if sample is None:
                    continue
                # The run went on while there was no coordinator, and only the agents know how far.
                if self._catching_up and sample.t >= 0:
                    self._state.t = max(self._t, sample.t)
                member.note(sample, self._t if running else None)
            for message in drain(reports):
                member.report(message.data, now)

    def _apply_events(self) -> None:
        topology = self._state.topology
        due = [event for event in self._pending if event.at <= self._t]
        for event in due:
            topology = topology.after(event)
            self._note(str(event))
        if due:
            del self._pending[: len(due)]
            self._state.change(topology=topology)

    def _heartbeat(self, now: float) -> None:
        state, roster = self._state, self._roster
        if self._catching_up:
            if now - self._born < 2 or not any(member.heard for member in roster.members):
                return
            self._catching_up = False
            self._journal.open(self._t, np.array(state.run.offsets), resume=True)
            self._note("a new coordinator took over the running fleet")
            state.change()
        state.refresh(seen=self._seen())
        diagnostics = diagnostics_to_ros(roster, now)
        diagnostics.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(diagnostics)
        if state.run.phase == RUNNING:
            self._journal.watch(self._t, now)
            self._journal.record(self._t - _RECORDING_LAG)
            self._journal.show(self._t, self._spread(self._roster.outputs))
        elif state.run.phase == WAITING:
            self._wait(now)

    def _wait(self, now: float) -> None:
        obstacle = self._obstacle(now)
        if self._autostart and not obstacle:
            self._start()
            return
        complaint = obstacle or "every agent is ready: call /coordinator/start"
        if now - self._complained > (2 if complaint != self._complaint else 10):
            self._complaint, self._complained = complaint, now
            self.get_logger().info(complaint)
        if self._simulated and self._autostart and now - self._born > _PATIENCE:
            self.get_logger().error(f"gave up after {_PATIENCE:g} s: {obstacle}")
            self.finished = 1

    def _seen(self) -> dict[str, tuple[float, float]]:
        """Where each robot was last seen. One never heard is placed only once it is left out."""
        state = self._state
        seen = dict(state.run.seen)
        for member in self._roster.members if self._scenario.robots else ():
            if member.heard or (member.name in state.topology.absent and member.name not in seen):
                seen[member.name] = member.latest[0], member.latest[1]
        return seen

    def _spread(self, outputs: Array) -> float:
        now, absent = time.monotonic(), self._state.topology.absent
        present = [not (m.name in absent or m.silent(now)) for m in self._roster.members]
        offsets = np.array(self._state.run.offsets or 0.0)
        return float(spread(outputs - offsets, np.array(present)))

    def _obstacle(self, now: float) -> str:
        state = self._state
        ready = [m.status for m in self._roster.members if m.status and not m.problem(now)]
        if any(status.revision > state.revision for status in ready):
            return "still learning the fleet's state from the agents"
        return self._roster.obstacle(now, state.topology.absent, first=not state.run.epoch)

    def _start(self) -> tuple[bool, str]:
        state, now = self._state, time.monotonic()
        obstacle, run = self._obstacle(now), state.run
        if obstacle and run.phase != RUNNING:
            return False, f"not started: {obstacle}"
        # A start while the fleet runs only lets robots that stopped by themselves resume.
        if run.phase != RUNNING:
            offsets = formations.offsets(
                self._scenario, self._roster.outputs, state.topology.absent
            )
            self._journal.open(self._t, offsets, resume=bool(run.epoch))
            run = replace(run, offsets=frozen(offsets))
        self._stop_stands = False
        state.change(run=replace(run, phase=RUNNING, epoch=run.epoch + 1, seen=self._seen()))
        self._note("started")
        return True, f"running, but {obstacle}" if obstacle else "started"

    def _stop(self) -> tuple[bool, str]:
        self._stop_stands, self._catching_up = True, False
        self._state.change(run=replace(self._state.run, phase=STOPPED))
        self._note("stopped")
        return True, "stopped"

    def _reanchor(self) -> tuple[bool, str]:
        """Take each odometry robot to stand on the ``pose`` that the scenario gives it."""
        run, now = self._state.run, time.monotonic()
        if run.phase == RUNNING:
            return False, "the fleet is running: call /coordinator/stop first"
        origins, missing = {}, []
        for agent, member in zip(self._scenario.agents, self._roster.members, strict=True):
            if agent.robot and agent.robot.pose_source == "odom":
                if member.status and member.status.reading and not member.problem(now):
                    origins[agent.name] = compose(agent.pose, inverse(member.status.reading))
                elif agent.name not in self._state.topology.absent:
                    missing.append(agent.name)
        if missing or not origins:
            return False, f"no odometry from {listed(missing) or 'any agent'}: nothing changed"
        self._state.change(run=replace(run, origins={**run.origins, **origins}))
        self._note(f"re-anchored {listed(origins)}")
        return True, f"re-anchored {listed(origins)}"


def _trigger(serve: Any) -> Any:
    def callback(_: Any, response: Any) -> Any:
        response.success, response.message = serve()
        return response

    return callback
