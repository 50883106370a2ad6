"""Rigid transforms of the plane, for points that are complex numbers."""

from __future__ import annotations

import cmath
from typing import Any, NamedTuple

from .kinematics import Pose


class Frame(NamedTuple):
    """A local coordinate frame, given by its pose in a parent frame.

    Attributes:
        origin: The origin of the local frame.
        rotation: The direction of the local x axis, as a complex number of length 1.
    """

    origin: complex = 0j
    rotation: complex = 1 + 0j

    @classmethod
    def from_pose(cls, pose: Pose) -> Frame:
        """Return the body frame of a robot at ``pose``."""
        return cls(complex(pose[0], pose[1]), cmath.exp(1j * pose[2]))

    def to_parent(self, points: Any) -> Any:
        """Transform one point or an array of points from the local frame to the parent frame."""
        return self.origin + self.rotation * points

    def to_local(self, points: Any) -> Any:
        """Transform one point or an array of points from the parent frame to the local frame."""
        return (points - self.origin) * self.rotation.conjugate()

    def moved(self, start: Frame, end: Frame) -> Frame:
        """Return this frame after the relative motion that takes ``start`` to ``end``."""
        turn = end.rotation * start.rotation.conjugate()
        return Frame(self.to_parent(start.to_local(end.origin)), self.rotation * turn)
