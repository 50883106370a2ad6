"""Whose outputs an agent listens to, and which of their messages it accepts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ..samples import Inbox, RawArray
from .spec import AgentSpec

#: The time, s, for which an agent stays subscribed once it has no need to. That outlasts a
#: neighbour's fade, and spares the network the discovery of a robot that comes and goes.
_LINGER = 5.0
#: The time between two reviews of whom to listen to, s.
_REVIEW_PERIOD = 0.25


class OutputSubscriptions:
    """The agents whose outputs one agent needs, by their index in the fleet.

    Attributes:
        sources: The agents to listen to.
    """

    def __init__(self, spec: AgentSpec) -> None:
        self._period = spec.batch.period
        self._inbox = Inbox(spec.fleet, spec.batch.axes)
        self._since: dict[int, float] = {}
        self._until: dict[int, float] = {}
        self._until_review = 0.0
        self.sources: frozenset[int] = frozenset()

    @property
    def dropped(self) -> int:
        """The number of messages that were refused."""
        return self._inbox.dropped

    def request_review(self) -> None:
        """Make a review due on the next tick."""
        self._until_review = 0.0

    def is_review_due(self, elapsed: int) -> bool:
        """Let some ticks pass, and return whether it is time to call ``review``."""
        self._until_review -= elapsed * self._period
        return self._until_review <= 0

    def review(self, now: float, needed: Iterable[int]) -> None:
        """Listen to the agents that are needed now, and to those that were needed lately."""
        self._until_review = _REVIEW_PERIOD
        self._until.update(dict.fromkeys(needed, now + _LINGER))
        self._until = {source: until for source, until in self._until.items() if until >= now}
        if self._until.keys() != self.sources:
            self._since = {source: self._since.get(source, now) for source in self._until}
            self.sources = frozenset(self._until)

    def seconds_listened(self, source: int, now: float) -> float:
        """Return for how long an agent has been listened to, or 0 if it is not."""
        return now - self._since.get(source, now)

    def admit(self, outputs: Mapping[int, RawArray]) -> dict[int, RawArray]:
        """Return the outputs that are well-formed, in order and of this fleet."""
        return self._inbox.admit_all(outputs)
