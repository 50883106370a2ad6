"""The messages that the console has received from a fleet, as plain values."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...fleet.samples import RawArray


@dataclass
class Received:
    """The messages that have arrived since the last poll.

    Attributes:
        scenarios: The scenario of each newly discovered coordinator, as JSON.
        notices: The messages on the coordinator's latched notice topics.
        events: The coordinator's events, each as ``[t, text]`` in JSON.
        outputs: Each agent's newest output, by agent name.
        statuses: Each agent's status messages, by agent name.
    """

    scenarios: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    events: list[str] = field(default_factory=list)
    outputs: dict[str, RawArray] = field(default_factory=dict)
    statuses: dict[str, list[str]] = field(default_factory=dict)
