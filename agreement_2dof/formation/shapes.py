"""The slots of a shape, and which agent takes which."""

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
from .arrivals import arrivals

#: m². Two paths cross only if each one's ends are this clearly on both sides of the other.
_CLEARLY = 1e-6


def offsets(scenario: Scenario, places: Array, absent: Collection[str] = ()) -> Array:
    """Return each agent's offset from the agreed value, in the formation that a fleet starts in.

    Slots go to agents so that the sum of the squared distances is least, under which agents that
    drive straight and arrive together do not meet. On a map, each robot counts as coming from
    where its route does.

    Args:
        scenario: Gives the shape or, without one, each agent's own offset.
        places: The outputs that the fleet starts from, shape (agents, axes).
        absent: Names of the agents that are away, and get no slot.

    Returns:
        The offsets, shape (agents, axes), in the outputs' units.
    """
    if scenario.formation is None:
        return np.array([agent.offset for agent in scenario.agents])
    slots = assigned(scenario, scenario.formation, places, absent, from_afar=True)
    return np.column_stack([slots.real, slots.imag])


def assigned(
    scenario: Scenario,
    shape: Shape,
    places: Array,
    absent: Collection[str],
    heading: float = 0.0,
    *,
    from_afar: bool = False,
    goal: complex | None = None,
) -> Array:
    """Return each agent's slot from the mean of the slots, as complex numbers. The absent get 0.

    Args:
        scenario: The fleet.
        shape: What it forms.
        places: Where its agents are, shape (agents, 2).
        absent: Names of those that get no slot.
        heading: Of the shape's x axis, rad.
        from_afar: Whether they have yet to gather. If not, no two straight paths cross.
        goal: Where they gather from afar, if that is given.
    """
    taking = present(scenario, absent)
    result = np.zeros(len(places), dtype=complex)
    if not taking:
        return result
    points = _points(scenario, shape, len(taking)) * cmath.exp(1j * heading)
    starts = places[taking]
    if from_afar and scenario.map:
        starts = arrivals(scenario, places, taking, points[: len(taking)], goal)
    centred, slots = starts - starts.mean(axis=0), np.column_stack([points.real, points.imag])
    # Less half of each slot's square, which matters only where there are slots to spare.
    worth = centred @ slots.T - (len(points) > len(taking)) * np.abs(points) ** 2 / 2
    points = points[linear_sum_assignment(worth, maximize=True)[1]]
    if len(points) < len(slots):
        points -= points.mean()
    result[taking] = points if from_afar else _uncrossed(centred @ [1, 1j], points)
    return result


def present(scenario: Scenario, absent: Collection[str]) -> list[int]:
    """Return the positions of the agents of ``scenario`` that are not ``absent``."""
    return [at for at, name in enumerate(scenario.names) if name not in absent]


def _uncrossed(starts: Array, ends: Array) -> Array:
    """Swap the ends of paths that cross. Each swap shortens their sum, so this comes to an end."""
    ends, swapped = ends.copy(), True
    while swapped:
        swapped = False
        for at, start in enumerate(starts):
            way, ways = ends[at] - start, ends - starts
            theirs = _cross(way, starts - start) * _cross(way, ends - start)
            own = _cross(ways, start - starts) * _cross(ways, ends[at] - starts)
            if len(crossing := np.flatnonzero(np.maximum(theirs, own) < -(_CLEARLY**2))):
                ends[[at, crossing[0]]], swapped = ends[[crossing[0], at]], True
    return ends


def _cross(first: Array, second: Array) -> Array:
    return (np.conj(first) * second).imag


def _points(scenario: Scenario, shape: Shape, count: int) -> Array:
    """Return at least ``count`` points round zero. A list that has too few gives a cluster."""
    if len(shape.points) >= count:
        points = shape.scale * np.array(shape.points) @ [1, 1j]
        return points - points.mean()
    named = shape if shape.name else Shape("cluster")
    return _slots(named.name, count) * spacing(scenario, named)


def _slots(shape: str, count: int) -> Array:
    """Return ``count`` points, as complex numbers, one apart and centred on zero."""
    number = np.arange(count)
    if shape == "line" or count < 3:
        points = number + 0j
    elif shape == "grid":
        rows, columns = np.divmod(number, math.ceil(math.sqrt(count)))
        points = columns + 1j * rows
    elif shape == "circle" or count <= 6:
        points = np.exp(2j * np.pi * number / count) / (2 * np.sin(np.pi / count))
    else:
        side = np.arange(-math.isqrt(count), math.isqrt(count) + 1)
        lattice = (side[:, None] + side * np.exp(1j * np.pi / 3)).ravel()
        points = lattice[np.argsort(np.abs(lattice - (0.11 + 0.04j)))[:count]]
    return points - points.mean()
