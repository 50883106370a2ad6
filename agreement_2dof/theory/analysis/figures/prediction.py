"""The whole fleet's response from its start, without noise or limits."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag, expm

from ....arrays import Array
from ..proof.connectivity import pinned_value
from ..systems.closed_loop import signal_indices
from ..systems.holding import holding_commands, offset_disturbances
from ..systems.loops import COMMAND, DISTURBANCE, NETWORK, OUTPUT
from ..systems.network import MAX_STATES, Network
from ..systems.time_steps import MAX_DENSE_STATES, simulate_outputs, stepper
from ..verdict import Unknown

#: Time stepping of a small fleet: the number of steps after which the step grows, and the factor by
#: which it grows.
_DENSE_STEPPING = (150, 2)
#: Time stepping of a large fleet: the number of steps after which the step grows, and the factor by
#: which it grows.
_SPARSE_STEPPING = (60, 6)
#: First time step for a large fleet, as a fraction of the fastest pole's time constant.
_FIRST_STEP = 0.1


def predicted_disagreement(network: Network, initial: Array, times: Array) -> Array | None:
    """Return the disagreement along the closed loop's free response, ``y = C exp(A t) x(0)``.

    Args:
        network: The fleet on one graph. Its scenario says whether the start is bumpless.
        initial: The initial outputs minus their offsets, shape (all agents, axes).
        times: At least two evenly spaced times, in seconds from 0.

    Returns:
        The outputs' max − min on the worst axis, at each time. None for a fleet that is empty, is
        too large for one matrix, or has a pinned agent.
    """
    graph, fleet = network.graph, network.fleet
    if not graph.size or graph.pinned.any():
        return None
    wiring = network.output_wiring()
    if wiring.order > MAX_STATES:
        return None
    a, _, c, _ = wiring.to_dense()
    start = wiring.start([loop.start(fleet.scenario.start) for loop in network.loops])
    states = start @ initial[graph.present].reshape(graph.size * fleet.channels, -1)
    outputs, _ = simulate_outputs(stepper(a, times[1] - times[0]), states, c, len(times) - 1)
    return np.ptp(outputs.reshape(len(times), graph.size, -1), axis=1).max(axis=1)


def peak_commands(network: Network, offsets: Array, horizon: float) -> Array:
    """Return each agent's largest command magnitude on any axis, from the scenario's own start.

    The commands are computed at the scenario's rate, or in continuous time for a large fleet.

    Args:
        network: A stable fleet on one graph. Its leaders follow their signals.
        offsets: Each agent's offset in the formation, shape (all agents, axes).
        horizon: The time to simulate, s.

    Raises:
        Unknown: If the fleet is too large, or the command overflows.
    """
    holding, peaks = holding_commands(network, offsets), np.zeros(network.graph.size)
    for commands in _responses(network, offsets, horizon, COMMAND):
        peaks = np.maximum(peaks, np.abs(commands + holding).max(axis=(0, 2)))
    return peaks


def longest_arcs(network: Network, offsets: Array, horizon: float) -> Array:
    """Return the largest distance between the two agents of each arc, from the scenario's start.

    The arguments and the exceptions are those of ``peak_commands``.
    """
    graph = network.graph
    sources, targets, _ = graph.arcs
    longest = np.zeros(len(sources))
    for outputs in _responses(network, offsets, horizon, OUTPUT):
        for each in outputs + offsets[graph.present]:
            longest = np.maximum(longest, np.linalg.norm(each[sources] - each[targets], axis=1))
    return longest


def _responses(network: Network, offsets: Array, horizon: float, signal: int) -> Iterator[Array]:
    """Yield one signal of all agents, in segments with ever longer time steps.

    Each segment has the shape (times, agents, axes).
    """
    period = network.fleet.scenario.period
    dense = network.full_wiring(period).order <= MAX_DENSE_STATES
    a, c, states = _augmented_system(network, offsets, period if dense else None, signal)
    if dense:
        a, c = a.toarray(), c.toarray()
        seconds = period
        count, growth = _DENSE_STEPPING
    else:
        poles = np.concatenate([np.linalg.eigvals(loop.whole.a) for loop in network.distinct])
        seconds = _FIRST_STEP / np.abs(poles).max(initial=1)
        count, growth = _SPARSE_STEPPING
    elapsed = 0.0
    while elapsed < horizon:
        steps = min(count, math.ceil((horizon - elapsed) / seconds))
        step = stepper(a, seconds, period if dense else None)
        values, states = simulate_outputs(step, states, c, steps)
        if not np.isfinite(values).all():
            raise Unknown("the response overflows")
        yield values.reshape(len(values), network.graph.size, -1)
        elapsed += steps * seconds
        seconds *= growth


def _augmented_system(
    network: Network, offsets: Array, period: float | None, signal: int
) -> tuple[sparse.csr_matrix, sparse.csr_matrix, Array]:
    """Return A, C and the initial states of the fleet, augmented with its targets' generator.

    C gives the requested ``signal``. Each column of the states is one axis.
    """
    graph = network.graph
    scenario = network.fleet.scenario
    wiring = network.full_wiring(period)
    initial = (scenario.initial - offsets)[graph.present]
    start = wiring.start([loop.start(scenario.start) for loop in network.loops_at(period)])
    states = start @ initial.reshape(graph.size * network.fleet.channels, -1)
    a, b, c, d = wiring.to_sparse()
    inputs, outputs = signal_indices(network, NETWORK), signal_indices(network, signal)
    generator, targets, generator_states = _target_generator(network, offsets, period)
    if (disturbances := offset_disturbances(network, offsets)).any():
        identity = sparse.identity(len(inputs))
        constant_pole = 0.0 if period is None else 1.0
        generator = sparse.block_diag([generator, identity * constant_pole])
        targets = sparse.block_diag([targets, identity], format="csr")
        generator_states = np.vstack([generator_states, disturbances.reshape(len(inputs), -1)])
        inputs = signal_indices(network, NETWORK, DISTURBANCE)
    return (
        sparse.bmat([[a, b[:, inputs] @ targets], [None, generator]], format="csr"),
        sparse.hstack([c[outputs], d[outputs][:, inputs] @ targets], format="csr"),
        np.vstack([states, generator_states]),
    )


def _target_generator(
    network: Network, offsets: Array, period: float | None
) -> tuple[Array, sparse.csr_matrix, Array]:
    """Return S, E and z(0) of the generator ``z' = S z``, ``n = E z`` of pinned agents' targets.

    With a ``period``, S is in discrete time. Each channel has the states
    ``[value + ramp t; ramp; sine sin ωt; sine ω cos ωt]``.
    """
    graph, channels = network.graph, network.fleet.channels
    pinned, axes = np.flatnonzero(graph.pinned).tolist(), offsets.shape[1]
    blocks, initial = [np.zeros((0, 0))], np.zeros((len(pinned), axes, 4))
    for row, index in enumerate(pinned):
        signal = graph.agents[index].leader
        initial[row, :, 0] = pinned_value(graph, index, offsets)
        omega = signal.omega if signal else 0
        if signal:
            initial[row, :, 1] = signal.ramp or 0
            initial[row, :, 3] = np.multiply(signal.sine or 0, omega)
        block = block_diag([[0.0, 1], [0, 0]], [[0, 1], [-(omega**2), 0]])
        blocks += [block if period is None else expm(block * period)] * channels
    to_agents = sparse.identity(graph.size, format="csr")[:, pinned]
    targets = sparse.kron(to_agents, np.kron(np.eye(channels), [[1, 0, 1, 0]]), format="csr")
    by_column = initial.reshape(len(pinned), channels, axes // channels, 4).transpose(0, 1, 3, 2)
    return sparse.block_diag(blocks), targets, by_column.reshape(-1, axes // channels)
