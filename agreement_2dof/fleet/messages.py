"""The JSON messages between the nodes, and their topics. ``docs/nodes.md`` describes each."""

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
#: The coordinator's latched topics, keyed by the field of ``Notice`` that each one carries. All
#: topics here are relative to the fleet's namespace.
TOPICS = {
    "topology": "coordinator/topology",
    "noise": "coordinator/noise",
    "run": "coordinator/run",
}
MEMORY_TOPIC = "coordinator/memory"
BEACON_TOPIC = "coordinator/beacons"
SCENARIO_TOPIC = "coordinator/scenario"
LOG_TOPIC = "coordinator/events"
#: The period, s, of an agent's status reports and of the coordinator's notices of the run time.
HEARTBEAT = 0.5
#: The time past the scenario's duration, s, at which a node ends without a coordinator's notice.
OVERTIME = 2.0


def new_session() -> int:
    """Return a random id for one start of a node. It is small enough to be exact as a float."""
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
    """Return the number that all messages of a fleet carry, given its scenario's fingerprint.

    The lowest bit says whether the fleet is simulated, so simulated and real nodes never share an
    id. Use ``read_fleet_id`` to decode the number.
    """
    return fingerprint & ~1 | simulated


def read_fleet_id(number: int) -> FleetId:
    """Decode a number that ``fleet_id`` returned."""
    return FleetId(fingerprint=number & ~1, simulated=bool(number & 1))


class LogLine(NamedTuple):
    """A line for a node's log.

    Attributes:
        level: ``info``, ``warning`` or ``error``.
    """

    level: str
    text: str


@dataclass(frozen=True)
class Run:
    """The state of a run: its phase, its time, the formation and the robots' last known poses.

    Attributes:
        phase: ``waiting``, ``running``, ``stopped`` or ``done``.
        epoch: The number of starts so far.
        t: The run time, s.
        offsets: The formation, with one row for each agent. It is empty before the first start.
        origins: The origin of each re-anchored robot's odometry.
        seen: Each robot's last known position. An absent robot that was never heard has its
            position in the scenario.
        sightings: The newest pose that each robot's agent has confirmed.
        anchorings: The number of times that each robot has been re-anchored.
        started_by: The session of the coordinator that made the last start.
        sighted: The robots that used a lidar at the last start. If the agent of such a robot
            restarts, it must use the lidar too.
        shape: The formation's shape, or None if the agents' own offsets are used.
        heading: The direction of the shape's x axis, rad. ``offsets`` are already rotated by it.
        goal: The goal's x, y and optional yaw. It is empty if there is no goal.
        march: The planned march to the goal, once the fleet has started.
        stops: The ids of the operator's stop requests that were known at the last start, and which
            that start therefore ends.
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
    """The fleet's state. A coordinator sends one part at a time, and an agent's memory all three.

    Attributes:
        fleet: The fleet id.
        session: The session of the coordinator that sends the notice.
        revision: The number of changes of the state. A higher revision supersedes a lower one.
        age: The time since that coordinator started, s.
        topology: The graph and the links.
        noise: The noise and the disturbances.
        run: The phase, the time and the formation.
        revisions: In an agent's memory, the revision of each part, keyed as in ``TOPICS``. They can
            differ, because a coordinator can die before all three parts have arrived.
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
        """Raise ValueError if the notice names an unknown agent, or has an invalid vector."""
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
    """An agent's status report. A reason that does not apply is an empty string.

    Attributes:
        fleet: The id of the agent's fleet.
        session: A number that distinguishes this start of the agent from any other.
        revision: The newest revision of the fleet's state that the agent has received.
        running: Whether the agent's law is running.
        waiting: Why the agent is not ready.
        fault: Why the agent has stopped and needs the operator.
        unheard: The names of the neighbours that are silent.
        output: The agent's last trusted output.
        reading: A robot's last pose as its source gives it, whether trusted or not.
        ticks: The number of ticks on which the law has run.
        overruns: The number of ticks that were missed while the law was running.
        dropped: The number of messages that were rejected.
        state: The name of the agent's state, in lower case.
        sensing: Whether measurements or pose readings are arriving.
        cut_off: Why a robot knows too little about the other robots to drive.
        outliers: The number of a robot's readings that were rejected. ``dropped`` includes them.
        holds: The number of times that a robot has held still for a gap in its readings, or for
            motion that did not match its commands.
        stops: The number of times that a robot has stopped on a fault.
        latency: The latency that a robot compensates for, s.
        noise: The standard deviation of each coordinate of a robot's readings, m.
        deadband: The speed, m/s, and turn rate, rad/s, below which a robot's base is assumed to
            ignore commands.
        pose: A robot's last trusted pose.
        height: The height of a robot's tracked body, m.
        lidar: Whether a robot uses a lidar.
        blocked: Why a running robot is standing still and getting no nearer to its slot.
        displaced: The distance, m, from a robot's occupied slot to where the robot parks instead.
        march: What a running robot with a goal is doing: ``forming``, ``marching``, ``waiting`` or
            ``arrived``.
        awaits: The names of the robots that this robot's march is waiting for.
        halted: The run's epoch if a stop request has reached the agent directly and no start has
            followed it, or else None.
        stop: The id of that stop request, or None.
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
