"""From a fleet's shape and goal, and from where it stands, to its offsets and its march.

The coordinator, the offline fleet and ``check`` all steer by this.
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
from . import shapes
from .goals import goal_findings, roomlessness, step_aside
from .marches import IN_SHAPE, plan_march
from .space import FleetState


class Steering(NamedTuple):
    """What a fleet is to do. These are fields of the coordinator's ``Run`` too.

    Attributes:
        shape: Of the formation, or None for the agents' own offsets.
        goal: Its x, y and any yaw, or nothing.
        heading: Where the shape's x axis points, at the end of any march, rad.
        offsets: One row an agent, turned by that. Empty until they are laid out.
        march: The way to the goal.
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
        refusal: Why it cannot, or None.
        warning: What falls short at the goal, or None.
    """

    steering: Steering
    refusal: str | None = None
    warning: str | None = None

    def words(self, order: Order) -> str:
        """Return what is said of the ``order`` that has this outcome."""
        if self.refusal:
            return f"{order} is refused: {self.refusal}"
        return f"{order}. Warning: {self.warning}" if self.warning else str(order)


def initial_fleet_state(scenario: Scenario) -> FleetState:
    """Return the fleet of ``scenario`` as its file places it, with the simulated lidars."""
    yaws = np.array([agent.yaw for agent in scenario.agents])
    sighted = any(each.lidar for each in scenario.simulated_robots)
    return FleetState(scenario.initial, yaws, scenario.topology.absent, sighted)


def opening(scenario: Scenario) -> Decision:
    """Return how the fleet of ``scenario`` sets out, from where its file places it."""
    return laid_out(
        scenario, Steering(scenario.formation, scenario.goal), initial_fleet_state(scenario)
    )


def ordered(
    scenario: Scenario, before: Steering, order: Order, fleet_state: FleetState
) -> Decision:
    """Return what an ``order`` makes of the steering ``before`` it.

    The fleet of ``scenario`` stands as in ``fleet_state``. A new goal leaves each robot its slot.
    """
    if not order.shape:
        return laid_out(scenario, before._replace(goal=order.goal), fleet_state, keep_slots=True)
    wanted = before._replace(shape=order.shape, goal=order.goal or before.goal)
    decision = laid_out(scenario, wanted, fleet_state)
    if wanted.goal or not (scenario.robots and shapes.present(scenario, fleet_state.absent)):
        return decision
    offsets = np.array(decision.steering.offsets) @ [1, 1j]
    return decision._replace(refusal=roomlessness(scenario, fleet_state, offsets))


def regrouped(scenario: Scenario, before: Steering, fleet_state: FleetState) -> Decision:
    """Return what becomes of the steering ``before`` agents of ``scenario`` left or joined.

    They now stand as in ``fleet_state``. This is never refused, and gets as near as it can.
    """
    shape, count = before.shape, len(shapes.present(scenario, fleet_state.absent))
    if shape is None and not before.goal:
        return Decision(before)
    warning = None
    if shape and not shape.name and len(shape.points) < count:
        warning = f"the shape has {len(shape.points)} points for {count} agents, so it is a cluster"
        before = before._replace(shape=Shape("cluster"))
    decision = laid_out(scenario, before, fleet_state)
    return Decision(decision.steering, None, warning or decision.refusal or decision.warning)


def laid_out(
    scenario: Scenario,
    wanted: Steering,
    fleet_state: FleetState,
    *,
    keep_slots: bool = False,
    from_afar: bool = False,
) -> Decision:
    """Give the slots out, and plan any march.

    Args:
        scenario: The fleet.
        wanted: The shape and the goal to have, with the heading, offsets and march so far.
        fleet_state: Where the fleet is.
        keep_slots: Leave each robot its slot, if the fleet stands in its formation.
        from_afar: Take the fleet as one that has yet to gather, as at its first start.
    """
    present = shapes.present(scenario, fleet_state.absent)
    if not (wanted.goal and present):
        offsets = wanted.offsets if keep_slots else ()
        offsets = offsets or _offsets(
            scenario, wanted, fleet_state, from_afar or not wanted.offsets
        )
        return Decision(wanted._replace(offsets=offsets, march=None))
    heading = wanted.goal[2] if wanted.goal[2:] else wanted.heading
    slots, first_heading = _slots(scenario, wanted, fleet_state, heading, keep_slots)
    turned = slots * cmath.exp(1j * heading)
    goal = complex(*wanted.goal[:2])
    refusal, warning = goal_findings(scenario, fleet_state, turned, goal)
    if (
        fleet_state.absent
        and not refusal
        and (aside := step_aside(scenario, fleet_state, turned, goal))
    ):
        goal, turned = goal + aside, turned + aside
        warning = f"an absent robot is in the way, so the formation stands {abs(aside):.2f} m aside"
    march = plan_march(
        scenario,
        fleet_state,
        slots,
        first_heading,
        (goal.real, goal.imag, heading),
        number=wanted.march.number + 1 if wanted.march else 1,
        loose=refusal is not None,
    )
    steering = wanted._replace(heading=heading, offsets=_rows(turned), march=march)
    return Decision(steering, refusal, warning)


def foreseen(scenario: Scenario) -> Iterator[tuple[Order, Decision]]:
    """Yield each order of ``scenario`` with its outcome, as if the fleet stood on its marks.

    The first stands for the scenario's own ``goal`` and ``formation``.
    """
    fleet_state, decision = initial_fleet_state(scenario), opening(scenario)
    yield Order(0.0, scenario.goal), decision
    steering = decision.steering
    for order in (each for each in scenario.timetable() if isinstance(each, Order)):
        absent = [each for t, each in scenario.topologies() if t <= order.at][-1].absent
        if absent != fleet_state.absent:
            fleet_state = fleet_state._replace(absent=absent)
            steering = regrouped(scenario, steering, fleet_state).steering
        yield order, (decision := ordered(scenario, steering, order, fleet_state))
        steering = steering if decision.refusal else decision.steering


def _offsets(
    scenario: Scenario, wanted: Steering, fleet_state: FleetState, from_afar: bool
) -> Matrix:
    if wanted.shape is not None:
        given = wanted.shape, fleet_state.places, fleet_state.absent, wanted.heading
        return _rows(shapes.assigned(scenario, *given, from_afar=from_afar))
    own = np.array([agent.offset for agent in scenario.agents])
    return _rows(own @ [1, 1j] * cmath.exp(1j * wanted.heading)) if wanted.heading else frozen(own)


def _slots(
    scenario: Scenario, wanted: Steering, fleet_state: FleetState, last_heading: float, keep: bool
) -> tuple[Array, float]:
    """Return the slots at a heading of zero, and the heading at which the march begins.

    A fleet that stands in a formation begins at that one's heading. Any other has to form anyway,
    and does so at its goal's.
    """
    present = shapes.present(scenario, fleet_state.absent)
    places = fleet_state.places[present] @ [1, 1j]
    places -= places.mean()

    def centred(slots: Array) -> Array:
        return np.where(np.isin(range(len(slots)), present), slots - slots[present].mean(), 0)

    def misfit(slots: Array, heading: float) -> float:
        return float(np.abs(places - slots[present] * cmath.exp(1j * heading)).max())

    def assigned(heading: float, *, from_afar: bool = False) -> Array:
        if wanted.shape is None:
            return centred(np.array([agent.offset for agent in scenario.agents]) @ [1, 1j])
        given = wanted.shape, fleet_state.places, fleet_state.absent, heading
        goal = complex(*wanted.goal[:2])
        slots = shapes.assigned(scenario, *given, from_afar=from_afar, goal=goal)
        return slots * cmath.exp(-1j * heading)

    if wanted.offsets:
        held = centred(np.array(wanted.offsets) @ [1, 1j] * cmath.exp(-1j * wanted.heading))
        heading = cmath.phase(np.vdot(held[present], places)) if len(present) > 1 else last_heading
        if misfit(held, heading) < IN_SHAPE:
            return (held if keep else assigned(heading)), heading
    if misfit(slots := assigned(wanted.heading), wanted.heading) < IN_SHAPE:
        return slots, wanted.heading
    slots = assigned(last_heading)
    if fleet_state.is_scattered(scenario, slots * cmath.exp(1j * last_heading)):
        slots = assigned(last_heading, from_afar=True)
    return slots, last_heading


def _rows(points: Array) -> Matrix:
    return frozen(np.column_stack([points.real, points.imag]))
