"""An agent's decisions."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from ...protocol.batch import AgentBatch
from ...robot.estimation.jumps import step
from ...robot.kinematics import Pose
from ...robot.safety.geofence import stray_fault
from ...transitions import StateTable
from ..messages import HEARTBEAT, RUNNING, LogLine, Status
from ..records import decode, encode
from ..requests import FOR_AGENTS, STOP, Reply, read_requests
from ..samples import Sample, is_finite
from .interface import Observation, PlantInterface
from .io import Incoming, Outgoing
from .notice_handler import NoticeHandler
from .peers import Peers
from .robot_interface import RobotInterface
from .spec import AgentSpec
from .states import REMEDIES, TRANSITIONS, AgentEvent, AgentState

#: Seconds of zeros after a stop. Then the topic is left free, for driving the robot by hand.
_ZEROS = 0.5
#: A plant's law makes up for at most this many missed ticks.
_MOST_CATCH_UP = 10
#: Seconds for which an agent that joins late listens first. A first start has waited already.
_LISTENING = 1.0
#: Seconds for which a namesake counts after its last report.
_TWIN_TIME = 4 * HEARTBEAT
#: Seconds from its start in which an agent does not complain of waiting, since discovery is slow.
_STARTING = 5.0
#: Seconds between complaints.
_COMPLAINT_PERIOD = 10.0
#: Seconds between reports of a robot that rolls while its law does not run, for re-anchoring.
_ROLLING_PERIOD = 0.1
#: The metres or radians by which its reading has to change for that.
_ROLLED = 0.002
#: Seconds between reviews of whom to listen to.
_REVIEW_PERIOD = 0.25
_TWIN = "another agent has the same name"
_NO_CLOCK = "use_sim_time needs /clock, which does not reach it or stands still"


class AgentMachine:
    """Decides on each tick whether the law runs, and returns what to send.

    Args:
        spec: The agent and its fleet.
        session: A number that tells this life of the agent from any other.
        now: The steady clock at its start, s.
        autostart: Run once the neighbours are heard, with no coordinator.
    """

    def __init__(self, spec: AgentSpec, session: int, now: float, autostart: bool = False) -> None:
        self._spec, self._session, self._born = spec, session, now
        self._table = StateTable(TRANSITIONS, AgentState.IDLE)
        self._batch = AgentBatch(spec.batch)
        self._interface = (
            RobotInterface(spec, session, autostart, self._batch)
            if spec.batch.robots
            else PlantInterface(spec)
        )
        self._notices = NoticeHandler(spec, self._batch, self._interface, autostart)
        self._peers = Peers(spec, self._batch.table)
        self._outgoing = Outgoing()
        #: Why the agent is FAULTED or LOST.
        self._fault: str | None = None
        self._sequence = self._ticks = self._overruns = self._bad_statuses = 0
        self._next_report = self._zeros_until = self._twin_until = -math.inf
        self._next_complaint = now + _STARTING
        self._reported_reading: Pose | None = None
        self._own_statuses: deque[str] = deque(maxlen=4)
        self._intruder: str | None = None
        self._paused = False
        #: The ids of the requests that it answers on this tick.
        self._asked: list[int] = []
        self._review_sources(now)
        #: Why commands would not reach the plant or the driver. The node keeps this current.
        self.driver_trouble: str | None = "it is starting"
        #: Whether it has ever run, and so owes a zero as it ends.
        self.has_run = False

    @property
    def state(self) -> AgentState:
        """The present state."""
        return self._table.state

    @property
    def sources(self) -> frozenset[int]:
        """The positions of the agents whose outputs it needs."""
        return self._peers.sources

    @property
    def zero(self) -> Sequence[float]:
        """The command to stand still."""
        return self._interface.zero

    @property
    def pose(self) -> Pose | None:
        """A robot's last trusted pose, in the shared frame."""
        output, yaw = self._interface.output, self._interface.yaw
        return None if output is None or yaw is None else (output[0], output[1], yaw)

    @property
    def reference(self) -> Sequence[float] | None:
        """What its local controller tracks, while its law runs."""
        running = self.state is AgentState.RUNNING
        return self._batch.reference().ravel().tolist() if running else None

    def report_due(self, now: float) -> bool:
        """Return whether it reports at the time ``now``, and so needs ``statuses``."""
        return now >= self._next_report

    def tick(self, now: float, elapsed: int, incoming: Incoming) -> Outgoing:
        """Read, decide whether to run, command, and publish.

        Args:
            now: The steady clock, s.
            elapsed: Ticks since the last call. More than 1 after an overrun.
            incoming: What has arrived since then.
        """
        self._obey(now, elapsed, incoming)
        self._intruder, self._paused = incoming.intruder, False
        if self._intruder:
            self._observe(now, Observation(AgentEvent.REAL_ROBOT, self._intruder))
        self._interface.exchange(self._batch, self._notices.t)
        outputs = self._peers.hear(incoming.outputs)
        self._observe(now, *self._interface.sense(now, elapsed, incoming, outputs))
        self._look_for_twin(now, incoming.statuses)
        if self._notices.may_start_alone and not self._peers.unheard(now):
            self._notices.start_alone(now)
            followed = self._interface.follow(self._notices.run)
            self._observe(now, *followed, Observation(AgentEvent.JOIN))
        if self.state is AgentState.RUNNING and self._interface.cut_off():
            self._observe(now, Observation(AgentEvent.CUT_OFF))
        elif self.state is AgentState.HOLDING and self._is_ready(now):
            self._observe(now, Observation(AgentEvent.READY))
        if self.state is AgentState.RUNNING:
            self._command(now, elapsed)
        elif self._has_rolled():
            self._next_report = min(self._next_report, now + _ROLLING_PERIOD)
        self._publish(self._outgoing.command or self.zero)
        self._outgoing.beacon = self._interface.beacon()
        self._until_review -= elapsed * self._spec.batch.period
        if self._until_review <= 0 or "topology" in incoming.notices:
            self._review_sources(now)
        return self._finish(now)

    def pause(self, now: float, incoming: Incoming) -> Outgoing:
        """Stand still while simulated time does, and obey what is ``incoming`` at ``now``."""
        self._paused = True
        self._obey(now, 0, incoming)
        self._observe(now, Observation(AgentEvent.PAUSE))
        self._look_for_twin(now, incoming.statuses)
        return self._finish(now)

    def rewind(self, now: float) -> Outgoing:
        """Take note that simulated time has jumped back, at the steady time ``now``."""
        self._observe(now, self._interface.rewind(now))
        return self._finish(now)

    def _obey(self, now: float, elapsed: int, incoming: Incoming) -> None:
        self._observe(now, *self._notices.read(now, incoming.notices, elapsed))
        for request in read_requests(incoming.requests) if incoming.requests else ():
            if request.action == STOP:
                if self._notices.stop != request.id:
                    self._notices.stop, self._next_report = request.id, now
                self._observe(now, Observation(AgentEvent.STOP))
            if request.action in FOR_AGENTS:
                self._asked.append(request.id)

    def _observe(self, now: float, *observations: Observation) -> None:
        """Follow the table, and do what leaving one state and entering the next takes."""
        for event, reason in observations:
            before = self.state
            if event is AgentEvent.START:
                self._batch.begin_anew()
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

    def _review_sources(self, now: float) -> None:
        graph_range = self._batch.topology.range
        watched = self._interface.watched(graph_range or 0.0)
        self._peers.attend(now, watched, by_range=graph_range is not None)
        self._until_review = _REVIEW_PERIOD

    def _is_ready(self, now: float) -> bool:
        listened = self._notices.t < _LISTENING or now - self._born > _LISTENING
        return listened and not (self._not_ready(now) or self._interface.cut_off())

    def _not_ready(self, now: float) -> str | None:
        twin = _TWIN if now < self._twin_until else None
        trouble = self._interface.trouble or self._interface.scan_trouble
        if self._paused and self._interface.output is None:  # inputs are only read on a tick
            trouble = _NO_CLOCK
        return twin or self._intruder or trouble or self.driver_trouble

    def _has_rolled(self) -> bool:
        before, reading = self._reported_reading, self._interface.reading
        return before is not None and reading is not None and max(step(before, reading)) > _ROLLED

    def _start_law(self) -> None:
        notices = self._notices
        first = not self.has_run and notices.run.epoch <= 1 and notices.t < _LISTENING
        self._batch.start(self._own(), zero=self._spec.zero_start and first)
        self.has_run = True

    def _own(self) -> np.ndarray:
        return np.array(self._interface.output).reshape(-1, 1, 1)

    def _command(self, now: float, elapsed: int) -> None:
        own, batch, interface = self._own(), self._batch, self._interface
        yaw = None if interface.yaw is None else np.array([interface.yaw])
        others = interface.other_robots()
        # A plant kept its last input through missed ticks, so the law catches up. A robot's
        # command must not leap, and its law follows the robot anyway.
        for _ in range(min(elapsed, _MOST_CATCH_UP) if yaw is None else 1):
            command = batch.command(
                self._notices.t, own, batch.hear(own), yaw, others, self._peers.intents
            )
        if metres := float(batch.strayed[0]):
            self._observe(now, Observation(AgentEvent.STRAYED, stray_fault(metres)))
        elif is_finite(values := command.ravel().tolist()):
            self._outgoing.command = values
            self._ticks, self._overruns = self._ticks + 1, self._overruns + elapsed - 1
        else:
            self._observe(now, Observation(AgentEvent.BAD_COMMAND, "its command is not finite"))

    def _publish(self, command: Sequence[float]) -> None:
        interface, fleet_runs = self._interface, self._notices.run.phase == RUNNING
        # To a fleet that runs on, an agent in doubt stays where it was last seen.
        if interface.output is None or not interface.may_publish or (self._fault and fleet_runs):
            return
        t = self._notices.t if interface.t is None else interface.t
        self._sequence += 1
        self._outgoing.output = Sample(
            self._spec.fleet,
            self._session,
            self._sequence,
            t if fleet_runs else None,
            [*command, *interface.extras()],
            interface.output,
        ).as_array()
        interface.published(self._sequence)

    def _look_for_twin(self, now: float, statuses: Sequence[str]) -> None:
        for text in statuses:
            if text in self._own_statuses:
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
        outgoing = self._outgoing
        if outgoing.command is None and now < self._zeros_until:
            outgoing.command = self.zero
        if outgoing.command is not None:
            self._interface.commanded(outgoing.command, now)
        outgoing.memory = self._notices.memory()
        if self.report_due(now) and self.state is not AgentState.DONE:
            self._report(now)
        while self._asked:
            names, absent = self._spec.batch.names, self._batch.topology.absent
            reply = Reply(
                self._asked.pop(), self._spec.name, True, "", names, absent, self._status(now)
            )
            outgoing.replies.append(encode(reply))
        self._outgoing = Outgoing()
        return outgoing

    def _status(self, now: float) -> Status:
        interface, state = self._interface, self.state
        cut_off = interface.cut_off()
        # At the first start, every robot holds until the others have confirmed it.
        held_up = state is AgentState.HOLDING and self._notices.t > _LISTENING
        waiting = (
            self._not_ready(now)
            or (f"{self._fault}. {REMEDIES[state]}" if state is AgentState.LOST else None)
            or self._notices.trouble
            or (cut_off if held_up else None)
        )
        health = interface.health
        if blocked := health.get("blocked"):
            waiting = waiting or f"it is blocked: {blocked}"
        dropped = self._peers.dropped + interface.dropped + self._notices.dropped
        return Status(
            self._spec.fleet,
            self._session,
            revision=self._notices.revision,
            running=state is AgentState.RUNNING,
            waiting=waiting or "",
            fault=self._fault or "",
            unheard=tuple(self._spec.batch.names[at] for at in self._peers.unheard(now)),
            output=tuple(interface.output or ()),
            reading=interface.reading,
            ticks=self._ticks,
            overruns=self._overruns,
            dropped=dropped + self._bad_statuses,
            state=state.name.lower(),
            sensing=interface.trouble is None,
            cut_off=cut_off or "",
            halted=self._notices.run.epoch if self._notices.halted else None,
            stop=self._notices.stop,
            **health,
        )

    def _report(self, now: float) -> None:
        status = self._status(now)
        self._outgoing.status, self._next_report = encode(status), now + HEARTBEAT
        self._own_statuses.append(self._outgoing.status)
        self._reported_reading, self._outgoing.fix_request = (
            status.reading,
            self._interface.wants_fix,
        )
        if (
            status.waiting
            and (status.blocked or not status.running)
            and now >= self._next_complaint
        ):
            self._next_complaint = now + _COMPLAINT_PERIOD
            self._log("warning", f"waits: {status.waiting}")

    def _log(self, level: str, text: str) -> None:
        self._outgoing.log.append(LogLine(level, f"{self._spec.name} {text}"))
