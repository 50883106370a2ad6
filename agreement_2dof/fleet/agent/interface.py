"""What the agent's state machine asks of the plant or the robot that it drives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

from ...arrays import Vector
from ...navigation.marching.march import March
from ...protocol.signals import Injection
from ...protocol.topology import Topology
from ..messages import Run
from ..sightings import Beacon
from .io import Incoming
from .states import AgentEvent, AgentState


class Observation(NamedTuple):
    """An event for the agent's state table, and the reason to give the operator."""

    event: AgentEvent
    reason: str = ""


#: Takes what has been observed on a tick, and returns whether the agent's law may run.
Decide: TypeAlias = Callable[[Sequence[Observation]], bool]


class Output(NamedTuple):
    """What an agent may publish on ``output``.

    Attributes:
        values: The plant's output, or the robot's position.
        extras: What follows the command in the message's header: a robot's yaw and its intent.
        t: The run's time at the measurement, if the plant says that.
    """

    values: Sequence[float]
    extras: Sequence[float] = ()
    t: float | None = None


class AgentInterface(Protocol):
    """A plant or a robot, with its law. See ``PlantInterface`` and ``RobotInterface``."""

    #: The command to stand still.
    zero: Sequence[float]

    # The tick.

    def tick(
        self, now: float, elapsed: int, t: float, incoming: Incoming, decide: Decide
    ) -> Sequence[float] | Observation | None:
        """Take one tick's messages, ask ``decide`` whether to run the law, and run it if so.

        Args:
            now: The steady clock, s.
            elapsed: The number of ticks since the last call.
            t: The run's time, s.
            incoming: What has arrived.
            decide: The agent's state machine.

        Returns:
            The command, or why the law has to stop instead, or None if the law did not run.
        """

    def record_command(self, command: Sequence[float], now: float) -> None:
        """Note the command that is really sent, which may be a zero after a stop."""

    def publish(self, sequence: int) -> Output | None:
        """Return the output to send under this sequence number, or None if none is trusted."""

    def beacon(self) -> Beacon | None:
        """Return the beacon to send on this tick, if one is due."""

    # Changes of state, and the coordinator's orders.

    def enter(self, state: AgentState, event: AgentEvent) -> None:
        """Note that the agent is now in this state, because of this event."""

    def start_law(self, *, from_zero: bool) -> None:
        """Start the law from rest: bumpless, or ``from_zero`` states as in the paper."""

    def begin_anew(self) -> None:
        """Note that the operator has started the fleet."""

    def rewind(self, now: float) -> Observation:
        """Return what it means that simulated time has jumped back."""

    def follow(self, run: Run) -> list[Observation]:
        """Take the coordinator's notice of the run, and return what it means for the agent."""

    def set_topology(self, topology: Topology) -> None:
        """Follow a new graph."""

    def set_injection(self, injection: Injection) -> None:
        """Take the injected noise and disturbances."""

    def steer(self, offsets: Sequence[Vector], march: March | None) -> None:
        """Go over to a new formation, and for robots a new march."""

    # Questions.

    @property
    def sources(self) -> frozenset[int]:
        """The indices of the agents whose outputs this one needs."""

    @property
    def output(self) -> Sequence[float] | None:
        """The last output that is trusted."""

    @property
    def reference(self) -> Sequence[float]:
        """What the local controller tracks."""

    @property
    def needs_fix(self) -> bool:
        """Whether AMCL should be asked for a pose."""

    def missing_input(self) -> str | None:
        """Return which of its own sensors keeps the agent from running, if any does."""

    def cut_off(self) -> str | None:
        """Return why the agent knows too little of the fleet to move, if it does."""

    def unheard(self, now: float) -> list[int]:
        """Return the indices of the neighbours that are silent."""

    def has_moved_since_report(self) -> bool:
        """Return whether a robot has rolled since ``status_fields`` was last called."""

    def status_fields(self) -> dict[str, Any]:
        """Return the fields of ``Status`` that come from the plant or the robot."""
