"""The agreement stage of a robot's controller: from its neighbours' values to its target."""

from __future__ import annotations

import random
from enum import Enum
from typing import NamedTuple

from ...arrays import LARGEST
from ...protocol.law import SampledLaw
from ...protocol.signals import Injection, Signal
from ..motion import Feedback, shorten
from .neighbours import Neighbours
from .planar_law import PlanarLaw


class LawMode(Enum):
    """What the protocol moves."""

    POSITION = "The robot itself, which drives at the velocity that the law gives."
    VIRTUAL_POSITION = "An ideal integrator that no wall hinders. The robot follows a route."
    NOTHING = "The robot is on a march, where the fleet agrees on its progress instead."


class Target(NamedTuple):
    """Where the protocol sends a robot on one tick.

    Attributes:
        velocity: The law's command, m/s.
        centre: The place of the formation that the robot heads for. Its slot is there, plus its
            offset.
        value: The robot's virtual position if it has one, and otherwise its position.
        offset: The robot's offset in the formation.
        neighbours: What its neighbours say.
    """

    velocity: complex
    centre: complex
    value: complex
    offset: complex
    neighbours: Neighbours


class RobotLaw:
    """Runs one robot's law on its position or its virtual position, less its offset.

    A leader aims at its signal. A signal with no constant part goes on from where the leader last
    started. A robot that has no neighbour aims at where it lost the last one.

    Args:
        law: The robot's sampled law.
        leader: The signal that it follows if it is a leader, or None.
        period: The length of a tick, s.
        generator: Draws the injected noise.
    """

    def __init__(
        self, law: SampledLaw, leader: Signal | None, period: float, generator: random.Random
    ) -> None:
        self._law = PlanarLaw(law)
        self._leader = leader
        self._period = period
        self._generator = generator
        self._injection = Injection()
        self._offset = self._centre = self._fallback_centre = self._start_value = 0j
        #: A leader's signal when it began to lead after its last start.
        self._first_signal: complex | None = None
        self._is_absent = self._must_start = self._starts_from_zero = False
        self._virtual_position: complex | None = None

    @property
    def virtual_position(self) -> complex | None:
        """The robot's virtual position, with its offset, while the law moves one."""
        return self._virtual_position

    @property
    def reference(self) -> complex:
        """The position that the local controller tracks."""
        return self._law.reference(self._centre) + self._offset

    def set_injection(self, injection: Injection) -> None:
        """Take the noise that is added to the neighbours' mean."""
        self._injection = injection

    def set_formation(self, offset: complex, *, is_absent: bool) -> None:
        """Go over to a new offset, with no bump in the reference."""
        if offset != self._offset:
            self._law.shift(self._offset - offset)
            # An absent robot would drive to its old slot while its neighbours fade out.
            self._must_start |= is_absent
        self._offset = offset
        self._is_absent = is_absent

    def restart(self, *, from_zero: bool = False) -> None:
        """Start from rest on the next step: bumpless, or ``from_zero`` states as in the paper."""
        self._must_start = True
        self._starts_from_zero = from_zero

    def step(
        self, t: float, position: complex, neighbours: Neighbours, mode: LawMode, last: Feedback
    ) -> Target:
        """Advance one tick at the run's time ``t``, and return where the robot should head."""
        value = self._value_in(mode, position, last)
        own = value - self._offset
        if self._must_start:
            self._start(own)
        self._centre, degree = self._aim(t, own, neighbours)
        velocity = 0j if mode is LawMode.NOTHING else self._law.step(self._centre, own, degree)
        if mode is LawMode.VIRTUAL_POSITION:
            self._virtual_position = shorten(value + self._period * velocity, LARGEST)
        return Target(velocity, self._centre, value, self._offset, neighbours)

    def _value_in(self, mode: LawMode, position: complex, last: Feedback) -> complex:
        """Return the value that the law works on, and keep its reference with the robot."""
        if mode is LawMode.VIRTUAL_POSITION:
            if self._virtual_position is None:
                self._virtual_position = position
                self._law.rest_at(position - self._offset)
            return self._virtual_position
        if self._virtual_position is not None or last.parked or mode is LawMode.NOTHING:
            self._virtual_position = None
            self._law.rest_at(position - self._offset)
        elif last.shortfall:
            self._law.shift(last.shortfall * self._period)
        return position

    def _start(self, own: complex) -> None:
        self._law.rest_at(0j if self._starts_from_zero else own)
        self._must_start = self._starts_from_zero = False
        self._fallback_centre = self._start_value = own
        self._first_signal = None

    def _aim(self, t: float, own: complex, neighbours: Neighbours) -> tuple[complex, float]:
        """Return the law's input and its weight.

        As the last neighbour fades out, the input goes over to where the robot then is:
        ``trust × (ȳ + n) + (1 − trust) × that position``.
        """
        centre, degree, trust, link_noise, _ = neighbours
        if trust > 0:
            self._fallback_centre = own
        if self._leader is not None and not self._is_absent:
            return self._leader_centre(self._leader, t), 1.0
        if link_noise or self._injection.intensity:
            deviation = self._injection.deviation(t, self._period, link_noise) or 0.0
            centre += deviation * complex(self._generator.gauss(0, 1), self._generator.gauss(0, 1))
        if trust < 1:
            return trust * centre + (1 - trust) * self._fallback_centre, degree + 1 - trust
        return centre, degree

    def _leader_centre(self, leader: Signal, t: float) -> complex:
        signal = complex(*leader.value(t, 2))
        if leader.step:
            return signal - self._offset
        if self._first_signal is None:
            self._first_signal = signal
        return self._start_value + signal - self._first_signal
