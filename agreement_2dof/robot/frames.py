"""Rigid motions of the plane, for points that are complex numbers."""

from __future__ import annotations

import cmath
from typing import Any, NamedTuple

from .kinematics import Pose


class Frame(NamedTuple):
    """An inner frame, as it lies in an outer one.

    Attributes:
        place: Of its origin.
        heading: Its x axis, of length 1.
    """

    place: complex = 0j
    heading: complex = 1 + 0j

    @classmethod
    def at(cls, pose: Pose) -> Frame:
        """Return the body frame of a robot at ``pose``."""
        return cls(complex(pose[0], pose[1]), cmath.exp(1j * pose[2]))

    def outward(self, points: Any) -> Any:
        """Return the inner frame's ``points`` in the outer one."""
        return self.place + self.heading * points

    def inward(self, points: Any) -> Any:
        """Return the outer frame's ``points`` in the inner one."""
        return (points - self.place) * self.heading.conjugate()

    def moved(self, start: Frame, end: Frame) -> Frame:
        """Return this frame after the motion that takes ``start`` to ``end``."""
        turn = end.heading * start.heading.conjugate()
        return Frame(self.outward(start.inward(end.place)), self.heading * turn)
