"""Array type aliases, and the numerical limits that the whole package shares."""

from typing import TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray
Vector: TypeAlias = tuple[float, ...]
Matrix: TypeAlias = tuple[Vector, ...]

#: Largest accepted magnitude. A larger input is refused, and a larger signal counts as diverged.
LARGEST = 1e12
#: Tolerance for comparing times, s. Rounding can put a tick's time just before a scheduled time.
TIME_TOLERANCE = 1e-9


def frozen(matrix: Array) -> Matrix:
    """Return ``matrix`` as nested tuples, which can be hashed, compared and written as JSON."""
    return tuple(map(tuple, matrix.tolist()))
