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

#: The share of its first size within which a response has settled: the customary 2%.
BAND = 0.02
#: Up to this many states, a step is exact: the matrix exponential.
MOST_DENSE_STATES = 400
#: The most entries of a sparse state matrix, and of its factors, that are stepped in seconds.
_MOST_ENTRIES, _MOST_FACTOR_ENTRIES = 150_000, 1_000_000
#: A pole of ``(6 + 2z) / (z² − 4z + 6)``, the Padé approximant of exp(z), and its residue. That is
#: right to third order, and damps what is too fast for the step.
_POLE = 2 + 1j * np.sqrt(2)
_RESIDUE = (6 + 2 * _POLE) / (2j * _POLE.imag)
#: How often the search for a settling time may change its horizon.
_MOST_HORIZONS = 16
#: The least number of steps in a grid, however few ticks its horizon has.
_FEWEST_STEPS = 20

#: From states, one in each column, to those one step later.
Step = Callable[[Array], Array]


class Grid(NamedTuple):
    """Even times from 0.

    Attributes:
        seconds: From one to the next.
        steps: How many follow the first.
    """

    seconds: float
    steps: int

    @classmethod
    def until(cls, horizon: float, steps: int, period: float | None) -> Grid:
        """Return about ``steps`` steps up to a ``horizon`` in s, on the ticks of any ``period``."""
        seconds = horizon / steps
        if period is not None:
            seconds = period * max(round(seconds / period), 1)
        return cls(seconds, max(round(horizon / seconds), _FEWEST_STEPS))


def transition(a: Array, seconds: float, period: float | None = None) -> Array:
    """Return what so many ``seconds`` make of the state, under the state matrix ``a``.

    That is in sampled time if there is a ``period``, which then has to divide the time.
    """
    if period is None:
        return expm(a * seconds)
    return np.linalg.matrix_power(a, round(seconds / period))


def stepper(a: Array, seconds: float, period: float | None = None) -> Step:
    """Return the ``transition`` by so many ``seconds``. With no ``period``, ``a`` may be sparse.

    Raises:
        Unknown: If a sparse matrix is too full to step in good time.
    """
    if not sparse.issparse(a):
        return transition(a, seconds, period).__matmul__
    too_large = Unknown("the fleet has too many agents and edges for a time response")
    matrix = sparse.csc_matrix(a)
    if matrix.nnz > _MOST_ENTRIES:
        raise too_large
    pencil = seconds * matrix - _POLE * sparse.identity(matrix.shape[0], format="csc")
    factors = splu(pencil)
    if factors.nnz > _MOST_FACTOR_ENTRIES:
        raise too_large
    return lambda states: 2 * (_RESIDUE * factors.solve(states.astype(complex))).real


def outputs_along(step: Step, states: Array, c: Array, count: int) -> tuple[Array, Array]:
    """Return ``c x`` now and after each of ``count`` steps, and the last states.

    Args:
        step: From ``stepper``.
        states: Where to begin, one in each column.
        c: From a state to the outputs.
        count: How many steps to take.
    """
    outputs = [c @ states]
    for _ in range(count):
        states = step(states)
        outputs.append(c @ states)
    return np.array(outputs), states


def last_outside(sizes: Array) -> float:
    """Return the index, with its fraction, at which ``sizes`` comes into the band for good."""
    outside = np.flatnonzero(~(sizes <= BAND))
    if not len(outside):
        return 0.0
    last = int(outside[-1])
    if last + 1 == len(sizes) or not np.isfinite(sizes[last]):
        return float(last)
    before, after = np.log(np.maximum(sizes[last : last + 2], 1e-300) / BAND)
    return last + float(before / (before - after))


def settling_of(sizes_until: Callable[[float], tuple[Grid, Array]], horizon: float) -> float:
    """Return the seconds after which a response stays within the band.

    The horizon grows until the response is quiet for its last 40%, and then shrinks until the
    samples are close together.

    Args:
        sizes_until: From a horizon in seconds to times up to it, and the response's size at each.
        horizon: The first to try. A long one sees a slow tail.

    Raises:
        Unknown: If the response does not settle, or overflows.
    """
    for _ in range(_MOST_HORIZONS):
        grid, sizes = sizes_until(horizon)
        if not np.isfinite(sizes).all():
            break
        last, end = last_outside(sizes), grid.seconds * grid.steps
        if last > 0.6 * grid.steps:
            horizon = 3 * end
        elif last and last < 0.2 * grid.steps and grid.steps > _FEWEST_STEPS:
            horizon = 2.2 * (last + 1) * grid.seconds
        else:
            return last * grid.seconds
    raise Unknown("the response does not come to rest within what can be computed")
