"""What a fleet's true loops promise beyond its own graph: for every graph, and under any change."""

from __future__ import annotations

import numpy as np
from scipy.linalg import matrix_balance

from ...models.linear import AXIS, Linear, padded, roots_of_each
from ..systems.loops import Rational, modal_poles
from ..systems.network import UNIT_GAIN, Network
from ..systems.time_steps import outputs_along, stepper
from ..verdict import Unknown
from .stability import LEAST_MODE_DECAY

#: An impulse response is sampled so many times, and then with steps twice as long.
_SAMPLES = 120
#: It is followed until its slowest pole has decayed by this many e-folds, and one for each state.
_DECAYS = 25
#: The share of its area that may be negative, for rounding.
_ROUNDING = 1e-6


def stable_on_every_graph(network: Network) -> bool:
    """Return whether the loops and delays of ``network`` are stable on every connected graph.

    The graphs are undirected, unless the network's own is directed. Directed graphs have
    eigenvalues all over the unit disc, which only a loop with no gain above 1 bears.

    Raises:
        Unknown: If the agents or the delays are unlike, and small gain does not settle it.
    """
    fleet, directed = network.fleet, network.graph.topology.directed
    if fleet.classic:
        return _classic_on_every_graph(network, directed)
    if network.sweep.gains.max() <= UNIT_GAIN and network.sweep.stable:
        return not fleet.rational or _every_real_mode(fleet.rational, classic=False)
    modes = network.modes()
    if not modes.exact:
        raise Unknown("the agents or their delays are unlike, and a loop has a gain above 1")
    if directed:
        return False
    if fleet.rational and not network.delay:
        return _every_real_mode(fleet.rational, classic=False)
    # A pole crosses the axis only where the loop's gain is real and past 1, in either direction.
    omegas = network.sweep.omegas
    loop = np.linalg.eigvals(network.systems()[0].response(1j * omegas))
    turns = np.sort(np.angle(loop) / np.pi - omegas[:, None] * network.delay / np.pi, axis=1)
    large = np.abs(loop).max(axis=1) > UNIT_GAIN
    real = (np.floor(turns[1:]) != np.floor(turns[:-1])).any(axis=1)
    if fleet.channels == 1 and (real & large[1:] & large[:-1]).any():
        return False
    trials = modal_poles(modes.systems[0], 1 - np.geomspace(1e-4, 2, 400))
    return bool((trials.real < -LEAST_MODE_DECAY).all())


def _classic_on_every_graph(network: Network, directed: bool) -> bool:
    """A graph's degrees are the gain of the classic loop, and have no bound."""
    fleet = network.fleet
    if all(map(_is_first_order, fleet.systems)):
        return True
    if any(agent.input_delay for agent in network.graph.agents):
        return False
    if fleet.rational is None or network.delay:
        raise Unknown("under classic consensus it takes one strictly proper k P F, and no delay")
    if not _every_real_mode(fleet.rational, classic=True):
        return False
    # The Laplacians of directed graphs have eigenvalues all over the right half-plane.
    response = fleet.systems[0].response(1j * network.sweep.omegas)[:, 0, 0]
    return not directed or bool((response.real >= -AXIS * np.abs(response)).all())


def _is_first_order(system: Linear) -> bool:
    """Whether it is ``k / (s + a)`` with k > 0 and a ≥ 0."""
    a, b, c, d = system
    return a.size == d.size == 1 and a.item() <= 0 < (c @ b).item() and not d.item()


def _every_real_mode(rational: Rational, classic: bool) -> bool:
    """Return whether every mode that a connected undirected graph can have is stable.

    A root of ``den − μ num`` crosses the imaginary axis only where ``den / num`` is real on it:

        Im(num(−jω) den(jω)) = 0,    μ = den(jω) / num(jω)

    If no such μ is inside the range of modes, all of the range is alike, and a trial decides.

    Args:
        rational: The agents' common transfer function ``num / den``.
        classic: Whether the range is μ < 0, for minus the Laplacian, and not −1 ≤ μ < 1.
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
    return bool((poles.real < -LEAST_MODE_DECAY).all())


def bears_any_switching(network: Network) -> bool:
    """Return whether ``network`` is proved to agree however its graph and its delays change.

    It is if no agent's true loop has an impulse response that is ever negative. Each output then
    stays between those that it has heard.
    """
    if network.fleet.classic:
        return all(map(_is_first_order, network.fleet.systems))
    return all(map(nonnegative_impulse_response, network.fleet.systems))


def nonnegative_impulse_response(system: Linear) -> bool:
    """Return whether the impulse response of the stable ``system`` is never negative.

    Several channels must also keep to themselves. The response comes from the matrix exponential,
    since the residues of a repeated pole are lost in rounding.
    """
    poles = np.linalg.eigvals(system.a)
    if not len(poles) or poles.real.max() >= 0:
        return False
    a, scale = matrix_balance(system.a, permute=False)
    states, c = np.linalg.solve(scale, system.b), system.c @ scale
    seconds, elapsed, responses = 0.02 / np.abs(poles).max(), 0.0, []
    while elapsed * -poles.real.max() < _DECAYS + system.order:
        response, states = outputs_along(stepper(a, seconds), states, c, _SAMPLES)
        responses.append(response * seconds)
        seconds, elapsed = 2 * seconds, elapsed + _SAMPLES * seconds
    every = np.concatenate(responses)
    wrong = np.where(np.eye(system.channels, dtype=bool), -every, np.abs(every))
    return bool(np.maximum(wrong, 0).sum() <= _ROUNDING * np.abs(every).sum())
