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
        self.topology, self.noise = scenario.topology, scenario.injection
        self.run = Run(shape=scenario.formation, goal=scenario.goal)
        self._revisions = dict.fromkeys(TOPICS, 0)
        self._due = set(TOPICS)

    @property
    def revision(self) -> int:
        """That of the newest part. Parts differ only between a ``recall`` and a ``revise``."""
        return max(self._revisions.values())

    def revise(self) -> None:
        """Make the state as it stands replace all earlier ones."""
        self._revisions = dict.fromkeys(TOPICS, self.revision + 1)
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
        """Take over each part of the agents' ``memories`` that is newer than this state's.

        Returns the run, if any part was.
        """
        before = dict(self._revisions)
        for notice in self._decoded(memories):
            if notice.fleet != self._fleet or not notice.run or notice.run.phase == DONE:
                continue
            for part in TOPICS:
                value, revision = getattr(notice, part), notice.revisions.get(part, notice.revision)
                if value is not None and revision > self._revisions[part]:
                    setattr(
                        self, part, self._with_own_anchorings(value) if part == "run" else value
                    )
                    self._revisions[part] = revision
        if self._revisions == before:
            return None
        self._due.clear()
        return self.run

    def rival(self, notices: Iterable[str]) -> Notice | None:
        """Return the last of these ``notices`` that another coordinator has sent."""
        others = [each for each in self._decoded(notices) if each.session != self.session]
        return others[-1] if others else None

    def is_younger_than(self, rival: Notice, now: float) -> bool:
        """Return whether the sender of ``rival`` was there first, as of the time ``now``."""
        return now - self.born < rival.age + _AGE_SLACK

    def _with_own_anchorings(self, run: Run) -> Run:
        """A re-anchoring that this coordinator knows of is kept, since it tells of the floor."""
        mine = self.run
        later = {
            name: count
            for name, count in mine.anchorings.items()
            if count > run.anchorings.get(name, 0)
        }
        origins = {name: mine.origins[name] for name in later if name in mine.origins}
        return replace(run, origins=run.origins | origins, anchorings=run.anchorings | later)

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
