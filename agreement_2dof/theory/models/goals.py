"""Whether a formation can get to a goal, and has room there."""

from __future__ import annotations

import numpy as np

from ...errors import listed
from ...runtime.arrays import Array
from ...runtime.marching.march import FURTHEST_GOAL
from ...runtime.routes.room import MOST_MISFITS
from ...scenario.model import Scenario
from .ground import Ground, Muster


def goal_findings(
    scenario: Scenario, muster: Muster, offsets: Array, goal: complex
) -> tuple[str | None, str | None]:
    """Return why a goal is refused, or else any warning.

    Args:
        scenario: The fleet, with its arena and its map.
        muster: Where its robots are.
        offsets: Of all robots at the goal, as complex numbers.
        goal: Where the mean of the slots goes.
    """
    ground, where = Ground(scenario, muster), f"({goal.real:g}, {goal.imag:g})"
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
