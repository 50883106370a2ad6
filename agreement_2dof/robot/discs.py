"""Obstacles as points with a radius each, and their way into the collision filter."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array

#: The number of sectors round a robot. Only the nearest obstacle in each counts.
SECTORS = 36
#: The steering looks at an obstacle only if none is nearer within these sectors of it. So a wall
#: is one obstacle to the steering, though braking looks at all of it.
_BESIDE = (np.arange(SECTORS) + np.arange(-2, 3)[:, None]) % SECTORS


class Discs(NamedTuple):
    """Round obstacles. A wall is a row of them, with no radius.

    Attributes:
        centres: As complex numbers.
        radii: Of each, m.
    """

    centres: Array = np.zeros(0, dtype=complex)
    radii: Array = np.zeros(0)

    @classmethod
    def points(cls, centres: Array) -> Discs:
        """Return these ``centres`` as discs with no radius."""
        return cls(centres, np.zeros(len(centres)))

    def chosen(self, which: Array) -> Discs:
        """Return those ``which`` a mask or indices name."""
        return Discs(self.centres[which], self.radii[which])

    def joined(self, *others: Discs) -> Discs:
        """Return these and the ``others``."""
        return Discs(*map(np.concatenate, zip(self, *others, strict=True)))

    def distance(self, points: Array) -> Array:
        """Return the metres from each of ``points`` to the nearest disc's edge."""
        return (np.abs(points[..., None] - self.centres) - self.radii).min(axis=-1, initial=np.inf)


class Ring(NamedTuple):
    """The nearest obstacle in each sector round a robot that has one.

    Attributes:
        discs: Those obstacles.
        steered_by: Whether each is the nearest part of its thing.
    """

    discs: Discs = Discs()
    steered_by: Array = np.zeros(0, dtype=bool)

    @classmethod
    def round(cls, place: complex, discs: Discs, reach: float) -> Ring:
        """Return the ring of those ``discs`` whose edges are within ``reach`` of ``place``."""
        apart = discs.centres - place
        distance = np.abs(apart) - discs.radii
        near = np.flatnonzero(distance < reach)
        if not len(near):
            return cls()
        near = near[np.argsort(distance[near])]
        sector = (np.angle(apart[near]) * (SECTORS / math.tau) + SECTORS).astype(int) % SECTORS
        sector, first = np.unique(sector, return_index=True)
        least = np.full(SECTORS, np.inf)
        least[sector] = distance[near[first]]
        return cls(discs.chosen(near[first]), (least <= least[_BESIDE].min(axis=0))[sector])


def one_for_each_cell(points: Array, cell: float) -> Array:
    """Return the positions of the first of ``points`` in each square with a side of ``cell``."""
    column, row = np.floor(points.real / cell), np.floor(points.imag / cell)
    return np.unique((column.astype(np.int64) << 32) + row.astype(np.int64), return_index=True)[1]
