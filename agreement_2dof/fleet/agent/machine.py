"""An agent's state machine: whether its law runs, and what it sends."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

from ...robot.kinematics import Pose
from ...transitions import StateTable
from ..messages import HEARTBEAT, RUNNING, LogLine, Status
from ..records import decode, encode
from ..requests import FOR_AGENTS, STOP, Reply, read_requests
from ..samples import Sample, is_finite
from .interface import AgentInterface, Observation
from .io import Incoming, Outgoing, Report
from .notice_handler import NoticeHandler
from .plant_interface import PlantInterface
from .robot_interface import RobotInterface
from .sensor_clock import SensorClock
from .spec import AgentSpec
from .states import REMEDIES, TRANSITIONS, AgentEvent, AgentState

#: The time, s, for which zeros follow a stop. Then the topic is left free, for driving by hand.
_ZEROS = 0.5
#: The time, s, for which an agent that joins late listens first. A first start has waited already.
_LISTENING = 1.0
#: The time, s, for which another agent of the same name counts after its last report.
_TWIN_TIME = 4 * HEARTBEAT
#: The time from its start, s, in which an agent does not log that it waits. Discovery is slow.
_STARTING = 5.0
#: The time between two such lines in the log, s.
_COMPLAINT_PERIOD = 10.0
#: The time between the reports of an idle robot that rolls, s. Re-anchoring needs a fresh reading.
_ROLLING_PERIOD = 0.1

_TWIN = "another agent has the same name"
_NO_CLOCK = "use_sim_time needs /clock, which does not reach it or stands still"
_PAUSED = "the simulation is paused: /clock stands still"


class AgentMachine:
    """Decides on each tick whether the law runs, and returns what to send.

    Args:
        spec: The agent and its fleet.
        session: A number that tells this life of the agent from any other.
        now: The steady clock at its start, s. Every ``now`` is on this clock.
        autostart: Whether to run once the neighbours are heard, with no coordinator.
        use_sim_time: Whether the ticks follow ``/clock``, and not the steady clock.

    Attributes:
        has_run: Whether the law has ever run, so that the agent owes a zero command as it ends.
    """

    def __init__(
        self,
        spec: AgentSpec,
        session: int,
        now: float,
        autostart: bool = False,
        *,
        use_sim_time: bool = False,
    ) -> None:
        self._sensor_clock = clock = SensorClock(spec.batch.period, is_simulated=use_sim_time)
        self._spec, self._session, self._born = spec, session, now
        self._table = StateTable(TRANSITIONS, AgentState.IDLE)
        self._interface: AgentInterface = (
            RobotInterface(spec, session, now, autostart, clock)
            if spec.robots
            else PlantInterface(spec, now, clock)
        )
        self._notices = NoticeHandler(spec, self._interface, autostart)
        self._outgoing = Outgoing()
        #: Why the agent is FAULTED or LOST.
        self._fault: str | None = None
        self._driver_trouble: str | None = "it is starting"
        self._intruder: str | None = None
        self._is_paused = False
        self._sequence = self._ticks = self._overruns = self._bad_statuses = 0
        self._next_report = self._zeros_until = self._twin_until = -math.inf
        self._next_complaint = now + _STARTING
        self._own_reports: deque[Report] = deque(maxlen=4)
        self._unanswered_requests: list[int] = []
        self.has_run = False

    @property
    def state(self) -> AgentState:
        """The present state."""
        return self._table.state

    @property
    def sources(self) -> frozenset[int]:
        """The indices of the agents whose outputs this one needs."""
        return self._interface.sources

    @property
    def zero(self) -> Sequence[float]:
        """The command to stand still."""
        return self._interface.zero

    @property
    def pose(self) -> Pose | None:
        """A robot's last trusted pose, in the shared frame."""
        return self._interface.pose if isinstance(self._interface, RobotInterface) else None

    @property
    def reference(self) -> Sequence[float] | None:
        """What the local controller tracks, while the law runs."""
        return self._interface.reference if self.state is AgentState.RUNNING else None

    def report_due(self, now: float) -> bool:
        """Return whether the agent reports on this tick, and so needs ``Incoming.statuses``."""
        return now >= self._next_report

    def set_driver_trouble(self, reason: str | None) -> None:
        """Take why commands would not reach the plant or the driver, or None once they would."""
        self._driver_trouble = reason

    def tick(self, now: float, elapsed: int, incoming: Incoming) -> Outgoing:
        """Take what has arrived, decide whether to run, and return what to send.

        ``elapsed`` is the number of ticks since the last call, which is over 1 after an overrun.
        """
        self._is_paused = False
        self._sensor_clock.advance(elapsed)
        self._obey(now, elapsed, incoming)
        self._intruder = incoming.intruder
        if self._intruder:
            self._observe(now, Observation(AgentEvent.REAL_ROBOT, self._intruder))

        def decide(observations: Sequence[Observation]) -> bool:
            return self._decide(now, observations, incoming.statuses)

        result = self._interface.tick(now, elapsed, self._notices.t, incoming, decide)
        if result is None:
            if self._interface.has_moved_since_report():
                self._next_report = min(self._next_report, now + _ROLLING_PERIOD)
        elif isinstance(result, Observation):
            self._observe(now, result)
        elif is_finite(result):
            self._outgoing.command = result
            self._ticks += 1
            self._overruns += elapsed - 1
        else:
            self._observe(now, Observation(AgentEvent.BAD_COMMAND, "its command is not finite"))
        self._publish_output()
        self._outgoing.beacon = self._interface.beacon()
        return self._finish(now)

    def pause(self, now: float, incoming: Incoming) -> Outgoing:
        """Stand still while simulated time does, and go on obeying and reporting."""
        self._is_paused = True
        self._observe(now, Observation(AgentEvent.PAUSE))
        return self.wait(now, incoming)

    def wait(self, now: float, incoming: Incoming) -> Outgoing:
        """Obey and report between two ticks, which a slow simulation puts far apart."""
        self._obey(now, 0, incoming)
        self._look_for_twin(now, incoming.statuses)
        return self._finish(now)

    def rewind(self, now: float) -> Outgoing:
        """Take note that simulated time has jumped back."""
        self._observe(now, self._interface.rewind(now))
        return self._finish(now)

    def _obey(self, now: float, elapsed: int, incoming: Incoming) -> None:
        """Follow the coordinator's notices and the operator's requests."""
        if observations := self._notices.read(now, incoming.notices, elapsed):
            self._observe(now, *observations)
        for request in read_requests(incoming.requests) if incoming.requests else ():
            if request.action == STOP:
                if self._notices.take_direct_stop(request.id):
                    self._next_report = now
                self._observe(now, Observation(AgentEvent.STOP))
            if request.action in FOR_AGENTS:
                self._unanswered_requests.append(request.id)

    def _decide(
        self, now: float, observations: Sequence[Observation], statuses: Sequence[str]
    ) -> bool:
        """Follow the table through what was sensed, and return whether the law runs."""
        interface = self._interface
        if observations:
            self._observe(now, *observations)
        if statuses:
            self._look_for_twin(now, statuses)
        if self._notices.may_start_alone and not interface.unheard(now):
            self._observe(now, *self._notices.start_alone(now))
        state = self._table.state
        if state is AgentState.RUNNING and interface.cut_off():
            self._observe(now, Observation(AgentEvent.CUT_OFF))
        elif state is AgentState.HOLDING and self._is_ready(now):
            self._observe(now, Observation(AgentEvent.READY))
        return self._table.state is AgentState.RUNNING

    def _observe(self, now: float, *observations: Observation) -> None:
        """Follow the table, and do what leaving one state and entering the next takes."""
        for event, reason in observations:
            before = self.state
            if event is AgentEvent.START:
                self._interface.begin_anew()
            if not self._table.fire(event):
                continue
            self._interface.enter(self.state, event)
            self._next_report, self._fault = now, None
            if before is AgentState.RUNNING:
                self._zeros_until = now + _ZEROS
            if self.state is AgentState.RUNNING:
                self._start_law()
            elif self.state in (AgentState.FAULTED, AgentState.LOST):
                self._fault = reason
                remedy = REMEDIES[self.state] if self._spec.coordinated else "Restart it."
                self._log("error", f"stopped: {reason}. {remedy}")

    def _is_ready(self, now: float) -> bool:
        has_listened = self._notices.t < _LISTENING or now - self._born > _LISTENING
        return has_listened and not (self._why_not_ready(now) or self._interface.cut_off())

    def _why_not_ready(self, now: float) -> str | None:
        twin = _TWIN if now < self._twin_until else None
        missing = self._interface.missing_input()
        if self._is_paused and self._interface.output is None:  # inputs are only read on a tick
            missing = _NO_CLOCK
        elif self._is_paused and self.state is AgentState.HOLDING:
            missing = _PAUSED
        return twin or self._intruder or missing or self._driver_trouble

    def _start_law(self) -> None:
        notices = self._notices
        is_first = not self.has_run and notices.run.epoch <= 1 and notices.t < _LISTENING
        self._interface.start_law(from_zero=self._spec.zero_start and is_first)
        self.has_run = True

    def _publish_output(self) -> None:
        fleet_runs = self._notices.run.phase == RUNNING
        # To a fleet that runs on, an agent with a fault stays where it was last seen.
        if self._fault and fleet_runs:
            return
        if (output := self._interface.publish(self._sequence + 1)) is None:
            return
        self._sequence += 1
        t = self._notices.t if output.t is None else output.t
        self._outgoing.output = Sample(
            self._spec.fleet,
            self._session,
            self._sequence,
            t if fleet_runs else None,
            (*(self._outgoing.command or self._interface.zero), *output.extras),
            output.values,
        ).as_array()

    def _look_for_twin(self, now: float, statuses: Sequence[str]) -> None:
        """Stop if any of the reports under this agent's name comes from another agent."""
        for text in statuses:
            if any(text == report.text for report in self._own_reports):
                continue
            try:
                session = decode(Status, text).session
            except ValueError:
                self._bad_statuses += 1
                continue
            if session != self._session:
                self._twin_until = now + _TWIN_TIME
                event = AgentEvent.TWIN if self._spec.coordinated else AgentEvent.SHARED_NAME
                self._observe(now, Observation(event, _TWIN))

    def _finish(self, now: float) -> Outgoing:
        """Add any zero command, report and replies to this tick's messages, and return them."""
        outgoing = self._outgoing
        if outgoing.command is None and now < self._zeros_until:
            outgoing.command = self.zero
        if outgoing.command is not None:
            self._interface.record_command(outgoing.command, now)
        outgoing.memory = self._notices.memory()
        if now >= self._next_report and self.state is not AgentState.DONE:
            self._report(now)
        while self._unanswered_requests:
            reply = Reply(
                self._unanswered_requests.pop(),
                self._spec.name,
                names=self._spec.batch.names,
                absent=self._notices.topology.absent,
                status=self._status(now),
            )
            outgoing.replies.append(encode(reply))
        self._outgoing = Outgoing()
        return outgoing

    def _status(self, now: float) -> Status:
        interface, notices, state = self._interface, self._notices, self.state
        fields, cut_off = interface.status_fields(), interface.cut_off()
        fields["dropped"] += notices.dropped + self._bad_statuses
        # At the first start, every robot holds until the others have confirmed it.
        is_held_up = state is AgentState.HOLDING and notices.t > _LISTENING
        waiting = (
            self._why_not_ready(now)
            or (f"{self._fault}. {REMEDIES[state]}" if state is AgentState.LOST else None)
            or notices.why_no_start
            or (cut_off if is_held_up else None)
            or (f"it is blocked: {fields['blocked']}" if fields.get("blocked") else None)
        )
        return Status(
            self._spec.fleet,
            self._session,
            revision=notices.revision,
            running=state is AgentState.RUNNING,
            waiting=waiting or "",
            fault=self._fault or "",
            unheard=tuple(self._spec.batch.names[index] for index in interface.unheard(now)),
            output=tuple(interface.output or ()),
            ticks=self._ticks,
            overruns=self._overruns,
            state=state.name.lower(),
            cut_off=cut_off or "",
            halted=None if notices.direct_stop is None else notices.run.epoch,
            stop=notices.direct_stop,
            **fields,
        )

    def _report(self, now: float) -> None:
        status = self._status(now)
        self._outgoing.report = report = Report(status)
        self._outgoing.fix_request = self._interface.needs_fix
        self._own_reports.append(report)
        self._next_report = now + HEARTBEAT
        is_waiting = status.waiting and (status.blocked or not status.running)
        if is_waiting and now >= self._next_complaint:
            self._next_complaint = now + _COMPLAINT_PERIOD
            self._log("warning", f"waits: {status.waiting}")

    def _log(self, level: str, text: str) -> None:
        self._outgoing.log.append(LogLine(level, f"{self._spec.name} {text}"))
