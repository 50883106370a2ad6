"""Turns the results of TF lookups into a robot's pose readings. This module does not need tf2."""

from __future__ import annotations

from geometry_msgs.msg import TransformStamped

from ...robot.estimation.mounting import Mounting, Reading
from .conversions import numbers_from_ros, seconds_in

#: Seconds for which transforms may arrive without giving a newer pose, before the TF buffer is
#: cleared. An empty buffer needs part of this time: Nav2's AMCL stamps its transform 1 s ahead, and
#: the odometry must catch up with it.
_STUCK_TIMEOUT = 5.0


class TransformReadings:
    """Accepts a transform as a reading only if its stamp is new, since a lookup repeats old ones.

    The stamp is the latest time at which every transform between the map and the robot is known.
    The pose therefore goes stale when any of their publishers dies. ``mounting`` describes the
    robot's base frame, and every ``now`` is on the steady clock.
    """

    def __init__(self, mounting: Mounting) -> None:
        self._mounting = mounting
        self._stamp = 0.0
        #: The time of the last reading, or of the last clearing of the buffer.
        self._last_progress: float | None = None

    def read(self, transform: TransformStamped, now: float) -> Reading | None:
        """Return the reading in a transform that was just looked up, or None if it is not new."""
        stamp = seconds_in(transform.header.stamp)
        if stamp == self._stamp:
            return None
        self._stamp = stamp
        self._last_progress = now
        numbers = numbers_from_ros(transform.transform.translation, transform.transform.rotation)
        return self._mounting.reading(numbers, stamp)

    def is_stuck(self, now: float) -> bool:
        """Return whether to clear the TF buffer. The timeout starts again after each clearing.

        tf2 keeps returning the newest stamp that it has seen, even after a robot's clock is set
        back.
        """
        stuck = self._last_progress is not None and now - self._last_progress > _STUCK_TIMEOUT
        if stuck or self._last_progress is None:
            self._last_progress = now
        return stuck
