"""Where on a floor a formation has room."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Array
from .costmap import Costmap
from .grid import Grid

#: Metres of slack that a new place has at least.
_LEAST_SLACK = 0.04
#: Metres by which a slot may be too near to something before the whole formation moves.
_GIVE = 0.05
#: Metres of slack that let a latecomer get round the others, and keep doors free.
_AMPLE_SLACK = 0.35
#: Metres further that a fleet goes for each metre more of slack, up to that.
_WORTH_OF_SLACK = 3.0
#: Two slots are neighbours, with no wall between them, up to this gap between their passages, m.
_NEIGHBOURING = 1.0
#: Metres between the points that stand for the way between two neighbouring slots.
_LINK_STEP = 0.12
#: Metres of clearance that each of those points needs.
_LINK_CLEARANCE = 0.07
#: Metres round a point in which a place is sought, each if the last had none. What was seen counts
#: in the first alone, and with no map that is the only one.
_REACHES = 3.0, 10.0, 30.0, 300.0
#: Fine cells from one place that is tried to the next.
_STRIDE = 2
#: The most places that are tried in one reach. Beyond that they are further apart.
_MOST_PLACES = 160_000
#: Where there is no room: the metres further that a fleet goes to keep one more slot in place.
_MISFIT_COST = 0.8
#: The share of the slots that may have to move. A wall between two slots counts as half a slot.
MOST_MISFITS = 0.35


class Footprint:
    """The floor that a formation needs: its slots, and the ways between neighbouring ones.

    Args:
        offsets: Of the slots, from the meeting place.
        passages: The least clearance of each.

    Attributes:
        links: Points along those ways.
    """

    def __init__(self, offsets: Array, passages: Array) -> None:
        self.offsets, self.passages = offsets, passages
        links = [
            np.linspace(offsets[a], offsets[b], math.ceil(length / _LINK_STEP) + 1)[1:-1]
            for a, b in _spanning_tree(offsets)
            if (length := abs(offsets[a] - offsets[b])) < passages[a] + passages[b] + _NEIGHBOURING
        ]
        self._ways, self.links = links, np.concatenate([np.zeros(0, complex), *links])
        self._points = np.append(offsets, self.links)
        # A centimetre less than a route needs, for rounding.
        self._needed = np.append(passages, np.full(len(self.links), _LINK_CLEARANCE)) - 0.01

    def has_room(self, floor: Costmap, place: complex) -> bool:
        """Return whether it fits on ``floor`` at ``place``, if single slots give a little."""
        clearance = floor.clearance(place + self._points, self._needed.max())
        return bool((clearance >= self._needed - np.minimum(_GIVE, self._needed / 4)).all())

    def fits_map(self, floor: Costmap, place: complex) -> bool:
        """Return whether it would fit at ``place`` if ``floor`` had nothing but its map."""
        return bool((floor.mapped_clearance(place + self._points) >= self._needed).all())

    def nearest_room(
        self,
        floor: Costmap,
        point: complex,
        regions: Sequence[int] | Array = (),
        dislike: Callable[[Array], Array] | None = None,
    ) -> complex | None:
        """Return a good place near ``point`` on ``floor``, or None if it has room nowhere.

        Args:
            floor: What is known.
            point: What the fleet has agreed on.
            regions: On a map, the part of the floor that each slot has to be in, or 0 for any.
            dislike: Gives the metres further that it would go to avoid each of some places.
        """
        for reach in _REACHES if floor.walls else _REACHES[:1]:
            places = _places_round(floor, point, reach)
            places = np.append(point, places[np.abs(places - point) <= reach])
            clearance: Callable[[Array], Array] = floor.mapped_clearance
            if reach == _REACHES[0] and len(floor.found.radii):
                clearance = self._seen_round(floor, point, reach)
            places, slack = self._roomy(floor, places, clearance, regions)
            if len(places):
                scores = np.abs(places - point) + _WORTH_OF_SLACK * (_AMPLE_SLACK - slack)
                return complex(places[(scores + (dislike(places) if dislike else 0)).argmin()])
        return None

    def least_cramped(
        self, floor: Costmap, point: complex, regions: Sequence[int] = ()
    ) -> complex | None:
        """Return a place near ``point`` at which few slots have to move, or None if too many do.

        This is for a ``floor`` whose map has room nowhere. ``regions`` are as for ``nearest_room``.
        """
        places, widest = _places_round(floor, point, _REACHES[1]), int(self.passages.argmax())
        good = floor.mapped_clearance(places) >= self.passages[widest]
        if floor.walls and len(regions) and regions[widest]:
            good &= floor.walls.regions(float(self.passages[widest]), places) == regions[widest]
        places, misfits = places[good], np.zeros(np.count_nonzero(good))
        for offset, passage in zip(self.offsets, self.passages, strict=True):
            misfits += floor.mapped_clearance(places + offset) < passage + _LEAST_SLACK
        for way in self._ways:
            clearance = floor.mapped_clearance(places[:, None] + way)
            misfits += (clearance < _LINK_CLEARANCE).any(axis=1) / 2
        scores = np.abs(places - point) + _MISFIT_COST * misfits
        scores[misfits > MOST_MISFITS * len(self.offsets)] = np.inf
        return complex(places[scores.argmin()]) if np.isfinite(scores).any() else None

    def _seen_round(self, floor: Costmap, point: complex, reach: float) -> Callable[[Array], Array]:
        widest = float(self.passages.max()) + _AMPLE_SLACK
        extent = min(float(np.abs(self.offsets).max()), reach)
        grid = Grid.round(point, reach + extent + widest, floor.lattice)
        raster = floor.raster(grid, widest)

        def clearance(points: Array) -> Array:
            seen = np.where(grid.holds(points), raster[grid.cells(points)] - grid.cell / 2, np.inf)
            return np.minimum(floor.mapped_clearance(points), seen)

        return clearance

    def _roomy(
        self,
        floor: Costmap,
        places: Array,
        clearance: Callable[[Array], Array],
        regions: Sequence[int] | Array,
    ) -> tuple[Array, Array]:
        slack = np.full(len(places), _AMPLE_SLACK)
        for at, (offset, passage) in enumerate(zip(self.offsets, self.passages, strict=True)):
            slack = np.minimum(slack, clearance(places + offset) - passage)
            good = slack >= _LEAST_SLACK
            if floor.walls and len(regions) and regions[at]:
                good &= floor.walls.regions(float(passage), places + offset) == regions[at]
            places, slack = places[good], slack[good]
        for offset in self.links:
            good = clearance(places + offset) >= _LINK_CLEARANCE + _LEAST_SLACK
            places, slack = places[good], slack[good]
        return places, slack


def _places_round(floor: Costmap, point: complex, reach: float) -> Array:
    box = point + reach * np.array([-1 - 1j, 1 + 1j])
    if floor.walls:
        rows, columns = floor.walls.grid.cells(box)
        box = floor.lattice.corner + floor.lattice.cell * (columns + 1j * rows)
    size = (box[1] - box[0]) / floor.lattice.cell
    stride = max(_STRIDE, math.ceil(math.sqrt(size.real * size.imag / _MOST_PLACES)))
    return Grid.round(box, 0.0, floor.lattice, stride).centres().ravel()


def _spanning_tree(points: Array) -> list[tuple[int, int]]:
    """Return the pairs of the shortest tree that joins ``points``, by Prim's algorithm."""
    pairs: list[tuple[int, int]] = []
    distance, parent = np.abs(points - points[:1]), np.zeros(len(points), dtype=int)
    joined = np.arange(len(points)) == 0
    while not joined.all():
        new = int(np.where(joined, np.inf, distance).argmin())
        pairs.append((int(parent[new]), new))
        joined[new], apart = True, np.abs(points - points[new])
        parent, distance = np.where(apart < distance, new, parent), np.minimum(apart, distance)
    return pairs
