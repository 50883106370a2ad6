"""The array types of all signatures, and the bound on a believable number."""

from typing import TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray
Vector: TypeAlias = tuple[float, ...]
Matrix: TypeAlias = tuple[Vector, ...]

#: Past this size a number is refused as input, and a signal counts as diverged.
LARGEST = 1e12


def frozen(matrix: Array) -> Matrix:
    """Return ``matrix`` as nested tuples, which hash, compare and go into JSON."""
    return tuple(map(tuple, matrix.tolist()))
