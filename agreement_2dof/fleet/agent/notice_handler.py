"""The coordinator's notices as an agent takes them: the run, its time, and events."""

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

#: Seconds by which the agent's count of the run's time may differ from the coordinator's.
_TIME_SLACK = 0.25


class NoticeHandler:
    """Applies notices to an agent's law and interface, and says what they mean for its state.

    A stop counts whoever sends it. A start counts only from the coordinator that took it, since a
    coordinator that takes over may have recalled a start that is older than the last stop.
    A stop that the operator sent straight to the agent stands until such a start too, and only one
    that knew of it, since an earlier start may still be on its way.

    Args:
        spec: The agent and its fleet.
        interface: Its plant or robot.
        autostart: Whether it may run with no coordinator.

    Attributes:
        run: The coordinator's last word on the run.
        topology: The graph in force.
        t: The run's time, s.
        direct_stop: The id of a stop that the operator sent straight to the agent, while it stands.
    """

    def __init__(self, spec: AgentSpec, interface: AgentInterface, autostart: bool) -> None:
        self._spec, self._interface = spec, interface
        self._autostart = autostart
        self._reader = NoticeReader({spec.fleet}, spec.batch.names, spec.batch.axes)
        self._remembered = dict(self._reader.revisions)
        self._last_start: tuple[int | None, int] = None, 0
        self._stop_stands = False
        #: The other fleet whose coordinator sent a stop.
        self._stopped_by: int | None = None
        self._coordinator_heard = -math.inf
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
    def trouble(self) -> str | None:
        """Why no start could reach the agent."""
        if not self._spec.coordinated:
            return None if self._autostart else "it follows no coordinator: give -p autostart:=true"
        if self._reader.foreign:
            return "it and the coordinator run different scenarios"
        heard = self._reader.connected or self._autostart
        return None if heard else "it has not heard the coordinator"

    @property
    def may_start_alone(self) -> bool:
        """Whether it needs no coordinator to start it, and none has."""
        return self._autostart and self.run.phase == WAITING and self.direct_stop is None

    def read(self, now: float, texts: Mapping[str, str], elapsed: int) -> list[Observation]:
        """Advance by ``elapsed`` ticks to the time ``now``, and obey the notices in ``texts``."""
        if self.run.phase == RUNNING:
            self.t += elapsed * self._spec.batch.period
        found: list[Observation] = []
        current, others = self._reader.read(texts) if texts else ((), ())
        for notice in current:
            self._coordinator_heard = now
            found += self._obey(notice)
        for notice in others if self._spec.coordinated else ():
            found += self._overhear(notice)
        timeout = self._spec.safety.operator_timeout
        if timeout and now - self._coordinator_heard > timeout:
            silence = f"it has not heard the coordinator for {timeout:g} s"
            found.append(Observation(AgentEvent.NO_OPERATOR, silence))
        duration = self._spec.duration
        if self.run.phase == DONE or (duration and self.t > duration + OVERTIME):
            found.append(Observation(AgentEvent.END))
        return found

    def take_direct_stop(self, request_id: int) -> bool:
        """Note a stop that came straight from the operator, and return whether it is new."""
        is_new, self.direct_stop = self.direct_stop != request_id, request_id
        return is_new

    def start_alone(self, now: float) -> list[Observation]:
        """Run with no coordinator from now on, and return what that means for the agent's state."""
        self.run, self._coordinator_heard = replace(self.run, phase=RUNNING), now
        return [*self._interface.follow(self.run), Observation(AgentEvent.JOIN)]

    def memory(self) -> str | None:
        """Return the fleet's state if it has changed. A new coordinator learns it from this."""
        if self._reader.revisions == self._remembered:
            return None
        self._remembered = dict(self._reader.revisions)
        parts = self.topology, self._injection, self.run
        return encode(Notice(self._spec.fleet, 0, self.revision, 0.0, *parts, self._remembered))

    def _obey(self, notice: Notice) -> list[Observation]:
        if notice.noise:
            self._injection = notice.noise
            self._interface.set_injection(notice.noise)
        if notice.topology and notice.topology != self.topology:
            name, restarts = self._spec.name, self.topology.restarts
            self.topology = notice.topology
            self._interface.set_topology(notice.topology)
            if notice.topology.restarts.get(name, 0) > restarts.get(name, 0):
                return [Observation(AgentEvent.RESTART)]
        if notice.run and not (self._autostart and notice.run.phase == WAITING):
            return self._follow(notice.run, notice.session)
        return []

    def _follow(self, run: Run, sender: int) -> list[Observation]:
        found = self._interface.follow(run)
        is_steered = (run.offsets, run.march) != (self.run.offsets, self.run.march)
        if run.phase != self.run.phase or abs(run.t - self.t) > _TIME_SLACK:
            self.t = run.t
        self.run, start = run, (run.started_by, run.epoch)
        is_a_start = start != self._last_start and run.started_by in (sender, None)
        if is_steered:
            self._steer()
        if run.phase != RUNNING:
            self._stop_stands |= run.phase == STOPPED
            found.append(Observation(AgentEvent.STOP))
        elif is_a_start and self.direct_stop in (None, *run.stops):
            self._stop_stands, self.direct_stop = False, None
            found.append(Observation(AgentEvent.START))
        elif self.direct_stop is not None:
            # The coordinator learns of that stop from this agent's status, and stops the rest.
            found.append(Observation(AgentEvent.STOP))
        elif self._stop_stands:
            found.append(Observation(AgentEvent.MISSED_START, "it has heard no start since a stop"))
        else:
            found.append(Observation(AgentEvent.JOIN))
        self._last_start = start
        return found

    def _steer(self) -> None:
        self._interface.steer(self.run.offsets or self._spec.offsets, self.run.march)

    def _overhear(self, notice: Notice) -> list[Observation]:
        """Return what a notice means that is outdated, or of another fleet."""
        if notice.run and notice.run.phase == STOPPED:
            self._stopped_by = notice.fleet if notice.fleet != self._spec.fleet else None
            return [Observation(AgentEvent.OTHER_STOP, "another coordinator sent a stop")]
        # With no coordinator of its own, the one that stopped it is the only one that can free it.
        alone = self._autostart and not self.revision
        if (
            notice.run
            and notice.run.phase == RUNNING
            and alone
            and self.direct_stop is None
            and notice.fleet == self._stopped_by
        ):
            self._stopped_by = None
            return [Observation(AgentEvent.START)]
        return []
