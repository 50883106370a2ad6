"""Computes a fleet's offsets and its march from its shape, its goal and where it stands.

The coordinator, the offline simulator and ``check`` all use these functions, so they agree.
"""

from __future__ import annotations

import cmath
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Matrix, Vector, frozen
from ..navigation.marching.march import March
from ..protocol.shape import Shape
from ..scenario.model import Order, Scenario
from .goals import goal_findings, shift_around_absent, why_no_room
from .marches import IN_SHAPE_TOLERANCE, plan_march
from .shapes import assign_slots, present_indices
from .space import FleetState


class Steering(NamedTuple):
    """What a fleet has to do. The coordinator's ``Run`` has fields with the same names.

    Attributes:
        shape: The shape of the formation, or None if the agents keep their own offsets.
        goal: The x, the y and optionally the yaw of the goal. It is empty if there is no goal.
        heading: The direction of the shape's x axis, at the end of the march if there is one, rad.
        offsets: One row for each agent, rotated by ``heading``. It is empty until ``lay_out`` runs.
        march: The planned motion to the goal.
    """

    shape: Shape | None
    goal: Vector = ()
    heading: float = 0.0
    offsets: Matrix = ()
    march: March | None = None


class Decision(NamedTuple):
    """The outcome of an order.

    Attributes:
        steering: What the fleet would do.
        refusal: Why the fleet cannot do that, or None.
        warning: How the result will differ from the order, or None.
    """

    steering: Steering
    refusal: str | None = None
    warning: str | None = None

    def describe(self, order: Order) -> str:
        """Return the message that tells the user about this outcome of ``order``."""
        if self.refusal:
            return f"{order} is refused: {self.refusal}"
        return f"{order}. Warning: {self.warning}" if self.warning else str(order)


def initial_fleet_state(scenario: Scenario) -> FleetState:
    """Return the fleet at the poses that its scenario gives, with its simulated lidars."""
    yaws = np.array([agent.yaw for agent in scenario.agents])
    uses_lidar = any(robot.lidar for robot in scenario.simulated_robots)
    return FleetState(scenario.initial, yaws, scenario.topology.absent, uses_lidar)


def initial_decision(scenario: Scenario) -> Decision:
    """Return the outcome of the scenario's own formation and goal, from its initial poses."""
    wanted = Steering(scenario.formation, scenario.goal)
    return lay_out(scenario, wanted, initial_fleet_state(scenario))


def apply_order(
    scenario: Scenario, current: Steering, order: Order, fleet_state: FleetState
) -> Decision:
    """Return the outcome of an order. With a new goal but no new shape, robots keep their slots."""
    if not order.shape:
        return lay_out(scenario, current._replace(goal=order.goal), fleet_state, keep_slots=True)
    wanted = current._replace(shape=order.shape, goal=order.goal or current.goal)
    decision = lay_out(scenario, wanted, fleet_state)
    if wanted.goal or not (scenario.robots and present_indices(scenario, fleet_state.absent)):
        return decision
    offsets = np.array(decision.steering.offsets) @ [1, 1j]
    return decision._replace(refusal=why_no_room(scenario, fleet_state, offsets))


def regroup(scenario: Scenario, current: Steering, fleet_state: FleetState) -> Decision:
    """Return the new steering after agents have left or joined the fleet.

    This is never refused. The fleet gets as near to its goal as it can, with a warning.
    """
    shape = current.shape
    if shape is None and not current.goal:
        return Decision(current)
    count = len(present_indices(scenario, fleet_state.absent))
    warning = None
    if shape and not shape.name and len(shape.points) < count:
        warning = f"the shape has {len(shape.points)} points for {count} agents, so it is a cluster"
        current = current._replace(shape=Shape("cluster"))
    decision = lay_out(scenario, current, fleet_state)
    return Decision(decision.steering, None, warning or decision.refusal or decision.warning)


def lay_out(
    scenario: Scenario,
    wanted: Steering,
    fleet_state: FleetState,
    *,
    keep_slots: bool = False,
    gathering: bool = False,
) -> Decision:
    """Assign the slots, and plan the march if there is a goal.

    Args:
        scenario: The fleet.
        wanted: The new shape and goal, together with the current heading, offsets and march.
        fleet_state: Where the fleet is.
        keep_slots: Whether each robot keeps its slot, provided that the fleet is in formation.
        gathering: Whether the fleet has yet to gather, as at its first start.
    """
    if not (wanted.goal and present_indices(scenario, fleet_state.absent)):
        offsets = wanted.offsets
        if not (keep_slots and offsets):
            offsets = _offsets(scenario, wanted, fleet_state, gathering=gathering or not offsets)
        return Decision(wanted._replace(offsets=offsets, march=None))
    goal = complex(*wanted.goal[:2])
    heading = wanted.goal[2] if len(wanted.goal) > 2 else wanted.heading
    slots, first_heading = _march_slots(scenario, wanted, fleet_state, heading, keep_slots)
    final_offsets = slots * cmath.exp(1j * heading)
    refusal, warning = goal_findings(scenario, fleet_state, final_offsets, goal)
    shift = 0j
    if fleet_state.absent and not refusal:
        shift = shift_around_absent(scenario, fleet_state, final_offsets, goal)
    if shift:
        goal += shift
        final_offsets += shift
        warning = f"an absent robot is in the way, so the formation stands {abs(shift):.2f} m aside"
    march = plan_march(
        scenario,
        fleet_state,
        slots,
        first_heading,
        (goal.real, goal.imag, heading),
        number=wanted.march.number + 1 if wanted.march else 1,
        loose=refusal is not None,
    )
    steering = wanted._replace(heading=heading, offsets=_as_rows(final_offsets), march=march)
    return Decision(steering, refusal, warning)


def predict_decisions(scenario: Scenario) -> Iterator[tuple[Order, Decision]]:
    """Yield each order of ``scenario`` with its outcome, as if the fleet kept its initial poses.

    The first order stands for the scenario's own ``goal`` and ``formation``.
    """
    fleet_state = initial_fleet_state(scenario)
    decision = initial_decision(scenario)
    yield Order(0.0, scenario.goal), decision
    steering = decision.steering
    for order in (entry for entry in scenario.timetable() if isinstance(entry, Order)):
        absent = [topology for t, topology in scenario.topologies() if t <= order.at][-1].absent
        if absent != fleet_state.absent:
            fleet_state = fleet_state._replace(absent=absent)
            steering = regroup(scenario, steering, fleet_state).steering
        decision = apply_order(scenario, steering, order, fleet_state)
        yield order, decision
        if not decision.refusal:
            steering = decision.steering


def _offsets(
    scenario: Scenario, wanted: Steering, fleet_state: FleetState, *, gathering: bool
) -> Matrix:
    """Return the offsets of a fleet that has no goal."""
    shape, heading = wanted.shape, wanted.heading
    if shape is not None:
        positions, absent = fleet_state.positions, fleet_state.absent
        slots = assign_slots(scenario, shape, positions, absent, heading, gathering=gathering)
        return _as_rows(slots)
    own = np.array([agent.offset for agent in scenario.agents])
    return _as_rows(own @ [1, 1j] * cmath.exp(1j * heading)) if heading else frozen(own)


def _march_slots(
    scenario: Scenario,
    wanted: Steering,
    fleet_state: FleetState,
    last_heading: float,
    keep_slots: bool,
) -> tuple[Array, float]:
    """Return the slots at a heading of zero, and the heading at which the march begins.

    A fleet that stands in a formation begins at the heading of that formation. Any other fleet has
    to form up anyway, and does so at the heading of its goal.
    """
    present = present_indices(scenario, fleet_state.absent)
    positions = fleet_state.positions[present] @ [1, 1j]
    positions -= positions.mean()

    def centred(slots: Array) -> Array:
        return np.where(np.isin(range(len(slots)), present), slots - slots[present].mean(), 0)

    def is_in_shape(slots: Array, heading: float) -> bool:
        errors = np.abs(positions - slots[present] * cmath.exp(1j * heading))
        return bool(errors.max() < IN_SHAPE_TOLERANCE)

    def new_slots(heading: float, *, gathering: bool = False) -> Array:
        if wanted.shape is None:
            return centred(np.array([agent.offset for agent in scenario.agents]) @ [1, 1j])
        slots = assign_slots(
            scenario,
            wanted.shape,
            fleet_state.positions,
            fleet_state.absent,
            heading,
            gathering=gathering,
            goal=complex(*wanted.goal[:2]),
        )
        return slots * cmath.exp(-1j * heading)

    if wanted.offsets:
        slots = centred(np.array(wanted.offsets) @ [1, 1j] * cmath.exp(-1j * wanted.heading))
        # This is the rotation that fits the current slots best to the positions.
        best_fit = cmath.phase(np.vdot(slots[present], positions))
        heading = best_fit if len(present) > 1 else last_heading
        if is_in_shape(slots, heading):
            return (slots if keep_slots else new_slots(heading)), heading
    slots = new_slots(wanted.heading)
    if is_in_shape(slots, wanted.heading):
        return slots, wanted.heading
    slots = new_slots(last_heading)
    if fleet_state.is_scattered(scenario, slots * cmath.exp(1j * last_heading)):
        slots = new_slots(last_heading, gathering=True)
    return slots, last_heading


def _as_rows(points: Array) -> Matrix:
    return frozen(np.column_stack([points.real, points.imag]))
