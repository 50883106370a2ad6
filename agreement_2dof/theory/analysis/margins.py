"""How wrong all plants may be at once, and which agent has the least to spare."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import block_diag

from ...runtime.arrays import Array
from .delays import first_crossing
from .loops import COMMAND, DISTURBANCE, NETWORK, OUTPUT, Fleet, Loop, PlantError
from .network import Effort, Network
from .sampling import unstable_when_sampled
from .stability import local_faults, stability_of
from .verdict import Margins, Unknown

#: A margin takes some fifty tests, so each has far less work than the verdict's own.
_EFFORT = Effort(states=160, mode_tests=60)
#: The most kinds of agent, over all graphs of the run, for which margins are searched.
_MOST_KINDS = 120
#: The error grows by this factor until the fleet fails, and is then bisected to this share.
_GROWTH, _PRECISION = 2.0, 0.004
#: A gain error starts at this, in nepers. It has no limit past a factor of 1,000.
_FIRST_GAIN, _LAST_GAIN = 0.11, math.log(1000)
#: Seconds of lag or delay past which there is no limit, as a multiple of the slowest time scale.
_LAST_LAG = 100.0
#: Up to this many outputs, an agent's own margin is found with the network closed round it.
_MOST_OUTPUTS = 60
#: Every so many frequencies of the sweep bracket that margin.
_STRIDE = 3


def bears(fleet: Fleet, network: Network) -> bool:
    """Return whether ``fleet`` is stable, also at its rate, on the graph of ``network``."""
    if local_faults(fleet):
        return False
    stability = stability_of(Network(fleet, network.graph, network.delays, _EFFORT))
    return not stability.fault and not unstable_when_sampled(stability)


def is_exact(network: Network) -> bool:
    """Return whether the margins are those of ``network`` itself, and not of each kind alone."""
    brief = Network(network.fleet.with_error(PlantError(lag=1)), network.graph, None, _EFFORT)
    return brief.modes().exact or brief.whole() is not None


def margins_of(networks: Sequence[Network]) -> Margins:
    """Return the errors at which the first of these stable ``networks`` would fail.

    Raises:
        Unknown: If there are too many kinds of agent.
    """
    fleet = networks[0].fleet
    if len(fleet.kinds) > _MOST_KINDS:
        raise Unknown(f"there are over {_MOST_KINDS} kinds of agent")
    period, omegas = fleet.scenario.period, networks[0].sweep.omegas
    longest = _LAST_LAG * 1e-4 / omegas[0]

    def limit(error: Callable[[float], PlantError], first: float, last: float) -> float | None:
        trial = functools.cache(lambda size: fleet.with_error(error(size)))
        found = None
        for network in networks:
            holds = functools.partial(lambda on, size: bears(trial(size), on), network)
            if found is None or not holds(found):
                found = _first_failure(holds, first, last if found is None else found)
        return found

    down = limit(lambda size: PlantError(gain=math.exp(-size)), _FIRST_GAIN, _LAST_GAIN)
    up = limit(lambda size: PlantError(gain=math.exp(size)), _FIRST_GAIN, _LAST_GAIN)
    return Margins(
        gain_low=0.0 if down is None else math.exp(-down),
        gain_high=None if up is None else math.exp(up),
        lag=limit(lambda size: PlantError(lag=size), period, longest),
        input_delay=limit(lambda size: PlantError(delay=size), period, longest),
        weakest=_weakest(networks[0]),
    )


def _first_failure(holds: Callable[[float], bool], first: float, last: float) -> float | None:
    """Return the largest size below the first at which ``holds`` fails, or None up to ``last``."""
    low, high = 0.0, min(first, last)
    while holds(high):
        if high >= last:
            return None
        low, high = high, min(high * _GROWTH, last)
    while high - low > _PRECISION * max(low, 1e-2 * first):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def _weakest(network: Network) -> str:
    """Return the agent that bears the least further input delay, when it alone has that.

    Broken at agent i's input, the fleet has the loop gain ``L_i = I − S_i⁻¹``, where S_i leads from
    a disturbance there to all that enters the plant. Of equal agents, the first is named.
    """
    omegas = network.sweep.omegas
    poles = np.concatenate([np.linalg.eigvals(loop.whole.a) for loop in network.distinct])
    top = np.geomspace(omegas[-1], max(omegas[-1], 10 * np.abs(poles).max()), 20)
    omegas = np.unique(np.concatenate([omegas[::_STRIDE], top, poles.imag[poles.imag > 0]]))
    scores = []
    for sensitivity in _sensitivities(network, omegas):
        gains = 1 - 1 / np.linalg.eigvals(sensitivity)
        margin = first_crossing(functools.partial(_interpolated, omegas, gains), omegas)
        scores.append((float(f"{margin:.5g}"), -float(f"{np.abs(gains).max():.5g}")))
    return network.graph.agents[scores.index(min(scores))].name


def _interpolated(omegas: Array, gains: Array, between: Array) -> Array:
    by_size = np.take_along_axis(gains, np.argsort(np.abs(gains), axis=1), axis=1)
    return np.column_stack([np.interp(between, omegas, each) for each in by_size.T])


def _sensitivities(network: Network, omegas: Array) -> list[Array]:
    """Return each agent's S_i, as (frequencies, p, p). In a large fleet it is its own loop's."""
    graph, p, s = network.graph, network.fleet.channels, 1j * omegas
    known: dict[tuple[int, int, int], Array] = {}

    def part(loop: Loop, source: int, result: int) -> Array:
        if (id(loop), source, result) not in known:
            known[id(loop), source, result] = loop.part(source, result).response(s)
        return known[id(loop), source, result]

    commands = [part(loop, DISTURBANCE, COMMAND) for loop in network.loops]
    if graph.size * p <= _MOST_OUTPUTS:
        mean = np.zeros((len(s), graph.size, graph.size), dtype=complex)
        late = np.exp(-s[:, None] * network.delays)
        mean[:, graph.arcs.targets, graph.arcs.sources] = graph.arcs.shares * late
        mean = np.array([np.kron(each, np.eye(p)) for each in mean]) if p > 1 else mean
        each = zip(*(part(loop, NETWORK, OUTPUT) for loop in network.loops), strict=True)
        loops = np.array([block_diag(*blocks) for blocks in each])
        returned = mean @ np.linalg.inv(np.eye(graph.size * p) - loops @ mean)
        for at, loop in enumerate(network.loops):
            echo = returned[:, at * p : at * p + p, at * p : at * p + p]
            heard = part(loop, NETWORK, COMMAND) @ echo @ part(loop, DISTURBANCE, OUTPUT)
            commands[at] = commands[at] + heard
    return [
        np.eye(p) + np.exp(-s * agent.input_delay)[:, None, None] * command
        for agent, command in zip(graph.agents, commands, strict=True)
    ]
