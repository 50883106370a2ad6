"""Applies the coordinator's notices to one agent, and keeps the agent's run time."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from ..messages import DONE, OVERTIME, RUNNING, STOPPED, WAITING, Notice, Run
from ..notices import NoticeReader
from ..records import encode
from .interface import AgentInterface, Observation
from .spec import AgentSpec
from .states import AgentEvent

#: The agent's run time is reset to the coordinator's if they differ by more than this, s.
_TIME_TOLERANCE = 0.25


class NoticeHandler:
    """Passes notices on to an agent's interface, and returns events for its state machine.

    A stop is obeyed whichever coordinator sends it. A start is obeyed only from the coordinator
    that made it, because a coordinator that takes over may have recalled a start that is older than
    the last stop. A stop that the operator sent directly to the agent also stays in force until
    such a start. That start must list the stop's id, because an earlier start may still be in
    transit.

    Args:
        spec: The agent and its fleet.
        interface: The agent's plant or robot.
        autostart: Whether the agent may run without a coordinator.

    Attributes:
        run: The latest state of the run from the coordinator.
        topology: The graph in force.
        t: The run time, s.
        direct_stop: The id of the operator's direct stop request that is in force, or None.
    """

    def __init__(self, spec: AgentSpec, interface: AgentInterface, autostart: bool) -> None:
        self._spec = spec
        self._interface = interface
        self._autostart = autostart
        self._reader = NoticeReader({spec.fleet}, spec.batch.names, spec.batch.axes)
        self._published_revisions = dict(self._reader.revisions)
        #: The coordinator's session and the epoch of the last start that was received.
        self._last_start: tuple[int | None, int] = None, 0
        #: Whether a coordinator has stopped the fleet, and no start has been accepted since.
        self._stop_in_force = False
        #: The id of another fleet whose coordinator has stopped this agent.
        self._stopped_by_fleet: int | None = None
        self._last_notice_time = -math.inf
        self._injection = spec.batch.injection
        self.run = Run(offsets=spec.offsets, march=spec.march)
        self.topology = spec.batch.topology
        self.t = 0.0
        self.direct_stop: int | None = None
        self._steer()

    @property
    def revision(self) -> int:
        """The newest revision of the fleet's state that has been heard."""
        return max(self._reader.revisions.values())

    @property
    def dropped(self) -> int:
        """The number of notices that were refused."""
        return self._reader.dropped

    @property
    def why_no_start(self) -> str | None:
        """Why a start could not reach the agent, or None if it could."""
        if not self._spec.coordinated:
            return None if self._autostart else "it follows no coordinator: give -p autostart:=true"
        if self._reader.last_was_foreign:
            return "it and the coordinator run different scenarios"
        heard = self._reader.connected or self._autostart
        return None if heard else "it has not heard the coordinator"

    @property
    def may_start_alone(self) -> bool:
        """Whether the agent may start itself: it has autostart, and no start or stop has come."""
        return self._autostart and self.run.phase == WAITING and self.direct_stop is None

    def read(self, now: float, texts: Mapping[str, str], elapsed: int) -> list[Observation]:
        """Advance the run time by ``elapsed`` ticks, apply the notices, and return the events."""
        if self.run.phase == RUNNING:
            self.t += elapsed * self._spec.batch.period
        observations: list[Observation] = []
        current, others = self._reader.read(texts) if texts else ((), ())
        for notice in current:
            self._last_notice_time = now
            observations += self._obey(notice)
        for notice in others if self._spec.coordinated else ():
            observations += self._handle_other_notice(notice)
        timeout = self._spec.safety.operator_timeout
        if timeout and now - self._last_notice_time > timeout:
            silence = f"it has not heard the coordinator for {timeout:g} s"
            observations.append(Observation(AgentEvent.NO_OPERATOR, silence))
        duration = self._spec.duration
        if self.run.phase == DONE or (duration and self.t > duration + OVERTIME):
            observations.append(Observation(AgentEvent.END))
        return observations

    def take_direct_stop(self, request_id: int) -> bool:
        """Record a stop request that came directly from the operator. Return whether it is new."""
        is_new = self.direct_stop != request_id
        self.direct_stop = request_id
        return is_new

    def start_alone(self, now: float) -> list[Observation]:
        """Start the run without a coordinator, and return the resulting events."""
        self.run = replace(self.run, phase=RUNNING)
        self._last_notice_time = now
        return [*self._interface.follow(self.run), Observation(AgentEvent.JOIN)]

    def memory(self) -> str | None:
        """Return the fleet's state as JSON if it has changed since the last call, or else None.

        The agent publishes this so that a new coordinator can recover the state.
        """
        if self._reader.revisions == self._published_revisions:
            return None
        self._published_revisions = dict(self._reader.revisions)
        notice = Notice(
            self._spec.fleet,
            session=0,
            revision=self.revision,
            topology=self.topology,
            noise=self._injection,
            run=self.run,
            revisions=self._published_revisions,
        )
        return encode(notice)

    def _obey(self, notice: Notice) -> list[Observation]:
        if notice.noise:
            self._injection = notice.noise
            self._interface.set_injection(notice.noise)
        if notice.topology and notice.topology != self.topology:
            name = self._spec.name
            restarts = self.topology.restarts
            self.topology = notice.topology
            self._interface.set_topology(notice.topology)
            if notice.topology.restarts.get(name, 0) > restarts.get(name, 0):
                return [Observation(AgentEvent.RESTART)]
        if notice.run and not (self._autostart and notice.run.phase == WAITING):
            return self._follow_run(notice.run, notice.session)
        return []

    def _follow_run(self, run: Run, sender: int) -> list[Observation]:
        """Adopt the run from the coordinator whose session is ``sender``, and return the events."""
        observations = self._interface.follow(run)
        formation_changed = (run.offsets, run.march) != (self.run.offsets, self.run.march)
        if run.phase != self.run.phase or abs(run.t - self.t) > _TIME_TOLERANCE:
            self.t = run.t
        self.run = run
        start = run.started_by, run.epoch
        is_new_start = start != self._last_start and run.started_by in (sender, None)
        if formation_changed:
            self._steer()
        if run.phase != RUNNING:
            self._stop_in_force |= run.phase == STOPPED
            observations.append(Observation(AgentEvent.STOP))
        elif is_new_start and self.direct_stop in (None, *run.stops):
            self._stop_in_force = False
            self.direct_stop = None
            observations.append(Observation(AgentEvent.START))
        elif self.direct_stop is not None:
            # The coordinator learns of the direct stop from this agent's status, and then stops the
            # other agents.
            observations.append(Observation(AgentEvent.STOP))
        elif self._stop_in_force:
            observations.append(
                Observation(AgentEvent.MISSED_START, "it has heard no start since a stop")
            )
        else:
            observations.append(Observation(AgentEvent.JOIN))
        self._last_start = start
        return observations

    def _steer(self) -> None:
        self._interface.steer(self.run.offsets or self._spec.offsets, self.run.march)

    def _handle_other_notice(self, notice: Notice) -> list[Observation]:
        """Return the events for a notice that is outdated or belongs to another fleet."""
        if notice.run and notice.run.phase == STOPPED:
            self._stopped_by_fleet = notice.fleet if notice.fleet != self._spec.fleet else None
            return [Observation(AgentEvent.OTHER_STOP, "another coordinator sent a stop")]
        # An agent with no coordinator of its own can be restarted only by the one that stopped it.
        has_no_coordinator = self._autostart and not self.revision
        if (
            notice.run
            and notice.run.phase == RUNNING
            and has_no_coordinator
            and self.direct_stop is None
            and notice.fleet == self._stopped_by_fleet
        ):
            self._stopped_by_fleet = None
            return [Observation(AgentEvent.START)]
        return []
