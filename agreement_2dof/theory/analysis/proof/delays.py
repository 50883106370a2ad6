"""The link delay that a fleet tolerates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ....arrays import Array
from ...models.graphs import Graph
from ...models.linear import LOWEST_FREQUENCY, Linear
from ..systems.network import UNIT_GAIN
from .stability import Stability

#: Largest number of outputs for which a heterogeneous fleet is swept as one system. A larger fleet
#: is swept one kind of agent at a time.
_MAX_OUTPUTS = 60


class DelayTolerance(NamedTuple):
    """The link delay that a stable fleet tolerates.

    Attributes:
        any_delay: Whether the small-gain theorem proves agreement under any constant delay on each
            link.
        margin: The delay, equal on all links, at which agreement is lost, s. None if there is no
            limit.
    """

    any_delay: bool
    margin: float | None


def delay_tolerance(undelayed: Stability) -> DelayTolerance:
    """Return the small-gain certificate for any delays, or else the margin.

    With G_i the loop of agent i from ȳ to y, a delay d on all links gives the loop gain

        L(s) exp(−s d),    L = diag(G_i) D⁻¹A

    A delay does not change the gain. So all delays are safe if each G_i is stable, the agreed
    trajectory does not oscillate, and ``max ‖G_i(jω)‖ × max |α| ≤ 1``, over the eigenvalues α of
    the followers' part of ``D⁻¹A``. Otherwise the margin is the smallest d that rotates an
    eigenvalue of L(jω) onto 1. An agreed oscillation at ω bounds the margin by 2π/ω, or by π/ω if
    −1 is among the α.

    Args:
        undelayed: The stability test of the network without delays, which must be stable.
    """
    network = undelayed.network
    graph, systems, omegas = network.graph, network.systems(), network.sweep.omegas
    modes = graph.follower_spectrum
    if network.small_gain and not undelayed.oscillates:
        return DelayTolerance(True, None)
    oscillations = undelayed.marginal_poles.imag[undelayed.marginal_poles.imag > LOWEST_FREQUENCY]
    # At an agreed oscillation the loop gain is exactly 1, which a sweep does not detect as a
    # crossing.
    margins = [np.pi * (1 if modes.real.min() < 1e-9 - 1 else 2) / omega for omega in oscillations]
    if len(systems) > 1 and graph.size * network.fleet.channels <= _MAX_OUTPUTS:
        loop = _fleet_loop_gain(network.for_each_agent(systems), graph)
        margins.append(first_crossing(loop, omegas))
    else:
        distinct = np.unique(np.round(modes, 9))
        margins += [
            first_crossing(_modal_loop_gain(system, distinct), omegas) for system in systems
        ]
    return DelayTolerance(False, float(min(margins)) if np.isfinite(min(margins)) else None)


def _modal_loop_gain(system: Linear, modes: Array) -> Callable[[Array], Array]:
    """Return the map from frequencies to the eigenvalues of ``α G(jω)``, over α in ``modes``."""

    def loop(omegas: Array) -> Array:
        agent_gains = np.linalg.eigvals(system.response(1j * omegas))
        return (agent_gains[:, :, None] * modes).reshape(len(omegas), -1)

    return loop


def _fleet_loop_gain(systems: Sequence[Linear], graph: Graph) -> Callable[[Array], Array]:
    """Return the map from frequencies to the eigenvalues of ``diag(G_i(jω)) D⁻¹A``."""
    mean = np.kron(graph.mean, np.eye(systems[0].channels))

    def loop(omegas: Array) -> Array:
        by_frequency = zip(*(system.response(1j * omegas) for system in systems), strict=True)
        return np.linalg.eigvals(np.array([block_diag(*blocks) for blocks in by_frequency]) @ mean)

    return loop


def first_crossing(loop: Callable[[Array], Array], omegas: Array) -> float:
    """Return the smallest delay, in s, that rotates an eigenvalue λ of the loop gain onto 1.

        λ(jω) exp(−jωd) = 1    where    |λ(jω)| = 1    and    d = (arg λ mod 2π) / ω

    A growing delay can take poles into the right half-plane only at frequencies where a gain
    falls through 1. The grid ``omegas`` brackets those, and bisection refines them.
    """
    above = np.sort(np.abs(loop(omegas)), axis=1) > UNIT_GAIN
    index, rank = np.nonzero(above[:-1] & ~above[1:])
    if not len(index):
        return np.inf
    low, high, rows = omegas[index], omegas[index + 1], np.arange(len(index))
    for _ in range(14):
        middle = (low + high) / 2
        over = np.sort(np.abs(loop(middle)), axis=1)[rows, rank] > UNIT_GAIN
        low, high = np.where(over, middle, low), np.where(over, high, middle)
    values = loop(high)
    size = np.sort(np.abs(values), axis=1)[rows, rank]
    crossing = np.abs(np.abs(values) - size[:, None]) < 1e-9
    return float((np.angle(values) % (2 * np.pi) / high[:, None])[crossing].min())
