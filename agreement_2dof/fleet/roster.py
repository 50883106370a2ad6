"""What the coordinator knows of each agent: whether it is ready, and where it has been."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from ..errors import listed
from ..runtime.arrays import Array
from ..scenario.model import Scenario
from ..scenario.robots import overlapping
from .messages import HEARTBEAT, Inbox, Sample, Status
from .records import decode

#: Seconds without a report after which an agent counts as silent.
_SILENCE = 5 * HEARTBEAT


class Member:
    """One agent's reports and recent samples."""

    def __init__(
        self, name: str, fleet: int, axes: int, width: int, first: Sequence[float]
    ) -> None:
        self.name, self._fleet, self._width = name, fleet, width
        self.inbox = Inbox(fleet, axes)
        self.status: Status | None = None
        self.heard = False
        #: The output, and after it the command and any yaw.
        self.latest = list(first)
        self._samples: deque[list[float]] = deque(maxlen=200_000)
        self._reported = self._twin_until = -math.inf
        self._earlier_session: int | None = None

    def report(self, text: str, now: float) -> None:
        """Take a status. A session that comes back after another shows that two agents live."""
        try:
            status = decode(Status, text)
        except ValueError:
            self.inbox.dropped += 1
            return
        if self.status and status.session != self.status.session:
            if status.session == self._earlier_session:
                self._twin_until = now + _SILENCE
            self._earlier_session = self.status.session
        self.status, self._reported = status, now

    def note(self, sample: Sample, t: float | None) -> None:
        """Take an output. With the run's time ``t``, keep it for the recording."""
        extra = sample.extra if len(sample.extra) == self._width else [0.0] * self._width
        self.latest, self.heard = [*sample.values, *extra], True
        if t is not None and sample.t >= 0:
            # The sender's time is the more exact, unless the sender has lost count.
            at = sample.t if abs(sample.t - t) < 1 else t
            if not self._samples or at > self._samples[-1][0]:
                self._samples.append([at, *self.latest])

    def rows(self, times: Array, angle: bool) -> Array:
        """Return the samples at ``times``, and forget those before. Silence holds the last one."""
        table = np.array(self._samples or [[0.0, *self.latest]])
        while len(self._samples) > 1 and self._samples[1][0] <= times[-1]:
            self._samples.popleft()
        if angle:
            table[:, -1] = np.unwrap(table[:, -1])
        rows = np.column_stack([np.interp(times, table[:, 0], column) for column in table.T[1:]])
        if angle:
            rows[:, -1] = (rows[:, -1] + np.pi) % (2 * np.pi) - np.pi
        return rows

    def silent(self, now: float) -> bool:
        """Return whether no report has come lately."""
        return now - self._reported > _SILENCE

    def problem(self, now: float) -> str:
        """Return why the agent cannot start, or an empty string."""
        if self.status is None or self.silent(now):
            return "no report" if self.status is None else "it has gone silent"
        if now < self._twin_until:
            return "another agent has the same name"
        if self.status.fleet != self._fleet:
            same = self.status.fleet | 1 == self._fleet | 1
            return (
                "one of the two is simulated and the other real"
                if same
                else "it runs another scenario"
            )
        return self.status.waiting or ("" if self.heard else "no output yet")


class Roster:
    """All agents of a scenario, in its order."""

    def __init__(self, scenario: Scenario, fleet: int) -> None:
        self._scenario = scenario
        self.members = []
        for agent in scenario.agents:
            extra = [0.0, 0.0, 0.0, agent.yaw] if agent.robot else [0.0] * scenario.axes
            first = [*agent.initial, *extra]
            self.members.append(Member(agent.name, fleet, scenario.axes, len(extra), first))

    @property
    def outputs(self) -> Array:
        """The latest outputs, one row an agent. One never heard is where the scenario puts it."""
        return np.array([member.latest[: self._scenario.axes] for member in self.members])

    def rows(self, times: Array) -> tuple[Array, Array, Array | None]:
        """Return outputs, commands and yaws at ``times``, as a recorder takes them."""
        axes, robots = self._scenario.axes, bool(self._scenario.robots)
        table = np.stack([member.rows(times, robots) for member in self.members], axis=1)
        if robots:
            return table[:, :, :axes], table[:, :, axes:-1], table[:, :, -1]
        return table[:, :, :axes], table[:, :, axes:], None

    def obstacle(self, now: float, absent: Sequence[str], *, first: bool) -> str:
        """Return why the fleet cannot start, or an empty string.

        Before the ``first`` start, each agent also has to have heard its neighbours.
        """
        present = [member for member in self.members if member.name not in absent]
        problems = {member.name: why for member in present if (why := member.problem(now))}
        if first and not problems and self._scenario.topology.link.loss < 1:
            for member in present:
                if member.status and member.status.unheard:
                    problems[member.name] = f"has not heard {listed(member.status.unheard)}"
        if problems:
            return "waiting for " + listed(
                (f"{name} ({why})" for name, why in problems.items()), 20
            )
        radii = np.array([robot.radius for robot in self._scenario.robots])
        if len(radii) and (pair := overlapping(self.outputs, radii)):
            a, b = (self.members[at].name for at in pair)
            return (
                f"{a} and {b} stand on one spot: check their 'pose', or call /coordinator/reanchor"
            )
        return ""
