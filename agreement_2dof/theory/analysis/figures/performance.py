"""The settling time of a fleet on one graph."""

from __future__ import annotations

import numpy as np

from ....arrays import Array
from ...models.delay_lines import steady_line_state
from ...models.linear import AXIS_TOLERANCE, padded, roots_of_each, series
from ..systems.loops import Rational, modal_matrices
from ..systems.network import Network, subsampled
from ..systems.time_steps import BAND, Grid, find_settling_time, simulate_outputs, stepper
from .worst_start import worst_settling_time

#: Largest number of modes whose time response is simulated.
_MAX_MODES = 60
#: Number of samples in the time response of each mode.
_SAMPLES = 1000
#: The sampled loop's settling time replaces the continuous-time formula if it is longer by more
#: than this fraction.
_SAMPLING_THRESHOLD = 0.1


def partial_fractions(top: Array, rational: Rational, modes: Array) -> tuple[Array, Array]:
    """Expand ``top / (den − μ num)`` as ``Σ r_k / (s − p_k)``, for each mode μ.

        r_k = top(p_k) / (den[0] Π (p_k − p_j)),    over j ≠ k

    Args:
        top: A polynomial of lower degree than den, highest power first.
        rational: The strictly proper transfer function ``num / den``.
        modes: The values of μ, shape (modes,).

    Returns:
        The poles p and the residues r, each of shape (modes, degree of den).
    """
    # The tiny perturbation splits repeated poles, and changes the response negligibly.
    perturbed = modes * (1 + 1e-10) + 1e-13
    poles = roots_of_each(
        rational.den - perturbed[:, None] * padded(rational.num, len(rational.den))
    )
    gaps = poles[:, :, None] - poles[:, None, :] + np.eye(poles.shape[1])
    return poles, np.polyval(top, poles) / (rational.den[0] * gaps.prod(axis=2))


def mode_responses(rational: Rational, modes: Array) -> tuple[Array, Array]:
    """Return the poles and the residues of each mode after a bumpless start from 1.

    The agent starts at rest at 1, as if its input had always been ``1 / G(0)``. From then on its
    input is μy, so that ``y = 1/s + G (μy − 1 / (G(0) s))``, and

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
    ``t = ln(N |r_k| / BAND) / −Re p_k`` on. The time is searched for up to the latest such t, on
    three successively finer grids.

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


def settling_time(network: Network) -> float:
    """Return the seconds in which a stable ``network`` settles after a bumpless start.

    Identical agents on an undirected graph decouple into modes, and the slowest mode gives the
    settling time. For other fleets the eigenvalues are misleading: a chain has a single eigenvalue,
    but its response is a power of T. The result is then the settling time of max − min, from the
    worst start.

    Both times are computed at the scenario's rate, since half a tick can matter to a loop that is
    barely stable. Where the paper's continuous-time formula applies, its result is used unless
    sampling lengthens the time noticeably.

    Raises:
        Unknown: If the fleet is too large for either method.
    """
    graph, rational, period = network.graph, network.fleet.rational, network.fleet.scenario.period
    modes = network.modes()
    if not (modes.exact and graph.symmetric) or graph.pinned.any():
        return worst_settling_time(network, period, _first_horizon(network))
    sample_modes = subsampled(modes.values, _MAX_MODES)
    if rational is None or network.delay:
        return _modal_settling_time(network, sample_modes, _first_horizon(network))
    by_formula = float(settling_times(rational, modes.values).max(initial=0))
    sampled = _modal_settling_time(network, sample_modes, 4 * by_formula)
    return sampled if sampled > (1 + _SAMPLING_THRESHOLD) * by_formula else by_formula


def _first_horizon(network: Network) -> float:
    """Return a generous first horizon, in s, from the slowest pole and the spectral gap."""
    poles = np.concatenate([np.linalg.eigvals(system.a) for system in network.systems()])
    slowest = (
        1 / np.abs(poles.real)[np.abs(poles.real) > AXIS_TOLERANCE].min(initial=1e3) + network.delay
    )
    return float(12 * slowest / (1 - network.graph.mean_modes.real.max(initial=0)))


def _modal_settling_time(network: Network, modes: Array, horizon: float) -> float:
    """Return the slowest mode's settling time, by simulating all modes in discrete time.

    Each mode starts from an output of 1, with its delay line in the matching steady state.
    """
    fleet, period = network.fleet, network.fleet.scenario.period
    # Without a delay the classic modes are the Laplacian's, and their loop is the one from v.
    loop = fleet.sampled(period, 0)[fleet.kinds_in(network.graph)[0]]
    loop = network.loops_at(period)[0] if network.delay else loop
    line = network.line(network.delay, period).widened(fleet.channels)
    system = series(line, loop.system)
    matrices, mu = modal_matrices(system, modes), modes[:, None, None]
    start = np.concatenate(
        [mu * steady_line_state(line, True), np.ones_like(mu) * loop.bumpless], axis=1
    )

    def sizes_until(end: float) -> tuple[Grid, Array]:
        grid = Grid.until(end, _SAMPLES, period)
        step = stepper(matrices, grid.seconds, period)
        outputs, _ = simulate_outputs(step, start, system.c, grid.steps)
        return grid, np.abs(outputs).sum(axis=3).max(axis=(1, 2))

    return find_settling_time(sizes_until, horizon)
