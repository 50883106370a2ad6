"""Whether a fleet that agrees in continuous time still does at its rate, and the rate it needs."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ....arrays import Array
from ...models.linear import BREAKDOWNS
from ...models.poles import eigenvalues
from ..systems.loops import modal_poles
from .connectivity import labels
from .stability import Stability, number

#: Hz at which the search for a rate that works gives up. No node ticks nearly as fast.
_HIGHEST_RATE = 1e5


def unstable_when_sampled(stability: Stability) -> str:
    """Name what is unstable at the scenario's rate, or return nothing.

    Each pole of the sampled loop has to be inside the unit circle, with and without a tick of
    latency, but for ``z = exp(p / rate)`` at each marginal pole p of the given ``stability``.
    """
    for latency in (1, 0):
        try:
            with np.errstate(all="ignore"):
                culprit = _unstable_part(stability, latency)
        except BREAKDOWNS:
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
            return f"the mode of eigenvalue {number(sign * failing[0])}"
        agreement = modal_poles(system, np.array([modes.agreement]))[0]
        if graph.free and _is_unstable(_without(agreement, expected)).any():
            return "the agreement mode"
    return ""


def _is_unstable(poles: Array) -> Array:
    """Slow poles crowd z = 1, where continuous time has already judged them."""
    return np.abs(poles) > np.where(np.abs(poles - 1) < 1e-3, 1 + 1e-9, 1 - 1e-9)


def _without(poles: Array, expected: Array) -> Array:
    """Return ``poles`` less the nearest one to each of ``expected``."""
    for pole in expected[: len(poles)]:
        poles = np.delete(poles, np.abs(poles - pole).argmin())
    return poles


def lowest_rate(works: Callable[[float], bool], low: float) -> float | None:
    """Return the lowest rate that works, and whose double does too, in Hz and to three digits.

    Args:
        works: Whether the whole run is stable at a rate.
        low: A rate at which it is not. That is doubled until it is, and then bisected.

    Returns:
        None if no rate works.
    """
    while low <= _HIGHEST_RATE:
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
