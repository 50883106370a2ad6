"""What a viewer has heard of a fleet, as plain values."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...fleet.samples import RawArray


@dataclass
class Received:
    """The messages that have arrived since the last look.

    Attributes:
        scenarios: One from each coordinator that was discovered, as JSON.
        notices: From all of the coordinator's latched topics.
        events: The coordinator's, each as ``[t, text]`` in JSON.
        outputs: Each agent's newest, by its name.
        statuses: Each agent's, by its name.
    """

    scenarios: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    events: list[str] = field(default_factory=list)
    outputs: dict[str, RawArray] = field(default_factory=dict)
    statuses: dict[str, list[str]] = field(default_factory=dict)
