"""An occupancy grid, whose cells are free, occupied or unknown."""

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
#: Width of the border that is drawn around the free cells to show the walls, m.
_DRAWN_BORDER = 0.3


@dataclass(frozen=True)
class OccupancyMap:
    """An occupancy grid. Robots may drive only on free cells.

    Points are complex numbers in the shared frame.

    Attributes:
        resolution: The side of a cell, m.
        origin: The x, y and yaw of the lower left corner of the image.
        size: The image's width and height, in cells.
        packed: The cells, encoded by ``pack``.
    """

    resolution: float
    origin: Pose
    size: tuple[int, int]
    packed: str = field(repr=False)

    @cached_property
    def cells(self) -> Array:
        """The ``(rows, columns)`` array of FREE, OCCUPIED and UNKNOWN, bottom row first."""
        return unpack(self.packed, "u1", self.size[::-1])

    @cached_property
    def digest(self) -> str:
        """A hash of the cells. A hash of ``packed`` would depend on the machine's zlib."""
        return hashlib.sha256(self.cells.tobytes()).hexdigest()

    @cached_property
    def free_box(self) -> tuple[slice, slice]:
        """The bounding box of the free cells, as slices of rows and columns."""
        rows, columns = (np.flatnonzero((self.cells == FREE).any(axis=axis)) for axis in (1, 0))
        return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)

    @property
    def drawing_box(self) -> tuple[slice, slice]:
        """The bounding box of the free cells, widened to include the walls, for drawing."""
        border = round(_DRAWN_BORDER / self.resolution) + 1
        rows, columns = (
            slice(max(each.start - border, 0), min(each.stop + border, count))
            for each, count in zip(self.free_box, self.cells.shape, strict=True)
        )
        return rows, columns

    @property
    def free_corners(self) -> Array:
        """The corners of the free cells' bounding box, in the shared frame."""
        return self.corners_of(*self.free_box)

    def corners_of(self, rows: slice, columns: slice) -> Array:
        """Return the corners of ``rows`` and ``columns``, anticlockwise from the lower left."""
        x, y = (columns.start, columns.stop), (rows.start, rows.stop)
        return self.to_shared(np.array(x)[[0, 1, 1, 0]] + 1j * np.array(y)[[0, 0, 1, 1]])

    def to_shared(self, grid_points: Array) -> Array:
        """Convert grid coordinates (column + i × row, from the origin) to the shared frame."""
        return complex(*self.origin[:2]) + grid_points * cmath.rect(self.resolution, self.origin[2])

    def to_grid(self, points: Array) -> Array:
        """Convert points to grid coordinates (column + i × row). Cell centres are half-integers."""
        return (points - complex(*self.origin[:2])) / cmath.rect(self.resolution, self.origin[2])

    def at(self, points: Array) -> Array:
        """Return the value of the cell under each point. Points outside the map are ``UNKNOWN``."""
        grid_points = self.to_grid(np.asarray(points))
        x, y = grid_points.real, grid_points.imag
        inside = (x >= 0) & (x < self.size[0]) & (y >= 0) & (y < self.size[1])
        rows, columns = (np.where(inside, each, 0).astype(int) for each in (y, x))
        return np.where(inside, self.cells[rows, columns], UNKNOWN)

    def edges(self, kind: int) -> Array:
        """Return the boundary of the cells of one ``kind`` as line segments, ``(segments, 2)``."""
        inside = np.pad(self.cells == kind, 1)
        lines = []
        for cells, along, across in ((inside, 1, 1j), (inside.T, 1j, 1)):
            change = np.diff((cells[1:] != cells[:-1]).view(np.int8), axis=1)
            (level, first), (_, last) = np.nonzero(change > 0), np.nonzero(change < 0)
            lines.append(np.column_stack([first, last]) * along + level[:, None] * across)
        return self.to_shared(np.concatenate(lines))

    def outline(self, spacing: float) -> Array:
        """Return points along the boundary of the free space, at most ``spacing`` metres apart."""
        start, end = self.edges(FREE).T
        steps = np.ceil(np.abs(end - start) / spacing - 1e-9).astype(int)
        line = np.repeat(np.arange(len(steps)), steps + 1)
        step = np.arange(len(line)) - (np.cumsum(steps + 1) - steps - 1)[line]
        return start[line] + (end - start)[line] * step / steps[line]
