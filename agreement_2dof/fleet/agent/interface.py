"""What the agent's state machine asks of the plant or the robot that it drives."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from ...protocol.batch import AgentBatch
from ...robot.kinematics import Pose
from ...robot.safety.safety_filter import OtherRobots
from ..messages import Run
from ..samples import Inbox, Sample
from .io import Incoming
from .spec import AgentSpec
from .states import AgentEvent, AgentState


class Observation(NamedTuple):
    """Something that an interface has noticed.

    Attributes:
        event: What it means for the agent's state.
        reason: What to tell the operator.
    """

    event: AgentEvent
    reason: str = ""


class PlantInterface:
    """A plant that publishes ``measurement`` and takes ``command``, for the agent of ``spec``.

    Its agent carries on by itself when a stale measurement comes back, since a plant may be
    unstable without it. A robot has all of this and more: see ``RobotInterface``.
    """

    def __init__(self, spec: AgentSpec) -> None:
        self._spec = spec
        self._inbox = Inbox(spec.simulator_fleet, spec.batch.axes)
        self._received = 0.0
        self.zero: Sequence[float] = (0.0,) * spec.batch.axes
        #: The last output that is trusted, and the run's time at it if the plant says that.
        self.output: Sequence[float] | None = None
        self.t: float | None = None
        #: Why there is no usable measurement.
        self.trouble: str | None = "no measurement has arrived"
        #: Why a robot's lidar keeps it from driving. Its pose is good, and is still published.
        self.scan_trouble: str | None = None
        #: A robot's heading, and its last reading.
        self.yaw: float | None = None
        self.reading: Pose | None = None

    @property
    def health(self) -> dict[str, Any]:
        """The fields of ``Status`` that only a robot has."""
        return {}

    @property
    def dropped(self) -> int:
        """The number of messages that were refused."""
        return self._inbox.dropped

    @property
    def may_publish(self) -> bool:
        """Whether the output may go to the other agents."""
        return self.trouble is None

    @property
    def wants_fix(self) -> bool:
        """Whether AMCL should be asked for a pose."""
        return False

    def sense(
        self, now: float, elapsed: int, incoming: Incoming, outputs: dict[int, Sample]
    ) -> list[Observation]:
        """Take one tick's messages, and return what they mean for the agent's state.

        Args:
            now: The steady clock, s.
            elapsed: Ticks since the last call.
            incoming: What has arrived.
            outputs: The other agents' outputs among that, as admitted.
        """
        if sample := incoming.measurement and self._inbox.admit(incoming.measurement):
            self.output, self.t, self._received = sample.values, sample.t, now
        if self.output is not None:
            stale = now - self._received > self._spec.batch.timeout
            self.trouble = "its measurement is stale" if stale else None
        return [Observation(AgentEvent.INPUT_LATE)] if self.trouble else []

    def enter(self, state: AgentState, event: AgentEvent) -> None:
        """Note that the agent is now in ``state``, because of ``event``."""

    def exchange(self, batch: AgentBatch, t: float) -> None:
        """Tell the law's ``batch`` what was measured, and learn its pushes at the time ``t``."""

    def rewind(self, now: float) -> Observation:
        """Return what it means that simulated time has jumped back, at the steady time ``now``."""
        return Observation(AgentEvent.RESTART)

    def follow(self, run: Run) -> list[Observation]:
        """Take the coordinator's ``run``, and return what that means for the agent's state."""
        return []

    def set_absent(self, absent: Sequence[str]) -> None:
        """Take the names of the agents that are ``absent``."""

    def cut_off(self) -> str | None:
        """Return why it knows too little of the fleet to move."""
        return None

    def other_robots(self) -> OtherRobots | None:
        """Return what collision avoidance goes by."""
        return None

    def watched(self, graph_range: float) -> set[int]:
        """Return whom it has to hear besides its edges, on a graph of this ``graph_range`` or 0."""
        return set()

    def commanded(self, command: Sequence[float], now: float) -> None:
        """Note that ``command`` is sent at the time ``now``."""

    def extras(self) -> Sequence[float]:
        """Return what follows the command in the header of its output."""
        return ()

    def published(self, sequence: int) -> None:
        """Note that the output is sent as number ``sequence``."""

    def beacon(self) -> Sequence[float] | None:
        """Return the beacon to send on this tick."""
        return None
