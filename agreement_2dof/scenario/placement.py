"""Seeded poses, for simulating robots that find their own on a real floor."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from .obstacles import Obstacle
from .occupancy import FREE, OccupancyMap

#: Draws after which a floor counts as full.
_MOST_DRAWS = 5000
#: Free cells among which the roomiest is taken, for the first robot on a map.
_TRIED_CELLS = 200
#: Points of a disc of radius 1, close enough together that no wall passes between.
_DISC = (np.linspace(0, 1, 8)[:, None] * np.exp(2j * np.pi * np.arange(32) / 32)).ravel()


def free_place(
    taken: Sequence[Sequence[float]],
    room: float,
    random: np.random.Generator,
    floor_map: OccupancyMap | None,
    obstacles: Sequence[Obstacle],
) -> Array | None:
    """Return a random x, y and yaw, or None if none is found.

    With no map it is in a square about the origin that grows with the fleet. On a map it is in
    plain sight of another robot, so that the two can meet.

    Args:
        taken: The x and y of the robots that stand already, m.
        room: The least distance from each of them, centre to centre, m. Half is kept from walls.
        random: Draws poses until one is free.
        floor_map: The scenario's.
        obstacles: The scenario's.
    """
    half, others = 2 * room * math.sqrt(len(taken) + 1), [complex(*each[:2]) for each in taken]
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
    chosen = random.choice(np.flatnonzero(floor_map.cells == FREE), _TRIED_CELLS)
    rows, columns = np.divmod(chosen, floor_map.size[0])
    spots = floor_map.to_shared(columns + 0.5 + 1j * (rows + 0.5))
    around = np.concatenate([room / 2 * _DISC, 2 * room * _DISC])
    return spots[(floor_map.at(spots[:, None] + around) == FREE).sum(axis=1).argmax()]
