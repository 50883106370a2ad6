"""Time responses from Laplace transforms, as one product of matrices.

On the line ``s_k = σ + 2πik/L`` the inverse transform is a Fourier series of period L:

    f(t) ≈ (2/L) Re Σ w_k F(s_k) exp(s_k t),    with half of the term k = 0

Its error is ``exp(−σL) f(t + L)``. The weights w_k fall smoothly to zero, which keeps the jump at
t = 0 from ringing. A series resolves only a decade or so, so each stretch of time has its own.

This takes delays, model errors and repeated poles alike, where partial fractions would not.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from ...arrays import Array

#: σL, which leaves an error of ``exp(−12)``, and magnifies rounding by no more than ``exp(6)``.
_DAMPING = 12.0
#: The weights are ``exp(−_ROLL_OFF (k / terms)⁸)``, so that the last is below that error.
_ROLL_OFF = 14.0


class Inversion:
    """The inverse Laplace transform at fixed times.

    Args:
        stretches: Each has ascending times. The first is no less than a quarter of the last.
        terms: Of each stretch's series. It follows about a quarter as many cycles up to its end.

    Attributes:
        times: Those of all stretches, in order.
        s: Where transforms are to be given.
    """

    def __init__(self, stretches: Sequence[Array], terms: int) -> None:
        steps = np.arange(terms)
        weights = np.exp(-_ROLL_OFF * (steps / terms) ** 8) * np.where(steps, 1.0, 0.5)
        lines = [(_DAMPING + 2j * np.pi * steps) / (2 * times[-1]) for times in stretches]
        self.times, self.s = np.concatenate(stretches), np.concatenate(lines)
        kernel = block_diag(
            *(
                weights[:, None] * np.exp(line[:, None] * times) / times[-1]
                for line, times in zip(lines, stretches, strict=True)
            )
        )
        # Real and imaginary parts alternate in a complex array's memory.
        self._kernel = np.stack([kernel.real, -kernel.imag], axis=1).reshape(-1, len(self.times))

    def __call__(self, transforms: Array) -> Array:
        """Return real signals, shape (…, times), from their ``transforms``, shape (…, len(s))."""
        flat = np.ascontiguousarray(transforms, dtype=complex).reshape(-1, len(self.s))
        return (flat.view(float) @ self._kernel).reshape(*transforms.shape[:-1], len(self.times))
