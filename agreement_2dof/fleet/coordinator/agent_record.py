"""The coordinator's record of one agent: its status and its recent outputs."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...scenario.model import Agent, Scenario
from ..agent.states import AgentState
from ..messages import HEARTBEAT, Status, fleet_id
from ..records import decode
from ..samples import TWIST_AND_YAW, Inbox, RawArray, Sample

#: The time without a status report, s, after which an agent counts as silent.
_SILENCE = 5 * HEARTBEAT
#: A sample's own time is used if it is within this many seconds of the coordinator's run time.
_TIME_TOLERANCE = 1.0
#: The maximum number of outputs of one agent that are kept until they are recorded.
_MAX_HISTORY = 200_000


class AgentOutput(NamedTuple):
    """What an agent publishes on one tick.

    Attributes:
        values: The output ``y``, with one number for each axis. For a robot it is the position, m.
        command: A plant's input, or a robot's twist.
        yaw: A robot's heading, rad. It is 0 for a plant.
    """

    values: Sequence[float]
    command: Sequence[float]
    yaw: float = 0.0


class AgentRecord:
    """One agent's latest status report and its recent outputs.

    Args:
        agent: The agent's description in the scenario.
        scenario: The agent's fleet.
        simulated: Whether the fleet is simulated.

    Attributes:
        status: The latest status report, or None before the first.
    """

    def __init__(self, agent: Agent, scenario: Scenario, simulated: bool) -> None:
        self.name = agent.name
        self.status: Status | None = None
        self._is_robot = bool(agent.robot)
        self._fleet = fleet_id(scenario.fingerprint, simulated=simulated)
        #: The id of the same scenario's real fleet if this fleet is simulated, and vice versa.
        self._counterpart_fleet = fleet_id(scenario.fingerprint, simulated=not simulated)
        self._inbox = Inbox(self._fleet, scenario.axes)
        self._initial = (
            AgentOutput(agent.initial, (0.0, 0.0, 0.0), agent.yaw)
            if agent.robot
            else AgentOutput(agent.initial, (0.0,) * scenario.axes)
        )
        self._last_sample: Sample | None = None
        #: The output in the last report of an agent that has stopped on a fault, until it resumes.
        self._reported: AgentOutput | None = None
        #: The outputs that have not been recorded yet, each with its run time.
        self._history: deque[tuple[float, AgentOutput]] = deque(maxlen=_MAX_HISTORY)
        self._status_time = -math.inf
        #: The time until which a second agent with this name is assumed to be running.
        self._duplicate_until = -math.inf
        self._previous_session: int | None = None

    @property
    def has_output(self) -> bool:
        """Whether any output has been received from the agent."""
        return self._last_sample is not None

    @property
    def latest(self) -> AgentOutput:
        """The latest output. Before the first, it is the initial output in the scenario.

        A robot that has stopped on a fault publishes no output, so its last report is used.
        """
        if self._reported:
            return self._reported
        return self._initial if self._last_sample is None else self._unpack(self._last_sample)

    @property
    def is_lost(self) -> bool:
        """Whether the agent reports that its odometry has lost its origin."""
        return self.status is not None and self.status.state == AgentState.LOST.name.lower()

    @property
    def is_waiting(self) -> bool:
        """Whether the agent reports that its law does not run, and a reason why it cannot."""
        return self.status is not None and bool(self.status.waiting) and not self.status.running

    def receive_status(self, report: Status | str, now: float) -> None:
        """Store a status report, unless its JSON is malformed.

        If a session reappears after a different one, two agents are running under this name.
        """
        try:
            status = decode(Status, report) if isinstance(report, str) else report
        except ValueError:
            return
        if self.status and status.session != self.status.session:
            if status.session == self._previous_session:
                self._duplicate_until = now + _SILENCE
            self._previous_session = self.status.session
        self.status = status
        self._status_time = now
        self._reported = None
        if status.fault and status.pose and self._is_robot and status.fleet == self._fleet:
            self._reported = AgentOutput(status.pose[:2], self._initial.command, status.pose[2])

    def receive_output(self, array: RawArray) -> Sample | None:
        """Store an output and return its sample, or return None if the array is rejected."""
        sample = self._inbox.admit(array)
        if sample is not None:
            self._last_sample, self._reported = sample, None
        return sample

    def keep_for_recording(self, sample: Sample, t: float) -> None:
        """Add a sample that arrived at run time ``t`` to the history that ``resample`` reads."""
        if sample.t is None:
            return
        # The sender's time is more exact, unless the sender has lost count of the run time.
        sample_time = sample.t if abs(sample.t - t) < _TIME_TOLERANCE else t
        if not self._history or sample_time > self._history[-1][0]:
            self._history.append((sample_time, self._unpack(sample)))

    def keep_report_for_recording(self, t: float) -> None:
        """Add the reported pose of a robot that has stopped on a fault to the history, at ``t``."""
        if self._reported and (not self._history or t > self._history[-1][0]):
            self._history.append((t, self._reported))

    def resample(self, times: Array) -> tuple[Array, Array, Array]:
        """Return the outputs, commands and yaws at the given run times, and drop older samples.

        Values are interpolated linearly, and the last sample is held while the agent is silent.
        """
        sample_times, samples = zip(*(self._history or [(0.0, self.latest)]), strict=True)
        values, commands, yaws = zip(*samples, strict=True)
        while len(self._history) > 1 and self._history[1][0] <= times[-1]:
            self._history.popleft()

        def interpolate(rows: Sequence[Sequence[float]]) -> Array:
            columns = np.array(rows).T
            return np.column_stack([np.interp(times, sample_times, each) for each in columns])

        yaw = np.interp(times, sample_times, np.unwrap(yaws))
        return interpolate(values), interpolate(commands), (yaw + np.pi) % (2 * np.pi) - np.pi

    def is_silent(self, now: float) -> bool:
        """Return whether the agent's status report is overdue."""
        return now - self._status_time > _SILENCE

    def why_unreliable(self, now: float) -> str | None:
        """Return why ``status`` may not describe this fleet's agent now, or None if it does."""
        if self.status is None:
            return "no report"
        if self.is_silent(now):
            return "it has gone silent"
        if now < self._duplicate_until:
            return "another agent has the same name"
        if self.status.fleet == self._counterpart_fleet:
            return "one of the two is simulated and the other real"
        return None if self.status.fleet == self._fleet else "it runs another scenario"

    def why_not_ready(self, now: float) -> str | None:
        """Return why the agent cannot start, or None if it can."""
        waiting = self.status.waiting if self.status else None
        return self.why_unreliable(now) or waiting or (None if self.has_output else "no output yet")

    def _unpack(self, sample: Sample) -> AgentOutput:
        """Split a sample's header into named fields. If the header is too short, they are zero."""
        command_size = len(self._initial.command)
        if len(sample.extra) < (TWIST_AND_YAW if self._is_robot else command_size):
            return AgentOutput(sample.values, self._initial.command)
        yaw = sample.extra[command_size] if self._is_robot else 0.0
        return AgentOutput(sample.values, sample.extra[:command_size], yaw)
