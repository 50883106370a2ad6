"""Predicts from which side, and how late, each robot on a map will reach the meeting place."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..navigation.planning.costmap import Costmap
from ..navigation.planning.footprint import footprint_of
from ..navigation.planning.placement import nearest_room
from ..navigation.planning.route import Route
from ..navigation.planning.search import Search
from ..navigation.planning.static_map import inscribed_radius_of, static_layer_of
from ..scenario.model import Scenario
from .static_maps import static_map

#: The number of map cells along the side of a cell on which routes are predicted.
_STRIDE = 2
#: How far outside the formation the direction of an arriving route is measured, m.
_APPROACH_DISTANCE = 0.5


def equivalent_starts(
    scenario: Scenario,
    positions: Array,
    present: list[int],
    slots: Array,
    goal: complex | None = None,
) -> Array:
    """Return the start from which each robot would arrive in the same way along a straight line.

    An equivalent start lies in the direction from which the robot's route arrives, and as far away
    as that route is long. Assigning slots from these starts sends the first robots through a door
    to the far side of the formation, so that later robots need not get past them. This is only a
    prediction, since the robots choose the meeting place themselves.

    Args:
        scenario: A fleet of robots with a map.
        positions: Where all its robots are, shape (agents, 2).
        present: The indices of the robots that get a slot.
        slots: The slots of the formation, as complex numbers.
        goal: The meeting place, if the robots are given one.

    Returns:
        The starts, shape (len(present), 2). A robot without a predicted route keeps its position.
    """
    packed_map = static_map(scenario)
    starts = positions[present] @ [1, 1j]
    if packed_map is None or not np.isfinite(starts).all():
        return positions[present]
    costmap = Costmap(static_layer_of(packed_map), scenario.safety, packed_map.cell)
    radii = [inscribed_radius_of(scenario.robots[index], scenario.safety) for index in present]
    centre = goal
    if centre is None:
        centre, has_leader = _agreed_position(scenario, starts, present)
        if not has_leader:
            footprint = footprint_of(slots, np.full(len(slots), np.median(radii)))
            centre = nearest_room(footprint, costmap, centre)
    if centre is None:
        return positions[present]

    # If the centre itself is obstructed, routes lead to the slot that has the most clearance.
    destination = centre
    if costmap.static_clearance(np.array([centre]))[0] <= min(radii):
        destination = centre + slots[costmap.static_clearance(centre + slots).argmax()]
    grid = costmap.lattice.coarsened(_STRIDE)
    costs = costmap.costs(grid, min(radii), destination, *starts)
    search = Search(grid, costs, destination).finish(*starts)
    approach_radius = np.abs(slots).max() + _APPROACH_DISTANCE
    for index, start in enumerate(starts):
        if (path := search.path(start)) is not None:
            outside = path[np.abs(path - centre) > approach_radius]
            if len(outside):
                approach = outside[-1] - centre
                starts[index] = centre + approach / abs(approach) * Route(path).remaining
    return np.column_stack([starts.real, starts.imag])


def _agreed_position(scenario: Scenario, starts: Array, present: list[int]) -> tuple[complex, bool]:
    """Return the position that the protocol will agree on, and whether leaders determine it.

    It is the mean of the leaders' starts, or else the mean of all starts weighted by degree.
    """
    is_leader = np.array([scenario.agents[index].leader is not None for index in present])
    if is_leader.any():
        return complex(np.average(starts, weights=is_leader)), True
    sources, _, weights = scenario.topology.arcs(scenario.index)
    degrees = np.bincount(sources, weights, len(scenario.agents))[present]
    return complex(np.average(starts, weights=degrees + 1e-9)), False
