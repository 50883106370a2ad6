"""The whole fleet's response from its start, with no noise or limit."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag, expm

from ....arrays import Array
from ..proof.connectivity import pinned_value
from ..systems.closed_loop import places
from ..systems.holding import holding_commands, offset_pushes
from ..systems.loops import COMMAND, DISTURBANCE, NETWORK, OUTPUT
from ..systems.network import MOST_STATES, Network
from ..systems.time_steps import MOST_DENSE_STATES, outputs_along, stepper
from ..verdict import Unknown

#: The search for the peak command takes so many steps, and then makes them longer by this factor:
#: for a small fleet, and for a large one.
_DENSE_PACE, _SPARSE_PACE = (150, 2), (60, 6)
#: The first step of a large one, as a share of the time constant of the fastest pole.
_FIRST_STEP = 0.1


def predicted_disagreement(network: Network, initial: Array, times: Array) -> Array | None:
    """Return the disagreement along the closed loop's free response, ``y = C exp(A t) x(0)``.

    Args:
        network: The fleet on one graph. Its scenario says whether the start is bumpless.
        initial: The outputs at the start, less offsets, shape (all agents, axes).
        times: At least two evenly spaced times, in seconds from 0.

    Returns:
        The outputs' max − min on the worst axis, at each time. None for a fleet that is empty, is
        too large for one matrix, or has a pinned agent.
    """
    graph, fleet = network.graph, network.fleet
    if not graph.size or graph.pinned.any():
        return None
    wiring = network.output_wiring()
    if wiring.order > MOST_STATES:
        return None
    a, _, c, _ = wiring.in_arrays()
    start = wiring.start([loop.start(fleet.scenario.start) for loop in network.loops])
    states = start @ initial[graph.present].reshape(graph.size * fleet.channels, -1)
    outputs, _ = outputs_along(stepper(a, times[1] - times[0]), states, c, len(times) - 1)
    return np.ptp(outputs.reshape(len(times), graph.size, -1), axis=1).max(axis=1)


def peak_commands(network: Network, offsets: Array, horizon: float) -> Array:
    """Return the largest size of each agent's command on any axis, from the scenario's own start.

    It is taken at the scenario's rate, or in a large fleet in continuous time.

    Args:
        network: A stable fleet on one graph. Its leaders follow their signals.
        offsets: Each agent's place in the formation, shape (all agents, axes).
        horizon: For how many seconds to look.

    Raises:
        Unknown: If the fleet is too large, or the command overflows.
    """
    holding, peaks = holding_commands(network, offsets), np.zeros(network.graph.size)
    for commands in _responses(network, offsets, horizon, COMMAND):
        peaks = np.maximum(peaks, np.abs(commands + holding).max(axis=(0, 2)))
    return peaks


def longest_arcs(network: Network, offsets: Array, horizon: float) -> Array:
    """Return how far apart the two ends of each arc of ``network`` come, from the scenario's start.

    The ``offsets``, the ``horizon`` and the errors are as for ``peak_commands``.
    """
    graph, (sources, targets, _) = network.graph, network.graph.arcs
    longest = np.zeros(len(sources))
    for outputs in _responses(network, offsets, horizon, OUTPUT):
        for each in outputs + offsets[graph.present]:
            longest = np.maximum(longest, np.linalg.norm(each[sources] - each[targets], axis=1))
    return longest


def _responses(network: Network, offsets: Array, horizon: float, signal: int) -> Iterator[Array]:
    """Yield stretches of one ``signal`` of all loops, as (times, agents, axes), in longer steps."""
    period = network.fleet.scenario.period
    dense = network.full_wiring(period).order <= MOST_DENSE_STATES
    a, c, states = _driven(network, offsets, period if dense else None, signal)
    if dense:
        a, c, seconds, (count, growth) = a.toarray(), c.toarray(), period, _DENSE_PACE
    else:
        poles = np.concatenate([np.linalg.eigvals(loop.whole.a) for loop in network.distinct])
        seconds, (count, growth) = _FIRST_STEP / np.abs(poles).max(initial=1), _SPARSE_PACE
    elapsed = 0.0
    while elapsed < horizon:
        steps = min(count, math.ceil((horizon - elapsed) / seconds))
        step = stepper(a, seconds, period if dense else None)
        values, states = outputs_along(step, states, c, steps)
        if not np.isfinite(values).all():
            raise Unknown("the response overflows")
        yield values.reshape(len(values), network.graph.size, -1)
        seconds, elapsed = growth * seconds, elapsed + steps * seconds


def _driven(
    network: Network, offsets: Array, period: float | None, signal: int
) -> tuple[sparse.csr_matrix, sparse.csr_matrix, Array]:
    """Return the fleet with what generates its targets: A, C to a ``signal``, and the first states.

    Each column of the states is one axis.
    """
    graph, scenario, wiring = network.graph, network.fleet.scenario, network.full_wiring(period)
    initial = (scenario.initial - offsets)[graph.present]
    start = wiring.start([loop.start(scenario.start) for loop in network.loops_at(period)])
    states = start @ initial.reshape(graph.size * network.fleet.channels, -1)
    a, b, c, d = wiring.in_sparse()
    inputs, outputs = places(network, NETWORK), places(network, signal)
    generator, targets, first = _targets(network, offsets, period)
    if (pushes := offset_pushes(network, offsets)).any():
        ones = sparse.identity(len(inputs))
        generator = sparse.block_diag([generator, ones * (period is not None)])
        targets = sparse.block_diag([targets, ones], format="csr")
        first = np.vstack([first, pushes.reshape(len(inputs), -1)])
        inputs = places(network, NETWORK, DISTURBANCE)
    return (
        sparse.bmat([[a, b[:, inputs] @ targets], [None, generator]], format="csr"),
        sparse.hstack([c[outputs], d[outputs][:, inputs] @ targets], format="csr"),
        np.vstack([states, first]),
    )


def _targets(
    network: Network, offsets: Array, period: float | None
) -> tuple[Array, sparse.csr_matrix, Array]:
    """Return the pinned agents' targets as ``z' = S z`` and ``n = E z``: S, E and z(0).

    With a ``period``, S is that of sampled time.
    Each channel has the states ``[value + ramp t; ramp; sine sin ωt; sine ω cos ωt]``.
    """
    graph, channels = network.graph, network.fleet.channels
    pinned, axes = np.flatnonzero(graph.pinned).tolist(), offsets.shape[1]
    blocks, first = [np.zeros((0, 0))], np.zeros((len(pinned), axes, 4))
    for row, at in enumerate(pinned):
        signal = graph.agents[at].leader
        first[row, :, 0], omega = pinned_value(graph, at, offsets), signal.omega if signal else 0
        if signal:
            first[row, :, 1], first[row, :, 3] = (
                signal.ramp or 0,
                np.multiply(signal.sine or 0, omega),
            )
        block = block_diag([[0.0, 1], [0, 0]], [[0, 1], [-(omega**2), 0]])
        blocks += [block if period is None else expm(block * period)] * channels
    to_agents = sparse.identity(graph.size, format="csr")[:, pinned]
    targets = sparse.kron(to_agents, np.kron(np.eye(channels), [[1, 0, 1, 0]]), format="csr")
    by_column = first.reshape(len(pinned), channels, axes // channels, 4).transpose(0, 1, 3, 2)
    return sparse.block_diag(blocks), targets, by_column.reshape(-1, axes // channels)
