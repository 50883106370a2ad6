"""The robot's own controller, which drives it to a point on its route or to its marching slot."""

from __future__ import annotations

from ..protocol.law import SampledLaw
from ..robot.agreement.planar_law import PlanarLaw
from ..robot.motion import Feedback

#: A point on the way is put this many seconds ahead, so that the controller keeps full speed.
_FULL_SPEED_TIME = 1.5
#: The distance to a point on the way, m, below which the robot slows down all the same.
_MIN_AIM_DISTANCE = 0.1


class Tracker:
    """Turns a target position into a velocity.

    Args:
        law: The robot's local controller, behind a fast filter.
        max_speed: The robot's top speed, m/s.
        period: The length of a tick, s.
    """

    def __init__(self, law: SampledLaw, max_speed: float, period: float) -> None:
        self._law = PlanarLaw(law)
        self._full_speed_distance = _FULL_SPEED_TIME * max_speed
        self._period = period
        self._starts_from_rest = False
        self._target = 0j

    @property
    def reference(self) -> complex:
        """The position that the controller tracks."""
        return self._law.reference(self._target)

    def restart(self) -> None:
        """Start from rest on the next tick."""
        self._starts_from_rest = True

    def target_through(self, position: complex, aim: complex) -> complex:
        """Return a target that makes the robot drive through the point ``aim`` at full speed."""
        way = aim - position
        return position + way * self._full_speed_distance / max(abs(way), _MIN_AIM_DISTANCE)

    def step(
        self, position: complex, target: complex, last: Feedback, feedforward: complex = 0j
    ) -> complex:
        """Advance one tick, and return the velocity. ``feedforward`` is the target's velocity."""
        if self._starts_from_rest or last.parked:
            self._starts_from_rest = False
            self._law.rest_at(position)
        elif last.shortfall:
            self._law.shift(last.shortfall * self._period)
        self._target = target
        velocity = self._law.step(target, position) + feedforward
        if feedforward:
            self._law.shift(feedforward * self._period)
        return velocity
