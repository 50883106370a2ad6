"""Every change of a fleet's orders: its goal, its shape, its graph and its noise."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import TIME_TOLERANCE
from ...errors import InputError
from ...formation import steering
from ...formation.space import FleetState
from ...formation.steering import Decision, Steering
from ...protocol.topology import Event
from ...recording.changes import Change
from ...scenario.model import Order, Scenario
from ...scenario.steering import live_goal, live_shape
from ...theory.analysis.check import topology_warnings
from . import live_parameters
from .io import Answer
from .robot_poses import RobotPoses
from .roster import Roster
from .shared_state import SharedState


class LiveChanges:
    """Changes the ``shared`` state, as the operator and the scenario's events ask.

    Args:
        scenario: The fleet.
        shared: Its state.
        roster: Its agents' last outputs.
        poses: Where the robots that the roster has not heard were seen.
        note: Takes the words for each event, and whether that is ``bad``.
    """

    def __init__(
        self,
        scenario: Scenario,
        shared: SharedState,
        roster: Roster,
        poses: RobotPoses,
        note: Callable[..., None],
    ) -> None:
        self._scenario, self._shared, self._note = scenario, shared, note
        self._roster, self._poses = roster, poses
        self._pending, self._recorded = scenario.timetable(), Change(0.0)

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of every live parameter."""
        shared = self._shared
        return live_parameters.to_parameters(self._scenario, shared.topology, shared.noise)

    def set_out(self) -> Decision:
        """Lay the formation out for a start, and plan any march. The caller revises the state."""
        fleet = self._scenario, self._steering(), self._muster()
        keep = bool(self._shared.run.goal)
        return self._take(steering.lay_out(*fleet, keep_slots=keep, gathering=True))

    def set_goal(self, goal: Any, frame: str) -> Answer:
        """Send the formation to a ``goal`` in this ``frame``. With None, give the goal up."""
        try:
            order = Order(0.0, () if goal is None else live_goal(self._scenario, goal, frame))
        except InputError as error:
            return self.refuse(str(error))
        return self._give(order)

    def set_formation(self, given: Any) -> Answer:
        """Change the shape to one that is ``given`` as in a scenario."""
        try:
            shape = live_shape(self._scenario, given, len(self._shared.topology.absent))
        except InputError as error:
            return self.refuse(str(error))
        return self._give(Order(0.0, shape=shape))

    def refuse(self, reason: str) -> Answer:
        """Refuse an order for this ``reason``. RViz shows no answer, so it is an event too."""
        self._note(f"refused: {reason}", bad=True)
        return Answer(False, reason)

    def set_parameters(self, values: Any) -> Answer:
        """Give live parameters these ``values``, by name: all of them, or none if one is bad.

        The answer has the doubts of ``check`` about a new graph or new links.
        """
        shared, before, topology = self._shared, self.parameters, self._shared.topology
        try:
            shared.topology, shared.noise = live_parameters.with_parameters(
                self._scenario, values, shared.topology, shared.noise
            )
        except ValueError as error:
            return Answer(False, str(error))
        changed = {name: value for name, value in self.parameters.items() if value != before[name]}
        if changed:
            shared.revise()
        for name, value in changed.items():
            items = value if isinstance(value, list) else [value]
            self._note(f"set {name} to {', '.join(map(str, items)) or 'none'}")
        warning = self._regroup(topology.absent)
        found = (
            []
            if shared.topology == topology
            else topology_warnings(self._scenario, shared.topology)
        )
        for doubt in found:
            self._note(f"check has a doubt: {doubt}", bad=True)
        cautions = filter(None, [warning, found and f"check has doubts: {' '.join(found)}"])
        return Answer(True, ". ".join(f"Changed, but {each}" for each in cautions))

    def resume_from(self, t: float) -> None:
        """Take the scenario's events up to the time ``t`` to have happened."""
        self._pending = [
            each for each in self._scenario.timetable() if each.at > t + TIME_TOLERANCE
        ]

    def apply_events(self, t: float, now: float) -> None:
        """Apply those of the scenario that are due by the run's time ``t``, at the time ``now``."""
        shared = self._shared
        while self._pending and self._pending[0].at <= t + TIME_TOLERANCE:
            if not isinstance(event := self._pending[0], Event):
                self._give(event)
                del self._pending[0]
                continue
            absent, after = shared.topology.absent, shared.topology.after(event)
            # A change of voters on the lesser side of a split could give both sides a majority.
            changes_voters = self._scenario.robots and after.absent != absent
            if changes_voters and not self._roster.hears_majority(now, absent):
                return
            del self._pending[0]
            shared.topology = after
            self._note(str(event))
            self._regroup(absent)
            shared.revise()

    def take_change(self, t: float) -> list[Change]:
        """Return what is new for the recording, at the run's time ``t``."""
        shared, before = self._shared, vars(self._recorded)
        parts = shared.run.goal, shared.run.offsets, shared.topology, shared.noise
        self._recorded = Change(0.0, *parts)
        news = {key: value for key, value in vars(self._recorded).items() if value != before[key]}
        return [Change(t, **news)] if news else []

    def _give(self, order: Order) -> Answer:
        fleet = self._steering(), order, self._muster()
        decision = self._take(steering.apply_order(self._scenario, *fleet))
        self._note(text := decision.describe(order), bad=bool(decision.refusal or decision.warning))
        if not decision.refusal:
            self._shared.revise()
        return Answer(not decision.refusal, text)

    def _regroup(self, absent: tuple[str, ...]) -> str | None:
        """Close or open the ranks if other agents are absent than these, and return any warning."""
        if not self._shared.run.offsets or set(absent) == set(self._shared.topology.absent):
            return None
        warning = self._take(
            steering.regroup(self._scenario, self._steering(), self._muster())
        ).warning
        if warning:
            self._note(warning, bad=True)
        return warning

    def _take(self, decision: Decision) -> Decision:
        if not decision.refusal:
            self._shared.run = replace(self._shared.run, **decision.steering._asdict())
        return decision

    def _steering(self) -> Steering:
        return Steering(*(getattr(self._shared.run, key) for key in Steering._fields))

    def _muster(self) -> FleetState:
        members, places = self._roster.members, self._roster.outputs
        yaws = np.array([member.latest[-1] for member in members])
        for at, sighting in self._poses.sightings.newest.items():
            if not members[at].heard:
                places[at], yaws[at] = sighting.pose[:2], sighting.pose[2]
        return FleetState(places, yaws, self._shared.topology.absent, bool(self._roster.sighted()))
