"""Stability of a fleet at its sampling rate, and the lowest rate at which it is stable."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ....arrays import Array
from ...models.linear import NUMERICAL_ERRORS
from ...models.poles import eigenvalues
from ..systems.loops import modal_poles
from .connectivity import labels
from .stability import Stability, format_pole

#: Rate, in Hz, at which the search for a stable rate gives up. No node ticks nearly this fast.
_MAX_RATE = 1e5


def unstable_when_sampled(stability: Stability) -> str:
    """Return the name of the part that is unstable at the scenario's rate, or "" if none is.

    Each pole of the sampled loop must be inside the unit circle, with and without a tick of
    latency. The exceptions are the poles ``z = exp(p / rate)``, for each marginal pole p that the
    continuous-time test found.
    """
    for latency in (1, 0):
        try:
            with np.errstate(all="ignore"):
                culprit = _unstable_part(stability, latency)
        except NUMERICAL_ERRORS:
            culprit = "the sampled loop"
        if culprit:
            return culprit
    return ""


def _unstable_part(stability: Stability, latency: int) -> str:
    network = stability.network
    fleet, graph, period = network.fleet, network.graph, network.fleet.scenario.period
    for kind, loop in zip(fleet.kinds, fleet.sampled(period, latency), strict=True):
        if not fleet.classic and _is_unstable(np.linalg.eigvals(loop.whole.a)).any():
            return f"the local loop of {labels(kind)}"
    network = network if stability.oscillates else network.as_sampled(period, latency)
    expected, modes = np.exp(stability.marginal_poles * period), network.modes(period, latency)
    if not modes.exact and (whole := network.whole(period, latency)) is not None:
        expected = np.tile(expected, graph.free if stability.by_modes else 1)
        unstable = _is_unstable(_without(eigenvalues(whole.a), expected))
        return "the loop over the network" if unstable.any() else ""
    sign = -1 if fleet.classic and not network.delay else 1
    for system in modes.systems:
        failing = modes.values[_is_unstable(modal_poles(system, modes.values)).any(axis=1)]
        if len(failing):
            return f"the mode of eigenvalue {format_pole(sign * failing[0])}"
        agreement = modal_poles(system, np.array([modes.agreement]))[0]
        if graph.free and _is_unstable(_without(agreement, expected)).any():
            return "the agreement mode"
    return ""


def _is_unstable(poles: Array) -> Array:
    """Return which discrete-time poles are unstable.

    Slow poles cluster at z = 1. The continuous-time test has already checked them, so there the
    tolerance for rounding is in favour of stability.
    """
    return np.abs(poles) > np.where(np.abs(poles - 1) < 1e-3, 1 + 1e-9, 1 - 1e-9)


def _without(poles: Array, expected: Array) -> Array:
    """Return ``poles`` without the pole nearest to each of ``expected``."""
    for pole in expected[: len(poles)]:
        poles = np.delete(poles, np.abs(poles - pole).argmin())
    return poles


def lowest_rate(works: Callable[[float], bool], low: float) -> float | None:
    """Return the lowest rate that works and whose double works too, in Hz to three digits.

    Args:
        works: A function that returns whether the whole run is stable at a given rate.
        low: A rate at which the run is unstable. The search doubles it until the run is stable, and
            then bisects.

    Returns:
        The rate, or None if no rate works.
    """
    while low <= _MAX_RATE:
        if not works(high := 2 * low):
            low = high
            continue
        while high > 1.002 * low:
            middle = math.sqrt(low * high)
            low, high = (low, middle) if works(middle) else (middle, high)
        step = 10.0 ** (math.floor(math.log10(high)) - 2)
        lowest = float(f"{math.ceil(high / step) * step:.3g}")
        # A default controller is made for its rate, so a higher rate can fail again.
        failing = [rate for rate in (lowest, 2 * lowest) if not works(rate)]
        if not failing:
            return lowest
        low = failing[-1]
    return None
