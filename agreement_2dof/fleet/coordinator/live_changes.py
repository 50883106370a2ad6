"""Changes to a fleet's goal, shape, graph and noise while the coordinator is running."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...arrays import TIME_TOLERANCE
from ...errors import InputError
from ...formation import steering
from ...formation.space import FleetState
from ...formation.steering import Decision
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
    """Applies the operator's commands and the scenario's events to the shared state.

    Args:
        scenario: The fleet.
        shared: The state to change.
        roster: The source of the agents' latest outputs.
        poses: The source of the poses of robots whose outputs have not arrived.
        log_event: Called with the text of each event, and optionally with ``is_warning``.
    """

    def __init__(
        self,
        scenario: Scenario,
        shared: SharedState,
        roster: Roster,
        poses: RobotPoses,
        log_event: Callable[..., None],
    ) -> None:
        self._scenario = scenario
        self._shared = shared
        self._roster = roster
        self._poses = poses
        self._log_event = log_event
        #: The scenario's events that have not been applied yet, in order of time.
        self._pending = scenario.timetable()
        #: The settings that the recording already has.
        self._recorded = Change(0.0)

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of every live parameter."""
        shared = self._shared
        return live_parameters.to_parameters(self._scenario, shared.topology, shared.noise)

    def plan_start(self) -> Decision:
        """Lay out the formation and plan any march for a start. The caller revises the state."""
        decision = steering.lay_out(
            self._scenario,
            self._shared.steering,
            self._fleet_state(),
            keep_slots=bool(self._shared.run.goal),
            gathering=True,
        )
        self._apply_unless_refused(decision)
        return decision

    def set_goal(self, goal: Any, frame: str) -> Answer:
        """Send the formation to a goal in the given frame, or clear the goal if it is None."""
        try:
            order = Order(0.0, () if goal is None else live_goal(self._scenario, goal, frame))
        except InputError as error:
            return self.refuse(str(error))
        return self._execute(order)

    def set_formation(self, description: Any) -> Answer:
        """Change the shape, which is described as under a scenario's ``formation`` key."""
        try:
            shape = live_shape(self._scenario, description, len(self._shared.topology.absent))
        except InputError as error:
            return self.refuse(str(error))
        return self._execute(Order(0.0, shape=shape))

    def refuse(self, reason: str) -> Answer:
        """Return a refusal, and log it as an event too, because RViz shows no replies."""
        self._log_event(f"refused: {reason}", is_warning=True)
        return Answer(False, reason)

    def set_parameters(self, values: Any) -> Answer:
        """Set live parameters from a mapping of names to values. If one is invalid, set none.

        The answer includes the warnings that ``check`` gives about a new graph or new links.
        """
        shared = self._shared
        old_values = self.parameters
        old_topology = shared.topology
        try:
            topology, noise = live_parameters.with_parameters(
                self._scenario, values, old_topology, shared.noise
            )
        except ValueError as error:
            return Answer(False, str(error))
        shared.set_topology(topology)
        shared.set_noise(noise)
        for name, value in (new_values := self.parameters).items():
            if value != old_values[name]:
                items = value if isinstance(value, list) else [value]
                self._log_event(f"set {name} to {', '.join(map(str, items)) or 'none'}")
        if new_values != old_values:
            shared.revise()
        cautions = []
        if warning := self._regroup(old_topology.absent):
            cautions.append(warning)
        if topology != old_topology and (warnings := topology_warnings(self._scenario, topology)):
            for warning in warnings:
                self._log_event(f"check has a doubt: {warning}", is_warning=True)
            cautions.append(f"check has doubts: {' '.join(warnings)}")
        return Answer(True, ". ".join(f"Changed, but {each}" for each in cautions))

    def resume_from(self, t: float) -> None:
        """Treat the scenario's events up to run time ``t`` as already applied."""
        self._pending = [
            each for each in self._scenario.timetable() if each.at > t + TIME_TOLERANCE
        ]

    def apply_events(self, t: float, now: float) -> None:
        """Apply the scenario's events that are due by run time ``t``."""
        shared = self._shared
        while self._pending and self._pending[0].at <= t + TIME_TOLERANCE:
            if not isinstance(event := self._pending[0], Event):
                self._execute(event)
                del self._pending[0]
                continue
            absent = shared.topology.absent
            topology = shared.topology.after(event)
            # If the network is split, changing the voters on the minority side could give both
            # sides a majority, so the event waits.
            changes_voters = self._scenario.robots and topology.absent != absent
            if changes_voters and not self._roster.hears_majority(now, absent):
                return
            del self._pending[0]
            shared.set_topology(topology)
            self._log_event(str(event))
            self._regroup(absent)
            shared.revise()

    def take_changes(self, t: float) -> list[Change]:
        """Return the settings that have changed since the last call, dated at run time ``t``."""
        shared = self._shared
        old = vars(self._recorded)
        run = shared.run
        self._recorded = Change(0.0, run.goal, run.offsets, shared.topology, shared.noise)
        changed = {key: value for key, value in vars(self._recorded).items() if value != old[key]}
        return [Change(t, **changed)] if changed else []

    def _execute(self, order: Order) -> Answer:
        """Plan a new goal or shape, log the outcome, and publish the plan unless it is refused."""
        decision = steering.apply_order(
            self._scenario, self._shared.steering, order, self._fleet_state()
        )
        self._apply_unless_refused(decision)
        text = decision.describe(order)
        self._log_event(text, is_warning=bool(decision.refusal or decision.warning))
        if not decision.refusal:
            self._shared.revise()
        return Answer(not decision.refusal, text)

    def _regroup(self, previously_absent: tuple[str, ...]) -> str | None:
        """Lay the formation out again if agents have left or joined, and return any warning."""
        shared = self._shared
        if not shared.run.offsets or set(previously_absent) == set(shared.topology.absent):
            return None
        decision = steering.regroup(self._scenario, shared.steering, self._fleet_state())
        self._apply_unless_refused(decision)
        if decision.warning:
            self._log_event(decision.warning, is_warning=True)
        return decision.warning

    def _apply_unless_refused(self, decision: Decision) -> None:
        if not decision.refusal:
            self._shared.set_steering(decision.steering)

    def _fleet_state(self) -> FleetState:
        """Return where the agents are. A robot with no output yet is at its newest sighting."""
        records = self._roster.agents
        positions = self._roster.outputs
        yaws = np.array([record.latest.yaw for record in records])
        for index, sighting in self._poses.sightings.newest.items():
            if not records[index].has_output:
                positions[index] = sighting.pose[:2]
                yaws[index] = sighting.pose[2]
        has_lidars = bool(self._roster.robots_with_lidar())
        return FleetState(positions, yaws, self._shared.topology.absent, has_lidars)
