"""How fast a fleet agrees, and how far noise keeps it apart."""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from ...runtime.arrays import Array
from ..models.graphs import Graph
from ..models.linear import AXIS, padded, roots_of_each
from .loops import Fleet, Rational
from .prediction import predicted_disagreement
from .stability import disagreement, lasting_first

#: The share of its first size within which a mode has settled.
BAND = 0.02


def partial_fractions(top: Array, rational: Rational, modes: Array) -> tuple[Array, Array]:
    """Return poles and residues of ``top / (den − μ num)``, one row for each μ in ``modes``."""
    # The nudge splits repeated poles, and moves the response by about as little.
    nudged = modes * (1 + 1e-10) + 1e-13
    poles = roots_of_each(rational.den - nudged[:, None] * padded(rational.num, len(rational.den)))
    gaps = poles[:, :, None] - poles[:, None, :] + np.eye(poles.shape[1])
    return poles, np.polyval(top, poles) / (rational.den[0] * gaps.prod(axis=2))


def mode_responses(rational: Rational, modes: Array) -> tuple[Array, Array]:
    """Return poles and residues of each mode after a bumpless start from 1.

    For T(0) = 1 that is the impulse response of ``(1 − T) / (s (1 − αT))``.
    """
    num, den = rational
    top = np.polysub(den, num * den[-1] / num[-1]) if num[-1] else den
    return partial_fractions(top[:-1], rational, modes)


def evaluate(poles: Array, residues: Array, times: Array) -> Array:
    """Return each row's ``Σ residue exp(pole t)`` at that row of ``times``."""
    return (np.exp(times[..., None] * poles[:, None]) @ residues[..., None])[..., 0]


def settling_times(rational: Rational, modes: Array) -> Array:
    """Return, for each stable mode, the last time that its response is outside the band."""
    poles, residues = mode_responses(rational, modes)
    rows = np.arange(len(modes))
    ends = np.log(np.maximum(np.abs(residues) * poles.shape[1] / BAND, 1)) / -poles.real
    low, high = np.zeros(len(modes)), ends.max(axis=1)
    for points in (2000, 50, 50):
        times = np.linspace(low, high, points, axis=1)
        outside = np.abs(evaluate(poles, residues, times)) > BAND
        outside[:, 0], outside[:, -1] = True, False
        last = points - 1 - outside[:, ::-1].argmax(axis=1)
        low, high = times[rows, last], times[rows, last + 1]
    return high


def settling_time(fleet: Fleet, graph: Graph) -> float | None:
    """Return the slowest mode's settling time.

    Unlike plants under the classic protocol have no modes. Theirs is the last time that the
    disagreement, from the scenario's initial values, is above the band.
    """
    if fleet.rational is not None:
        poles, _ = mode_responses(fleet.rational, graph.modes)
        if (poles.real >= 0).any():
            return None
        return float(settling_times(fleet.rational, graph.modes).max(initial=0))
    whole = fleet.whole(fleet.systems, graph)
    if whole is None:
        return None
    decays = -np.linalg.eigvals(whole.a).real
    times = np.linspace(0, 10 / decays[decays > AXIS].min(initial=1e3), 2000)
    spreads = predicted_disagreement(fleet, graph, fleet.scenario.initial, times)
    return None if spreads is None else float(times[spreads > BAND * spreads[0]].max(initial=0))


def disagreement_variance(fleet: Fleet, graph: Graph) -> float | None:
    """Return the steady ``Σ E (y_i − mean)²`` of one axis, under noise of intensity 1."""
    by_modes = fleet.rational is not None and graph.symmetric and not graph.pinned.any()
    whole = (
        None if by_modes and (fleet.nominal or fleet.classic) else fleet.whole(fleet.systems, graph)
    )
    if whole is None:
        return _variance_by_modes(fleet.rational, graph) if fleet.rational and by_modes else None
    if whole.d.any():
        return None
    channels = whole.channels // graph.size
    form, basis, count = lasting_first(whole)
    noise = basis[:, count:].T @ (whole.b * np.repeat(~graph.pinned, channels))
    seen = disagreement(whole, graph.size) @ basis[:, count:]
    covariance = solve_continuous_lyapunov(form[count:, count:], -noise @ noise.T)
    return float(np.trace(seen @ covariance @ seen.T)) / channels


def _variance_by_modes(rational: Rational, graph: Graph) -> float:
    """Sum the inner products of the modes' impulse responses, weighted by how they mix."""
    scale = np.sqrt(graph.degree / graph.input_gain)
    modes, basis = np.linalg.eigh(scale[:, None] * graph.coupling / scale)
    modes, basis = modes[:-1], basis[:, :-1]
    shapes = basis / scale[:, None]
    shapes -= shapes.mean(axis=0)
    drives = basis.T * scale * graph.input_gain
    poles, residues = partial_fractions(rational.num, rational, modes)
    num, den = (np.polyval(polynomial, -poles)[:, :, None] for polynomial in rational)
    products = (residues[:, :, None] * num / (den - modes * num)).sum(axis=1).real
    return float((products * (shapes.T @ shapes) * (drives @ drives.T)).sum())
