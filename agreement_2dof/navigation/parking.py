"""When a robot is near enough to its target to stand, and when it has to drive again."""

from __future__ import annotations

import numpy as np

from ..arrays import Array

#: m/s. A robot on its target that wants more than this is holding against a push.
_PARKING_SPEED = 0.02
#: Deviations of its readings' noise within which a robot parks. Its smoothed pose has less noise.
_PARKING_NOISE = 0.4
#: Seconds of being parked after which a robot bears one more deviation of that noise.
_SETTLED = 10.0
#: Metres from its target within which a robot's turning on the spot is added up.
_SPIN_DISTANCE = 0.05
#: Metres. A turn of a smaller radius counts as on the spot, and a wider one counts against it.
_SPIN_RADIUS = 0.002
#: Metres by which the tolerance widens for each radian of spin past half a turn.
_TOLERANCE_PER_RADIAN = 0.001
#: Metres. The tolerance of a robot that is up against an absent one, which will not give way.
_WEDGED_TOLERANCE = 0.03
#: Metres from its target within which such a robot gives up. Further off, it still veers round.
_GIVE_UP_DISTANCE = 0.15
#: Seconds without progress after which it gives up.
_GIVE_UP_TIME = 10.0
#: Metres nearer to its target that count as progress.
_PROGRESS = 0.005
#: m/s. A wedged robot that has parked makes no slower retreat: it has no room, and would only turn.
_LEAST_RETREAT = 0.005


class Parking:
    """Parks robots within a tolerance of their targets, until they are twice that away.

    Arrays are over the robots.

    Args:
        count: The number of robots.
        tolerance: The least for all, m.
        period: Seconds from one tick to the next.

    Attributes:
        parked: Whether each stands.
        still: Those that stand whatever comes near, since someone may be about to pick them up.
        wedged: Those that are up against an absent robot. The caller keeps both current.
    """

    def __init__(self, count: int, tolerance: float, period: float) -> None:
        self._least_tolerance, self._period = tolerance, period
        self.parked, self.still, self.wedged = np.zeros((3, count), dtype=bool)
        self._tolerance, self._noise, self._parked_for, self._spin_angle = np.zeros((4, count))
        #: Of a wedged robot: the distance at its last progress, and the seconds since.
        self._best_distance, self._stalled_for = np.zeros((2, count))
        #: The distance at which each has given up, or 0.
        self._given_up_at = np.zeros(count)

    def allow_for(self, row: int, noise: float, pulse: float) -> None:
        """Widen the tolerance in ``row`` for a pose's ``noise`` and the step of one ``pulse``, m.

        A robot cannot park more exactly than it knows its place, or than one pulse moves it.
        """
        self._noise[row] = noise
        # The measured noise wavers, which must not set a parked robot going.
        kept = self._tolerance[row] * self.parked[row]
        self._tolerance[row] = max(self._least_tolerance, _PARKING_NOISE * noise, pulse, kept)

    def retarget(self) -> None:
        """Forget who is wedged, since the formation or its members have changed."""
        self.wedged[:], self._given_up_at[:] = False, 0.0

    def update(self, distance: Array, wanted: Array, twist: Array, least: Array | float) -> None:
        """Set ``parked`` for this tick.

        A robot that still wants speed on its target is holding against a push, and keeps driving.
        The tolerance widens in three cases:

        - One whose centre swings as it turns would circle its target for ever.
        - One that has settled just inside its limit would be woken by noise.
        - One that is up against an absent robot may get no nearer. The others then close up to it.

        Args:
            distance: From each robot to its target, m.
            wanted: The velocity that the protocol asks of each, m/s.
            twist: The last one of each, as ``(3, robots)``.
            least: The least tolerance of each on this tick, m.
        """
        spin = np.abs(twist[1]) - np.abs(twist[0]) / _SPIN_RADIUS
        self._spin_angle = np.where(
            distance < _SPIN_DISTANCE, np.maximum(self._spin_angle + self._period * spin, 0), 0
        )
        near = np.maximum(np.maximum(self._tolerance, least), _WEDGED_TOLERANCE * self.wedged)
        near += _TOLERANCE_PER_RADIAN * np.maximum(self._spin_angle - np.pi, 0)
        arrived = (distance < near) & (np.abs(wanted) < _PARKING_SPEED)
        if self.wedged.any() or self._stalled_for.any() or self._given_up_at.any():
            arrived |= self._gives_up(distance)
            near = np.maximum(near, self._given_up_at)
        limit = 2 * near + self._noise * (self._parked_for > _SETTLED)
        self.parked = np.where(self.parked, distance < limit, arrived) | self.still
        self._parked_for = (self._parked_for + self._period) * self.parked

    def stays(self, velocity: Array) -> Array:
        """Return which robots stand, though collision avoidance asks this ``velocity`` of them."""
        return self.still | (self.parked & self.wedged & (np.abs(velocity) < _LEAST_RETREAT))

    def _gives_up(self, distance: Array) -> Array:
        """Return the wedged robots that have long got no nearer, and would turn to and fro."""
        trying = self.wedged & ~self.parked & (distance < _GIVE_UP_DISTANCE)
        stalled = trying & (distance > self._best_distance - _PROGRESS)
        self._best_distance = np.where(
            stalled & (self._stalled_for > 0), self._best_distance, distance
        )
        self._stalled_for = (self._stalled_for + self._period) * stalled
        gives_up = self._stalled_for > _GIVE_UP_TIME
        self._given_up_at = np.where(gives_up, distance, self._given_up_at * self.parked)
        return gives_up
