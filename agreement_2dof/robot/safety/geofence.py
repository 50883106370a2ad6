"""A box around wherever the protocol could send a robot. Far outside of it, the robot stops."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence

from ..agreement.robot_law import Target
from ..peers import Peers

#: The distance, m, by which a robot may leave the box, to get around others or to be pushed aside.
_LEEWAY = 1.0
#: The share of the box's longer side that is added to that, for a filter that overshoots.
_OVERSHOOT = 0.25


class Geofence:
    """A bounding box of all the values that a fleet could agree on.

    Each robot heads for a mean of its neighbours' ``y − offset``. So that value stays in the convex
    hull of where the robots started and where the leaders have been.

    Args:
        own: This robot's index in the fleet.
        leaders: The indices of the fleet's leaders.
    """

    def __init__(self, own: int, leaders: Collection[int]) -> None:
        self._own, self._leaders = own, leaders
        self._left = self._bottom = math.inf
        self._right = self._top = -math.inf
        self._offsets: Sequence[complex] = ()
        self._has_starts = False
        self._known_virtual: set[int] = set()

    def set_offsets(self, offsets: Sequence[complex]) -> None:
        """Take every robot's offset in the formation."""
        self._offsets = offsets

    def note_start(self) -> None:
        """Count wherever the robots stand at the next check among their starts."""
        self._has_starts = False

    def check(
        self,
        position: complex,
        target: Target,
        peers: Peers,
        virtual_positions: Mapping[int, complex],
        *,
        is_navigating: bool,
        is_perturbed: bool,
    ) -> float:
        """Widen the box by all that may rightly lead the robot, and return how far it has strayed.

        Args:
            position: Where the robot is.
            target: Has the value that the robot agrees on, which has to stay in the box.
            peers: Where the other robots are.
            virtual_positions: The values that the navigating robots agree on, by fleet index.
            is_navigating: Whether this robot follows a route, which may lead anywhere.
            is_perturbed: Whether noise or pushes are injected, which may take the fleet anywhere.

        Returns:
            The distance from the box, m, or 0 if that is within what is allowed.
        """
        own_value = target.value - target.offset
        if is_perturbed or not self._has_starts:
            self._include([own_value])
        # A virtual position starts anew where its robot is, so it only has to stay near the robots.
        if is_perturbed or is_navigating or not self._has_starts:
            self._has_starts = True
            positions = list(peers.points)
            positions.insert(self._own, position)
            self._include(map(complex.__sub__, positions, self._offsets))
        # A robot may already be far from its virtual position when this one first hears it.
        for index in virtual_positions.keys() - self._known_virtual:
            self._known_virtual.add(index)
            self._include([virtual_positions[index] - self._offsets[index]])
        for index in self._leaders:
            if index == self._own:
                self._include([target.centre])
            else:
                reported = peers.points[index - 1 if index > self._own else index]
                self._include([virtual_positions.get(index, reported) - self._offsets[index]])
        return self._distance_beyond_leeway(own_value)

    def _include(self, values: Iterable[complex]) -> None:
        points = list(values)
        xs, ys = [point.real for point in points], [point.imag for point in points]
        self._left, self._right = min(self._left, *xs), max(self._right, *xs)
        self._bottom, self._top = min(self._bottom, *ys), max(self._top, *ys)

    def _distance_beyond_leeway(self, point: complex) -> float:
        outside = math.hypot(
            max(self._left - point.real, point.real - self._right, 0.0),
            max(self._bottom - point.imag, point.imag - self._top, 0.0),
        )
        longer_side = max(self._right - self._left, self._top - self._bottom)
        return outside if outside > _LEEWAY + _OVERSHOOT * longer_side else 0.0


def stray_fault(metres: float) -> str:
    """Return the message for a robot that stops this far outside its geofence."""
    return (
        f"it is {metres:.1f} m outside the region of the fleet's starts, slots and goals. A "
        "neighbour's pose drifts or its offset is wrong, or the protocol is unstable. Run "
        "`agreement check SCENARIO` and `agreement doctor SCENARIO`"
    )
