"""Guarantees beyond the scenario's own graph: for every graph, and for any switching."""

from __future__ import annotations

import numpy as np
from scipy.linalg import matrix_balance

from ...models.linear import AXIS_TOLERANCE, Linear, padded, roots_of_each
from ..systems.loops import Rational, modal_poles
from ..systems.network import UNIT_GAIN, Network
from ..systems.time_steps import simulate_outputs, stepper
from ..verdict import Unknown
from .stability import MIN_MODE_DECAY

#: Number of samples of an impulse response after which the time step is doubled.
_SAMPLES = 120
#: An impulse response is simulated for this many time constants of its slowest pole, plus one for
#: each state.
_TIME_CONSTANTS = 25
#: Fraction of an impulse response's area that may be negative, to allow for rounding.
_ROUNDING = 1e-6


def stable_on_every_graph(network: Network) -> bool:
    """Return whether the loops and delays of ``network`` are stable on every connected graph.

    Directed graphs are included only if the network's own graph is directed. Their eigenvalues
    cover the unit disc, so they are all stable only if the loop has no gain above 1.

    Raises:
        Unknown: If the agents or the delays differ, and the small-gain theorem does not decide.
    """
    fleet, directed = network.fleet, network.graph.topology.directed
    if fleet.classic:
        return _classic_on_every_graph(network, directed)
    if network.sweep.gains.max() <= UNIT_GAIN and network.sweep.stable:
        return not fleet.rational or _all_real_modes_stable(fleet.rational, classic=False)
    modes = network.modes()
    if not modes.exact:
        raise Unknown("the agents or their delays are unlike, and a loop has a gain above 1")
    if directed:
        return False
    if fleet.rational and not network.delay:
        return _all_real_modes_stable(fleet.rational, classic=False)
    # A pole can cross the imaginary axis only where the loop gain is real and its magnitude exceeds
    # 1.
    omegas = network.sweep.omegas
    loop = np.linalg.eigvals(network.systems()[0].response(1j * omegas))
    half_turns = np.sort(np.angle(loop) / np.pi - omegas[:, None] * network.delay / np.pi, axis=1)
    large = np.abs(loop).max(axis=1) > UNIT_GAIN
    real = (np.floor(half_turns[1:]) != np.floor(half_turns[:-1])).any(axis=1)
    if fleet.channels == 1 and (real & large[1:] & large[:-1]).any():
        return False
    trial_poles = modal_poles(modes.systems[0], 1 - np.geomspace(1e-4, 2, 400))
    return bool((trial_poles.real < -MIN_MODE_DECAY).all())


def _classic_on_every_graph(network: Network, directed: bool) -> bool:
    """Return whether a fleet under classic consensus is stable on every connected graph.

    The agents' degrees multiply the gain of the classic loop, and are unbounded.
    """
    fleet = network.fleet
    if all(map(_is_first_order, fleet.systems)):
        return True
    if any(agent.input_delay for agent in network.graph.agents):
        return False
    if fleet.rational is None or network.delay:
        raise Unknown("under classic consensus it takes one strictly proper k P F, and no delay")
    if not _all_real_modes_stable(fleet.rational, classic=True):
        return False
    # The Laplacians of directed graphs have eigenvalues all over the right half-plane.
    response = fleet.systems[0].response(1j * network.sweep.omegas)[:, 0, 0]
    return not directed or bool((response.real >= -AXIS_TOLERANCE * np.abs(response)).all())


def _is_first_order(system: Linear) -> bool:
    """Return whether the system is ``k / (s + a)`` with k > 0 and a ≥ 0."""
    a, b, c, d = system
    return a.size == d.size == 1 and a.item() <= 0 < (c @ b).item() and not d.item()


def _all_real_modes_stable(rational: Rational, classic: bool) -> bool:
    """Return whether every mode that a connected undirected graph can have is stable.

    A root of ``den − μ num`` crosses the imaginary axis only where ``den / num`` is real on it:

        Im(num(−jω) den(jω)) = 0,    μ = den(jω) / num(jω)

    If no such μ lies inside the range of modes, all modes in the range are stable or none is, so
    testing a sample decides.

    Args:
        rational: The agents' common transfer function ``num / den``.
        classic: If true, the range of modes is μ < 0, for the negated Laplacian. Otherwise it is −1
            ≤ μ < 1.
    """
    num, den = rational
    on_axis = [poly * 1j ** np.arange(len(poly))[::-1] for poly in (num, den)]
    roots = np.roots(np.polymul(on_axis[0].conj(), on_axis[1]).imag)
    s = 1j * np.append(roots[np.abs(roots.imag) < 1e-7 * np.abs(roots)].real, 0)
    with np.errstate(all="ignore"):
        crossings = (np.polyval(den, s) / np.polyval(num, s)).real
    low, high = (-1e6, -1e-6) if classic else (-1.0, 1 - 1e-6)
    if ((crossings > low) & (crossings < high)).any():
        return False
    trials = np.array([-1.0] if classic else [-1.0, 0.0])
    poles = roots_of_each(den - trials[:, None] * padded(num, len(den)))
    return bool((poles.real < -MIN_MODE_DECAY).all())


def tolerates_any_switching(network: Network) -> bool:
    """Return whether ``network`` is proved to agree however its graph and its delays change.

    Agreement is proved if every agent's true loop has a non-negative impulse response. Each output
    then stays within the range of the values that the agent has received.
    """
    if network.fleet.classic:
        return all(map(_is_first_order, network.fleet.systems))
    return all(map(nonnegative_impulse_response, network.fleet.systems))


def nonnegative_impulse_response(system: Linear) -> bool:
    """Return whether the impulse response of the stable ``system`` is never negative.

    A system with several channels must also have no coupling between them. The response comes from
    the matrix exponential, since the residues of a repeated pole are lost in rounding.
    """
    poles = np.linalg.eigvals(system.a)
    if not len(poles) or poles.real.max() >= 0:
        return False
    a, scale = matrix_balance(system.a, permute=False)
    states, c = np.linalg.solve(scale, system.b), system.c @ scale
    seconds = 0.02 / np.abs(poles).max()
    elapsed = 0.0
    responses = []
    while elapsed * -poles.real.max() < _TIME_CONSTANTS + system.order:
        response, states = simulate_outputs(stepper(a, seconds), states, c, _SAMPLES)
        responses.append(response * seconds)
        elapsed += _SAMPLES * seconds
        seconds *= 2
    samples = np.concatenate(responses)
    violations = np.where(np.eye(system.channels, dtype=bool), -samples, np.abs(samples))
    return bool(np.maximum(violations, 0).sum() <= _ROUNDING * np.abs(samples).sum())
