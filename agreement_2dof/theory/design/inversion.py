"""Numerical inversion of Laplace transforms, as a single matrix product.

On the line ``s_k = σ + 2πik/L`` the inverse transform is a Fourier series of period L:

    f(t) ≈ (2/L) Re Σ w_k F(s_k) exp(s_k t),    with half of the term k = 0

The error is ``exp(−σL) f(t + L)``. The weights w_k fall smoothly to zero, which suppresses ringing
from the jump at t = 0. One series resolves only about a decade of time, so each time segment has
its own series. Unlike partial fractions, this method handles delays, model errors and repeated
poles.

This takes delays, model errors and repeated poles alike, where partial fractions would not.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from ...arrays import Array

#: The product σL. It gives an error of ``exp(−12)``, and amplifies rounding by at most ``exp(6)``.
_DAMPING = 12.0
#: The weights are ``exp(−_ROLL_OFF (k / terms)⁸)``, so the last weight is below ``exp(−σL)``.
_ROLL_OFF = 14.0


class Inversion:
    """The inverse Laplace transform at fixed times.

    Args:
        segments: Arrays of ascending times. In each, the first time is at least a quarter of the
            last.
        terms: The number of terms in each segment's series. A series resolves about a quarter as
            many oscillation cycles up to the end of its segment.

    Attributes:
        times: The times of all segments, in order.
        s: The complex frequencies at which the transforms must be evaluated.
    """

    def __init__(self, segments: Sequence[Array], terms: int) -> None:
        steps = np.arange(terms)
        weights = np.exp(-_ROLL_OFF * (steps / terms) ** 8) * np.where(steps, 1.0, 0.5)
        lines = [(_DAMPING + 2j * np.pi * steps) / (2 * times[-1]) for times in segments]
        self.times, self.s = np.concatenate(segments), np.concatenate(lines)
        kernel = block_diag(
            *(
                weights[:, None] * np.exp(line[:, None] * times) / times[-1]
                for line, times in zip(lines, segments, strict=True)
            )
        )
        # Real and imaginary parts alternate in a complex array's memory.
        self._kernel = np.stack([kernel.real, -kernel.imag], axis=1).reshape(-1, len(self.times))

    def __call__(self, transforms: Array) -> Array:
        """Return real signals, shape (…, times), from their ``transforms``, shape (…, len(s))."""
        flat = np.ascontiguousarray(transforms, dtype=complex).reshape(-1, len(self.s))
        return (flat.view(float) @ self._kernel).reshape(*transforms.shape[:-1], len(self.times))
