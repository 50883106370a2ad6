"""Seeded random start poses, for simulating robots that localise themselves in a real run."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from .obstacles import Obstacle
from .occupancy import FREE, OccupancyMap

#: Number of random poses that are tried before giving up.
_MOST_DRAWS = 5000
#: Number of free cells sampled to find the most open position for the first robot on a map.
_TRIED_CELLS = 200
#: Sample points on the unit disc, dense enough that no wall can pass between them.
_DISC = (np.linspace(0, 1, 8)[:, None] * np.exp(2j * np.pi * np.arange(32) / 32)).ravel()


def free_place(
    taken: Sequence[Sequence[float]],
    room: float,
    random: np.random.Generator,
    floor_map: OccupancyMap | None,
    obstacles: Sequence[Obstacle],
) -> Array | None:
    """Return a random collision-free x, y and yaw, or None if none is found.

    Without a map, the pose is in a square around the origin that grows with the fleet. On a map, it
    is in line of sight of another robot, so that the two can meet.

    Args:
        taken: The x and y of the robots that are already placed, m.
        room: Minimum distance from each of those robots, centre to centre, m. Half of this distance
            is kept from walls and obstacles.
    """
    half = 2 * room * math.sqrt(len(taken) + 1)
    others = [complex(*each[:2]) for each in taken]
    seeds = others or ([_roomy_spot(floor_map, room, random)] if floor_map else [])
    for draw in range(_MOST_DRAWS):
        x, y, yaw = random.uniform(-1, 1, 3) * [half, half, math.pi]
        place = complex(x, y) * (1 if floor_map else 1 + draw // 500)
        if floor_map:
            seed = seeds[random.integers(len(seeds))]
            place += seed
            way = np.linspace(seed, place, math.ceil(2 * abs(place - seed) / room) + 1)[1:]
            if (floor_map.at(way[:, None] + room / 2 * _DISC) != FREE).any():
                continue
        clear = all(each.distance(np.array(place)) >= room / 2 for each in obstacles)
        if clear and all(abs(place - other) >= room for other in others):
            return np.array([place.real, place.imag, yaw])
    return None


def _roomy_spot(floor_map: OccupancyMap, room: float, random: np.random.Generator) -> complex:
    """Return the position with the most free space around it, among a sample of free cells."""
    chosen = random.choice(np.flatnonzero(floor_map.cells == FREE), _TRIED_CELLS)
    rows, columns = np.divmod(chosen, floor_map.size[0])
    spots = floor_map.to_shared(columns + 0.5 + 1j * (rows + 0.5))
    around = np.concatenate([room / 2 * _DISC, 2 * room * _DISC])
    return spots[(floor_map.at(spots[:, None] + around) == FREE).sum(axis=1).argmax()]
