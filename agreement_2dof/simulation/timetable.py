"""A scenario's events, goals and shapes, given to an offline fleet as a coordinator would."""

from __future__ import annotations

import numpy as np

from ..arrays import TIME_TOLERANCE, Array
from ..formation import steering
from ..protocol.batch import AgentBatch
from ..protocol.topology import Event
from ..recording.changes import Change
from ..scenario.model import Order, Scenario


class Timetable:
    """Steers the ``batch`` of all agents of ``scenario``.

    Attributes:
        refusal: Why the fleet is not started: its first goal is out of reach.
        events: What has been ordered, as seconds and words.
        changes: The same, for a recording.
    """

    def __init__(self, scenario: Scenario, batch: AgentBatch) -> None:
        self._scenario, self._batch = scenario, batch
        self._pending = scenario.timetable()[::-1]
        self._muster = steering.initial_fleet_state(scenario)
        self.events: list[tuple[float, str]] = []
        self.changes: list[Change] = []
        opening = steering.opening(scenario)
        self.refusal = opening.refusal
        self._steer(0.0, opening.steering)
        if scenario.goal:
            self.events.append((0.0, opening.words(Order(0.0, scenario.goal))))

    @property
    def offsets(self) -> Array:
        """The latest formation, one row an agent."""
        return np.array(self._steering.offsets)

    def is_due(self, t: float) -> bool:
        """Return whether anything is to happen by the time ``t``."""
        return bool(self._pending) and self._pending[-1].at <= t + TIME_TOLERANCE

    def apply(self, t: float, outputs: Array, yaws: Array) -> None:
        """Do what is due at the time ``t``, to agents with these ``outputs`` and ``yaws``.

        Of several runs, the first one's outputs decide who gets which slot.
        """
        while self.is_due(t):
            entry = self._pending.pop()
            self._muster = self._muster._replace(places=outputs[:, :, 0].T, yaws=yaws)
            if isinstance(entry, Event):
                self._rewire(t, entry, outputs)
                continue
            decision = steering.ordered(self._scenario, self._steering, entry, self._muster)
            self.events.append((t, decision.words(entry)))
            if not decision.refusal:
                self._steer(t, decision.steering)

    def _rewire(self, t: float, event: Event, outputs: Array) -> None:
        batch = self._batch
        batch.start(outputs, batch.rewire(batch.topology.after(event)))
        self.events.append((t, str(event)))
        self.changes.append(Change(t, topology=batch.topology))
        if batch.topology.absent != self._muster.absent:
            self._muster = self._muster._replace(absent=batch.topology.absent)
            new, _, warning = steering.regrouped(self._scenario, self._steering, self._muster)
            self._steer(t, new)
            self.events += [(t, warning)] if warning else []

    def _steer(self, t: float, new: steering.Steering) -> None:
        self._steering = new
        self._batch.steer(self.offsets, new.march)
        self.changes.append(Change(t, new.goal, new.offsets))
