"""A box round wherever the protocol could send a robot. Outside it, the robot stops."""

from __future__ import annotations

import numpy as np

from ...arrays import Array

#: Metres by which a robot may leave its geofence, to get round others or to be pushed aside.
_LEEWAY = 1.0
#: The share of the geofence's longer side that is added, for a filter that overshoots.
_OVERSHOOT = 0.25


class Geofence:
    """For each of ``members`` robots, a box round all the values that its fleet could agree on.

    Each robot heads for a mean of its neighbours' ``y − offset``. So that value stays in the hull
    of where the robots started and where the leaders have been. Points are complex numbers.
    """

    def __init__(self, members: int) -> None:
        self._low = np.full((2, members), np.inf)
        self._high = np.full((2, members), -np.inf)

    @property
    def corner(self) -> Array:
        """A point that each member's box holds already."""
        return self._low[0] + 1j * self._low[1]

    def include(self, points: Array) -> None:
        """Widen each member's box to hold its row of ``points``."""
        planar = np.array([points.real, points.imag])
        self._low = np.minimum(self._low, planar.min(axis=2, initial=np.inf))
        self._high = np.maximum(self._high, planar.max(axis=2, initial=-np.inf))

    def strayed(self, points: Array) -> Array:
        """Return how far each member's one of ``points`` is outside, m, or 0 unless that is far."""
        planar = np.array([points.real, points.imag])
        outside = np.hypot(*(planar - np.clip(planar, self._low, self._high)))
        allowed = _LEEWAY + _OVERSHOOT * (self._high - self._low).max(axis=0)
        return np.where(outside > allowed, outside, 0.0)


def stray_fault(metres: float) -> str:
    """Return why a robot stops that is so many ``metres`` outside its geofence."""
    return (
        f"it is {metres:.1f} m outside the region of the fleet's starts, slots and goals. A "
        "neighbour's pose drifts or its offset is wrong, or the protocol is unstable. Run "
        "`agreement check SCENARIO` and `agreement doctor SCENARIO`"
    )
