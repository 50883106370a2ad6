"""The state that the coordinator publishes, and how it outlives the coordinator."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from ...scenario.model import Scenario
from ..messages import DONE, TOPICS, Notice, Run
from ..records import decode, encode

#: Seconds of doubt about which of two coordinators is the older. Within it, both give way.
_AGE_SLACK = 0.1


class SharedState:
    """The topology, the noise and the run, under one revision.

    Each agent latches the last state that it heard, and ``recall`` takes a newer one over.

    Args:
        scenario: Gives the state at the start.
        fleet: The id that the notices carry.
        session: Of this coordinator.
        now: The steady clock at its start, s.
    """

    def __init__(self, scenario: Scenario, fleet: int, session: int, now: float) -> None:
        self._scenario, self._fleet = scenario, fleet
        self.session, self.born = session, now
        self.topology, self.noise, self.run = scenario.topology, scenario.injection, Run()
        self.revision = 0
        self._due = set(TOPICS)

    def revise(self) -> None:
        """Make the state as it stands replace all earlier ones."""
        self.revision += 1
        self.repeat(*TOPICS)

    def repeat(self, *parts: str) -> None:
        """Have these ``parts`` sent again, under the same revision."""
        self._due.update(parts)

    def take_notices(self, now: float) -> dict[str, str]:
        """Return the notices that are due at the time ``now``, by their key in ``TOPICS``."""
        head = self._fleet, self.session, self.revision, now - self.born
        due, self._due = self._due, set()
        return {
            part: encode(Notice(*head, **{part: getattr(self, part)}))
            for part in TOPICS
            if part in due
        }

    @property
    def has_news(self) -> bool:
        """Whether a notice is due."""
        return bool(self._due)

    def recall(self, memories: Iterable[str]) -> Run | None:
        """Take over the newest of the agents' ``memories``, if it is newer, and return its run.

        A re-anchoring that this coordinator knows of is kept, since it tells of the floor itself.
        """
        for notice in sorted(self._decoded(memories), key=lambda notice: -notice.revision):
            mine, run = self.run, notice.run
            if notice.fleet != self._fleet or notice.revision <= self.revision:
                continue
            if notice.topology and notice.noise and run and run.phase != DONE:
                later = {
                    name: count
                    for name, count in mine.anchorings.items()
                    if count > run.anchorings.get(name, 0)
                }
                origins = {name: mine.origins[name] for name in later if name in mine.origins}
                self.run = replace(
                    run, origins=run.origins | origins, anchorings=run.anchorings | later
                )
                self.topology, self.noise = notice.topology, notice.noise
                self.revision, self._due = notice.revision, set()
                return run
        return None

    def rival(self, notices: Iterable[str]) -> Notice | None:
        """Return the last of these ``notices`` that another coordinator has sent."""
        others = [each for each in self._decoded(notices) if each.session != self.session]
        return others[-1] if others else None

    def is_younger_than(self, rival: Notice, now: float) -> bool:
        """Return whether the sender of ``rival`` was there first, as of the time ``now``."""
        return now - self.born < rival.age + _AGE_SLACK

    def _decoded(self, texts: Iterable[str]) -> list[Notice]:
        notices = []
        for text in texts:
            try:
                notice = decode(Notice, text)
                if notice.fleet == self._fleet:
                    notice.check(self._scenario.names, self._scenario.axes)
            except ValueError:
                continue
            notices.append(notice)
        return notices
