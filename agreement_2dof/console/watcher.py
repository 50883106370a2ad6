"""Discovers which fleet is running, and follows it from one run to the next."""

from __future__ import annotations

import contextlib
import json
import math
from typing import Any

from ..errors import InputError
from ..fleet.messages import TOPICS, Notice, fleet_id, read_fleet_id
from ..fleet.records import decode
from ..ros.viewer.received import Received
from ..scenario.load import make_scenario
from ..scenario.model import Scenario
from .fleet_view import COORDINATOR_SILENCE, FleetView
from .history import EventLog

#: Maximum number of fleets whose scenario and notices are kept, including the one that is shown.
_MAX_FLEETS = 4
#: A coordinator's last event arrives within this time after its last notice, s.
_LAST_EVENT_DELAY = 1.0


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
        self._error = ""
        self._scenarios: dict[int, Scenario] = {}
        self._notices: dict[int, dict[str, tuple[float, Notice]]] = {}

    def read_scenarios(self, texts: list[str]) -> None:
        """Parse the scenarios in ``texts``. This is slow, but changes nothing that a page reads."""
        for text in texts[-_MAX_FLEETS:]:
            try:
                scenario = make_scenario(**json.loads(text))
            except (InputError, ValueError, TypeError, RecursionError) as error:
                self._error = f"A coordinator's scenario cannot be read here: {error}"
            else:
                self._error = ""
                _keep_recent(
                    self._scenarios, fleet_id(scenario.fingerprint, simulated=False), scenario
                )

    def update(self, now: float, received: Received) -> None:
        """Process the messages received at the steady time ``now``, and update ``sections``."""
        self.events.add(received.events, now)
        for text in received.notices:
            with contextlib.suppress(ValueError):
                notice = decode(Notice, text)
                parts = {part: (now, notice) for part in TOPICS if getattr(notice, part)}
                _keep_recent(
                    self._notices, notice.fleet, self._notices.get(notice.fleet, {}) | parts
                )
        last_notice = self.view.coordinated if self.view else -math.inf
        if self.view:
            self._feed(self.view, now, received)
        if view := self._successor(now):
            self.view = view
            self.generation += 1
            self.events.forget(last_notice + _LAST_EVENT_DELAY)
            self._feed(view, now, received)
        shown = {"scene": self.view.scene, **self.view.snapshot(now)} if self.view else {}
        self.sections = {"trouble": self._error, **shown}

    def _feed(self, view: FleetView, now: float, received: Received) -> None:
        view.update_agents(now, received)
        view.apply_notices(
            now, [(part, *last) for part, last in self._notices.get(view.id, {}).items()]
        )

    def _successor(self, now: float) -> FleetView | None:
        """Return a view of the most recently active fleet if a new view is due, or else None."""
        view = self.view
        if view and view.superseded:
            parts = self._notices.get(view.id, {})
            session = max(parts.values(), key=lambda last: last[0])[1].session
            for part in [part for part, (_, each) in parts.items() if each.session != session]:
                del parts[part]
            return FleetView(view.scenario, simulated=view.simulated)
        if view and now - view.coordinated < COORDINATOR_SILENCE:
            return None
        for fleet, parts in reversed(self._notices.items()):
            fingerprint, simulated = read_fleet_id(fleet)
            real = fleet_id(fingerprint, simulated=False)
            active = "run" in parts and now - parts["run"][0] < COORDINATOR_SILENCE
            if active and real in self._scenarios and not (view and fleet == view.id):
                return FleetView(self._scenarios[real], simulated=simulated)
        return None


def _keep_recent(recent: dict[int, Any], fleet: int, value: Any) -> None:
    recent.pop(fleet, None)
    recent[fleet] = value
    if len(recent) > _MAX_FLEETS:
        del recent[next(iter(recent))]
