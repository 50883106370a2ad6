"""The agreement theorem: the local loops, the graph and every mode, unsampled and sampled.

With each R stabilising its plant, a connected fleet agrees exactly when ``(1 − αT)⁻¹`` is stable
for each eigenvalue α ≠ 1 of ``D⁻¹A``, and ``(1 − T)⁻¹`` has no pole in the open right half-plane.
The latter's poles on the imaginary axis are the marginal poles, which set the agreed trajectory.

Each ``…_faults`` function returns sentences that name a cause and a mend.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import schur

from ...errors import listed
from ...runtime.arrays import Array
from ...scenario.model import Agent
from ..models.graphs import Graph
from ..models.linear import AXIS, BREAKDOWNS, Linear, padded, realise, roots_of_each
from ..synthesis.controllers import local_poles, stable_when_sampled
from .loops import Fleet, Rational, modal_poles

#: Hz at which the search for a rate that works gives up. No node ticks nearly as fast.
_HIGHEST_RATE = 1e5
#: The decay, in 1/s, that a local loop's poles need, so that rounding cannot pass one on the axis.
_LEAST_LOCAL_DECAY = 1e-9
#: The decay, in 1/s, that a mode's poles need. It is tiny, as a large graph has very slow modes.
_LEAST_MODE_DECAY = 1e-11
#: The most pairs of a mode and a kind of agent to test. Each costs an eigenvalue problem.
_MOST_MODE_TESTS = 20_000
#: Ends the message about a network filter under which the whole fleet runs away.
_UNIT_GAIN_ADVICE = "Give the network filter T(0) = 1 and less gain, or run `agreement design`."


def _labels(agents: Sequence[Agent]) -> str:
    return listed(agent.label for agent in agents)


def _number(value: complex) -> str:
    return f"{value.real:.4g}" if abs(value.imag) < 1e-9 else f"{value.real:.4g}{value.imag:+.4g}j"


def local_faults(fleet: Fleet) -> list[str]:
    """Find the kinds in ``fleet`` whose ``u = R y`` does not stabilise the true plant."""
    faults = []
    for kind in fleet.kinds:
        if fleet.classic or kind[0].controller is None:
            continue
        plant, controller = realise(kind[0].simulated_plant), realise(kind[0].controller)
        poles = local_poles(plant, controller)
        if (poles.real < -_LEAST_LOCAL_DECAY).all():
            continue
        flipped = controller._replace(c=-controller.c, d=-controller.d)
        mend = "Change it, or leave it out to get one that does."
        if (local_poles(plant, flipped).real < -_LEAST_LOCAL_DECAY).all():
            mend = "R is in positive feedback, and −R would stabilise it: flip the sign of 'num'."
        faults.append(
            f"The controller of {_labels(kind)} does not stabilise the plant: the local loop has "
            f"a pole at {_number(poles[poles.real.argmax()])}. {mend}"
        )
    return faults


def graph_faults(graph: Graph, offsets: Array) -> list[str]:
    """Find parts of the graph that nothing joins, and leaders that pull apart.

    Args:
        graph: It needs one group that hears nobody else, or leaders that all hold one value.
        offsets: Each agent's place in the formation, shape (all agents, axes).
    """
    if not graph.size:
        return ["No agent is present. Keep one."]
    if len(graph.roots) == 1:
        return []
    root_agents = [graph.agents[root[0]] for root in graph.roots]
    if all(agent.leader for agent in root_agents):
        values = [pinned_value(graph, root[0], offsets) for root in graph.roots]
        motions = {(s.ramp, s.sine, s.omega) for agent in root_agents if (s := agent.leader)}
        if len(motions) == 1 and np.allclose(values, values[0], rtol=0, atol=1e-9):
            return []
        leaders = _labels(root_agents)
        return [f"The leaders {leaders} hold different values. Give them one, or keep one."]
    smallest_first = sorted(graph.roots, key=len)
    parts = listed(f"{{{_labels([graph.agents[at] for at in root])}}}" for root in smallest_first)
    return [
        f"The graph is not connected: {len(graph.roots)} groups hear nobody outside themselves: "
        f"{parts}. Add edges that join them."
    ]


def pinned_value(graph: Graph, at: int, offsets: Array) -> Array:
    """Return the constant part of what a pinned agent holds, less its offset, shape (axes,).

    Args:
        graph: The graph in which the agent leads or hears nobody.
        at: The agent's number in that graph.
        offsets: Each agent's place in the formation, shape (all agents, axes).
    """
    agent = graph.agents[at]
    value = agent.leader.step if agent.leader and agent.leader.step else agent.initial
    return np.array(value) - offsets[graph.present[at]]


def mode_faults(fleet: Fleet, graph: Graph) -> tuple[list[str], Array]:
    """Find unstable modes in continuous time.

    Each ``(I − μG)⁻¹`` has to be stable, but for the agreement mode, which may have poles on the
    imaginary axis. Unlike agents have no modes, so their whole closed loop is tested. If that is
    too large, each kind is tested as if all agents were of it.

    Args:
        fleet: Gives each kind's loop G.
        graph: Gives the eigenvalues μ.

    Returns:
        At most one fault, and the marginal poles in rad/s, which mean nothing after a fault.
    """
    closed_loop = fleet.closed_loop(fleet.systems, graph) if len(fleet.systems) > 1 else None
    if closed_loop is not None:
        return _closed_loop_faults(closed_loop, graph)
    marginal_poles = np.zeros(0)
    for system in fleet.systems:
        modes = _subsampled(graph.modes, len(fleet.systems))
        growth = modal_poles(system, modes).real.max(axis=1, initial=-np.inf)
        unstable = growth > -_LEAST_MODE_DECAY
        if unstable.any():
            return [_unstable_mode(fleet, modes[unstable][::-1], growth.max())], marginal_poles
        if graph.free:
            poles = modal_poles(system, np.array([graph.agreement_mode]))[0]
            if (poles.real > AXIS).any():
                mend = "Stabilise the plants, or use 2dof." if fleet.classic else _UNIT_GAIN_ADVICE
                pole = _number(poles[poles.real.argmax()])
                return [
                    f"The agents run away together: eigenvalue 1 gives a pole at {pole}. {mend}"
                ], marginal_poles
            marginal_poles = poles[poles.real > -AXIS]
    return [], marginal_poles


def _subsampled(modes: Array, kinds: int) -> Array:
    """A large fleet of many kinds is tried at evenly chosen modes, with both ends."""
    count = max(5, _MOST_MODE_TESTS // kinds)
    return modes if len(modes) <= count else modes[np.linspace(0, len(modes) - 1, count, dtype=int)]


def _unstable_mode(fleet: Fleet, modes: Array, growth: float) -> str:
    values = listed((_number(-mode if fleet.classic else mode) for mode in modes[::-1]), most=4)
    if fleet.classic:
        matrix, mend = "the Laplacian", "Change the gain or the filter F, or use 2dof."
    else:
        matrix, mend = "D⁻¹A", "Damp the network filter more, or run `agreement design`."
    return (
        f"The network is not stable at eigenvalue {values} of {matrix}: "
        f"a pole has real part {growth:.3g}. {mend}"
    )


def marginal_poles_first(system: Linear) -> tuple[Array, Array, int]:
    """Return the real Schur form of ``system``, with the poles that do not decay first.

    Returns:
        U and the orthogonal Q of ``A = Q U Qᵀ``, and how many poles do not decay. That many
        leading columns of Q span the motions that never die away.
    """
    form, basis, count = schur(system.a, sort=lambda real, _: real > -AXIS)
    return form, basis, count


def disagreement(system: Linear, agents: int) -> Array:
    """Return ``((I − 11ᵀ/N) ⊗ I) C``, which maps the state to each output's distance from the mean.

    Args:
        system: A fleet's closed loop, whose outputs ``C x`` come agent by agent.
        agents: N, how many agents it has.
    """
    outputs = system.c.reshape(agents, system.channels // agents, system.order)
    return (outputs - outputs.mean(axis=0)).reshape(system.c.shape)


def _closed_loop_faults(closed_loop: Linear, graph: Graph) -> tuple[list[str], Array]:
    """Unlike agents agree if no pole grows, and the marginal motions cause no disagreement."""
    form, basis, count = marginal_poles_first(closed_loop)
    marginal_poles = np.linalg.eigvals(form[:count, :count])
    mend = "Give each agent a model nearer its plant, a slower filter, or the 2dof protocol."
    if (marginal_poles.real > AXIS).any():
        pole = _number(marginal_poles[marginal_poles.real.argmax()])
        return [
            f"The closed loop of these unlike agents has the eigenvalue {pole}. {mend}"
        ], marginal_poles
    shown = np.abs(disagreement(closed_loop, graph.size) @ basis[:, :count]).max(initial=0)
    if len(graph.roots) == 1 and shown > 1e-6 * np.abs(closed_loop.c).max():
        pole = _number(marginal_poles[0])
        return [
            f"These unlike agents keep apart for ever, on eigenvalue {pole}. {mend}"
        ], marginal_poles
    return [], marginal_poles


def rate_faults(
    fleet: Fleet, graph: Graph, marginal_poles: Array
) -> tuple[list[str], float | None]:
    """Find whether sampling breaks a fleet that agrees in continuous time.

    Each pole of the sampled loop has to be inside the unit circle, with and without a tick of
    latency, but for ``z = exp(p / rate)`` at each marginal pole p. If one is not, the rate is
    doubled until all are, and then bisected.

    Args:
        fleet: The agents' loops. Its scenario gives the rate.
        graph: Who hears whom.
        marginal_poles: The poles of the agreed trajectory in rad/s, from ``mode_faults``.

    Returns:
        At most one fault, and the lowest rate that works, in Hz and rounded up to three digits.
        That is None if the scenario's rate works, or if none does.
    """
    low = fleet.scenario.rate
    culprit = _unstable_at_rate(fleet, graph, marginal_poles, low)
    if not culprit:
        return [], None
    opening = f"The rate of {low:g} Hz is too low: with a tick of latency, {culprit} is unstable."
    while _unstable_at_rate(fleet, graph, marginal_poles, 2 * low):
        low *= 2
        if low > _HIGHEST_RATE:
            return [f"{opening} No rate works. Lower the gains."], None
    high = 2 * low
    while high > 1.002 * low:
        middle = math.sqrt(low * high)
        if _unstable_at_rate(fleet, graph, marginal_poles, middle):
            low = middle
        else:
            high = middle
    step = 10.0 ** (math.floor(math.log10(high)) - 2)
    lowest = float(f"{math.ceil(high / step) * step:.3g}")
    return [f"{opening} The lowest rate that works is {lowest:g} Hz; use twice that."], lowest


def _unstable_at_rate(fleet: Fleet, graph: Graph, marginal_poles: Array, rate: float) -> str:
    """Name what is unstable at ``rate``, with or without a tick of latency, or return nothing."""
    for latency in (1, 0):
        try:
            with np.errstate(all="ignore"):
                culprit = _unstable_part(fleet, graph, np.exp(marginal_poles / rate), rate, latency)
        except BREAKDOWNS:
            culprit = "the sampled loop"
        if culprit:
            return culprit
    return ""


def _unstable_part(
    fleet: Fleet, graph: Graph, marginal_poles: Array, rate: float, latency: int
) -> str:
    """Name the first unstable part of the sampled loop. Here ``marginal_poles`` are in z."""
    for kind in fleet.kinds:
        if not fleet.classic and kind[0].controller is not None:
            plant, controller = realise(kind[0].simulated_plant), realise(kind[0].controller)
            if not stable_when_sampled(plant, controller, 1 / rate, latency):
                return f"the local loop of {_labels(kind)}"
    systems = fleet.sampled(rate, latency)
    closed_loop = fleet.closed_loop(systems, graph) if len(systems) > 1 else None
    if fleet.nominal:
        marginal_poles = np.tile(marginal_poles, fleet.channels)
    if closed_loop is not None:
        expected = (
            np.tile(marginal_poles, graph.free) if len(fleet.systems) == 1 else marginal_poles
        )
        poles = _without(np.linalg.eigvals(closed_loop.a), expected)
        return "the loop over the network" if _is_unstable(poles).any() else ""
    modes = _subsampled(graph.modes, len(systems))
    for system in systems:
        failing = modes[_is_unstable(modal_poles(system, modes)).any(axis=1)]
        if len(failing):
            return f"the mode of eigenvalue {_number(-failing[0] if fleet.classic else failing[0])}"
        agreement = modal_poles(system, np.array([graph.agreement_mode]))[0]
        if graph.free and _is_unstable(_without(agreement, marginal_poles)).any():
            return "the agreement mode"
    return ""


def _is_unstable(poles: Array) -> Array:
    """Slow poles crowd z = 1, where continuous time has already judged them."""
    return np.abs(poles) > np.where(np.abs(poles - 1) < 1e-3, 1 + 1e-9, 1 - 1e-9)


def _without(poles: Array, expected: Array) -> Array:
    """Return ``poles`` less the nearest one to each of ``expected``."""
    for pole in expected[: len(poles)]:
        poles = np.delete(poles, np.abs(poles - pole).argmin())
    return poles


def stable_on_every_graph(rational: Rational, classic: bool) -> bool:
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
    return bool((poles.real < -_LEAST_MODE_DECAY).all())
