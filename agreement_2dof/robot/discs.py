"""Obstacles as discs, and their reduction to the few that the safety filter needs."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .frames import Frame

#: The number of angular sectors around a robot. Only the nearest obstacle in each sector counts.
SECTORS = 36
#: For each sector, the indices of itself and of two sectors on either side, shape (5, SECTORS).
_ADJACENT_SECTORS = (np.arange(SECTORS) + np.arange(-2, 3)[:, None]) % SECTORS


class Discs(NamedTuple):
    """A set of circular obstacles. A wall is a row of discs with a radius of zero.

    Attributes:
        centres: The centres, as complex numbers.
        radii: The radii, m.
    """

    centres: Array = np.zeros(0, dtype=complex)
    radii: Array = np.zeros(0)

    @classmethod
    def points(cls, centres: Array) -> Discs:
        """Return discs with a radius of zero at ``centres``."""
        return cls(centres, np.zeros(len(centres)))

    def select(self, which: Array) -> Discs:
        """Return the discs that a boolean mask or an array of indices selects."""
        return Discs(self.centres[which], self.radii[which])

    def joined(self, *others: Discs) -> Discs:
        """Return these discs followed by those of ``others``."""
        parts = [discs for discs in (self, *others) if len(discs.radii)]
        if len(parts) < 2:
            return parts[0] if parts else self
        return Discs(*map(np.concatenate, zip(*parts, strict=True)))

    def to_parent(self, frame: Frame) -> Discs:
        """Transform the discs from ``frame`` to its parent frame."""
        return Discs(frame.to_parent(self.centres), self.radii)

    def to_local(self, frame: Frame) -> Discs:
        """Transform the discs from the parent of ``frame`` to that frame."""
        return Discs(frame.to_local(self.centres), self.radii)

    def distance(self, points: Array) -> Array:
        """Return the distance from each point to the edge of the nearest disc, m.

        The distance is negative inside a disc, and infinite if there are no discs.
        """
        if not len(self.radii):
            return np.full(points.shape, np.inf)
        # numpy reduces over the first axis much faster than over a short last axis.
        distances = np.abs(self.centres[:, None] - points.ravel()) - self.radii[:, None]
        return distances.min(axis=0).reshape(points.shape)


class Ring(NamedTuple):
    """The nearest obstacle in each angular sector around a robot. Empty sectors are left out.

    Attributes:
        discs: The obstacles, in the order of their sectors.
        steered_by: Whether each obstacle is at least as near as those within two sectors of it.
            The robot steers around these only, so that a wall counts as one obstacle. It brakes
            for all of them.
    """

    discs: Discs = Discs()
    steered_by: Array = np.zeros(0, dtype=bool)

    @classmethod
    def around(cls, position: complex, discs: Discs, max_distance: float) -> Ring:
        """Return the ring of the discs whose edges are within ``max_distance`` of ``position``."""
        if not len(discs.radii):
            return cls()
        relative = discs.centres - position
        distances = np.abs(relative) - discs.radii
        near = (distances < max_distance).nonzero()[0]
        if not len(near):
            return cls()
        # The furthest discs are written first, so that each sector ends up with its nearest.
        near = near[distances[near].argsort()[::-1]]
        sectors = (np.angle(relative[near]) * (SECTORS / math.tau) + SECTORS).astype(int) % SECTORS
        nearest = np.full(SECTORS, -1)
        nearest[sectors] = near
        sectors = (nearest >= 0).nonzero()[0]
        nearest = nearest[sectors]
        sector_distances = np.full(SECTORS, np.inf)
        sector_distances[sectors] = distances[nearest]
        is_local_minimum = sector_distances <= sector_distances[_ADJACENT_SECTORS].min(axis=0)
        return cls(discs.select(nearest), is_local_minimum[sectors])


def first_in_each_cell(points: Array, cell_size: float) -> Array:
    """Return the index of the first point in each square cell that contains any of ``points``."""
    columns = np.floor(points.real / cell_size).astype(np.int64)
    rows = np.floor(points.imag / cell_size).astype(np.int64)
    return np.unique((columns << 32) + rows, return_index=True)[1]
