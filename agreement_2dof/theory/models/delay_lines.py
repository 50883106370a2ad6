"""A delay as a linear system with finitely many states."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Array
from .linear import Linear, sample, static

#: The most states of one delay line. They follow the true phase for about a dozen turns.
HIGHEST_ORDER = 48
#: A sampled line keeps so few ticks one by one, and up to so many where a Padé line would not
#: have far fewer states.
_FEW_TICKS, _MOST_TICKS = 16, 64


def order_for(delay: float, bandwidth: float) -> int:
    """Return how many states follow a ``delay`` in s up to a ``bandwidth`` in rad/s."""
    return math.ceil(0.6 * bandwidth * delay) + 2


def delay_line(delay: float, order: int, period: float | None = None) -> Linear:
    """Return a single-channel system close to ``exp(−s × delay)``.

    In continuous time this is the Padé approximant with one zero fewer than poles. It has the
    right DC gain and lag, no gain above 1 and no feedthrough. Its states are the Legendre
    coefficients of the signal that is in transit, which stay of one size at any order:

        delay × x_i' = (2i + 1) ((−1)^i (u − Σ_{j ≤ i} (−1)^j x_j) − Σ_{j > i} x_j),    y = Σ x_i

    Args:
        delay: In seconds. A delay of 0 has no states.
        order: How many states. Past ``HIGHEST_ORDER`` there are no more.
        period: Seconds between samples, or None for continuous time. A short delay is then a row
            of ticks, with a share of the last one.
    """
    if not delay:
        return static(np.eye(1))
    if period is not None and delay / period <= min(max(_FEW_TICKS, 2 * order), _MOST_TICKS):
        ticks = max(math.ceil(delay / period - 1e-9), 1)
        taps = np.zeros((1, ticks + 1))
        taps[0, -1] = delay / period - (ticks - 1)
        taps[0, -2] = 1 - taps[0, -1]
        return Linear(np.eye(ticks, k=-1), np.eye(ticks, 1), taps[:, 1:], taps[:, :1])
    i = np.arange(min(order, HIGHEST_ORDER))[:, None]
    rates = (2 * i + 1) / delay
    a = -rates * np.where(i < i.T, 1.0, (-1.0) ** (i + i.T))
    line = Linear(a, rates * (-1.0) ** i, np.ones(i.T.shape), np.zeros((1, 1)))
    return line if period is None else sample(line, period, "bilinear")


def filled(line: Linear, sampled: bool = False) -> Array:
    """Return the map from a constant to the state of a ``line``, ``sampled`` or not, full of it."""
    return np.linalg.solve(sampled * np.eye(line.order) - line.a, line.b)
