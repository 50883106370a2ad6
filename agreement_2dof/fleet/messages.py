"""What the nodes tell each other as JSON, and their topics. ``docs/nodes.md`` describes each."""

from __future__ import annotations

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..arrays import Vector
from ..navigation.marching.march import March
from ..protocol.shape import Shape
from ..protocol.signals import Injection
from ..protocol.topology import Topology
from ..robot.kinematics import Pose
from .samples import is_finite
from .sightings import Sighting

WAITING, RUNNING, STOPPED, DONE = "waiting", "running", "stopped", "done"
#: The field of a Notice that each of the coordinator's latched topics fills. Every topic here is
#: relative to the fleet's namespace.
TOPICS = {
    "topology": "coordinator/topology",
    "noise": "coordinator/noise",
    "run": "coordinator/run",
}
MEMORY_TOPIC = "coordinator/memory"
BEACON_TOPIC = "coordinator/beacons"
SCENARIO_TOPIC = "coordinator/scenario"
LOG_TOPIC = "coordinator/events"
#: Seconds between an agent's reports, and between the coordinator's notices of the time.
HEARTBEAT = 0.5
#: Seconds past the duration at which a node ends even though no coordinator says so.
OVERTIME = 2.0


def new_session() -> int:
    """Return a number by which one life of a node is told from another. It fits a float."""
    return secrets.randbits(48)


class FleetId(NamedTuple):
    """The two facts in the fleet id that messages carry as one number.

    Attributes:
        fingerprint: Identifies the scenario. It is the scenario's fingerprint rounded down to even.
        simulated: Whether the fleet is simulated.
    """

    fingerprint: int
    simulated: bool


def fleet_id(fingerprint: int, *, simulated: bool) -> int:
    """Return the id that the nodes of the scenario with this ``fingerprint`` share.

    Nodes that are ``simulated`` never share it with real ones.
    """
    return fingerprint & ~1 | simulated


def read_fleet_id(number: int) -> FleetId:
    """Decode a number that ``fleet_id`` returned."""
    return FleetId(fingerprint=number & ~1, simulated=bool(number & 1))


class LogLine(NamedTuple):
    """Something for a node's log.

    Attributes:
        level: ``info``, ``warning`` or ``error``.
        text: What to say.
    """

    level: str
    text: str


@dataclass(frozen=True)
class Run:
    """Whether the fleet runs, and where its robots stand.

    Attributes:
        phase: ``waiting``, ``running``, ``stopped`` or ``done``.
        epoch: The number of starts so far.
        t: The run's time, s.
        offsets: The formation, one row an agent. Empty before the first start.
        origins: The origin of each re-anchored robot's odometry.
        seen: Where each robot was last seen, or is taken to stand if it is absent and never was.
        sightings: The newest pose that each robot's agent vouched for.
        anchorings: How often each robot has been re-anchored.
        started_by: The session of the coordinator that took the last start.
        sighted: The robots that went by a lidar at the last start. A new agent has to as well.
        shape: Of the formation, or None for the agents' own offsets.
        heading: Where its x axis points, rad. ``offsets`` are turned by this.
        goal: The x, y and any yaw that the fleet was sent to, or nothing.
        march: The way there, once the fleet has started.
        stops: The ids of the operator's stops that were known at the last start, and that it ends.
    """

    phase: str = WAITING
    epoch: int = 0
    t: float = 0.0
    offsets: tuple[Vector, ...] = ()
    origins: dict[str, Pose] = field(default_factory=dict)
    seen: dict[str, tuple[float, float]] = field(default_factory=dict)
    sightings: dict[str, Sighting] = field(default_factory=dict)
    anchorings: dict[str, int] = field(default_factory=dict)
    started_by: int | None = None
    sighted: tuple[str, ...] = ()
    shape: Shape | None = None
    heading: float = 0.0
    goal: Vector = ()
    march: March | None = None
    stops: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if self.phase not in (WAITING, RUNNING, STOPPED, DONE):
            raise ValueError(f"there is no phase {self.phase!r}")
        if len(self.goal) not in (0, 2, 3):
            raise ValueError("a goal is x, y and any yaw")
        numbers = [(self.t, self.heading), *self.offsets, *self.origins.values(), self.goal]
        numbers += *self.seen.values(), *(self.march.stations if self.march else ())
        if not all(map(is_finite, numbers + [each.pose for each in self.sightings.values()])):
            raise ValueError("a number is out of range")


@dataclass(frozen=True)
class Notice:
    """The fleet's state: one part from a coordinator, or all three from an agent's memory.

    Attributes:
        fleet: The id of the fleet.
        session: Of the coordinator that sends it.
        revision: Counts the changes of the state. A higher one replaces a lower one.
        age: Seconds for which that coordinator has lived.
        topology: The graph and the links.
        noise: The noise and the disturbances.
        run: The phase, the time and the formation.
        revisions: In a memory, each part's own, by its key in ``TOPICS``. A coordinator can die
            before all three have arrived.
    """

    fleet: int
    session: int
    revision: int
    age: float = 0.0
    topology: Topology | None = None
    noise: Injection | None = None
    run: Run | None = None
    revisions: dict[str, int] = field(default_factory=dict)

    def check(self, names: Sequence[str], axes: int) -> None:
        """Raise ValueError unless the notice fits agents of these ``names`` and ``axes``."""
        named: set[str] = set()
        vectors: list[Vector] = []
        if self.topology:
            named |= self.topology.named()
        for each in self.noise.disturbances if self.noise else ():
            named.add(each.agent)
            vectors += filter(None, (each.signal.step, each.signal.ramp, each.signal.sine))
        if run := self.run:
            named |= {*run.origins, *run.seen, *run.sightings, *run.anchorings, *run.sighted}
            slots = run.march.slots if run.march else run.offsets
            vectors += *run.offsets, *slots
            if len(run.offsets) not in (0, len(names)) or len(slots) != len(run.offsets):
                raise ValueError("the offsets are not one for each agent")
        if named - set(names):
            raise ValueError(f"there is no agent {min(named - set(names))!r}")
        if any(len(vector) != axes or not is_finite(vector) for vector in vectors):
            raise ValueError(f"give {axes} finite number(s), one for each axis")


@dataclass(frozen=True)
class Status:
    """An agent's report. A reason that does not apply is an empty string.

    Attributes:
        fleet: The id of its fleet.
        session: Tells this life of the agent from any other.
        revision: The newest one of the fleet's state that it has heard.
        running: Whether its law runs.
        waiting: Why it is not ready.
        fault: Why it has stopped and needs the operator.
        unheard: The neighbours that are silent.
        output: Its last output that it trusts.
        reading: A robot's last pose as its source gives it, trusted or not.
        ticks: How many ticks its law has run.
        overruns: How many ticks it has missed while running.
        dropped: How many messages it has refused.
        state: The name of its state, in lower case.
        sensing: Whether its measurements or readings arrive.
        cut_off: Why a robot knows too little of the others to drive.
        outliers: How many of a robot's readings were dropped. ``dropped`` includes them.
        holds: How often a robot has held for a gap in its readings, or for motion that did not
            match its commands.
        stops: How often it has stopped on a fault.
        latency: The one that it makes up for, s.
        noise: The deviation of each coordinate of its readings, m.
        deadband: What it takes its base to ignore, m/s and rad/s.
        pose: Its last pose that it trusts.
        height: Of its tracked body, m.
        lidar: Whether a robot goes by one.
        blocked: Why a running robot gets no nearer to its slot, and stands.
        displaced: Metres from its slot to where it stands instead, since the slot is taken.
        march: What a running robot with a goal does: ``forming``, ``marching``, ``waiting`` or
            ``arrived``.
        awaits: The robots that its march waits for.
        halted: The run's epoch, if a stop has reached it directly and no start has since.
        stop: Then that stop's id.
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
    state: str = ""
    sensing: bool = True
    cut_off: str = ""
    outliers: int = 0
    holds: int = 0
    stops: int = 0
    latency: float = 0.0
    noise: float = 0.0
    deadband: tuple[float, float] = (0.0, 0.0)
    pose: Pose | None = None
    height: float = 0.0
    lidar: bool = False
    blocked: str = ""
    displaced: float = 0.0
    march: str = ""
    awaits: tuple[str, ...] = ()
    halted: int | None = None
    stop: int | None = None
