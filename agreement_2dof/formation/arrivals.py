"""From which side, and how late, each robot on a map will come to the meeting place."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..navigation.planning.costmap import Costmap
from ..navigation.planning.grid import Grid
from ..navigation.planning.placement import Footprint
from ..navigation.planning.route import Route
from ..navigation.planning.search import Search
from ..navigation.planning.static_map import inscribed_radius_of, walls_of
from ..scenario.model import Scenario
from .static_maps import static_map

#: Fine cells along the side of one on which the routes are foreseen.
_STRIDE = 2
#: Metres outside the formation at which a route's direction is taken.
_APPROACH = 0.5


def arrivals(
    scenario: Scenario, places: Array, taking: list[int], slots: Array, goal: complex | None = None
) -> Array:
    """Return where robots would start if their routes were straight, as ``(robots, 2)``.

    Slots that are assigned from there put the first through a door at the far side, so that the
    later ones need not get past them. This is a forecast: the robots choose the place themselves.

    Args:
        scenario: A fleet of robots with a map.
        places: Where all its robots are, as ``(agents, 2)``.
        taking: The positions of those that take a slot.
        slots: Of the formation, as complex numbers.
        goal: The place, if the robots are given one.
    """
    plan, starts = static_map(scenario), places[taking] @ [1, 1j]
    if plan is None or not np.isfinite(starts).all():
        return places[taking]
    walls, passages = (
        walls_of(plan),
        [inscribed_radius_of(scenario.robots[at], scenario.safety) for at in taking],
    )
    floor, passage = Costmap(walls, scenario.safety, plan.cell), min(passages)
    footprint = Footprint(slots, np.full(len(slots), np.median(passages)))
    # The protocol agrees on the mean that is weighted by degree, or on a leader.
    sources, _, weights = scenario.topology.arcs(scenario.index)
    shares = np.bincount(sources, weights, len(places))[taking] + 1e-9
    leading = np.array([scenario.agents[at].leader is not None for at in taking])
    point = complex(np.average(starts, weights=leading if leading.any() else shares))
    place = point if leading.any() and goal is None else goal
    place = footprint.nearest_room(floor, point) if place is None else place
    if place is None:
        return places[taking]
    grid = Grid.round(np.array([walls.grid.corner, walls.grid.far_corner]), 0, walls.grid, _STRIDE)
    nearest = place + slots[floor.mapped_clearance(place + slots).argmax()]
    hub = place if floor.mapped_clearance(np.array([place]))[0] > passage else nearest
    search = Search(grid, floor.costs(grid, passage, hub, *starts), hub).finish(*starts)
    for at, start in enumerate(starts):
        if (path := search.path(start)) is not None:
            outside = np.abs(path - place) > np.abs(slots).max() + _APPROACH
            if outside.any():
                way = path[outside][-1] - place
                starts[at] = place + way / abs(way) * Route(path).remaining
    return np.column_stack([starts.real, starts.imag])
