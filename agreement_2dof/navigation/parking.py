"""When a robot is near enough to its target to stand, and when it has to drive again."""

from __future__ import annotations

import math

from ..robot.motion import Feedback

#: A robot on its target that wants more than this speed, m/s, is holding against a push.
_PARKING_SPEED = 0.02
#: A robot parks within this many standard deviations of its readings' noise.
_PARKING_NOISE = 0.4
#: The factor by which the measured noise may fall before a parked robot's tolerance follows it.
_TOLERANCE_HYSTERESIS = 3.0
#: The time parked, s, after which a robot tolerates one more standard deviation of that noise.
_SETTLED = 10.0
#: The distance from its target, m, within which a robot's turning on the spot is added up.
_SPIN_DISTANCE = 0.05
#: A turn of a smaller radius, m, counts as turning on the spot, and a wider one counts against it.
_SPIN_RADIUS = 0.002
#: The distance, m, by which the tolerance widens for each radian of spin past half a turn.
_TOLERANCE_PER_RADIAN = 0.001
#: The tolerance, m, of a robot that is up against something that will not give way.
_WEDGED_TOLERANCE = 0.03


class Parking:
    """Parks a robot within a tolerance of its target, until it is twice that far away.

    A robot that still wants speed on its target is holding against a push, and keeps driving. The
    tolerance widens in four cases:

    - A robot cannot park more exactly than it knows its position, or than one pulse moves it.
    - A robot whose centre swings as it turns would circle its target for ever.
    - A robot that has settled just inside its limit would be woken by noise.
    - A robot that is up against an absent robot or the arena's edge may get no nearer. The others
      then close up to it.
    """

    def __init__(self, tolerance: float, period: float) -> None:
        self._least_tolerance = tolerance
        self._period = period
        self._is_parked = False
        self._tolerance = self._parked_for = self._spin_angle = 0.0
        #: The distance from its target at which the robot gave up and parked, m, or 0.
        self._given_up_at = 0.0

    def restart(self) -> None:
        """Note that the robot starts anew, and so has not parked."""
        self._is_parked = False

    def retarget(self) -> None:
        """Try again to reach the target, since the formation or its members have changed."""
        self._given_up_at = 0.0

    def park_short(self, distance: float) -> None:
        """Park at this distance from the target, since the robot gets no nearer."""
        self._is_parked = True
        self._given_up_at = distance

    def update(
        self, distance: float, speed: float, noise: float, last: Feedback, least: float = 0.0
    ) -> bool:
        """Advance one tick, and return whether the robot is parked.

        Args:
            distance: The distance from the robot to its target, m.
            speed: The speed that its law asks for, m/s.
            noise: The standard deviation of its readings, m.
            last: What became of the last tick's request.
            least: The least tolerance on this tick, m.
        """
        # A parked robot keeps its tolerance while the measured noise varies, but not once it ends.
        measured = max(_PARKING_NOISE * noise, last.pulse_distance)
        kept = min(self._tolerance, _TOLERANCE_HYSTERESIS * measured) if self._is_parked else 0.0
        self._tolerance = max(self._least_tolerance, measured, kept)
        near = max(self._tolerance, least, _WEDGED_TOLERANCE if last.wedged else 0.0)
        near += _TOLERANCE_PER_RADIAN * self._excess_spin(distance, last)
        if self._is_parked:
            settled_noise = noise if self._parked_for > _SETTLED else 0.0
            self._is_parked = distance < 2 * max(near, self._given_up_at) + settled_noise
        else:
            self._given_up_at = 0.0
            self._is_parked = distance < near and speed < _PARKING_SPEED
        self._parked_for = self._parked_for + self._period if self._is_parked else 0.0
        return self._is_parked

    def _excess_spin(self, distance: float, last: Feedback) -> float:
        """Return by how many radians past half a turn the robot has spun beside its target."""
        if distance >= _SPIN_DISTANCE:
            self._spin_angle = 0.0
            return 0.0
        spin_rate = abs(last.twist[1]) - abs(last.twist[0]) / _SPIN_RADIUS
        self._spin_angle = max(self._spin_angle + self._period * spin_rate, 0.0)
        return max(self._spin_angle - math.pi, 0.0)
