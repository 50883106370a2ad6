"""The coordinator's state machine, which starts, stops, reconfigures and monitors a fleet.

The coordinator is not part of any control loop.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import LARGEST, Array
from ...errors import listed
from ...formation.static_maps import static_map
from ...formation.steering import Decision
from ...recording.trace import rotated_to_fit, spread
from ...scenario.model import Scenario
from ...transitions import StateTable
from ..messages import DONE, HEARTBEAT, RUNNING, STOPPED, WAITING, LogLine, Run, fleet_id
from ..requests import Reply
from .io import Answer, Entry, EntryKind, Incoming, Outgoing, RecordingStart
from .live_changes import LiveChanges
from .march_monitor import MarchMonitor
from .request_handler import RequestHandler
from .robot_poses import RobotPoses
from .roster import Roster
from .shared_state import SharedState
from .states import READY_TIMEOUT, TRANSITIONS, CoordinatorEvent, CoordinatorState

#: The coordinator's tick period, s.
PERIOD = 0.05
#: The time, s, by which the recording lags the run, so that each row's messages have arrived.
RECORDING_LAG = 0.5
#: The time, s, for which a new coordinator listens before it takes over a running fleet.
_TAKEOVER_DELAY = 2.0
#: The minimum time between log lines, s. The list of awaited agents changes fast as they start.
_LOG_PERIOD = 2.0
#: The minimum time, s, before the same log line is repeated.
_LOG_REPEAT_PERIOD = 10.0
#: The number of run notices per ``safety.operator_timeout``, so that a few may be lost or late.
_NOTICES_PER_TIMEOUT = 4
_LEARNING = "still learning the fleet's state from the agents"
_NO_CLOCK = "waiting for /clock, which use_sim_time needs: is the simulation running, and bridged?"
_GOAL_REMEDY = "Give another with `agreement fleet goal X Y`, or `agreement fleet goal --clear`"
_UNTIL_STARTED = "Nothing moves until `agreement fleet start`"

#: The phase that is published in each state. A coordinator that has failed publishes nothing.
_PHASES = {
    CoordinatorState.WAITING: WAITING,
    CoordinatorState.RUNNING: RUNNING,
    CoordinatorState.TAKING_OVER: RUNNING,
    CoordinatorState.STOPPED: STOPPED,
    CoordinatorState.DONE: DONE,
}


class CoordinatorMachine:
    """Processes messages and requests. After each call, ``take_outgoing`` returns what to send.

    Args:
        scenario: The fleet.
        session: A number that distinguishes this coordinator process from any other.
        now: The steady clock at the coordinator's start, s. Every ``now`` is on this clock.
        simulated: Whether the plants or robots are simulated.
        autostart: Whether to start the fleet once every agent is ready.
        period: The length of a tick, s.
        keeps_samples: Whether the roster keeps the agents' outputs until a recorder takes them.

    Attributes:
        opening: The formation and march that were planned at the last attempt to start, or the
            reason why the plan was refused.
    """

    def __init__(
        self,
        scenario: Scenario,
        session: int,
        now: float,
        *,
        simulated: bool,
        autostart: bool,
        period: float = PERIOD,
        keeps_samples: bool = True,
    ) -> None:
        self._scenario = scenario
        self._simulated = simulated
        self._autostart = autostart
        self._period = period
        self._keeps_samples = keeps_samples
        self.opening: Decision | None = None
        fleet = fleet_id(scenario.fingerprint, simulated=simulated)
        self._table = StateTable(TRANSITIONS, CoordinatorState.WAITING)
        self.roster = Roster(scenario, simulated)
        self.shared = SharedState(scenario, fleet, session, now)
        self._poses = RobotPoses(scenario, self.roster, fleet)
        log_order = functools.partial(self._log_event, kind=EntryKind.ORDER)
        self._changes = LiveChanges(scenario, self.shared, self.roster, self._poses, log_order)
        self._requests = RequestHandler(self)
        self._march_monitor = MarchMonitor(self.shared, self.roster)
        static_map(scenario)  # Fill the cache, so that a start does not wait for the map.
        self._outgoing = Outgoing()
        self._next_heartbeat = now + HEARTBEAT
        self._next_notice = now
        self._last_log_text: str | None = None
        self._last_log_time = now
        self._is_recording = False
        #: Whether the clock has ever advanced. Agents set their run time by the coordinator's, so a
        #: coordinator that led them before it had received ``/clock`` would keep setting theirs
        #: back.
        self._clock_has_advanced = False
        #: Whether the simulation was reset since the last start, which outdates any planned march.
        self._was_reset = False
        #: The run's time, s.
        self.t = 0.0

    @property
    def state(self) -> CoordinatorState:
        """The present state."""
        return self._table.state

    @property
    def fleet_runs(self) -> bool:
        """Whether the agents have been told to run."""
        return self.state in (CoordinatorState.RUNNING, CoordinatorState.TAKING_OVER)

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of every live parameter."""
        return self._changes.parameters

    def take_outgoing(self, now: float) -> Outgoing:
        """Return everything that has to be sent, logged or recorded since the last call."""
        shared = self.shared
        outgoing, self._outgoing = self._outgoing, Outgoing()
        self._is_recording |= outgoing.recording is not None
        if shared.has_due_notices and self.state in _PHASES:
            shared.set_progress(_PHASES[self.state], self.t)
            shared.set_last_seen(*self._poses.last_seen(shared.topology.absent))
            outgoing.notices = shared.take_notices(now)
            if shared.run.epoch and self._is_recording:
                outgoing.changes = self._changes.take_changes(self.t)
        return outgoing

    def tick(self, now: float, elapsed: int, incoming: Incoming) -> None:
        """Advance by ``elapsed`` ticks, and process the messages that have arrived."""
        self._clock_has_advanced |= elapsed > 0
        self._look_for_rival(now, incoming)
        if self.state not in (CoordinatorState.DONE, CoordinatorState.FAILED):
            if recalled := self.shared.recall(incoming.memories):
                self._take_over(recalled)
            if self.fleet_runs:
                self.t += elapsed * self._period
        self.listen(now, incoming)
        if self.fleet_runs and self.roster.reports_direct_stop(now, self.shared.run.epoch):
            self.stop()
        self._outgoing.replies += self._requests.serve(now, incoming.requests)
        if self.state is CoordinatorState.RUNNING:
            self._changes.apply_events(self.t, now)
        timeout = self._scenario.safety.operator_timeout
        if timeout and now >= self._next_notice and self.state is not CoordinatorState.TAKING_OVER:
            self._next_notice = now + timeout / _NOTICES_PER_TIMEOUT
            self.shared.resend("run")
        if now >= self._next_heartbeat:
            self._next_heartbeat = now + HEARTBEAT
            self._heartbeat(now)
        is_over = self.t >= (self._scenario.duration or math.inf) + RECORDING_LAG
        if is_over and self._table.fire(CoordinatorEvent.END):
            self.shared.revise()

    def listen(self, now: float, incoming: Incoming) -> None:
        """Process only the agents' outputs, status reports and beacons, and do not advance."""
        self._poses.hear(incoming.beacons)
        is_recorded = self._keeps_samples and (
            self.fleet_runs or self.state is CoordinatorState.DONE
        )
        is_taking_over = self.state is CoordinatorState.TAKING_OVER
        for index, arrays in incoming.outputs.items():
            record = self.roster.agents[index]
            for array in arrays:
                if (sample := record.receive_output(array)) is None:
                    continue
                # The run continued without a coordinator, so only the agents know the run time.
                if is_taking_over:
                    self.t = max(self.t, sample.t or 0.0)
                if is_recorded:
                    record.keep_for_recording(sample, self.t)
                self._poses.hear_output(index, array)
        for index, reports in incoming.statuses.items():
            for report in reports:
                self.roster.agents[index].receive_status(report, now)
                if is_recorded:
                    self.roster.agents[index].keep_report_for_recording(self.t)

    def rewind(self) -> None:
        """Note that simulated time has jumped back, because the world was reset."""
        self._was_reset = bool(self._scenario.robots)
        self._log_event("the simulation was reset", is_warning=self.fleet_runs)

    def start(self, now: float) -> Answer:
        """Start the fleet if it is ready. If it is already running, resume its stopped agents.

        The answer is a failure if any present agent is left standing.
        """
        shared = self.shared
        not_ready = self.why_not_ready(now)
        if self._was_reset and self.fleet_runs:
            self.stop()  # so that the start is planned from where the robots are now
        warnings = [] if shared.run.epoch else self.roster.start_pose_warnings(shared.topology)
        if not self.fleet_runs:
            if not_ready or self.state in (CoordinatorState.DONE, CoordinatorState.FAILED):
                return Answer(False, f"not started: {not_ready or 'the run is over'}")
            decision = self.opening = self._changes.plan_start()
            if decision.refusal:
                return Answer(False, f"not started: {decision.refusal}. {_GOAL_REMEDY}")
            self._table.fire(CoordinatorEvent.START)
            self._was_reset = False
            self._outgoing.recording = RecordingStart(self.t, resume=bool(shared.run.epoch))
            shared.set_robots_with_lidar(self.roster.robots_with_lidar())
            if decision.warning:
                warnings.append(decision.warning)
        warnings += self.roster.missing_lidar_warnings(shared.topology)
        self._outgoing.log += (LogLine("warning", warning) for warning in warnings)
        shared.record_start(self.roster.direct_stop_ids().union(self._requests.recent_stop_ids))
        shared.revise()
        self._log_event("started")
        if not_ready:
            is_stranded = self.roster.is_anyone_stranded(now, shared.topology.absent)
            return Answer(not is_stranded, f"running, but {not_ready}")
        return Answer(True, ". Warning: ".join(["started", *warnings]))

    def stop(self) -> Answer:
        """Stop every agent."""
        before = self.state
        if self._table.fire(CoordinatorEvent.STOP):
            self.shared.revise()
        if self.state is not before:
            self._log_event("stopped")
        return Answer(True, "stopped")

    def reanchor(self, now: float) -> Answer:
        """Assume that each robot on odometry is now at its ``pose`` in the scenario."""
        shared = self.shared
        if self.fleet_runs:
            return Answer(False, "the fleet is running: run `agreement fleet stop` first")
        if self.roster.newest_revision(now) > shared.revision:
            return Answer(False, f"{_LEARNING}: nothing changed")
        try:
            origins = self._poses.reanchor(shared.topology.absent, now)
        except ValueError as error:
            return Answer(False, f"{error}: nothing changed")
        for name, origin in origins.items():
            shared.record_anchoring(name, origin)
        shared.revise()
        names = (name for name in shared.run.anchorings if name in origins)
        text = f"re-anchored {listed(names)}"
        self._log_event(text)
        return Answer(True, text)

    def set_goal(self, now: float, goal: Any, frame: str = "") -> Answer:
        """Send the formation to a goal, or clear the goal if it is None.

        The goal is x, y and an optional yaw. It is refused unless ``frame`` is the shared frame or
        empty.
        """
        return self._steer(now, lambda: self._changes.set_goal(goal, frame))

    def set_formation(self, now: float, description: Any) -> Answer:
        """Change the shape, which is described as under a scenario's ``formation`` key."""
        return self._steer(now, lambda: self._changes.set_formation(description))

    def set_parameters(self, values: Any) -> Answer:
        """Set live parameters from a mapping of names to values. If one is invalid, set none."""
        return self._changes.set_parameters(values)

    def status_reply(self, now: float) -> Reply:
        """Return the state of the run as a reply whose id the caller has to fill in."""
        run = replace(self.shared.run, phase=_PHASES.get(self.state, DONE), t=self.t)
        disagreement = self.present_disagreement(now)
        return Reply(
            0,
            names=self._scenario.names,
            absent=self.shared.topology.absent,
            run=run,
            disagreement=None if disagreement is None else min(disagreement, LARGEST),
        )

    def present_disagreement(self, now: float) -> float | None:
        """Return the disagreement now, or None if an agent does not know its own output."""
        if not self.roster.outputs_are_known(now, self.shared.topology.absent):
            return None
        return self.disagreement(self.roster.outputs, now)

    def disagreement(self, outputs: Array, now: float) -> float:
        """Return the spread of ``outputs − offsets`` over the agents that are present and heard."""
        run = self.shared.run
        absent = self.shared.topology.absent
        present = np.array(
            [
                record.has_output and record.name not in absent and not record.is_silent(now)
                for record in self.roster.agents
            ]
        )
        offsets = np.array(run.offsets or 0.0)
        if run.march:
            offsets = rotated_to_fit(offsets, outputs[None], present[None])[0]
        return float(spread(outputs - offsets, present))

    def _steer(self, now: float, order: Callable[[], Answer]) -> Answer:
        """Execute an order, unless the agents know a newer state than this coordinator does."""
        if (
            self.state is CoordinatorState.TAKING_OVER
            or self.roster.newest_revision(now) > self.shared.revision
        ):
            return self._changes.refuse(f"{_LEARNING}: nothing changed")
        success, text = order()
        awaits_start = success and not self.fleet_runs
        return Answer(success, f"{text}. {_UNTIL_STARTED}" if awaits_start else text)

    def _log_event(
        self, text: str, *, is_warning: bool = False, kind: EntryKind = EntryKind.RUN
    ) -> None:
        self._outgoing.entries.append(Entry(self.t, text, is_warning, kind))

    def _look_for_rival(self, now: float, incoming: Incoming) -> None:
        """Log an error if a second coordinator is running, and fail if that one is older."""
        rival = self.shared.find_rival(incoming.notices)
        if rival is not None:
            yields = self.shared.is_younger_than(rival, now) and self._table.fire(
                CoordinatorEvent.RIVAL
            )
            ending = "This one ends. Use another ROS_DOMAIN_ID." if yields else "It will end."
            self._log_throttled(
                now, "error", f"a second coordinator is running on this ROS domain. {ending}"
            )

    def _take_over(self, run: Run) -> None:
        """Continue from a run that was recalled from the agents."""
        self.t = run.t
        self._changes.resume_from(run.t if run.epoch else -math.inf)
        if run.phase != WAITING or self.fleet_runs:
            self._table.fire(
                CoordinatorEvent.RECALL_RUNNING
                if run.phase == RUNNING
                else CoordinatorEvent.RECALL_STOPPED
            )
        if self.state is not CoordinatorState.TAKING_OVER:
            self.shared.revise()

    def _heartbeat(self, now: float) -> None:
        """Do the periodic work: finish a takeover, resend the run and log changes of health."""
        has_reports = any(record.status for record in self.roster.agents)
        has_listened = now - self.shared.start_time >= _TAKEOVER_DELAY
        if (
            has_listened
            and has_reports
            and self._clock_has_advanced
            and self._table.fire(CoordinatorEvent.CAUGHT_UP)
        ):
            self._outgoing.recording = RecordingStart(self.t, resume=True)
            self._log_event("a new coordinator took over the running fleet")
            self.shared.revise()
        if self.state is CoordinatorState.TAKING_OVER:
            if not self._clock_has_advanced:
                self._log_throttled(now, "info", _NO_CLOCK)
            return
        self.shared.resend("run")
        self._outgoing.heartbeat = True
        if self.state is CoordinatorState.RUNNING:
            for text, is_warning in self.roster.health_changes(now):
                self._log_event(text, is_warning=is_warning, kind=EntryKind.HEALTH)
            self._outgoing.entries += self._march_monitor.new_entries(now, self.t)
        elif self.state is CoordinatorState.WAITING:
            self._wait_for_start(now)

    def _wait_for_start(self, now: float) -> None:
        """Start the fleet if ``autostart`` allows it, or else log the reason for waiting."""
        not_ready = self.why_not_ready(now)
        if self._autostart and not not_ready:
            answer = self.start(now)
            if answer.success:
                return
            not_ready = answer.message
        if self._simulated and self._autostart and now - self.shared.start_time > READY_TIMEOUT:
            self._table.fire(CoordinatorEvent.GIVE_UP)
            self._log_throttled(now, "error", f"gave up after {READY_TIMEOUT:g} s: {not_ready}")
        else:
            ready = "every agent is ready: run `agreement fleet start`"
            self._log_throttled(now, "info", not_ready or ready)

    def _log_throttled(self, now: float, level: str, text: str) -> None:
        period = _LOG_REPEAT_PERIOD if text == self._last_log_text else _LOG_PERIOD
        if self.state is CoordinatorState.FAILED or now - self._last_log_time > period:
            self._last_log_text = text
            self._last_log_time = now
            self._outgoing.log.append(LogLine(level, text))

    def why_not_ready(self, now: float) -> str | None:
        """Return why the fleet cannot be started now, or None if it can."""
        shared = self.shared
        if self.roster.newest_revision(now) > shared.revision:
            return _LEARNING
        if not self._clock_has_advanced and any(record.status for record in self.roster.agents):
            return _NO_CLOCK
        return self.roster.why_not_ready(now, shared.topology, first=not shared.run.epoch)
