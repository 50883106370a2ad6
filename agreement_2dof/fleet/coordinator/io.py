"""The inputs and outputs of the coordinator's state machine."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from ...recording.changes import Change
from ..messages import LogLine, Status
from ..samples import RawArray
from ..sightings import Beacon


@dataclass
class Incoming:
    """The messages that have arrived since the last tick.

    Attributes:
        outputs: The agents' outputs, keyed by the agent's index in the scenario.
        statuses: The agents' status reports, keyed by the agent's index. Those that come from a
            topic are still JSON.
        beacons: The robots' beacons. Those that come from a topic are still arrays.
        memories: The agents' copies of the fleet's state, as JSON.
        notices: The notices on the run's topic, from this coordinator or any other.
        requests: The operators' requests, as JSON.
    """

    outputs: Mapping[int, Sequence[RawArray]] = field(default_factory=dict)
    statuses: Mapping[int, Sequence[Status | str]] = field(default_factory=dict)
    beacons: Sequence[Beacon | Sequence[float]] = ()
    memories: Sequence[str] = ()
    notices: Sequence[str] = ()
    requests: Sequence[str] = ()


class Answer(NamedTuple):
    """The result of an operator's request.

    Attributes:
        success: Whether the request was carried out.
        message: What was done, or why the request was refused.
    """

    success: bool
    message: str


class EntryKind(Enum):
    """The subject of an entry in the run's event log."""

    RUN = "The fleet starts or stops, or is re-anchored or taken over."
    ORDER = "A goal, a shape, the graph or the noise changes, or a march waits or arrives."
    HEALTH = "An agent has a problem, or no longer has one."


class Entry(NamedTuple):
    """One entry in the run's event log, which is both logged and recorded.

    Attributes:
        t: The run time, s.
        text: What happened.
        remedy: What the operator of a live fleet can do about it, or an empty string.
    """

    t: float
    text: str
    is_warning: bool = False
    kind: EntryKind = EntryKind.RUN
    remedy: str = ""

    @property
    def message(self) -> str:
        """The text, followed by any remedy."""
        return f"{self.text}. {self.remedy}" if self.remedy else self.text


class RecordingStart(NamedTuple):
    """An instruction to start recording.

    Attributes:
        t: The run time at which the recording starts, s.
        resume: Whether the run began earlier, so that its existing file is continued.
    """

    t: float
    resume: bool


@dataclass
class Outgoing:
    """What the coordinator's node has to publish, log and record.

    Attributes:
        notices: The notices to publish, keyed as in ``TOPICS``.
        entries: New entries for the run's event log.
        log: Lines that go only to the node's log.
        recording: Set when the fleet starts, or when this coordinator takes it over.
        heartbeat: Whether it is time to publish diagnostics, record rows and show progress.
        changes: Changes of the fleet's settings, for the recording. There are none before the first
            start.
        replies: Replies for ``REPLY_TOPIC``, which must be sent after the notices.
    """

    notices: dict[str, str] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)
    log: list[LogLine] = field(default_factory=list)
    recording: RecordingStart | None = None
    heartbeat: bool = False
    changes: list[Change] = field(default_factory=list)
    replies: list[str] = field(default_factory=list)
