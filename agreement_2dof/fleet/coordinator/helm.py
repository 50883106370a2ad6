"""The fleet's goal and shape, as the coordinator keeps them in its run."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import listed
from ...runtime.marching.march import March
from ...runtime.marching.marcher import ARRIVAL, ARRIVED
from ...scenario.model import Order, Scenario
from ...simulation.changes import Change
from ...theory.models import steering
from ...theory.models.ground import Muster
from ...theory.models.steering import Decision, Steering
from .roster import Roster
from .shared_state import SharedState
from .whereabouts import Whereabouts


class Helm:
    """Changes the run in ``shared``. The caller revises that.

    Args:
        scenario: The fleet.
        shared: Its state.
        roster: Its agents' last outputs.
        whereabouts: Where the robots that the roster has not heard were seen.
    """

    def __init__(
        self, scenario: Scenario, shared: SharedState, roster: Roster, whereabouts: Whereabouts
    ) -> None:
        self._scenario, self._shared = scenario, shared
        self._roster, self._whereabouts = roster, whereabouts
        self._recorded = Change(0.0)
        self._told: tuple[str, March | None] | None = None

    def set_out(self) -> Decision:
        """Lay the formation out for a start, and plan any march from where the robots now are."""
        keep = bool(self._shared.run.goal)
        return self._take(
            steering.laid_out(
                self._scenario, self._steering(), self._muster(), keep_slots=keep, from_afar=True
            )
        )

    def give(self, order: Order) -> Decision:
        """Follow an ``order``, unless it has to be refused."""
        return self._take(steering.ordered(self._scenario, self._steering(), order, self._muster()))

    def regroup(self) -> None:
        """Close or open the ranks, after an agent has left or joined."""
        if self._shared.run.offsets:
            self._take(
                Decision(steering.regrouped(self._scenario, self._steering(), self._muster()))
            )

    def take_change(self, t: float) -> list[Change]:
        """Return what is new for the recording, at the run's time ``t``."""
        shared, before = self._shared, vars(self._recorded)
        parts = shared.run.goal, shared.run.offsets, shared.topology, shared.noise
        self._recorded = Change(0.0, *parts)
        news = {key: value for key, value in vars(self._recorded).items() if value != before[key]}
        return [Change(t, **news)] if news else []

    def news(self, now: float) -> list[tuple[str, bool]]:
        """Return any new sentence on the march at the time ``now``, and whether it is bad."""
        run, text = self._shared.run, None
        members = [m for m in self._roster.members if m.name not in self._shared.topology.absent]
        reports = [member.status for member in members if not member.unreliable(now)]
        reports = [each for each in reports if each and each.revision == self._shared.revision]
        awaited = {name for each in reports if each for name in each.awaits}
        held = [
            member.name
            for member in members
            if member.name in awaited
            and (member.problem(now) or not (member.status and member.status.running))
        ]
        if held:
            remedy = (
                f"`agreement fleet set absent {' '.join([*self._shared.topology.absent, *held])}`"
            )
            text = f"the march waits for {listed(held)}. If that stands for good, run {remedy}"
        elif members and [each and each.march for each in reports] == [ARRIVED] * len(members):
            text = ARRIVAL
        if text is None or (text, run.march) == self._told:
            return []
        self._told = text, run.march
        return [(text, bool(held))]

    def _take(self, decision: Decision) -> Decision:
        if not decision.refusal:
            self._shared.run = replace(self._shared.run, **decision.steering._asdict())
        return decision

    def _steering(self) -> Steering:
        return Steering(*(getattr(self._shared.run, key) for key in Steering._fields))

    def _muster(self) -> Muster:
        members, places = self._roster.members, self._roster.outputs
        yaws = np.array([member.latest[-1] for member in members])
        for at, sighting in self._whereabouts.sightings.newest.items():
            if not members[at].heard:
                places[at], yaws[at] = sighting.pose[:2], sighting.pose[2]
        return Muster(places, yaws, self._shared.topology.absent, bool(self._roster.sighted()))
