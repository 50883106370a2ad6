"""What the nodes tell each other, free of ROS types. ``docs/nodes.md`` describes each topic."""

from __future__ import annotations

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..runtime.arrays import LARGEST, Vector
from ..runtime.batch import BatchSpec
from ..runtime.robots.kinematics import Pose
from ..runtime.signals import Injection
from ..runtime.topology import Topology

WAITING, RUNNING, STOPPED, DONE = "waiting", "running", "stopped", "done"
#: The field of a Notice that each of the coordinator's latched topics fills.
TOPICS = {
    "topology": "/coordinator/topology",
    "noise": "/coordinator/noise",
    "run": "/coordinator/run",
}
MEMORY_TOPIC = "/coordinator/memory"
SCENARIO_TOPIC = "/coordinator/scenario"
LOG_TOPIC = "/coordinator/events"
#: Seconds between an agent's reports, and between the coordinator's notices of the time.
HEARTBEAT = 0.5


def new_session() -> int:
    """Return a number by which one life of a node is told from another. It fits a float."""
    return secrets.randbits(48)


@dataclass(frozen=True)
class AgentSpec:
    """All that one agent node needs. ``fleet`` identifies the scenario, and whether it is real."""

    batch: BatchSpec
    fleet: int
    offsets: tuple[Vector, ...]
    zero_start: bool = False
    duration: float | None = None
    origin: Pose = (0.0, 0.0, 0.0)


def fleet_id(fingerprint: int, *, simulated: bool) -> int:
    """Return the id that a scenario's nodes share. Simulated and real ones never share it."""
    return fingerprint & ~1 | simulated


@dataclass(frozen=True)
class Run:
    """Whether the fleet runs. ``epoch`` counts the starts, and ``t`` is the run's time.

    ``offsets`` is the formation, ``origins`` holds re-anchored odometry origins, and ``seen`` is
    where the coordinator last saw each robot.
    """

    phase: str = WAITING
    epoch: int = 0
    t: float = 0.0
    offsets: tuple[Vector, ...] = ()
    origins: dict[str, Pose] = field(default_factory=dict)
    seen: dict[str, tuple[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.phase not in (WAITING, RUNNING, STOPPED, DONE):
            raise ValueError(f"there is no phase {self.phase!r}")
        numbers = [(self.t,), *self.offsets, *self.origins.values(), *self.seen.values()]
        if not all(map(is_finite, numbers)):
            raise ValueError("a number is out of range")


@dataclass(frozen=True)
class Notice:
    """Part of the fleet's state. A higher ``revision`` replaces a lower one.

    ``age`` is the seconds for which the coordinator with this ``session`` has lived.
    """

    fleet: int
    session: int
    revision: int
    age: float = 0.0
    topology: Topology | None = None
    noise: Injection | None = None
    run: Run | None = None

    def check(self, names: Sequence[str], axes: int) -> None:
        """Raise ValueError if the notice does not fit a fleet of these agents."""
        named: set[str] = set()
        vectors: list[Vector] = []
        if self.topology:
            named |= self.topology.named()
        for each in self.noise.disturbances if self.noise else ():
            named.add(each.agent)
            vectors += filter(None, (each.signal.step, each.signal.ramp, each.signal.sine))
        if self.run:
            named |= {*self.run.origins, *self.run.seen}
            vectors += self.run.offsets
            if len(self.run.offsets) not in (0, len(names)):
                raise ValueError("the offsets are not one for each agent")
        if named - set(names):
            raise ValueError(f"there is no agent {min(named - set(names))!r}")
        if any(len(vector) != axes or not is_finite(vector) for vector in vectors):
            raise ValueError(f"give {axes} finite number(s), one for each axis")


@dataclass(frozen=True)
class Status:
    """An agent's report. ``waiting`` says why it is not ready, and ``fault`` why it has stopped.

    ``unheard`` names silent neighbours. ``reading`` is a robot's pose as its source gives it.
    """

    fleet: int
    session: int
    revision: int = 0
    running: bool = False
    waiting: str = ""
    fault: str = ""
    unheard: tuple[str, ...] = ()
    output: Vector = ()
    reading: Pose | None = None
    ticks: int = 0
    overruns: int = 0
    dropped: int = 0


class Sample(NamedTuple):
    """An output, and before it in the message what its sender adds.

    ``t`` is the run's time, or −1 at a standstill. ``extra`` is the command, then a robot's yaw.
    """

    fleet: int
    session: int
    sequence: int
    t: float
    extra: Sequence[float]
    values: Sequence[float]


HEADER = 4


def is_finite(numbers: Sequence[float]) -> bool:
    """Return whether all ``numbers`` are finite and of a believable size."""
    return sum(map(abs, numbers)) < 1e3 * LARGEST


class Inbox:
    """Admits one sender's samples if they are well-formed, of this fleet and in order.

    An array with no header, such as ``ros2 topic pub`` sends, is taken as plain values.
    """

    def __init__(self, fleet: int, axes: int) -> None:
        self._fleet, self._axes = fleet, axes
        self._last = 0, 0
        self.dropped = 0

    def admit(self, data: Sequence[float], offset: int) -> Sample | None:
        """Return the sample in an array's ``data``, or count it as dropped."""
        if len(data) - offset == self._axes and is_finite(data):
            if not offset:
                return Sample(self._fleet, 0, 0, -1.0, (), data)
            if offset >= HEADER and data[0] == self._fleet:
                session, sequence = int(data[1]), int(data[2])
                if session != self._last[0] or sequence > self._last[1]:
                    self._last = session, sequence
                    extra = data[HEADER:offset]
                    return Sample(self._fleet, session, sequence, data[3], extra, data[offset:])
        self.dropped += 1
        return None
