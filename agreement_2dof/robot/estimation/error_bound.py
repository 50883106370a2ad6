"""Bounds how far a robot may be from the pose that it last reported with good health."""

from __future__ import annotations

import math

from ..kinematics import Pose, pose_distance

#: The largest bound that a diagnosis can lead to, in seconds of driving at top speed.
_MAX_DRIVING_TIME = 5.0
#: The change that shows a source not to be frozen, in addition to noise, m or rad.
_ALIVE = 0.02
#: The number of standard deviations of the noise that are added to that change.
_DEVIATIONS = 6


class ErrorBound:
    """The radius around its last good pose that other robots have to keep clear of.

    Args:
        speed: The robot's top speed in this fleet, m/s.

    Attributes:
        position_error_bound: That radius, m.
        error_since_fault: The part that remains from a fault until the readings move again, m.
    """

    def __init__(self, speed: float) -> None:
        self._largest = _MAX_DRIVING_TIME * speed
        self._last_good_pose: Pose | None = None
        self._reading_at_fault: Pose | None = None
        self.position_error_bound = self.error_since_fault = 0.0

    def note_good_pose(self, pose: Pose | None, unobserved_travel: float) -> None:
        """Measure the bound from this pose, which the robot may be ahead of by some metres."""
        self._last_good_pose = pose
        self.position_error_bound = unobserved_travel + self.error_since_fault

    def include(self, pose: Pose) -> None:
        """Widen the bound to include a pose at which the robot may be, in the shared frame."""
        if self._last_good_pose:
            distance = math.dist(pose[:2], self._last_good_pose[:2]) + self.error_since_fault
            self.position_error_bound = max(self.position_error_bound, min(distance, self._largest))

    def note_fault(self, pose: Pose | None, reading: Pose | None) -> None:
        """Carry the bound over to the present pose, which becomes the good one after a start."""
        if pose and self._last_good_pose:
            self._reading_at_fault = reading
            distance = math.dist(pose[:2], self._last_good_pose[:2])
            self.error_since_fault = self.position_error_bound + distance

    def note_reading(self, reading: Pose, noise: float, yaw_noise: float) -> None:
        """Drop the error that remains from a fault, if the reading has changed since the fault.

        Until it has, the source may be frozen, and a start must not make it trusted again.
        """
        if self._reading_at_fault is None:
            return
        moved, turned = pose_distance(self._reading_at_fault, reading)
        if moved > _ALIVE + _DEVIATIONS * noise or turned > _ALIVE + _DEVIATIONS * yaw_noise:
            self._reading_at_fault = None
            self.error_since_fault = 0.0
