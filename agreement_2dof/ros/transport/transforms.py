"""A robot's readings from the transforms that a TF lookup gives. This needs no tf2."""

from __future__ import annotations

from geometry_msgs.msg import TransformStamped

from ...robot.estimation.mounting import Mounting, Reading
from .conversions import numbers_from_ros, seconds_in

#: Seconds for which transforms may arrive and bring no newer pose, before the tree is forgotten.
#: A new tree needs part of them: Nav2's AMCL dates its link 1 s ahead, and odometry must catch up.
_STUCK = 5.0


class TransformReadings:
    """A lookup repeats its last answer for ever, so only one with a new stamp is a reading.

    The stamp is the last time at which every link from the map to the robot is known. So the pose
    goes stale when any of their publishers dies. ``now`` is always the steady clock, and the
    ``mounting`` is that of the robot's frame.
    """

    def __init__(self, mounting: Mounting) -> None:
        self._mounting, self._stamp = mounting, 0.0
        #: When it last gave a reading, or began a new tree.
        self._advanced: float | None = None

    def read(self, transform: TransformStamped, now: float) -> Reading | None:
        """Return the reading in ``transform``, looked up at ``now``, unless it was given before."""
        stamp, place = seconds_in(transform.header.stamp), transform.transform.translation
        if stamp == self._stamp:
            return None
        self._stamp, self._advanced, turn = stamp, now, transform.transform.rotation
        return self._mounting.reading(numbers_from_ros(place, turn), stamp)

    def is_stuck(self, now: float) -> bool:
        """Return whether to forget the tree at ``now``. Each new tree gets its own time.

        tf2 keeps to the newest stamp that it has seen, also when a robot's clock is set back.
        """
        stuck = self._advanced is not None and now - self._advanced > _STUCK
        if stuck or self._advanced is None:
            self._advanced = now
        return stuck
