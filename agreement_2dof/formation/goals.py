"""Whether a formation can get to a goal, and has room there or anywhere."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..errors import coordinates, listed
from ..navigation.marching.march import FURTHEST_GOAL
from ..navigation.planning.placement import MOST_MISFITS
from ..scenario.model import Scenario
from .space import FleetState, FormationSpace

#: Metres besides the passage that a slot keeps from an absent robot, to be driven into with ease.
_BESIDE_THE_ABSENT = 0.15
#: The ways in which a formation may stand aside, the shortest first: rings 5 cm apart, up to 2 m.
_ASIDE = (0.05 * np.arange(41)[:, None] * np.exp(2j * np.pi * np.arange(24) / 24)).ravel()


def step_aside(
    scenario: Scenario, fleet_state: FleetState, offsets: Array, goal: complex
) -> complex:
    """Return the least way from ``goal`` at which no absent robot stands in a slot, or else 0.

    The robots of ``scenario`` stand as in ``fleet_state``, and have these ``offsets`` at the goal.
    """
    ground, free = FormationSpace(scenario, fleet_state), np.ones(len(_ASIDE), dtype=bool)
    slots = goal + _ASIDE[:, None] + offsets[ground.present]
    for at in map(scenario.index.__getitem__, fleet_state.absent):
        needed = ground.passages + scenario.robots[at].radius + _BESIDE_THE_ABSENT
        free &= (np.abs(slots - complex(*fleet_state.places[at])) >= needed).all(axis=1)
    if not free[0]:
        free &= ground.slack(offsets, goal + _ASIDE) >= 0
    return complex(_ASIDE[free.argmax()])


def roomlessness(scenario: Scenario, fleet_state: FleetState, offsets: Array) -> str | None:
    """Return why the formation with these offsets has room nowhere, or None."""
    ground = FormationSpace(scenario, fleet_state)
    slots, centre = offsets[ground.present], complex(ground.places.mean())
    if arena := scenario.safety.arena:
        rooms = (
            np.array([scenario.robots[at].radius for at in ground.present]) + scenario.safety.margin
        )
        for along, side in ((slots.real, arena[1] - arena[0]), (slots.imag, arena[3] - arena[2])):
            if (needed := (along + rooms).max() - (along - rooms).min()) > side:
                return f"it needs {needed:.2f} m, and the arena has {side:g} m"
    footprint, search = ground.footprint(offsets), (ground.floor, centre, ground.parts.tolist())
    if (
        ground.floor.walls
        and footprint.nearest_room(*search) is None
        and footprint.least_cramped(*search) is None
    ):
        return "no place on the map that all robots can reach has room for it"
    return None


def goal_findings(
    scenario: Scenario, fleet_state: FleetState, offsets: Array, goal: complex
) -> tuple[str | None, str | None]:
    """Return why a goal is refused, or else any warning.

    Args:
        scenario: The fleet, with its arena and its map.
        fleet_state: Where its robots are.
        offsets: Of all robots at the goal, as complex numbers.
        goal: Where the mean of the slots goes.
    """
    ground, where = (
        FormationSpace(scenario, fleet_state),
        f"({coordinates((goal.real, goal.imag))})",
    )
    slots = goal + offsets[ground.present]
    if (away := np.abs(ground.places - goal).max()) > FURTHEST_GOAL:
        return f"{where} is {away:,.0f} m away, past the limit of {FURTHEST_GOAL:,.0f} m", None
    if (outside := -ground.arena_slack(slots).min()) > 1e-6:
        return f"at {where} the formation would reach {outside:.2f} m outside the arena", None
    if ground.floor.walls is None:
        return None, None
    misfits = ~ground.can_reach(slots)
    if not misfits.any():
        return None, None
    names = np.array(scenario.names)[ground.present]
    on_the_floor = ground.parts_near(goal) > 0
    if not on_the_floor.any():
        return f"{where} is not on the map's free floor", None
    if (shut_out := misfits & (ground.parts_near(goal) != ground.parts)).any():
        way = "the map has no way there that is wide enough"
        return f"{listed(names[shut_out])} cannot reach {where}: {way}", None
    no_room = f"the formation has no room at {where}"
    if misfits.mean() <= MOST_MISFITS:
        return None, f"{no_room}, so {listed(names[misfits])} will stand aside"
    if (room := ground.footprint(offsets).nearest_room(ground.floor, goal, ground.parts)) is None:
        return f"{no_room}, or anywhere on the map. Choose a tighter shape", None
    return f"{no_room}. It has at ({room.real:.2f}, {room.imag:.2f})", None
