"""Builds the frames for one browser. A frame is built only on request, so frames never queue."""

from __future__ import annotations

import json
import math
from typing import Any

from .watcher import Watcher


class Feed:
    """Tracks which parts of the fleet's state one browser has already been sent."""

    def __init__(self, watcher: Watcher) -> None:
        self._watcher = watcher
        self._generation: int | None = None
        self._sent: dict[str, Any] = {}
        self._t = -math.inf
        self._event = 0

    def frame(self, now: float) -> str:
        """Return a JSON frame with the steady time ``now`` and the changes since the last frame."""
        watcher = self._watcher
        view = self._watcher.view
        if reset := self._generation != watcher.generation:
            self._generation = watcher.generation
            self._sent = {}
            self._t = -math.inf
            self._event = 0
        changed = {
            name: section
            for name, section in watcher.sections.items()
            if name not in self._sent or self._sent[name] != section
        }
        self._sent = watcher.sections
        width = len(view.scenario.names) * view.scenario.axes if view else 0
        rows = view.history.after(self._t, width) if view else []
        events = watcher.events.after(self._event)
        self._t = rows[-1].t if rows else self._t
        self._event = events[-1][0] if events else self._event
        frame = {"now": now, "anew": reset, "changed": changed, "rows": rows, "events": events}
        return json.dumps(frame, separators=(",", ":"))
