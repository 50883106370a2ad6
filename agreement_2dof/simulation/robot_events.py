"""The events of an offline run of robots, as their agents' reports show them."""

from __future__ import annotations

from ..fleet.messages import Status
from ..navigation.slot import displacement


class RobotEvents:
    """Notes when each robot holds, resumes, stops, is blocked or stands beside its slot.

    An agent reports at once when its state changes, so a hold or a stop is dated to the tick. It
    tells of the rest in its regular reports, which are half a second apart.

    Attributes:
        events: What has happened, as seconds and words.
    """

    def __init__(self) -> None:
        self._last: dict[str, Status] = {}
        self._holding: set[str] = set()
        self.events: list[tuple[float, str]] = []

    @property
    def stopped(self) -> dict[str, str]:
        """Why each robot that has stopped on a fault did so, or why it is blocked at present."""
        return {
            name: status.fault or f"it is blocked: {status.blocked}"
            for name, status in self._last.items()
            if status.fault or status.blocked
        }

    def note(self, t: float, name: str, status: Status) -> None:
        """Take a report that the agent with this name sent at the run's time ``t``."""
        before = self._last.get(name, Status(status.fleet, status.session))
        self._last[name] = status
        news = []
        if status.fault:
            if status.fault != before.fault:
                news.append(f"stopped: {status.fault}")
        elif not status.running:
            # At the start, every robot holds for a moment, and then gives no reason.
            reason = status.waiting or (status.cut_off if before.running else "")
            if reason and name not in self._holding:
                self._holding.add(name)
                news.append(f"holds: {reason}")
        elif name in self._holding or (before.blocked and not status.blocked):
            self._holding.discard(name)
            news.append("resumes")
        if status.blocked and not before.blocked:
            news.append(f"is blocked: {status.blocked}")
        if status.displaced and not before.displaced:
            news.append(displacement(status.displaced))
        self.events += [(t, f"{name} {text}") for text in news]
