"""The slots of named formations, and which agent takes which."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...runtime.arrays import Array
from ...runtime.robots.robot import NETWORK_LATENCY
from ...scenario.model import Scenario
from .arrivals import arrivals


def offsets(scenario: Scenario, places: Array, absent: tuple[str, ...] = ()) -> Array:
    """Return each agent's offset from the agreed value.

    Slots go to agents so that the sum of the squared distances is least, under which straight
    paths do not meet. On a map, each robot counts as coming from where its route does.

    Args:
        scenario: Gives the named formation or, without one, each agent's own offset.
        places: The outputs that the fleet starts from, shape (agents, axes).
        absent: Names of the agents that are away at the start. Those that never join leave no hole.

    Returns:
        The offsets, shape (agents, axes), in the outputs' units.
    """
    if scenario.formation is None:
        return np.array([agent.offset for agent in scenario.agents])
    joining = {event.agents[0] for event in scenario.events if event.action == "add_agent"}
    taking = [at for at, name in enumerate(scenario.names) if name not in absent or name in joining]
    result = np.zeros((len(places), 2))
    if taking:
        points = _slots(scenario.formation, len(taking)) * spacing(scenario)
        slots = np.column_stack([points.real, points.imag])
        starts = arrivals(scenario, places, taking, points) if scenario.map else places[taking]
        centred = starts - starts.mean(axis=0)
        result[taking] = slots[linear_sum_assignment(centred @ slots.T, maximize=True)[1]]
    return result


def spacing(scenario: Scenario) -> float:
    """Return the distance between neighbouring slots of the formation of ``scenario``."""
    if scenario.spacing or not scenario.robots:
        return scenario.spacing or 1.0
    radii = sorted(robot.radius for robot in scenario.robots)
    speed = max(scenario.safety.speed_of(robot) for robot in scenario.robots)
    age = scenario.topology.longest_delay + NETWORK_LATENCY + 2 * scenario.period
    return 1.6 * (sum(radii[-2:]) + scenario.safety.margin) + speed * age + 0.05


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
