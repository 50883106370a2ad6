"""The space that a formation needs, and tests of whether it fits at given positions."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np

from ...arrays import Array
from .costmap import Costmap
from .static_map import StaticLayer

#: The slack that every slot and link needs at a newly chosen position, m.
MIN_SLACK = 0.04
#: The slack that lets a late robot drive around the others and keeps doors free, m. More slack
#: than this makes a position no better.
AMPLE_SLACK = 0.35
#: The clearance that each point of a link needs, m.
_LINK_CLEARANCE = 0.07
#: How far a slot may intrude into its inscribed radius before the whole formation moves, m.
_MAX_INTRUSION = 0.05
#: Two slots are linked only if the gap between their inscribed circles is smaller than this, m.
_MAX_LINK_GAP = 1.0
#: The spacing of the points along a link, m.
_LINK_STEP = 0.12
#: A bound on the gradient of a map's clearance. Rounding and interpolation take it above 1.
_MAX_CLEARANCE_SLOPE = 1.7
#: The number of clearances that are looked up at once, before failed positions are dropped. It is
#: large enough to hide numpy's overhead per call, and small enough to stay in the CPU's cache.
_BATCH_SIZE = 4096


class Footprint:
    """The slots of a formation, and the links between neighbouring slots that no wall may cross.

    The links are the short edges of the slots' minimum spanning tree. Get a footprint from
    ``footprint_of``, which computes it only once for all the robots in a process.

    Attributes:
        offsets: The slots, relative to the position of the formation.
        inscribed_radii: The clearance that each slot needs, m.
        links: For each link, points along it, relative to the position of the formation.
        link_points: The points of all links in one array.
    """

    def __init__(self, offsets: Array, inscribed_radii: Array) -> None:
        self.offsets = offsets
        self.inscribed_radii = inscribed_radii
        self.links = []
        for a, b in _spanning_tree(offsets):
            length = abs(offsets[a] - offsets[b])
            if length < inscribed_radii[a] + inscribed_radii[b] + _MAX_LINK_GAP:
                count = math.ceil(length / _LINK_STEP) + 1
                self.links.append(np.linspace(offsets[a], offsets[b], count)[1:-1])
        self.link_points = np.concatenate([np.zeros(0, complex), *self.links])
        self._points = np.append(offsets, self.link_points)
        # Each point needs a centimetre less than a route does, to allow for rounding.
        link_clearances = np.full(len(self.link_points), _LINK_CLEARANCE)
        self._required = np.append(inscribed_radii, link_clearances) - 0.01
        self._tolerated = self._required - np.minimum(_MAX_INTRUSION, self._required / 4)
        # The outermost slots are the likeliest to hit a wall, so they are tested first.
        self._test_order = np.argsort(-np.abs(offsets))

    def has_room(self, costmap: Costmap, position: complex) -> bool:
        """Return whether the formation fits at ``position``, if single slots may move a little."""
        clearance = costmap.clearance(position + self._points, self._required.max())
        return bool((clearance >= self._tolerated).all())

    def fits_static_map(self, costmap: Costmap, position: complex) -> bool:
        """Return whether the formation fits at ``position`` if detected obstacles are ignored."""
        return bool((costmap.static_clearance(position + self._points) >= self._required).all())

    def slack(
        self,
        positions: Array,
        clearance: Callable[[Array], Array],
        static_layer: StaticLayer | None = None,
        regions: tuple[int, ...] = (),
    ) -> Array:
        """Return the smallest slack of any slot, for the formation at each of ``positions``.

        Args:
            positions: The candidate positions of the formation, shape (candidates,).
            clearance: A function that returns the clearance of an array of points.
            static_layer: The map that ``regions`` refers to.
            regions: The region that each slot has to be in, or 0 for any. It may be empty.

        Returns:
            The slack in metres, capped at ``AMPLE_SLACK``. It is minus infinity where a slot or a
            link has less than ``MIN_SLACK``, or where a slot is in the wrong region.
        """
        slack = np.full(len(positions), AMPLE_SLACK)
        required_regions = np.array(regions)
        feasible = np.arange(len(positions))
        slots = self._test_order
        while len(slots) and len(feasible):
            count = math.ceil(_BATCH_SIZE / len(feasible))
            batch, slots = slots[:count, None], slots[count:]
            points, radii = positions[feasible] + self.offsets[batch], self.inscribed_radii[batch]
            slack[feasible] = np.minimum(slack[feasible], (clearance(points) - radii).min(axis=0))
            fits = slack[feasible] >= MIN_SLACK
            if static_layer and regions:
                required = required_regions[batch]
                in_region = (required == 0) | (static_layer.regions_at(radii, points) == required)
                fits &= in_region.all(axis=0)
            feasible = feasible[fits]
        link_points = self.link_points
        while len(link_points) and len(feasible):
            count = math.ceil(_BATCH_SIZE / len(feasible))
            points = positions[feasible] + link_points[:count, None]
            link_points = link_points[count:]
            feasible = feasible[clearance(points).min(axis=0) >= _LINK_CLEARANCE + MIN_SLACK]
        result = np.full(len(positions), -np.inf)
        result[feasible] = slack[feasible]
        return result

    def count_obstructed(self, positions: Array, clearance: Callable[[Array], Array]) -> Array:
        """Return the number of slots with less than ``MIN_SLACK`` at each of ``positions``.

        Each link that lacks clearance counts as half a slot.
        """
        counts = np.zeros(len(positions))
        links = self._padded_links
        middles = (links[:, 0] + links[:, -1]) / 2
        # A link whose middle has this clearance is free, so its other points need no test.
        ample = _LINK_CLEARANCE + _MAX_CLEARANCE_SLOPE * np.abs(links[:, 0] - middles)
        count = math.ceil(_BATCH_SIZE / len(self.offsets))
        for first in range(0, len(positions), count):
            batch = positions[first : first + count, None]
            too_near = clearance(batch + self.offsets) < self.inscribed_radii + MIN_SLACK
            rows, suspects = (clearance(batch + middles) < ample).nonzero()
            is_cut = (clearance(batch[rows] + links[suspects]) < _LINK_CLEARANCE).any(axis=1)
            cut_links = np.bincount(rows[is_cut], minlength=len(batch))
            counts[first : first + count] = too_near.sum(axis=1) + cut_links / 2
        return counts

    @functools.cached_property
    def _padded_links(self) -> Array:
        """The points of each link that has any, in rows that repeat their last point to fit."""
        links = [link for link in self.links if len(link)]
        width = max(map(len, links), default=1)
        rows = [np.pad(link, (0, width - len(link)), mode="edge") for link in links]
        return np.array(rows, dtype=complex).reshape(-1, width)


def footprint_of(offsets: Array, inscribed_radii: Array) -> Footprint:
    """Return the footprint of a formation. Equal arguments give the same, cached object."""
    return _cached_footprint(
        np.asarray(offsets, complex).tobytes(), np.asarray(inscribed_radii, float).tobytes()
    )


@functools.lru_cache(maxsize=8)
def _cached_footprint(offsets: bytes, inscribed_radii: bytes) -> Footprint:
    return Footprint(np.frombuffer(offsets, complex), np.frombuffer(inscribed_radii, float))


def _spanning_tree(points: Array) -> list[tuple[int, int]]:
    """Return the edges of the minimum spanning tree as pairs of indices, by Prim's algorithm."""
    edges: list[tuple[int, int]] = []
    distance_to_tree = np.abs(points - points[:1])
    parent = np.zeros(len(points), dtype=int)
    in_tree = np.arange(len(points)) == 0
    while not in_tree.all():
        new = int(np.where(in_tree, np.inf, distance_to_tree).argmin())
        edges.append((int(parent[new]), new))
        in_tree[new] = True
        distance_to_new = np.abs(points - points[new])
        parent = np.where(distance_to_new < distance_to_tree, new, parent)
        distance_to_tree = np.minimum(distance_to_new, distance_to_tree)
    return edges
