"""Seeded random start poses, for simulating robots that localise themselves in a real run."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from .obstacles import Obstacle
from .occupancy import FREE, OccupancyMap

#: Number of random poses that are tried before giving up.
_MAX_ATTEMPTS = 5000
#: Number of free cells sampled to find the most open position for the first robot on a map.
_SAMPLED_CELLS = 200
#: Sample points on the unit disc, dense enough that no wall can pass between them.
_DISC = (np.linspace(0, 1, 8)[:, None] * np.exp(2j * np.pi * np.arange(32) / 32)).ravel()


def random_free_pose(
    taken: Sequence[Sequence[float]],
    spacing: float,
    random: np.random.Generator,
    occupancy_map: OccupancyMap | None,
    obstacles: Sequence[Obstacle],
) -> Array | None:
    """Return a random collision-free x, y and yaw, or None if none is found.

    Without a map, the pose is in a square around the origin that grows with the fleet. On a map, it
    is in line of sight of another robot, so that the two can meet.

    Args:
        taken: The x and y of the robots that are already placed, m.
        spacing: Minimum distance from each of those robots, centre to centre, m. Half of this
            distance is kept from walls and obstacles.
    """
    half_width = 2 * spacing * math.sqrt(len(taken) + 1)
    others = [complex(*each[:2]) for each in taken]
    anchors = others or (
        [_most_open_position(occupancy_map, spacing, random)] if occupancy_map else []
    )
    for attempt in range(_MAX_ATTEMPTS):
        x, y, yaw = random.uniform(-1, 1, 3) * [half_width, half_width, math.pi]
        position = complex(x, y) * (1 if occupancy_map else 1 + attempt // 500)
        if occupancy_map:
            anchor = anchors[random.integers(len(anchors))]
            position += anchor
            line_of_sight = np.linspace(
                anchor, position, math.ceil(2 * abs(position - anchor) / spacing) + 1
            )[1:]
            if (occupancy_map.at(line_of_sight[:, None] + spacing / 2 * _DISC) != FREE).any():
                continue
        clear = all(each.distance(np.array(position)) >= spacing / 2 for each in obstacles)
        if clear and all(abs(position - other) >= spacing for other in others):
            return np.array([position.real, position.imag, yaw])
    return None


def _most_open_position(
    occupancy_map: OccupancyMap, spacing: float, random: np.random.Generator
) -> complex:
    """Return the position with the most free space around it, among a sample of free cells."""
    chosen = random.choice(np.flatnonzero(occupancy_map.cells == FREE), _SAMPLED_CELLS)
    rows, columns = np.divmod(chosen, occupancy_map.size[0])
    positions = occupancy_map.to_shared(columns + 0.5 + 1j * (rows + 0.5))
    around = np.concatenate([spacing / 2 * _DISC, 2 * spacing * _DISC])
    return positions[(occupancy_map.at(positions[:, None] + around) == FREE).sum(axis=1).argmax()]
