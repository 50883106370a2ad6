"""What reaches the coordinator between two ticks, and what it has to send and record."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from ...recording.changes import Change
from ..messages import LogLine
from ..samples import RawArray


@dataclass
class Incoming:
    """Every message that has arrived.

    Attributes:
        outputs: The agents', by their position in the scenario.
        statuses: The same for their reports.
        beacons: The robots'.
        memories: The agents' copies of the fleet's state.
        notices: Those on the run's topic, from any coordinator.
        requests: The operators'.
    """

    outputs: Mapping[int, Sequence[RawArray]] = field(default_factory=dict)
    statuses: dict[int, Sequence[str]] = field(default_factory=dict)
    beacons: Sequence[Sequence[float]] = ()
    memories: Sequence[str] = ()
    notices: Sequence[str] = ()
    requests: Sequence[str] = ()


class Answer(NamedTuple):
    """The reply to an operator's request.

    Attributes:
        success: Whether it was carried out.
        message: What was done, or why not.
    """

    success: bool
    message: str


class EntryKind(Enum):
    """What an event of the run is about."""

    RUN = "The fleet starts or stops, or is re-anchored or taken over."
    ORDER = "A goal, a shape, the graph or the noise changes, or a march waits or arrives."
    HEALTH = "An agent has a problem, or no longer has one."


class Entry(NamedTuple):
    """One event of the run, for the log and the recording.

    Attributes:
        t: The run's time, s.
        text: What happened.
        bad: Whether it is a warning.
        kind: What it is about.
        remedy: What the operator of a live fleet can do about it, if anything.
    """

    t: float
    text: str
    bad: bool = False
    kind: EntryKind = EntryKind.RUN
    remedy: str = ""

    @property
    def message(self) -> str:
        """The text, followed by any remedy."""
        return f"{self.text}. {self.remedy}" if self.remedy else self.text


class Recording(NamedTuple):
    """An order to record from here on.

    Attributes:
        t: The run's time, s.
        resume: Whether the run began earlier, so that its file is carried on.
    """

    t: float
    resume: bool


@dataclass
class Outgoing:
    """What the coordinator has decided.

    Attributes:
        notices: The newest for each key of ``TOPICS`` that has one.
        entries: Events of the run.
        log: For the node's log alone.
        recording: Set when the fleet starts, or is taken over.
        heartbeat: Whether diagnostics, rows and progress are due.
        changes: Of the fleet's orders, for the recording. None comes before the first start.
        replies: For ``REPLY_TOPIC``, to be sent after the notices.
    """

    notices: dict[str, str] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)
    log: list[LogLine] = field(default_factory=list)
    recording: Recording | None = None
    heartbeat: bool = False
    changes: list[Change] = field(default_factory=list)
    replies: list[str] = field(default_factory=list)
