"""One sampled law, run on the two axes of one robot."""

from __future__ import annotations

from collections.abc import Sequence
from operator import add, mul

from ...arrays import Matrix
from ...protocol.law import SampledLaw


class PlanarLaw:
    """Steps ``[z⁺; u] = update @ [z; v; y]`` for a robot, whose input u is a velocity.

    The state starts at zero. A single-channel law runs on complex numbers, and so on both axes at
    once. A law with two channels runs on real numbers, with x and y as its channels.
    """

    def __init__(self, law: SampledLaw) -> None:
        self._law = law
        self._has_two_channels = len(law.rest_input) == 2
        self._state: list[complex] = [0.0] * len(law.rest)

    def rest_at(self, output: complex) -> None:
        """Put the reference at rest on ``output``, and clear the feedback controller."""
        self._state = _product(self._law.rest, self._channels(output))

    def shift(self, distance: complex) -> None:
        """Move the reference by ``distance``, and leave its rate and the feedback as they are.

        This is the anti-windup of an integrator plant. If the reference gives up whatever the
        limits take from the command, the feedback controller never sees the limits.
        """
        if self._has_two_channels:
            step = _product(self._law.rest, self._channels(distance))
            self._state = list(map(add, self._state, step))
        else:
            for index, (weight,) in enumerate(self._law.rest):
                self._state[index] += weight * distance

    def reference(self, target: complex) -> complex:
        """Return what the local controller tracks. The classic law tracks the target itself."""
        if self._law.diffusive:
            return target
        return complex(*_product(self._law.reference, self._state))

    def step(self, target: complex, output: complex, degree: float = 1.0) -> complex:
        """Advance one tick, and return the velocity to drive.

        Args:
            target: The neighbours' mean with its noise, ``ȳ + n``.
            output: The robot's own position, less its offset.
            degree: The sum of the neighbours' weights. Only the classic law uses it.
        """
        heard = degree * (target - output) if self._law.diffusive else target
        if self._has_two_channels:
            inputs = [*self._state, *self._channels(heard), *self._channels(output)]
            *self._state, x, y = _product(self._law.update, inputs)
            return x + 1j * y
        self._state = _product(self._law.update, [*self._state, heard, output])
        return self._state.pop()

    def _channels(self, vector: complex) -> Sequence[complex]:
        return (vector.real, vector.imag) if self._has_two_channels else (vector,)


def _product(matrix: Matrix, vector: Sequence[complex]) -> list[complex]:
    return [sum(map(mul, row, vector)) for row in matrix]
