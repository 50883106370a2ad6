"""Robustness margins against errors in all plants at once, and the least robust agent."""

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

#: The effort of one stability test. A margin takes about fifty tests, so each gets far less effort
#: than the verdict's own test.
_EFFORT = Effort(states=160, mode_tests=60, frequencies=250)
#: Largest number of agents for which ``_SMALL_EFFORT`` applies.
_SMALL_FLEET = 12
#: The effort of one test of a small fleet. It allows more states, because most of them model long
#: delays, which few of the tests need.
_SMALL_EFFORT = Effort(states=500, mode_tests=60, frequencies=250)
#: Largest number of kinds of agent, over all graphs of the run, for which margins are computed.
_MAX_KINDS = 120
#: Factor by which the plant error grows on each step, until the fleet is unstable.
_GROWTH = 2.0
#: Relative precision to which a margin is bisected.
_PRECISION = 0.004
#: The first gain error that is tried, as the natural logarithm of the factor.
_FIRST_LOG_GAIN = 0.11
#: Natural logarithm of the gain factor beyond which the gain margin counts as unlimited.
_MAX_LOG_GAIN = math.log(1000)
#: Lag or delay beyond which the margin counts as unlimited, as a multiple of the slowest time
#: scale.
_MAX_LAG = 100.0
#: Largest number of outputs for which an agent's own margin includes the feedback through the
#: network.
_MAX_OUTPUTS = 60
#: An agent's own margin is bracketed on every n-th frequency of the sweep. This is n.
_STRIDE = 3


def _trial_network(fleet: Fleet, network: Network) -> Network:
    """Return the fleet on the network's graph and delays, with the reduced effort of one trial."""
    effort = _SMALL_EFFORT if network.graph.size <= _SMALL_FLEET else _EFFORT
    return Network(fleet, network.graph, network.delays, effort)


def _is_stable(network: Network) -> bool:
    """Return whether the network is stable, both in continuous time and at its rate."""
    if local_faults(network.fleet):
        return False
    stability = stability_of(network)
    return not stability.fault and not unstable_when_sampled(stability)


def _is_exact(network: Network) -> bool:
    """Return whether the network itself is tested, and not each kind of agent separately."""
    period = network.fleet.scenario.period
    tests = [(network.without_delays() if network.small_gain else network, None, 0)]
    return all(
        each.modes(period, latency).exact or each.whole(period, latency) is not None
        for each, period, latency in [*tests, (network.as_sampled(period, 1), period, 1)]
    )


def margins_of(networks: Sequence[Network]) -> Margins:
    """Return the plant errors at which the first of these stable networks becomes unstable.

    Raises:
        Unknown: If there are too many kinds of agent.
    """
    fleet = networks[0].fleet
    if len(fleet.kinds) > _MAX_KINDS:
        raise Unknown(f"there are over {_MAX_KINDS} kinds of agent")
    period, omegas = fleet.scenario.period, networks[0].sweep.omegas
    longest = _MAX_LAG * 1e-4 / omegas[0]

    marginal_fleets: list[Fleet] = []

    def limit(error: Callable[[float], PlantError], first: float, last: float) -> float | None:
        """Return the largest size of an error that every network tolerates, or None if any size."""
        trial = functools.cache(lambda size: fleet.with_error(error(size)))
        found = None
        for network in networks:
            holds = functools.partial(
                lambda base, size: _is_stable(_trial_network(trial(size), base)), network
            )
            if found is None or not holds(found):
                found = _first_failure(holds, first, last if found is None else found)
        marginal_fleets.append(trial(first if found is None else found * (1 + 2 * _PRECISION)))
        return found

    down = limit(lambda size: PlantError(gain=math.exp(-size)), _FIRST_LOG_GAIN, _MAX_LOG_GAIN)
    up = limit(lambda size: PlantError(gain=math.exp(size)), _FIRST_LOG_GAIN, _MAX_LOG_GAIN)
    return Margins(
        gain_low=0.0 if down is None else math.exp(-down),
        gain_high=None if up is None else math.exp(up),
        lag=limit(lambda size: PlantError(lag=size), period, longest),
        input_delay=limit(lambda size: PlantError(delay=size), period, longest),
        weakest=_weakest(networks[0]),
        estimated=not all(
            _is_exact(_trial_network(f, n)) for f in marginal_fleets for n in networks
        ),
    )


def _first_failure(holds: Callable[[float], bool], first: float, last: float) -> float | None:
    """Return the largest size for which ``holds`` is true before it first fails.

    The search starts at ``first``. It returns None if ``holds`` is still true at ``last``.
    """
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
    """Return the name of the agent that tolerates the least extra delay on its own input.

    With the loop broken at agent i's input, the loop gain is ``L_i = I − S_i⁻¹``, where S_i is the
    input sensitivity, from a disturbance there to the plant's total input. A tie goes to the first
    agent.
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
    """Return each agent's input sensitivity S_i by name, with the shape (frequencies, p, p).

    In a large fleet, S_i covers only the agent's local loop, and one agent represents all agents
    with that loop.
    """
    graph, p, s = network.graph, network.fleet.channels, 1j * omegas
    # The frequency response of each distinct loop, as (frequencies, output, p, input, p).
    parts = {id(x): x.whole.response(s).reshape(-1, 3, p, 3, p) for x in network.distinct}
    agent_parts = [parts[id(loop)] for loop in network.loops]
    network_feedback = (
        _network_feedback(network, s, agent_parts) if graph.size * p <= _MAX_OUTPUTS else None
    )
    result, seen = {}, set()
    for index, (agent, part) in enumerate(zip(graph.agents, agent_parts, strict=True)):
        command = part[:, COMMAND, :, DISTURBANCE]
        if network_feedback is not None:
            feedback = network_feedback[:, index, :, index] @ part[:, OUTPUT, :, DISTURBANCE]
            command = command + part[:, COMMAND, :, NETWORK] @ feedback
        elif id(part) in seen:
            continue
        seen.add(id(part))
        result[agent.name] = np.eye(p) + np.exp(-s * agent.input_delay)[:, None, None] * command
    return result


def _network_feedback(network: Network, s: Array, parts: Sequence[Array]) -> Array:
    """Return ``W (I − G W)⁻¹``, from a disturbance on each output to each neighbour mean.

    It is evaluated at each ``s``, and has the shape (frequencies, agents, p, agents, p).
    """
    graph, p = network.graph, network.fleet.channels
    mean = np.zeros((len(s), graph.size, p, graph.size, p), dtype=complex)
    loops = np.zeros_like(mean)
    shares = graph.arcs.shares * np.exp(-s[:, None] * network.delays)
    for channel in range(p):
        mean[:, :, channel, :, channel][:, graph.arcs.targets, graph.arcs.sources] = shares
    for index, part in enumerate(parts):
        loops[:, index, :, index] = part[:, OUTPUT, :, NETWORK]
    w, g = (each.reshape(len(s), graph.size * p, -1) for each in (mean, loops))
    return (w @ np.linalg.inv(np.eye(graph.size * p) - g @ w)).reshape(mean.shape)
