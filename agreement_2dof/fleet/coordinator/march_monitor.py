"""What the coordinator says of a march: whom it waits for, and that it has arrived."""

from __future__ import annotations

from ...errors import listed
from ...navigation.marching.march import March
from ...navigation.marching.marcher import ARRIVAL, ARRIVED
from .io import Entry, EntryKind
from .roster import Member, Roster
from .shared_state import SharedState


class MarchMonitor:
    """Goes by the reports in ``roster`` of agents that have heard the ``shared`` state."""

    def __init__(self, shared: SharedState, roster: Roster) -> None:
        self._shared, self._roster = shared, roster
        self._told: tuple[str, March | None] | None = None

    def news(self, now: float, t: float) -> list[Entry]:
        """Return any new event of the march, dated at the run's time ``t``."""
        shared, absent = self._shared, self._shared.topology.absent
        members = [each for each in self._roster.members if each.name not in absent]
        reports = [each.status for each in members if each.status and not each.unreliable(now)]
        reports = [each for each in reports if each.revision == shared.revision]
        awaited = {name for each in reports for name in each.awaits}
        if held := [each.name for each in members if each.name in awaited and _is_held(each, now)]:
            command = f"`agreement fleet set absent {' '.join([*absent, *held])}`"
            text = f"the march waits for {listed(held)}"
            remedy = f"If that stands for good, run {command}"
        elif members and [each.march for each in reports] == [ARRIVED] * len(members):
            text, remedy = ARRIVAL, ""
        else:
            return []
        entry = Entry(t, text, bool(held), EntryKind.ORDER, remedy)
        before, self._told = self._told, (entry.message, shared.run.march)
        return [] if self._told == before else [entry]


def _is_held(member: Member, now: float) -> bool:
    return bool(member.problem(now)) or not (member.status and member.status.running)
