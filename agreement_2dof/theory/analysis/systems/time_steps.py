"""Steps a linear system through time, and finds when its response has settled."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.linalg import splu

from ....arrays import Array
from ..verdict import Unknown

#: The settling band, as a fraction of the response's initial size: the customary 2%.
BAND = 0.02
#: Largest order of a system that is stepped exactly, with the matrix exponential.
MAX_DENSE_STATES = 400
#: Largest number of non-zero entries in a sparse state matrix that can be simulated in seconds.
_MAX_ENTRIES = 150_000
#: Largest number of non-zero entries in the LU factors of a sparse step.
_MAX_FACTOR_ENTRIES = 1_000_000
#: A pole of ``(6 + 2z) / (z² − 4z + 6)``, the Padé approximant of exp(z), and its residue. This
#: approximant is accurate to third order, and damps dynamics that are too fast for the step.
_POLE = 2 + 1j * np.sqrt(2)
_RESIDUE = (6 + 2 * _POLE) / (2j * _POLE.imag)
#: Largest number of horizons that the search for a settling time tries.
_MAX_HORIZONS = 16
#: Smallest number of steps in a grid, however few ticks its horizon has.
_MIN_STEPS = 20

#: A function that advances states, one in each column, by one step.
Step = Callable[[Array], Array]


class Grid(NamedTuple):
    """Evenly spaced times, starting from 0.

    Attributes:
        seconds: The length of a step, s.
        steps: The number of steps.
    """

    seconds: float
    steps: int

    @classmethod
    def until(cls, horizon: float, steps: int, period: float | None) -> Grid:
        """Return a grid of about ``steps`` steps up to ``horizon`` seconds.

        With a ``period``, each step is a whole number of ticks.
        """
        seconds = horizon / steps
        if period is not None:
            seconds = period * max(round(seconds / period), 1)
        return cls(seconds, max(round(horizon / seconds), _MIN_STEPS))


def transition(a: Array, seconds: float, period: float | None = None) -> Array:
    """Return the state transition matrix of ``a`` over the given time.

    With a ``period``, the system is in discrete time, and the time must be a whole number of ticks.
    """
    if period is None:
        return expm(a * seconds)
    return np.linalg.matrix_power(a, round(seconds / period))


def stepper(a: Array, seconds: float, period: float | None = None) -> Step:
    """Return a function that advances states by the given time, under the state matrix ``a``.

    The matrix may be sparse if there is no ``period``.

    Raises:
        Unknown: If a sparse matrix has too many non-zero entries to be stepped quickly.
    """
    if not sparse.issparse(a):
        return transition(a, seconds, period).__matmul__
    too_large = Unknown("the fleet has too many agents and edges for a time response")
    matrix = sparse.csc_matrix(a)
    if matrix.nnz > _MAX_ENTRIES:
        raise too_large
    pencil = seconds * matrix - _POLE * sparse.identity(matrix.shape[0], format="csc")
    factors = splu(pencil)
    if factors.nnz > _MAX_FACTOR_ENTRIES:
        raise too_large
    return lambda states: 2 * (_RESIDUE * factors.solve(states.astype(complex))).real


def simulate_outputs(step: Step, states: Array, c: Array, count: int) -> tuple[Array, Array]:
    """Return ``c x`` now and after each of ``count`` steps, and the last states.

    Args:
        step: A function from ``stepper``.
        states: The initial states, one in each column.
        c: The output matrix.
        count: The number of steps.
    """
    outputs = [c @ states]
    for _ in range(count):
        states = step(states)
        outputs.append(c @ states)
    return np.array(outputs), states


def last_outside(sizes: Array) -> float:
    """Return the fractional index after which ``sizes`` stays within the settling band."""
    outside = np.flatnonzero(~(sizes <= BAND))
    if not len(outside):
        return 0.0
    last = int(outside[-1])
    if last + 1 == len(sizes) or not np.isfinite(sizes[last]):
        return float(last)
    before, after = np.log(np.maximum(sizes[last : last + 2], 1e-300) / BAND)
    return last + float(before / (before - after))


def find_settling_time(sizes_until: Callable[[float], tuple[Grid, Array]], horizon: float) -> float:
    """Return the seconds after which a response stays within the band.

    The horizon grows until the response is within the band for its last 40%. It then shrinks until
    the samples are close enough together.

    Args:
        sizes_until: A function that takes a horizon in seconds, and returns a grid up to that
            horizon and the response's size at each time.
        horizon: The first horizon to try, s. A long horizon is needed to detect a slow tail.

    Raises:
        Unknown: If the response does not settle, or overflows.
    """
    for _ in range(_MAX_HORIZONS):
        grid, sizes = sizes_until(horizon)
        if not np.isfinite(sizes).all():
            break
        last, end = last_outside(sizes), grid.seconds * grid.steps
        if last > 0.6 * grid.steps:
            horizon = 3 * end
        elif last and last < 0.2 * grid.steps and grid.steps > _MIN_STEPS:
            horizon = 2.2 * (last + 1) * grid.seconds
        else:
            return last * grid.seconds
    raise Unknown("the response does not come to rest within what can be computed")
