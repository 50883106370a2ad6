"""The coordinator's decisions. It starts, stops, changes and watches a fleet, and is in no loop."""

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
from .io import Answer, Entry, EntryKind, Incoming, Outgoing, Recording
from .live_changes import LiveChanges
from .march_monitor import MarchMonitor
from .request_handler import RequestHandler
from .robot_poses import RobotPoses
from .roster import Roster
from .shared_state import SharedState
from .states import PATIENCE, TRANSITIONS, CoordinatorEvent, CoordinatorState

#: Seconds from one tick to the next.
PERIOD = 0.05
#: Seconds by which the recording trails the run, so that each row's messages have arrived.
RECORDING_LAG = 0.5
#: Seconds from its start for which a coordinator listens before it takes a running fleet over.
_LISTENING = 2.0
#: Seconds between lines on whom it waits for, while agents come up and that keeps changing.
_NEW_COMPLAINT = 2.0
#: Seconds after which it repeats a line.
_SAME_COMPLAINT = 10.0
#: Notices of the run within ``safety.operator_timeout``, so that a few may be lost or late.
_NOTICES_PER_TIMEOUT = 4
_LEARNING = "still learning the fleet's state from the agents"
_NO_CLOCK = "waiting for /clock, which use_sim_time needs: is the simulation running, and bridged?"
_OTHER_GOAL = "Give another with `agreement fleet goal X Y`, or `agreement fleet goal --clear`"
_UNTIL_STARTED = "Nothing moves until `agreement fleet start`"

_S, _E = CoordinatorState, CoordinatorEvent
#: What the agents are told in each state. A coordinator that has failed tells them nothing.
_PHASES = {
    _S.WAITING: WAITING,
    _S.RUNNING: RUNNING,
    _S.TAKING_OVER: RUNNING,
    _S.STOPPED: STOPPED,
    _S.DONE: DONE,
}


class CoordinatorMachine:
    """Takes messages and requests. After any of them, ``take_outgoing`` says what to send.

    Args:
        scenario: The fleet.
        session: A number that tells this life of the coordinator from any other.
        now: The steady clock at its start, s. Every ``now`` is on this clock.
        simulated: Whether the plants or robots are simulated.
        autostart: Start once every agent is ready.
        period: The length of a tick, s.
        keeps_samples: Whether the roster keeps the agents' outputs until a recorder takes them.

    Attributes:
        opening: The formation and the march that the last attempt to start planned, or its refusal.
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
        self._scenario, self._simulated, self._autostart = scenario, simulated, autostart
        self._period, self._keeps_samples = period, keeps_samples
        self.opening: Decision | None = None
        fleet = fleet_id(scenario.fingerprint, simulated=simulated)
        self._table = StateTable(TRANSITIONS, _S.WAITING)
        self.roster = Roster(scenario, simulated)
        self.shared = SharedState(scenario, fleet, session, now)
        self._poses = RobotPoses(scenario, self.roster, fleet)
        note_order = functools.partial(self._note, kind=EntryKind.ORDER)
        self._changes = LiveChanges(scenario, self.shared, self.roster, self._poses, note_order)
        self._requests, self._march_monitor = (
            RequestHandler(self),
            MarchMonitor(self.shared, self.roster),
        )
        static_map(scenario)  # so that it is cached, and a start need not wait for it
        self._outgoing = Outgoing()
        self._next_heartbeat, self._complained = now + HEARTBEAT, now
        self._next_notice = now
        self._complaint: str | None = None
        self._records = False
        #: Whether its time has ever advanced. Agents set their time by the coordinator's, so one
        #: that led them before it had heard ``/clock`` would keep putting theirs back.
        self._keeps_time = False
        #: The run's time, s.
        self.t = 0.0

    @property
    def state(self) -> CoordinatorState:
        """The present state."""
        return self._table.state

    @property
    def fleet_runs(self) -> bool:
        """Whether the agents have been told to run."""
        return self.state in (_S.RUNNING, _S.TAKING_OVER)

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of every live parameter."""
        return self._changes.parameters

    def take_outgoing(self, now: float) -> Outgoing:
        """Return all that has been decided since the last call, to be sent at the time ``now``."""
        outgoing, self._outgoing, shared = self._outgoing, Outgoing(), self.shared
        self._records |= outgoing.recording is not None
        if shared.has_news and self.state in _PHASES:
            run = replace(shared.run, phase=_PHASES[self.state], t=self.t)
            shared.run = self._poses.noted_in(run, shared.topology.absent)
            outgoing.notices = shared.take_notices(now)
            if shared.run.epoch and self._records:
                outgoing.changes = self._changes.take_change(self.t)
        return outgoing

    def tick(self, now: float, elapsed: int, incoming: Incoming) -> None:
        """Advance by ``elapsed`` ticks to the time ``now``, and take what is ``incoming``."""
        self._keeps_time |= elapsed > 0
        self._look_for_rival(now, incoming)
        if self.state not in (_S.DONE, _S.FAILED):
            if recalled := self.shared.recall(incoming.memories):
                self._take_over(recalled)
            self.t += self.fleet_runs * elapsed * self._period
        self.listen(now, incoming)
        if self.fleet_runs and self.roster.is_halted(now, self.shared.run.epoch):
            self.stop()
        self._outgoing.replies += self._requests.serve(now, incoming.requests)
        if self.state is _S.RUNNING:
            self._changes.apply_events(self.t, now)
        timeout = self._scenario.safety.operator_timeout
        if timeout and now >= self._next_notice and self.state is not _S.TAKING_OVER:
            self._next_notice = now + timeout / _NOTICES_PER_TIMEOUT
            self.shared.repeat("run")
        if now >= self._next_heartbeat:
            self._next_heartbeat = now + HEARTBEAT
            self._heartbeat(now)
        over = self.t >= (self._scenario.duration or math.inf) + RECORDING_LAG
        if over and self._table.fire(_E.END):
            self.shared.revise()

    def listen(self, now: float, incoming: Incoming) -> None:
        """Take the agents' outputs, reports and beacons that are ``incoming`` at ``now``."""
        self._poses.hear(incoming.beacons)
        keeps = self._keeps_samples and (self.fleet_runs or self.state is _S.DONE)
        is_taking_over = self.state is _S.TAKING_OVER
        for index, arrays in incoming.outputs.items():
            member = self.roster.members[index]
            for array in arrays:
                if (sample := member.inbox.admit(array)) is None:
                    continue
                # The run went on while there was no coordinator, and only the agents know how far.
                if is_taking_over:
                    self.t = max(self.t, sample.t or 0.0)
                member.note(sample, self.t if keeps else None)
                self._poses.hear_output(index, array)
        for at, texts in incoming.statuses.items():
            for text in texts:
                self.roster.members[at].report(text, now)

    def start(self, now: float) -> Answer:
        """Start the fleet if it is ready at ``now``, or resume the agents of a running one."""
        shared, not_ready = self.shared, self.why_not_ready(now)
        warnings = [] if shared.run.epoch else self.roster.warnings(shared.topology)
        if not self.fleet_runs:
            if not_ready or self.state in (_S.DONE, _S.FAILED):
                return Answer(False, f"not started: {not_ready or 'the run is over'}")
            decision = self.opening = self._changes.set_out()
            if decision.refusal:
                return Answer(False, f"not started: {decision.refusal}. {_OTHER_GOAL}")
            self._table.fire(_E.START)
            self._outgoing.recording = Recording(self.t, resume=bool(shared.run.epoch))
            shared.run = replace(shared.run, sighted=self.roster.sighted())
            warnings += filter(None, [decision.warning])
        warnings += self.roster.blindness(shared.topology)
        self._outgoing.log += (LogLine("warning", warning) for warning in warnings)
        stops = tuple(sorted(self.roster.stops().union(self._requests.stops)))
        epoch = shared.run.epoch + 1
        shared.run = replace(shared.run, epoch=epoch, started_by=shared.session, stops=stops)
        shared.revise()
        self._note("started")
        if not_ready:
            return Answer(True, f"running, but {not_ready}")
        return Answer(True, ". Warning: ".join(["started", *warnings]))

    def stop(self) -> Answer:
        """Stop every agent."""
        before = self.state
        if self._table.fire(_E.STOP):
            self.shared.revise()
        if self.state is not before:
            self._note("stopped")
        return Answer(True, "stopped")

    def reanchor(self, now: float) -> Answer:
        """Take each robot on odometry to stand on its ``pose`` at the time ``now``."""
        shared = self.shared
        if self.fleet_runs:
            return Answer(False, "the fleet is running: run `agreement fleet stop` first")
        if self.roster.newest_revision(now) > shared.revision:
            return Answer(False, f"{_LEARNING}: nothing changed")
        before = shared.run.anchorings
        try:
            shared.run = self._poses.reanchored(shared.run, shared.topology.absent, now)
        except ValueError as error:
            return Answer(False, f"{error}: nothing changed")
        shared.revise()
        names = (name for name, count in shared.run.anchorings.items() if count != before.get(name))
        self._note(text := f"re-anchored {listed(names)}")
        return Answer(True, text)

    def set_goal(self, now: float, goal: Any, frame: str = "") -> Answer:
        """Send the formation to a ``goal`` at the time ``now``. With None, it gives its goal up.

        The goal is x, y and any yaw. It is refused unless its ``frame`` is the shared one or none.
        """
        return self._steer(now, lambda: self._changes.set_goal(goal, frame))

    def set_formation(self, now: float, given: Any) -> Answer:
        """Change the shape at the time ``now``. It is ``given`` as in a scenario."""
        return self._steer(now, lambda: self._changes.set_formation(given))

    def set_parameters(self, values: Any) -> Answer:
        """Give live parameters these ``values``, by name: all of them, or none if one is bad."""
        return self._changes.set_parameters(values)

    def report(self, now: float) -> Reply:
        """Return how the run stands at the time ``now``, as a reply that has no id yet."""
        run = replace(self.shared.run, phase=_PHASES.get(self.state, DONE), t=self.t)
        return Reply(
            0,
            names=self._scenario.names,
            absent=self.shared.topology.absent,
            run=run,
            disagreement=min(self.disagreement(self.roster.outputs, now), LARGEST),
        )

    def disagreement(self, outputs: Array, now: float) -> float:
        """Return the spread of ``outputs`` over the agents that take part at the time ``now``."""
        absent, run, members = self.shared.topology.absent, self.shared.run, self.roster.members
        present = np.array([m.heard and not (m.name in absent or m.silent(now)) for m in members])
        offsets = np.array(run.offsets or 0.0)
        if run.march:
            offsets = rotated_to_fit(offsets, outputs[None], present[None])[0]
        return float(spread(outputs - offsets, present))

    def _steer(self, now: float, order: Callable[[], Answer]) -> Answer:
        if self.state is _S.TAKING_OVER or self.roster.newest_revision(now) > self.shared.revision:
            return self._changes.refuse(f"{_LEARNING}: nothing changed")
        success, text = order()
        waits = success and not self.fleet_runs
        return Answer(success, f"{text}. {_UNTIL_STARTED}" if waits else text)

    def _note(self, text: str, *, bad: bool = False, kind: EntryKind = EntryKind.RUN) -> None:
        self._outgoing.entries.append(Entry(self.t, text, bad, kind))

    def _look_for_rival(self, now: float, incoming: Incoming) -> None:
        rival = self.shared.rival(incoming.notices)
        if rival is not None:
            yields = self.shared.is_younger_than(rival, now) and self._table.fire(_E.RIVAL)
            ending = "This one ends. Use another ROS_DOMAIN_ID." if yields else "It will end."
            self._complain(
                now, "error", f"a second coordinator is running on this ROS domain. {ending}"
            )

    def _take_over(self, run: Run) -> None:
        self.t = run.t
        self._changes.resume_from(run.t if run.epoch else -math.inf)
        if run.phase != WAITING or self.fleet_runs:
            self._table.fire(_E.RECALL_RUNNING if run.phase == RUNNING else _E.RECALL_STOPPED)
        if self.state is not _S.TAKING_OVER:
            self.shared.revise()

    def _heartbeat(self, now: float) -> None:
        heard = any(member.status for member in self.roster.members)
        listened = now - self.shared.born >= _LISTENING
        if listened and heard and self._keeps_time and self._table.fire(_E.CAUGHT_UP):
            self._outgoing.recording = Recording(self.t, resume=True)
            self._note("a new coordinator took over the running fleet")
            self.shared.revise()
        if self.state is _S.TAKING_OVER:
            if not self._keeps_time:
                self._complain(now, "info", _NO_CLOCK)
            return
        self.shared.repeat("run")
        self._outgoing.heartbeat = True
        if self.state is _S.RUNNING:
            for text, bad in self.roster.changes_of_health(now):
                self._note(text, bad=bad, kind=EntryKind.HEALTH)
            self._outgoing.entries += self._march_monitor.news(now, self.t)
        elif self.state is _S.WAITING:
            self._wait(now)

    def _wait(self, now: float) -> None:
        not_ready = self.why_not_ready(now)
        if self._autostart and not not_ready:
            started, not_ready = self.start(now)
            if started:
                return
        if self._simulated and self._autostart and now - self.shared.born > PATIENCE:
            self._table.fire(_E.GIVE_UP)
            self._complain(now, "error", f"gave up after {PATIENCE:g} s: {not_ready}")
        else:
            ready = "every agent is ready: run `agreement fleet start`"
            self._complain(now, "info", not_ready or ready)

    def _complain(self, now: float, level: str, text: str) -> None:
        pause = _SAME_COMPLAINT if text == self._complaint else _NEW_COMPLAINT
        if self.state is _S.FAILED or now - self._complained > pause:
            self._complaint, self._complained = text, now
            self._outgoing.log.append(LogLine(level, text))

    def why_not_ready(self, now: float) -> str | None:
        """Return why the fleet cannot be started now, or None if it can."""
        shared = self.shared
        if self.roster.newest_revision(now) > shared.revision:
            return _LEARNING
        if not self._keeps_time and any(member.status for member in self.roster.members):
            return _NO_CLOCK
        return self.roster.why_not_ready(now, shared.topology, first=not shared.run.epoch)
