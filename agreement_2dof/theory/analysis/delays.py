"""How much delay on the links a fleet bears."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ...runtime.arrays import Array
from ..models.graphs import Graph
from ..models.linear import Linear
from .loops import Fleet, Rational
from .performance import evaluate, partial_fractions
from .steady import Steady

#: Unlike agents are swept together up to this many outputs, and kind by kind beyond.
_MOST_OUTPUTS = 60


class Tolerance(NamedTuple):
    """``margin`` is the delay, alike on all links, at which agreement ends. None is no limit."""

    any_delay: bool
    margin: float | None
    peak_gain: float


def delay_tolerance(fleet: Fleet, graph: Graph, steady: Steady, lasting: Array) -> Tolerance:
    """Return the small-gain certificate for any delays, or else the margin."""
    systems = [loop.system for loop in steady.distinct] if fleet.classic else fleet.systems
    poles = np.concatenate([np.linalg.eigvals(system.a) for system in systems])
    sizes = np.abs(poles)
    omegas = np.geomspace(1e-4 * sizes.min(initial=1), 100 * sizes.max(initial=1), 1500)
    omegas = np.unique(np.concatenate([omegas, poles.imag[poles.imag > 0]]))
    gains = [np.linalg.svd(system.response(1j * omegas), compute_uv=False) for system in systems]
    peak = float(np.max(gains))
    modes = graph.spectrum[: graph.size - graph.pinned.sum()]
    stable = bool((poles.real < 0).all())
    swings = lasting.imag[lasting.imag > 1e-4]
    if stable and not len(swings) and peak * np.abs(modes).max(initial=0) <= 1 + 1e-9:
        return Tolerance(True, None, peak)
    # A common oscillation has a loop gain of just 1, which no sweep sees as a crossing.
    margins = [np.pi * (1 if modes.real.min() < 1e-9 - 1 else 2) / swing for swing in swings]
    if len(systems) > 1 and graph.size * fleet.channels <= _MOST_OUTPUTS:
        loop = _whole_loop([loop.system for loop in steady.loops], graph)
        margins.append(_first_crossing(loop, omegas))
    else:
        distinct = np.unique(np.round(modes, 9))
        margins += [_first_crossing(_modal_loop(system, distinct), omegas) for system in systems]
    return Tolerance(False, float(min(margins)) if np.isfinite(min(margins)) else None, peak)


def _modal_loop(system: Linear, modes: Array) -> Callable[[Array], Array]:
    def loop(omegas: Array) -> Array:
        own = np.linalg.eigvals(system.response(1j * omegas))
        return (own[:, :, None] * modes).reshape(len(omegas), -1)

    return loop


def _whole_loop(systems: Sequence[Linear], graph: Graph) -> Callable[[Array], Array]:
    mean = np.kron(graph.mean, np.eye(systems[0].channels))

    def loop(omegas: Array) -> Array:
        each = zip(*(system.response(1j * omegas) for system in systems), strict=True)
        return np.linalg.eigvals(np.array([block_diag(*blocks) for blocks in each]) @ mean)

    return loop


def _first_crossing(loop: Callable[[Array], Array], omegas: Array) -> float:
    """Return the least delay that turns an eigenvalue of the ``loop`` gain onto 1.

    A growing delay can take poles into the right half-plane only at frequencies where a gain
    falls through 1.
    """
    above = np.sort(np.abs(loop(omegas)), axis=1) > 1 + 1e-9
    at, rank = np.nonzero(above[:-1] & ~above[1:])
    if not len(at):
        return np.inf
    low, high, rows = omegas[at], omegas[at + 1], np.arange(len(at))
    for _ in range(14):
        middle = (low + high) / 2
        over = np.sort(np.abs(loop(middle)), axis=1)[rows, rank] > 1 + 1e-9
        low, high = np.where(over, middle, low), np.where(over, high, middle)
    values = loop(high)
    size = np.sort(np.abs(values), axis=1)[rows, rank]
    crossing = np.abs(np.abs(values) - size[:, None]) < 1e-9
    return float((np.angle(values) % (2 * np.pi) / high[:, None])[crossing].min())


def never_negative(rational: Rational) -> bool:
    """Return whether a stable filter's impulse response is never negative.

    Each output then stays between those that it hears, however the graph and the delays change.
    """
    poles, residues = partial_fractions(rational.num, rational, np.zeros(1))
    times = np.geomspace(1e-3 / np.abs(poles).max(), 20 / -poles.real.max(), 2000)
    response = evaluate(poles, residues, times[None]).real
    return bool(response.min() >= -1e-6 * np.abs(response).max())
