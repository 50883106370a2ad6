"""How wrong all plants may be at once, and which agent has the least to spare."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ....arrays import Array
from ..proof.delays import first_crossing
from ..proof.sampling import unstable_when_sampled
from ..proof.stability import local_faults, stability_of
from ..systems.loops import COMMAND, DISTURBANCE, NETWORK, OUTPUT, Fleet, PlantError
from ..systems.network import Effort, Network
from ..verdict import Margins, Unknown

#: A margin takes some fifty tests, so each has far less work than the verdict's own.
_EFFORT = Effort(states=160, mode_tests=60, frequencies=250)
#: Up to so many agents, most states are those of long delays, which few of the tests need.
_SMALL_FLEET, _SMALL_EFFORT = 12, Effort(states=500, mode_tests=60, frequencies=250)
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


def _briefly(fleet: Fleet, network: Network) -> Network:
    """Return ``fleet`` on the graph of ``network``, with the effort of one trial."""
    effort = _SMALL_EFFORT if network.graph.size <= _SMALL_FLEET else _EFFORT
    return Network(fleet, network.graph, network.delays, effort)


def _bears(network: Network) -> bool:
    """Return whether ``network`` is stable, also at its rate."""
    if local_faults(network.fleet):
        return False
    stability = stability_of(network)
    return not stability.fault and not unstable_when_sampled(stability)


def _is_exact(network: Network) -> bool:
    """Return whether ``network`` is tested itself, and not each kind as if all were of it."""
    period = network.fleet.scenario.period
    tests = [(network.without_delays() if network.small_gain else network, None, 0)]
    return all(
        each.modes(period, latency).exact or each.whole(period, latency) is not None
        for each, period, latency in [*tests, (network.as_sampled(period, 1), period, 1)]
    )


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

    at_the_limits: list[Fleet] = []

    def limit(error: Callable[[float], PlantError], first: float, last: float) -> float | None:
        trial = functools.cache(lambda size: fleet.with_error(error(size)))
        found = None
        for network in networks:
            holds = functools.partial(lambda on, size: _bears(_briefly(trial(size), on)), network)
            if found is None or not holds(found):
                found = _first_failure(holds, first, last if found is None else found)
        at_the_limits.append(trial(first if found is None else found * (1 + 2 * _PRECISION)))
        return found

    down = limit(lambda size: PlantError(gain=math.exp(-size)), _FIRST_GAIN, _LAST_GAIN)
    up = limit(lambda size: PlantError(gain=math.exp(size)), _FIRST_GAIN, _LAST_GAIN)
    return Margins(
        gain_low=0.0 if down is None else math.exp(-down),
        gain_high=None if up is None else math.exp(up),
        lag=limit(lambda size: PlantError(lag=size), period, longest),
        input_delay=limit(lambda size: PlantError(delay=size), period, longest),
        weakest=_weakest(networks[0]),
        estimated=not all(_is_exact(_briefly(f, n)) for f in at_the_limits for n in networks),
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
    scores = {}
    for name, sensitivity in _sensitivities(network, omegas).items():
        gains = 1 - 1 / np.linalg.eigvals(sensitivity)
        gains = np.take_along_axis(gains, np.argsort(np.abs(gains), axis=1), axis=1)
        margin = first_crossing(functools.partial(_interpolated, omegas, gains), omegas)
        scores[name] = float(f"{margin:.5g}"), -float(f"{np.abs(gains).max():.5g}")
    return min(scores, key=scores.__getitem__)


def _interpolated(omegas: Array, gains: Array, between: Array) -> Array:
    return np.column_stack([np.interp(between, omegas, each) for each in gains.T])


def _sensitivities(network: Network, omegas: Array) -> dict[str, Array]:
    """Return each agent's S_i by its name, as (frequencies, p, p).

    In a large fleet it is that of its own loop alone, and one agent stands for all with that loop.
    """
    graph, p, s = network.graph, network.fleet.channels, 1j * omegas
    # Of each distinct loop, as (frequencies, result, p, source, p).
    parts = {id(x): x.whole.response(s).reshape(-1, 3, p, 3, p) for x in network.distinct}
    own = [parts[id(loop)] for loop in network.loops]
    echoes = _echoes(network, s, own) if graph.size * p <= _MOST_OUTPUTS else None
    result, seen = {}, set()
    for at, (agent, part) in enumerate(zip(graph.agents, own, strict=True)):
        command = part[:, COMMAND, :, DISTURBANCE]
        if echoes is not None:
            echo = echoes[:, at, :, at] @ part[:, OUTPUT, :, DISTURBANCE]
            command = command + part[:, COMMAND, :, NETWORK] @ echo
        elif id(part) in seen:
            continue
        seen.add(id(part))
        result[agent.name] = np.eye(p) + np.exp(-s * agent.input_delay)[:, None, None] * command
    return result


def _echoes(network: Network, s: Array, parts: Sequence[Array]) -> Array:
    """Return ``W (I − G W)⁻¹``, from a push on each output to what each agent hears, at each ``s``.

    Its shape is (frequencies, agents, p, agents, p).
    """
    graph, p = network.graph, network.fleet.channels
    mean = np.zeros((len(s), graph.size, p, graph.size, p), dtype=complex)
    loops = np.zeros_like(mean)
    shares = graph.arcs.shares * np.exp(-s[:, None] * network.delays)
    for channel in range(p):
        mean[:, :, channel, :, channel][:, graph.arcs.targets, graph.arcs.sources] = shares
    for at, part in enumerate(parts):
        loops[:, at, :, at] = part[:, OUTPUT, :, NETWORK]
    w, g = (each.reshape(len(s), graph.size * p, -1) for each in (mean, loops))
    return (w @ np.linalg.inv(np.eye(graph.size * p) - g @ w)).reshape(mean.shape)
