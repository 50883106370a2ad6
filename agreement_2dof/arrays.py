"""The array types of all signatures, and the bounds on believable numbers."""

from typing import TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray
Vector: TypeAlias = tuple[float, ...]
Matrix: TypeAlias = tuple[Vector, ...]

#: Past this size a number is refused as input, and a signal counts as diverged.
LARGEST = 1e12
#: s. Times this near are the same: a tick's time may fall short of a scheduled one by rounding.
TIME_TOLERANCE = 1e-9


def frozen(matrix: Array) -> Matrix:
    """Return ``matrix`` as nested tuples, which hash, compare and go into JSON."""
    return tuple(map(tuple, matrix.tolist()))
