"""The slots of a shape, and their assignment to agents."""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..arrays import Array
from ..protocol.shape import Shape
from ..scenario.model import Scenario
from ..scenario.steering import spacing
from .arrivals import equivalent_starts

#: Two paths cross only if the cross products that put each one's ends on opposite sides of the
#: other are about this large or larger, m².
_CROSSING_TOLERANCE = 1e-6
#: The centre of a cluster on its hexagonal lattice. It is off every axis of symmetry, which
#: breaks the ties between lattice points that would be equally far from it.
_CLUSTER_CENTRE = 0.11 + 0.04j


def initial_offsets(scenario: Scenario, positions: Array, absent: Collection[str] = ()) -> Array:
    """Return each agent's offset from the agreed value, in the formation that a fleet starts with.

    Args:
        scenario: The fleet. If it has no shape, each agent keeps its own offset.
        positions: The outputs that the fleet starts from, shape (agents, axes).
        absent: The names of the agents that get no slot.

    Returns:
        The offsets in the units of the outputs, shape (agents, axes).
    """
    if scenario.formation is None:
        return np.array([agent.offset for agent in scenario.agents])
    slots = assign_slots(scenario, scenario.formation, positions, absent, gathering=True)
    return np.column_stack([slots.real, slots.imag])


def assign_slots(
    scenario: Scenario,
    shape: Shape,
    positions: Array,
    absent: Collection[str],
    heading: float = 0.0,
    *,
    gathering: bool = False,
    goal: complex | None = None,
) -> Array:
    """Return each agent's slot relative to the mean of the slots, as complex numbers.

    The assignment minimises the sum of the squared distances, so agents that drive straight and
    arrive together do not meet.

    Args:
        scenario: The fleet.
        shape: The shape to form.
        positions: Where the agents are, shape (agents, 2).
        absent: The names of the agents that get no slot. Their entries are 0.
        heading: The direction of the shape's x axis, rad.
        gathering: Whether the agents have yet to gather. If so, a robot on a map counts as coming
            from where its route arrives. If not, slots are swapped until no straight paths cross.
        goal: Where the agents gather, if that is given.
    """
    present = present_indices(scenario, absent)
    result = np.zeros(len(positions), dtype=complex)
    if not present:
        return result
    slots = _shape_points(scenario, shape, len(present)) * cmath.exp(1j * heading)
    starts = positions[present]
    if gathering and scenario.map:
        starts = equivalent_starts(scenario, positions, present, slots[: len(present)], goal)
    starts = starts - starts.mean(axis=0)
    # Minimising the sum of |start − slot|² is maximising that of start · slot − |slot|² / 2. The
    # second term is constant unless some slots stay empty.
    has_spare_slots = len(slots) > len(present)
    scores = starts @ np.column_stack([slots.real, slots.imag]).T
    if has_spare_slots:
        scores -= np.abs(slots) ** 2 / 2
    slots = slots[linear_sum_assignment(scores, maximize=True)[1]]
    if has_spare_slots:
        slots -= slots.mean()
    result[present] = slots if gathering else _uncrossed(starts @ [1, 1j], slots)
    return result


def present_indices(scenario: Scenario, absent: Collection[str]) -> list[int]:
    """Return the indices of the agents whose names are not in ``absent``."""
    return [index for index, name in enumerate(scenario.names) if name not in absent]


def _uncrossed(starts: Array, ends: Array) -> Array:
    """Return ``ends`` reordered so that no two straight paths from ``starts`` cross.

    Swapping the ends of two crossing paths shortens their total length, so the loop terminates.
    """
    ends = ends.copy()
    swapped = True
    while swapped:
        swapped = False
        for index, start in enumerate(starts):
            path, paths = ends[index] - start, ends - starts
            # Each product is negative where one path's ends are on opposite sides of the other.
            their_ends = _cross(path, starts - start) * _cross(path, ends - start)
            own_ends = _cross(paths, start - starts) * _cross(paths, ends[index] - starts)
            crossing = np.flatnonzero(np.maximum(their_ends, own_ends) < -(_CROSSING_TOLERANCE**2))
            if len(crossing):
                ends[[index, crossing[0]]] = ends[[crossing[0], index]]
                swapped = True
    return ends


def _cross(first: Array, second: Array) -> Array:
    return (np.conj(first) * second).imag


def _shape_points(scenario: Scenario, shape: Shape, count: int) -> Array:
    """Return at least ``count`` points centred on zero. Too short a list gives a cluster."""
    if len(shape.points) >= count:
        points = shape.scale * np.array(shape.points) @ [1, 1j]
        return points - points.mean()
    named = shape if shape.name else Shape("cluster")
    return _unit_shape(named.name, count) * spacing(scenario, named)


def _unit_shape(name: str, count: int) -> Array:
    """Return ``count`` points of a named shape, with a spacing of 1 and centred on zero."""
    indices = np.arange(count)
    if name == "line" or count < 3:
        points = indices + 0j
    elif name == "grid":
        rows, columns = np.divmod(indices, math.ceil(math.sqrt(count)))
        points = columns + 1j * rows
    elif name == "circle" or count <= 6:
        points = np.exp(2j * np.pi * indices / count) / (2 * np.sin(np.pi / count))
    else:
        side = np.arange(-math.isqrt(count), math.isqrt(count) + 1)
        lattice = (side[:, None] + side * np.exp(1j * np.pi / 3)).ravel()
        points = lattice[np.argsort(np.abs(lattice - _CLUSTER_CENTRE))[:count]]
    return points - points.mean()
