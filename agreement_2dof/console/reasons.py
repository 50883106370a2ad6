"""Describes an agent's state, and why it waits, for the console's list of agents."""

from __future__ import annotations

from ..errors import listed
from ..fleet.coordinator.agent_record import AgentRecord
from ..fleet.messages import Status
from ..navigation.slot import displacement


def describe(record: AgentRecord, now: float, *, absent: bool, fresh: bool) -> dict[str, str]:
    """Return an agent's ``state``, ``why`` it is in that state, and its ``mood``.

    The mood is a word that selects how the page highlights the agent.

    Args:
        record: What the agent has reported.
        now: The steady clock, s.
        absent: Whether the agent has left the fleet.
        fresh: Whether the agent's output has arrived recently.
    """
    status = record.status
    problem = record.why_unreliable(now)
    if absent:
        why = problem or (status.fault if status else "")
        return {"state": "absent", "why": why, "mood": "absent"}
    if problem or status is None:
        state, mood = ("silent", "stale") if record.is_silent(now) else ("in doubt", "bad")
        return {"state": state, "why": problem or "", "mood": mood}
    if status.fault:
        return {"state": status.state, "why": status.fault, "mood": "bad"}
    waits = _waits(status)
    notes = [displacement(status.displaced)] if status.displaced else []
    unmeasured = not status.sensing or (status.running and not fresh)
    state = status.march or status.state
    return {
        "state": "ready" if state == "idle" and not waits else state,
        "why": "; ".join(waits + notes),
        "mood": "unseen" if unmeasured else "waits" if waits else "well",
    }


def _waits(status: Status) -> list[str]:
    reasons = [
        status.waiting,
        status.blocked if status.blocked not in status.waiting else "",
        status.cut_off if status.cut_off not in status.waiting else "",
        f"waits for {listed(status.awaits)}" if status.awaits else "",
        f"does not hear {listed(status.unheard)}" if status.unheard else "",
    ]
    return list(filter(None, reasons))
