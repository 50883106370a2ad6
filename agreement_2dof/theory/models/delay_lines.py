"""Finite-dimensional approximations of a time delay."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Array
from .linear import Linear, sample, static

#: Largest order of a delay line. At this order the phase is accurate for about a dozen full turns.
MAX_DELAY_ORDER = 48
#: A sampled delay of up to this many ticks is always modelled as a shift register.
_SHORT_DELAY_TICKS = 16
#: Longest shift register, in ticks. Up to this length, a shift register is used unless a Padé
#: approximant would have far fewer states.
_MAX_REGISTER_TICKS = 64


def order_for(delay: float, bandwidth: float) -> int:
    """Return the order that models a ``delay`` in s accurately up to a ``bandwidth`` in rad/s."""
    return math.ceil(0.6 * bandwidth * delay) + 2


def delay_line(delay: float, order: int, period: float | None = None) -> Linear:
    """Return a single-channel system that approximates ``exp(−s × delay)``.

    In continuous time this is the Padé approximant with one zero fewer than poles. It has the exact
    DC gain and lag, no gain above 1 and no feedthrough. Its states are the Legendre coefficients of
    the signal in transit, which stay well scaled at any order:

        delay × x_i' = (2i + 1) ((−1)^i (u − Σ_{j ≤ i} (−1)^j x_j) − Σ_{j > i} x_j),    y = Σ x_i

    Args:
        delay: The delay, s. A delay of 0 gives a system without states.
        order: The number of states, which is capped at ``MAX_DELAY_ORDER``.
        period: Seconds between samples, or None for continuous time. In discrete time a short delay
            is a shift register, with linear interpolation for the last fraction of a tick.
    """
    if not delay:
        return static(np.eye(1))
    if period is not None and delay / period <= min(
        max(_SHORT_DELAY_TICKS, 2 * order), _MAX_REGISTER_TICKS
    ):
        ticks = max(math.ceil(delay / period - 1e-9), 1)
        taps = np.zeros((1, ticks + 1))
        taps[0, -1] = delay / period - (ticks - 1)
        taps[0, -2] = 1 - taps[0, -1]
        return Linear(np.eye(ticks, k=-1), np.eye(ticks, 1), taps[:, 1:], taps[:, :1])
    i = np.arange(min(order, MAX_DELAY_ORDER))[:, None]
    rates = (2 * i + 1) / delay
    a = -rates * np.where(i < i.T, 1.0, (-1.0) ** (i + i.T))
    line = Linear(a, rates * (-1.0) ** i, np.ones(i.T.shape), np.zeros((1, 1)))
    return line if period is None else sample(line, period, "bilinear")


def steady_line_state(line: Linear, sampled: bool = False) -> Array:
    """Return the map from a constant input to the steady state of a delay line.

    ``sampled`` says whether the line is in discrete time.
    """
    dc_point = 1.0 if sampled else 0.0  # z = 1, or s = 0
    return np.linalg.solve(dc_point * np.eye(line.order) - line.a, line.b)
