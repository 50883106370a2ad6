"""State-space systems, stored as four arrays.

Every launch needs this module, and python-control is not available from apt. Systems are therefore
realised and discretised with scipy.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import cont2discrete, tf2ss

from ...arrays import Array
from ...scenario.systems import System, TransferFunction

#: Distance from the imaginary axis, in 1/s, within which a pole counts as on the axis. Rounding
#: splits a double pole by almost this much.
AXIS_TOLERANCE = 1e-6
#: Frequency, in rad/s, above which a pole on the imaginary axis is an oscillation. Below it, the
#: pole is part of a repeated pole at zero that rounding has split.
LOWEST_FREQUENCY = 1e-4
#: The exceptions that failed linear algebra raises. In old versions of numpy, LinAlgError is not a
#: ValueError.
NUMERICAL_ERRORS = ValueError, ArithmeticError, np.linalg.LinAlgError


class Linear(NamedTuple):
    """The system ``x' = a x + b u``, ``y = c x + d u``. In discrete time ``x⁺`` replaces ``x'``.

    Attributes:
        a: The state matrix, shape (states, states).
        b: The input matrix, shape (states, inputs).
        c: The output matrix, shape (outputs, states).
        d: The feedthrough, shape (outputs, inputs).
    """

    a: Array
    b: Array
    c: Array
    d: Array

    @property
    def order(self) -> int:
        """The number of states."""
        return len(self.a)

    @property
    def channels(self) -> int:
        """The number of outputs."""
        return len(self.d)

    def response(self, s: Array) -> Array:
        """Return ``c (sI − a)⁻¹ b + d`` at each ``s``, with shape (len(s), outputs, inputs)."""
        # The small shift keeps the gain finite at an undamped pole.
        pencil = (s[:, None, None] + 1e-13) * np.eye(self.order) - self.a
        gains = self.c @ np.linalg.solve(pencil, np.tile(self.b, (len(s), 1, 1))) + self.d
        # LAPACK's singular value decomposition can hang on values that are not finite.
        return np.asarray_chkfinite(gains)

    def gain(self, s: Array) -> Array:
        """Return the largest singular value of the response at each ``s``."""
        response = self.response(s)
        if self.d.size == 1:
            return np.abs(response[:, 0, 0])
        return np.linalg.svd(response, compute_uv=False)[:, 0]

    def widened(self, channels: int) -> Linear:
        """Return this system with ``channels`` channels, by replicating a single channel."""
        if channels == self.channels:
            return self
        return Linear(*(np.kron(np.eye(channels // self.channels), matrix) for matrix in self))


def static(gain: Array) -> Linear:
    """Return the system ``y = gain u``, for a ``gain`` of shape (outputs, inputs)."""
    outputs, inputs = gain.shape
    return Linear(np.zeros((0, 0)), np.zeros((0, inputs)), np.zeros((outputs, 0)), gain)


def realise(system: System) -> Linear:
    """Return a state-space form of ``system``."""
    if not isinstance(system, TransferFunction):
        if not system.a:
            return static(np.array(system.d))
        return Linear(*(np.array(rows) for rows in (system.a, system.b, system.c, system.d)))
    if len(system.den) == 1 or not any(system.num):
        return static(np.array([[system.num[-1] / system.den[0]]]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return Linear(*tf2ss(system.num, system.den))


def sample(system: Linear, period: float, method: str = "zoh") -> Linear:
    """Return the discretisation of a continuous-time system.

    Args:
        period: Seconds between samples, h.
        method: ``zoh`` for a zero-order hold, or ``foh`` for a triangle hold. Both map each pole
            p to ``exp(p h)`` and keep the DC gain. ``bilinear`` keeps every gain.
    """
    if not system.order:
        return system
    return Linear(*cont2discrete(system, period, method)[:4])


def block_diagonal(matrices: Sequence[Array]) -> Array:
    """Return the block diagonal of real matrices, many times faster than scipy's version."""
    result = np.zeros(
        (sum(len(each) for each in matrices), sum(each.shape[1] for each in matrices))
    )
    row = column = 0
    for each in matrices:
        result[row : row + len(each), column : column + each.shape[1]] = each
        row, column = row + len(each), column + each.shape[1]
    return result


def series(first: Linear, second: Linear) -> Linear:
    """Return the system in which ``first`` feeds ``second``."""
    a = block_diagonal([first.a, second.a])
    a[first.order :, : first.order] = second.b @ first.c
    b = np.vstack([first.b, second.b @ first.d])
    return Linear(a, b, np.hstack([second.d @ first.c, second.c]), second.d @ first.d)


def one_tick(channels: int) -> Linear:
    """Return ``z⁻¹ I``, which delays each channel by one tick."""
    zero, one = np.zeros((channels, channels)), np.eye(channels)
    return Linear(zero, one, one, zero)


def polynomials(system: System) -> tuple[Array, Array]:
    """Return the numerator and the denominator of a single-channel ``system``, highest power first.

    In state space, ``den = det(sI − a)`` and ``num = det(sI − a + b c) + (d − 1) den``.
    """
    if isinstance(system, TransferFunction):
        return np.array(system.num), np.array(system.den)
    a, b, c, d = realise(system)
    if not len(a):
        return d[0], np.ones(1)
    den = np.poly(a)
    closed = np.poly(a - b @ c)
    num = closed + (d[0, 0] - 1) * den
    num[np.abs(num) < 1e-12 * (np.abs(closed) + np.abs(den))] = 0
    return (np.trim_zeros(num, "f") if num.any() else num[-1:]), den


def transfer_function(num: Array, den: Array) -> TransferFunction:
    """Return the transfer function ``num / den``. Coefficients are highest power first."""
    return TransferFunction(tuple(np.real(num).tolist()), tuple(np.real(den).tolist()))


def from_roots(roots: Array) -> Array:
    """Return the real monic polynomial that has the given roots."""
    return np.atleast_1d(np.poly(roots)).real


def roots_of_each(rows: Array) -> Array:
    """Return the roots of several polynomials, shape (count, degree).

    ``rows`` has the shape (count, degree + 1). Each row holds a polynomial's coefficients, highest
    power first, and must not begin with zero.
    """
    count, order = rows.shape[0], rows.shape[1] - 1
    companions = np.zeros((count, order, order), dtype=rows.dtype)
    companions[:, 0] = -rows[:, 1:] / rows[:, :1]
    companions[:, np.arange(1, order), np.arange(order - 1)] = 1
    return np.linalg.eigvals(companions).astype(complex)


def padded(polynomial: Array, length: int) -> Array:
    """Return ``polynomial`` with leading zeros up to ``length``."""
    return np.concatenate([np.zeros(length - len(polynomial)), polynomial])
