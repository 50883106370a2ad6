"""How fast a fleet agrees, and how far noise keeps it apart."""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from ...runtime.arrays import Array
from ..models.graphs import Graph
from ..models.linear import AXIS, padded, roots_of_each
from .loops import Fleet, Rational
from .prediction import predicted_disagreement
from .stability import disagreement, marginal_poles_first

#: The share of its first size within which a mode has settled: the customary 2%.
BAND = 0.02


def partial_fractions(top: Array, rational: Rational, modes: Array) -> tuple[Array, Array]:
    """Expand ``top / (den − μ num)`` as ``Σ r_k / (s − p_k)``, for each mode μ.

        r_k = top(p_k) / (den[0] Π (p_k − p_j)),    over j ≠ k

    Args:
        top: A polynomial of lower degree than den, highest power first.
        rational: Gives num and den, and is strictly proper.
        modes: The values of μ, shape (modes,).

    Returns:
        The poles p and the residues r, each of shape (modes, degree of den).
    """
    # The nudge splits repeated poles, and moves the response by about as little.
    nudged = modes * (1 + 1e-10) + 1e-13
    poles = roots_of_each(rational.den - nudged[:, None] * padded(rational.num, len(rational.den)))
    gaps = poles[:, :, None] - poles[:, None, :] + np.eye(poles.shape[1])
    return poles, np.polyval(top, poles) / (rational.den[0] * gaps.prod(axis=2))


def mode_responses(rational: Rational, modes: Array) -> tuple[Array, Array]:
    """Return the poles and the residues of each mode after a bumpless start from 1.

    The agent rests at 1 as if it had always heard ``1 / G(0)``. From there on it hears μy,
    so that ``y = 1/s + G (μy − 1 / (G(0) s))``, and

        y = (1 − G / G(0)) / (s (1 − μG)) = ((den − num / G(0)) / s) / (den − μ num)

    For G = T with T(0) = 1 that is ``(1 − T) / (s (1 − αT))``. Where G(0) = 0, the numerator is
    ``(den − den(0)) / s``, which starts with no derivatives.

    Args:
        rational: The agents' common ``G = num / den``.
        modes: The eigenvalues μ of the graph's coupling, shape (modes,).

    Returns:
        Two arrays of shape (modes, degree of den), as from ``partial_fractions``.
    """
    num, den = rational
    top = np.polysub(den, num * den[-1] / num[-1]) if num[-1] else den
    return partial_fractions(top[:-1], rational, modes)


def evaluate(poles: Array, residues: Array, times: Array) -> Array:
    """Return each mode's response ``Σ r_k exp(p_k t)``, complex, with shape (modes, samples).

    Args:
        poles: The p_k, shape (modes, order).
        residues: The r_k, of the same shape.
        times: The t for each mode, shape (modes, samples), or (1, samples) for all alike.
    """
    return (np.exp(times[..., None] * poles[:, None]) @ residues[..., None])[..., 0]


def settling_times(rational: Rational, modes: Array) -> Array:
    """Return, for each mode, the last time in seconds that its response is outside the band.

    Each of the N terms of ``Σ r_k exp(p_k t)`` is below ``BAND / N`` from
    ``t = ln(N |r_k| / BAND) / −Re p_k`` on. Three ever finer grids search up to the last such t.

    Args:
        rational: The agents' common transfer function.
        modes: Eigenvalues of the graph's coupling, each of which must give a stable mode.
    """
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
    """Return the slowest mode's settling time in seconds, after a bumpless start.

    Unlike plants under the classic protocol have no modes. Theirs is the last time that the
    disagreement, from the scenario's initial values, is above the band.

    Args:
        fleet: The agents' loops.
        graph: Gives the modes.

    Returns:
        None if a mode is unstable, or if a fleet without modes is too large or has a pinned agent.
    """
    if fleet.rational is not None:
        poles, _ = mode_responses(fleet.rational, graph.modes)
        if (poles.real >= 0).any():
            return None
        return float(settling_times(fleet.rational, graph.modes).max(initial=0))
    closed_loop = fleet.closed_loop(fleet.systems, graph)
    if closed_loop is None:
        return None
    decays = -np.linalg.eigvals(closed_loop.a).real
    times = np.linspace(0, 10 / decays[decays > AXIS].min(initial=1e3), 2000)
    spreads = predicted_disagreement(fleet, graph, fleet.scenario.initial, times)
    return None if spreads is None else float(times[spreads > BAND * spreads[0]].max(initial=0))


def disagreement_variance(fleet: Fleet, graph: Graph) -> float | None:
    """Return the steady ``Σ E (y_i − mean)²`` of one axis, under noise of intensity 1.

    The marginal poles move all agents alike, so only the decaying block of the closed loop's Schur
    form counts. With (A, B, C) for that block, from the noise to the distances from the mean,

        A X + X Aᵀ + B Bᵀ = 0,    variance = trace(C X Cᵀ) / channels

    Like agents on an undirected graph are summed by modes instead, which has no limit of size.

    Args:
        fleet: The agents' loops, which must agree on this graph.
        graph: Who hears whom. Its pinned agents get no noise.

    Returns:
        None if the noise passes straight to an output, or neither method fits the fleet.
    """
    by_modes = fleet.rational is not None and graph.symmetric and not graph.pinned.any()
    closed_loop = (
        None
        if by_modes and (fleet.nominal or fleet.classic)
        else fleet.closed_loop(fleet.systems, graph)
    )
    if closed_loop is None:
        return _variance_by_modes(fleet.rational, graph) if fleet.rational and by_modes else None
    if closed_loop.d.any():
        return None
    channels = closed_loop.channels // graph.size
    form, basis, count = marginal_poles_first(closed_loop)
    noise = basis[:, count:].T @ (closed_loop.b * np.repeat(~graph.pinned, channels))
    seen = disagreement(closed_loop, graph.size) @ basis[:, count:]
    covariance = solve_continuous_lyapunov(form[count:, count:], -noise @ noise.T)
    return float(np.trace(seen @ covariance @ seen.T)) / channels


def _variance_by_modes(rational: Rational, graph: Graph) -> float:
    """Sum the inner products of the modes' impulse responses, weighted by how they mix.

    ``S = diag(√(degree / g))`` makes the coupling symmetric: ``S W S⁻¹ = V diag(μ) Vᵀ``. Mode k is
    ``H_k = num / (den − μ_k num)``, with poles p_ki and residues r_ki. Its shape φ_k is column k of
    ``S⁻¹V`` less its mean, and the noise drives it through row ψ_k of ``VᵀS diag(g)``. Over all
    modes but that of agreement,

        variance = Σ_kl ⟨h_k, h_l⟩ (φ_k · φ_l) (ψ_k · ψ_l)
        ⟨h_k, h_l⟩ = ∫ h_k(t) h_l(t) dt = Σ_i r_ki H_l(−p_ki)
    """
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
