"""A map of the floor as cells that are free, occupied or unknown."""

from __future__ import annotations

import cmath
import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..packing import unpack
from ..robot.kinematics import Pose

FREE, OCCUPIED, UNKNOWN = 0, 1, 2
#: Metres beyond the floor that are drawn.
_WALL = 0.3


@dataclass(frozen=True)
class OccupancyMap:
    """Only free cells are floor. Points are complex numbers in the shared frame.

    Attributes:
        resolution: The side of a cell, m.
        origin: The x, y and yaw of the lower left corner of the image.
        size: Its width and height, in cells.
        packed: The cells, as ``pack`` gives them.
    """

    resolution: float
    origin: Pose
    size: tuple[int, int]
    packed: str = field(repr=False)

    @cached_property
    def cells(self) -> Array:
        """``FREE``, ``OCCUPIED`` or ``UNKNOWN``, as ``(rows, columns)``, from the bottom."""
        return unpack(self.packed, "u1", self.size[::-1])

    @cached_property
    def digest(self) -> str:
        """A hash of the cells. That of ``packed`` would depend on the machine's zlib."""
        return hashlib.sha256(self.cells.tobytes()).hexdigest()

    @cached_property
    def floor_box(self) -> tuple[slice, slice]:
        """The rows and the columns that hold all free cells."""
        rows, columns = (np.flatnonzero((self.cells == FREE).any(axis=axis)) for axis in (1, 0))
        return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)

    @property
    def shown_box(self) -> tuple[slice, slice]:
        """The same with the walls round it, for drawing."""
        more = round(_WALL / self.resolution) + 1
        rows, columns = (
            slice(max(each.start - more, 0), min(each.stop + more, count))
            for each, count in zip(self.floor_box, self.cells.shape, strict=True)
        )
        return rows, columns

    @property
    def floor_corners(self) -> Array:
        """The corners of the box that holds all free cells."""
        return self.corners_of(*self.floor_box)

    def corners_of(self, rows: slice, columns: slice) -> Array:
        """Return the corners of ``rows`` and ``columns``, anticlockwise from the lower left."""
        x, y = (columns.start, columns.stop), (rows.start, rows.stop)
        return self.to_shared(np.array(x)[[0, 1, 1, 0]] + 1j * np.array(y)[[0, 0, 1, 1]])

    def to_shared(self, spots: Array) -> Array:
        """Return the points at these ``spots``: column + i × row, counted from the corner."""
        return complex(*self.origin[:2]) + spots * cmath.rect(self.resolution, self.origin[2])

    def to_spots(self, points: Array) -> Array:
        """Return column + i × row of ``points``. A cell's centre is at a half."""
        return (points - complex(*self.origin[:2])) / cmath.rect(self.resolution, self.origin[2])

    def at(self, points: Array) -> Array:
        """Return the cells under ``points``. All is unknown beyond the image."""
        spots = self.to_spots(np.asarray(points))
        x, y = spots.real, spots.imag
        inside = (x >= 0) & (x < self.size[0]) & (y >= 0) & (y < self.size[1])
        rows, columns = (np.where(inside, each, 0).astype(int) for each in (y, x))
        return np.where(inside, self.cells[rows, columns], UNKNOWN)

    def edges(self, kind: int) -> Array:
        """Return the outline of the cells of this ``kind`` as straight lines, ``(lines, 2)``."""
        inside = np.pad(self.cells == kind, 1)
        lines = []
        for cells, along, across in ((inside, 1, 1j), (inside.T, 1j, 1)):
            change = np.diff((cells[1:] != cells[:-1]).view(np.int8), axis=1)
            (level, first), (_, last) = np.nonzero(change > 0), np.nonzero(change < 0)
            lines.append(np.column_stack([first, last]) * along + level[:, None] * across)
        return self.to_shared(np.concatenate(lines))

    def outline(self, spacing: float) -> Array:
        """Return points along the edge of the floor, at most ``spacing`` metres apart."""
        start, end = self.edges(FREE).T
        steps = np.ceil(np.abs(end - start) / spacing - 1e-9).astype(int)
        line = np.repeat(np.arange(len(steps)), steps + 1)
        step = np.arange(len(line)) - (np.cumsum(steps + 1) - steps - 1)[line]
        return start[line] + (end - start)[line] * step / steps[line]
