"""One sampled law, run on the two axes of one robot."""

from __future__ import annotations

import numpy as np

from ...protocol.law import SampledLaw


class PlanarLaw:
    """Steps ``[z⁺; u] = update @ [z; v; y]`` for a robot, whose input u is a velocity.

    The state starts at zero. A single-channel law is copied to both axes.
    """

    def __init__(self, law: SampledLaw) -> None:
        channels = len(law.rest_input)
        copies = np.eye(2 // channels)
        self._diffusive = law.diffusive
        self._update = np.kron(law.update, copies)
        self._rest = np.kron(np.reshape(law.rest, (-1, channels)), copies).tolist()
        self._reference = None if law.diffusive else np.kron(law.reference, copies)
        self._state = [0.0] * len(self._rest)

    def rest_at(self, output: complex) -> None:
        """Put the reference at rest on ``output``, and clear the feedback controller."""
        x, y = output.real, output.imag
        self._state = [along_x * x + along_y * y for along_x, along_y in self._rest]

    def shift(self, distance: complex) -> None:
        """Move the reference by ``distance``, and leave its rate and the feedback as they are.

        This is the anti-windup of an integrator plant. If the reference gives up whatever the
        limits take from the command, the feedback controller never sees the limits.
        """
        x, y = distance.real, distance.imag
        self._state = [
            value + along_x * x + along_y * y
            for value, (along_x, along_y) in zip(self._state, self._rest, strict=True)
        ]

    def reference(self, target: complex) -> complex:
        """Return what the local controller tracks. The classic law tracks the target itself."""
        if self._reference is None:
            return target
        return complex(*self._reference @ self._state)

    def step(self, target: complex, output: complex, degree: float = 1.0) -> complex:
        """Advance one tick, and return the velocity to drive.

        Args:
            target: The neighbours' mean with its noise, ``ȳ + n``.
            output: The robot's own position, less its offset.
            degree: The sum of the neighbours' weights. Only the classic law uses it.
        """
        heard = degree * (target - output) if self._diffusive else target
        inputs = [*self._state, heard.real, heard.imag, output.real, output.imag]
        *self._state, x, y = self._update.dot(inputs).tolist()
        return complex(x, y)
