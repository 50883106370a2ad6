"""The noise that acts on a fleet, and the disagreement that it causes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_continuous_lyapunov, solve_discrete_lyapunov

from ....arrays import Array
from ...models.linear import Linear
from ...models.poles import marginal_poles_first
from ..proof.stability import disagreement
from ..systems.closed_loop import signal_indices
from ..systems.loops import NETWORK, OUTPUT, SENSOR, Rational
from ..systems.network import MAX_STATES, Network
from ..verdict import Unknown
from .performance import partial_fractions

#: Number of frequencies over which the modes of a large fleet are integrated.
_FREQUENCIES = 4001
#: Largest accepted difference between the sums over the even and the odd frequencies, as a fraction
#: of the whole integral.
_INTEGRAL_TOLERANCE = 0.01


class Intensities(NamedTuple):
    """The white noise intensities of each present agent, in the scenario's ``noise_unit``.

    Attributes:
        heard: The intensity on the neighbours' mean: the agent's own n, plus each edge's noise
            times the square of its normalised weight.
        sensor: The intensity on the agent's measured output.
    """

    heard: Array
    sensor: Array


def intensities(network: Network) -> Intensities:
    """Return the noise intensities. If there is no noise, each neighbour mean gets intensity 1.

    Raises:
        Unknown: If a noisy sensor is heard through a link with jitter.
    """
    graph, scenario = network.graph, network.fleet.scenario
    sensor = np.array([agent.sensor_noise for agent in graph.agents])
    if (sensor[graph.arcs.sources] * graph.per_arc(lambda link: link.jitter)).any():
        raise Unknown("jitter repeats and skips a sensor's noisy readings")
    # Under message loss a reading is held for a random number of ticks, which has this variance.
    repeats = graph.per_arc(lambda link: 2 * link.loss / (1 - link.loss) if link.loss < 1 else 0)
    on_edges = graph.per_arc(lambda link: link.noise) + repeats * sensor[graph.arcs.sources]
    on_edges *= graph.arcs.shares**2
    heard = scenario.injection.intensity + np.bincount(graph.arcs.targets, on_edges, graph.size)
    if not heard.any() and not sensor.any():
        heard = np.ones(graph.size)
    return Intensities(heard * ~graph.pinned / scenario.noise_unit, sensor / scenario.noise_unit)


def disagreement_variance(network: Network) -> float:
    """Return the steady ``Σ E (y_i − mean)²`` of one axis, for a ``network`` that agrees.

    The marginal poles move all agents alike, so only the decaying block of the closed loop's Schur
    form counts. With (A, B, C) for that block, from the noise to the distances from the mean,

        A X + X Aᵀ + B Bᵀ = 0,    variance = trace(C X Cᵀ) / channels

    With model error or a delay, the variance is that of the sampled loop at the scenario's rate.
    For identical agents on an undirected graph it can be summed over the modes instead, which works
    for a fleet of any size.

    Raises:
        Unknown: If the noise passes straight to an output, or neither method fits the fleet.
    """
    graph, noise, modes = network.graph, intensities(network), network.modes()
    by_modes = modes.exact and graph.symmetric and not graph.pinned.any() and not noise.sensor.any()
    rational = None if network.delay else network.fleet.rational
    if by_modes and rational is not None:
        return _modal_variance(network, noise, rational)
    period = None if network.is_ideal else network.fleet.scenario.period
    whole = _noise_to_output(network, noise, period)
    if whole is None:
        if by_modes and modes.systems[0].channels == 1:
            return _modal_variance(network, noise, None)
        raise Unknown(f"the fleet has no modes, and over {MAX_STATES:,} states")
    if whole.d.any():
        raise Unknown("white noise passes straight to an output, so the variance has no bound")
    form, basis, count = marginal_poles_first(whole.a, period)
    if count == whole.order:
        return 0.0
    decaying, noise_input = form[count:, count:], basis[:, count:].T @ whole.b
    output = disagreement(whole.c, graph.size) @ basis[:, count:]
    if period is None:
        covariance = solve_continuous_lyapunov(decaying, -noise_input @ noise_input.T)
    else:
        covariance = solve_discrete_lyapunov(
            decaying, noise_input @ noise_input.T / period, "bilinear"
        )
    return float(np.trace(output @ covariance @ output.T)) * graph.size / whole.channels


def _noise_to_output(network: Network, noise: Intensities, period: float | None) -> Linear | None:
    """Return the closed loop from noises of intensity 1 to y, or None if it is too large."""
    if not noise.sensor.any():
        if (whole := network.whole(period)) is None:
            return None
        scale = np.repeat(np.sqrt(noise.heard), whole.channels // network.graph.size)
        return whole._replace(b=whole.b * scale, d=whole.d * scale)
    wiring = network.full_wiring(period)
    if wiring.order > MAX_STATES:
        return None
    a, b, c, d = wiring.to_dense()
    inputs, outputs = signal_indices(network, NETWORK, SENSOR), signal_indices(network, OUTPUT)
    scale = np.repeat(np.sqrt(np.concatenate(noise)), network.fleet.channels)
    return Linear(a, b[:, inputs] * scale, c[outputs], d[np.ix_(outputs, inputs)] * scale)


def _modal_variance(network: Network, noise: Intensities, rational: Rational | None) -> float:
    """Return the variance as a weighted sum of inner products of the modes' impulse responses.

    ``S = diag(√(degree / g))`` makes the coupling symmetric: ``S W S⁻¹ = V diag(μ) Vᵀ``, where g is
    each agent's input gain. Mode k is ``H_k = G / (1 − μ_k G)``. Its shape φ_k is column k of
    ``S⁻¹V`` less its mean, and the noise drives it through row ψ_k of ``VᵀS diag(g √q)``. Over all
    modes but that of agreement,

        variance = Σ_kl ⟨h_k, h_l⟩ (φ_k · φ_l) (ψ_k · ψ_l),    ⟨h_k, h_l⟩ = ∫ h_k(t) h_l(t) dt
    """
    graph = network.graph
    # With a delay, the loops are those from the neighbours' mean, whatever the protocol.
    gain = np.ones(graph.size) if network.delay else graph.input_gain
    coupling = graph.mean if network.delay else graph.coupling
    scale = np.sqrt(graph.degree / gain)
    modes, basis = np.linalg.eigh(scale[:, None] * coupling / scale)
    modes, basis = modes[:-1], basis[:, :-1]
    shapes = basis / scale[:, None]
    shapes -= shapes.mean(axis=0)
    drives = basis.T * scale * gain * np.sqrt(noise.heard)
    mixing = (shapes.T @ shapes) * (drives @ drives.T)
    if rational is None:
        return _parseval_variance(network, modes, mixing)
    # With the poles p_ki and the residues r_ki of mode k, ⟨h_k, h_l⟩ = Σ_i r_ki H_l(−p_ki).
    poles, residues = partial_fractions(rational.num, rational, modes)
    num, den = (np.polyval(polynomial, -poles)[:, :, None] for polynomial in rational)
    return float(
        ((residues[:, :, None] * num / (den - modes * num)).sum(axis=1).real * mixing).sum()
    )


def _parseval_variance(network: Network, modes: Array, mixing: Array) -> float:
    """Return the modal sum by Parseval: ``⟨h_k, h_l⟩ = ∫₀^∞ Re H_k(jω) H_l(−jω) dω / π``."""
    system = (network.systems() if network.delay else network.modes().systems)[0]
    ends = network.sweep.omegas[[0, -1]] * [1 - network.graph.mean_modes.max(), 100]
    omegas = np.geomspace(ends[0], ends[1], _FREQUENCIES)
    gain = system.response(1j * omegas)[:, 0]
    responses = gain / (1 - modes * gain * np.exp(-1j * omegas * network.delay)[:, None])
    power = sum(((part @ mixing) * part).sum(axis=1) for part in (responses.real, responses.imag))
    terms = power * omegas * np.log(omegas[1] / omegas[0]) / np.pi
    if abs(terms[::2].sum() - terms[1::2].sum()) > _INTEGRAL_TOLERANCE * terms.sum():
        raise Unknown("a mode of this large fleet is too lightly damped to integrate")
    return float(terms.sum())
