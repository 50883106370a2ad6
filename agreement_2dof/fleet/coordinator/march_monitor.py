"""Logs which robots a march is waiting for, and when the march has arrived."""

from __future__ import annotations

from ...errors import listed
from ...navigation.marching.march import ARRIVAL, ARRIVED, March
from .agent_record import AgentRecord
from .io import Entry, EntryKind
from .roster import Roster
from .shared_state import SharedState


class MarchMonitor:
    """Follows a march by the reports of the agents that have the current revision of the state."""

    def __init__(self, shared: SharedState, roster: Roster) -> None:
        self._shared = shared
        self._roster = roster
        #: The last message that was logged, and the march that it was about.
        self._last_logged: tuple[str, March | None] | None = None

    def new_entries(self, now: float, t: float) -> list[Entry]:
        """Return a log entry at run time ``t`` if the march has newly been held up or arrived."""
        absent = self._shared.topology.absent
        present = [record for record in self._roster.agents if record.name not in absent]
        reports = [each.status for each in present if each.status and not each.why_unreliable(now)]
        reports = [status for status in reports if status.revision == self._shared.revision]
        awaited = {name for status in reports for name in status.awaits}
        held = [each.name for each in present if each.name in awaited and _cannot_drive(each, now)]
        if held:
            command = f"`agreement fleet set absent {' '.join([*absent, *held])}`"
            text = f"the march waits for {listed(held)}"
            remedy = f"If that stands for good, run {command}"
            entry = Entry(t, text, is_warning=True, kind=EntryKind.ORDER, remedy=remedy)
        elif present and [status.march for status in reports] == [ARRIVED] * len(present):
            entry = Entry(t, ARRIVAL, kind=EntryKind.ORDER)
        else:
            return []
        logged = entry.message, self._shared.run.march
        if logged == self._last_logged:
            return []
        self._last_logged = logged
        return [entry]


def _cannot_drive(record: AgentRecord, now: float) -> bool:
    return bool(record.why_not_ready(now)) or not (record.status and record.status.running)
