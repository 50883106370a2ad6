"""What reaches an agent between two ticks, and what it sends on one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from ...robot.estimation.mounting import Reading
from ...robot.perception.scan import Scan
from ..messages import LogLine
from ..samples import RawArray


@dataclass
class Incoming:
    """The messages that have arrived. Of a stream, only the newest counts.

    Attributes:
        notices: The coordinator's, by their key in ``TOPICS``.
        outputs: Other agents', by their position in the scenario.
        measurement: A plant's.
        reading: A robot's odometry or motion capture.
        no_reading: Why there is none, if the source says.
        intruder: The sign that a real robot has the name of this simulated one.
        fix: AMCL's pose.
        scan: A robot's lidar's.
        scan_advertised: Whether a lidar that has sent nothing yet is known to be there.
        beacons: Every one, from any robot.
        statuses: Every one under this agent's name, its own too.
        requests: Every one on ``REQUEST_TOPIC``.
    """

    notices: dict[str, str] = field(default_factory=dict)
    outputs: dict[int, RawArray] = field(default_factory=dict)
    measurement: RawArray | None = None
    reading: Reading | None = None
    no_reading: str | None = None
    intruder: str | None = None
    fix: Reading | None = None
    scan: Scan | None = None
    scan_advertised: bool = False
    beacons: Sequence[Sequence[float]] = ()
    statuses: Sequence[str] = ()
    requests: Sequence[str] = ()


@dataclass
class Outgoing:
    """The messages to send, where there is one.

    Attributes:
        command: A plant's input, or a robot's twist.
        output: For ``output``.
        beacon: For ``BEACON_TOPIC``.
        status: For ``status``.
        memory: For ``MEMORY_TOPIC``.
        fix_request: Whether to ask AMCL for a pose.
        log: For the node's log.
        replies: For ``REPLY_TOPIC``, to be sent after the command.
    """

    command: Sequence[float] | None = None
    output: RawArray | None = None
    beacon: Sequence[float] | None = None
    status: str | None = None
    memory: str | None = None
    fix_request: bool = False
    log: list[LogLine] = field(default_factory=list)
    replies: list[str] = field(default_factory=list)
