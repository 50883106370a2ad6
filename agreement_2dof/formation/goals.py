"""Checks whether a formation can reach a goal, and whether it has room there or anywhere."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..errors import coordinates, listed
from ..navigation.marching.march import FURTHEST_GOAL
from ..navigation.planning.placement import MAX_OBSTRUCTED, least_cramped, nearest_room
from ..scenario.model import Scenario
from .space import FleetState, FormationSpace

#: The gap that a slot keeps from an absent robot in addition to the inscribed radius, so that the
#: slot is easy to drive into, m.
_GAP_TO_ABSENT = 0.15
#: The shifts of a formation that are tried, shortest first: rings 5 cm apart, up to 2 m.
_SHIFTS = (0.05 * np.arange(41)[:, None] * np.exp(2j * np.pi * np.arange(24) / 24)).ravel()


def shift_around_absent(
    scenario: Scenario, fleet_state: FleetState, offsets: Array, goal: complex
) -> complex:
    """Return the shortest shift of the goal after which no absent robot stands in a slot.

    The result is 0 if no shift is needed, and also if no shift helps. ``offsets`` are those of all
    robots at the goal, as complex numbers.
    """
    space = FormationSpace(scenario, fleet_state)
    slots = goal + _SHIFTS[:, None] + offsets[space.present]
    free = np.ones(len(_SHIFTS), dtype=bool)
    for name in fleet_state.absent:
        index = scenario.index[name]
        required = space.inscribed_radii + scenario.robots[index].radius + _GAP_TO_ABSENT
        free &= (np.abs(slots - complex(*fleet_state.positions[index])) >= required).all(axis=1)
    if not free[0]:
        free &= space.slack(offsets, goal + _SHIFTS) >= 0
    return complex(_SHIFTS[free.argmax()])


def why_no_room(scenario: Scenario, fleet_state: FleetState, offsets: Array) -> str | None:
    """Return why a formation with these offsets fits nowhere, or None if it fits somewhere."""
    space = FormationSpace(scenario, fleet_state)
    slots, radii = offsets[space.present], space.inflated_radii
    if arena := scenario.safety.arena:
        left, right, bottom, top = arena
        for along, side in ((slots.real, right - left), (slots.imag, top - bottom)):
            if (needed := (along + radii).max() - (along - radii).min()) > side:
                return f"it needs {needed:.2f} m, and the arena has {side:g} m"
    if space.costmap.static_layer is None:
        return None
    footprint, centre = space.footprint(offsets), complex(space.positions.mean())
    if (
        nearest_room(footprint, space.costmap, centre, space.regions) is None
        and least_cramped(footprint, space.costmap, centre, space.regions) is None
    ):
        return "no place on the map that all robots can reach has room for it"
    return None


def goal_findings(
    scenario: Scenario, fleet_state: FleetState, offsets: Array, goal: complex
) -> tuple[str | None, str | None]:
    """Return the reason for refusing a goal, and a warning about it. At most one is not None.

    Args:
        scenario: The fleet, with its arena and its map.
        fleet_state: Where its robots are.
        offsets: The offsets of all robots at the goal, as complex numbers.
        goal: Where the mean of the slots is to be.
    """
    space = FormationSpace(scenario, fleet_state)
    where = f"({coordinates((goal.real, goal.imag))})"
    slots = goal + offsets[space.present]
    if (away := np.abs(space.positions - goal).max()) > FURTHEST_GOAL:
        return f"{where} is {away:,.0f} m away, past the limit of {FURTHEST_GOAL:,.0f} m", None
    if (outside := -space.arena_slack(slots).min()) > 1e-6:
        return f"at {where} the formation would reach {outside:.2f} m outside the arena", None
    obstructed = ~space.can_reach(slots)
    if not obstructed.any():
        return None, None
    names = np.array(scenario.names)[space.present]
    goal_regions = space.regions_near(np.full(len(slots), goal))
    if not goal_regions.any():
        return f"{where} is not on the map's free floor", None
    if (cut_off := obstructed & (goal_regions != space.regions)).any():
        reason = "the map has no way there that is wide enough"
        return f"{listed(names[cut_off])} cannot reach {where}: {reason}", None
    no_room = f"the formation has no room at {where}"
    if obstructed.mean() <= MAX_OBSTRUCTED:
        return None, f"{no_room}, so {listed(names[obstructed])} will stand aside"
    alternative = nearest_room(space.footprint(offsets), space.costmap, goal, space.regions)
    if alternative is None:
        return f"{no_room}, or anywhere on the map. Choose a tighter shape", None
    return f"{no_room}. It has at ({alternative.real:.2f}, {alternative.imag:.2f})", None
