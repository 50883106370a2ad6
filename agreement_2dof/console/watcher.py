"""Discovers which fleet is running, and follows it from one run to the next."""

from __future__ import annotations

import contextlib
import json
import math
from typing import Any

from ..errors import InputError
from ..fleet.messages import TOPICS, Notice, fleet_id
from ..fleet.records import decode
from ..ros.viewer.received import Received
from ..scenario.load import make_scenario
from ..scenario.model import Scenario
from .fleet_view import COORDINATOR_SILENCE, FleetView
from .history import EventLog

#: Maximum number of fleets whose scenario and notices are kept, including the one that is shown.
_MOST_FLEETS = 4
#: A coordinator's last event arrives within this time after its last notice, s.
_LAST_WORDS = 1.0


class Watcher:
    """Shows one fleet, and switches to another only when the first's coordinator falls silent."""

    def __init__(self) -> None:
        self.view: FleetView | None = None
        self.events = EventLog()
        #: Incremented for each new view. A page discards its state when this number changes.
        self.generation = 0
        #: The data that a page shows, by section. A section is replaced, and never changed in
        #: place.
        self.sections: dict[str, Any] = {}
        self._trouble = ""
        self._scenarios: dict[int, Scenario] = {}
        self._notices: dict[int, dict[str, tuple[float, Notice]]] = {}

    def learn(self, texts: list[str]) -> None:
        """Parse the scenarios in ``texts``. This is slow, but changes nothing that a page reads."""
        for text in texts[-_MOST_FLEETS:]:
            try:
                scenario = make_scenario(**json.loads(text))
            except (InputError, ValueError, TypeError, RecursionError) as error:
                self._trouble = f"A coordinator's scenario cannot be read here: {error}"
            else:
                self._trouble = ""
                _keep(self._scenarios, fleet_id(scenario.fingerprint, simulated=False), scenario)

    def update(self, now: float, received: Received) -> None:
        """Process the messages received at the steady time ``now``, and update ``sections``."""
        self.events.hear(received.events, now)
        for text in received.notices:
            with contextlib.suppress(ValueError):
                notice = decode(Notice, text)
                parts = {part: (now, notice) for part in TOPICS if getattr(notice, part)}
                _keep(self._notices, notice.fleet, self._notices.get(notice.fleet, {}) | parts)
        spoke = self.view.coordinated if self.view else -math.inf
        if self.view:
            self._feed(self.view, now, received)
        if view := self._successor(now):
            self.view, self.generation = view, self.generation + 1
            self.events.forget(spoke + _LAST_WORDS)
            self._feed(view, now, received)
        shown = {"scene": self.view.scene, **self.view.look(now)} if self.view else {}
        self.sections = {"trouble": self._trouble, **shown}

    def _feed(self, view: FleetView, now: float, received: Received) -> None:
        view.listen(now, received)
        view.obey(now, [(part, *last) for part, last in self._notices.get(view.id, {}).items()])

    def _successor(self, now: float) -> FleetView | None:
        """Return a view of the most recently active fleet if a new view is due, or else None."""
        view = self.view
        if view and view.over:
            parts = self._notices.get(view.id, {})
            session = max(parts.values(), key=lambda last: last[0])[1].session
            for part in [part for part, (_, each) in parts.items() if each.session != session]:
                del parts[part]
            return FleetView(view.scenario, simulated=view.simulated)
        if view and now - view.coordinated < COORDINATOR_SILENCE:
            return None
        for fleet, parts in reversed(self._notices.items()):
            real = fleet_id(fleet, simulated=False)
            speaks = "run" in parts and now - parts["run"][0] < COORDINATOR_SILENCE
            if speaks and real in self._scenarios and not (view and fleet == view.id):
                return FleetView(self._scenarios[real], simulated=fleet != real)
        return None


def _keep(recent: dict[int, Any], fleet: int, value: Any) -> None:
    recent.pop(fleet, None)
    recent[fleet] = value
    if len(recent) > _MOST_FLEETS:
        del recent[next(iter(recent))]
