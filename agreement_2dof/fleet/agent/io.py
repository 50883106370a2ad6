"""The inputs and outputs of an agent's state machine on one tick."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ...robot.estimation.mounting import Reading
from ...robot.perception.scan import Scan
from ..messages import LogLine, Status
from ..records import encode
from ..samples import RawArray
from ..sightings import Beacon


@dataclass(slots=True)
class Incoming:
    """The messages that have arrived since the last tick. Only the newest of a stream is kept.

    Attributes:
        notices: The coordinator's notices, keyed as in ``TOPICS``.
        outputs: The other agents' outputs, keyed by the agent's index in the scenario.
        measurement: A plant's measured output.
        reading: A robot's pose from odometry or motion capture.
        no_reading: Why there is no reading, if the pose source gives a reason.
        intruder: A description of the evidence that a real robot has this simulated robot's name.
        fix: A robot's pose from AMCL.
        scan: A robot's lidar scan.
        scan_advertised: Whether a lidar is known to exist, although it has not sent a scan yet.
        beacons: All beacons that have arrived, from any robot. Those from a topic are still arrays.
        statuses: All status reports under this agent's name, including its own.
        requests: All requests on ``REQUEST_TOPIC``.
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
    beacons: Sequence[Beacon | Sequence[float]] = ()
    statuses: Sequence[str] = ()
    requests: Sequence[str] = ()


@dataclass
class Report:
    """An agent's status report, which is encoded only if a topic has to carry it."""

    status: Status

    @cached_property
    def text(self) -> str:
        """The status as JSON."""
        return encode(self.status)


@dataclass(slots=True)
class Outgoing:
    """The messages to send after one tick. A field is None or empty if there is nothing to send.

    Attributes:
        command: A plant's input, or a robot's twist.
        output: The message for the agent's ``output`` topic.
        beacon: The message for ``BEACON_TOPIC``.
        report: The message for the agent's ``status`` topic.
        memory: The message for ``MEMORY_TOPIC``.
        fix_request: Whether to ask AMCL for a pose.
        log: Lines for the node's log.
        replies: Replies for ``REPLY_TOPIC``, which must be sent after the command.
    """

    command: Sequence[float] | None = None
    output: RawArray | None = None
    beacon: Beacon | None = None
    report: Report | None = None
    memory: str | None = None
    fix_request: bool = False
    log: list[LogLine] = field(default_factory=list)
    replies: list[str] = field(default_factory=list)
