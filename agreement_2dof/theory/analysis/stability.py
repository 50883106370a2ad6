"""The agreement theorem: the local loops, the graph and every mode, unsampled and sampled.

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
from ..synthesis.controllers import holds_when_sampled, local_poles
from .loops import Fleet, Rational, modal_poles

_HIGHEST_RATE = 1e5


def _labels(agents: Sequence[Agent]) -> str:
    return listed(agent.label for agent in agents)


def _number(value: complex) -> str:
    return f"{value.real:.4g}" if abs(value.imag) < 1e-9 else f"{value.real:.4g}{value.imag:+.4g}j"


def local_faults(fleet: Fleet) -> list[str]:
    """Find the controllers that do not stabilise their plants."""
    faults = []
    for kind in fleet.kinds:
        if fleet.classic or kind[0].controller is None:
            continue
        plant, controller = realise(kind[0].simulated_plant), realise(kind[0].controller)
        poles = local_poles(plant, controller)
        if (poles.real < -1e-9).all():
            continue
        flipped = controller._replace(c=-controller.c, d=-controller.d)
        mend = "Change it, or leave it out to get one that does."
        if (local_poles(plant, flipped).real < -1e-9).all():
            mend = "R is in positive feedback, and −R would stabilise it: flip the sign of 'num'."
        faults.append(
            f"The controller of {_labels(kind)} does not stabilise the plant: the local loop has "
            f"a pole at {_number(poles[poles.real.argmax()])}. {mend}"
        )
    return faults


def graph_faults(graph: Graph, offsets: Array) -> list[str]:
    """Find parts of the graph that nothing joins, and leaders that pull apart."""
    if not graph.size:
        return ["No agent is present. Keep one."]
    if len(graph.roots) == 1:
        return []
    heads = [graph.agents[root[0]] for root in graph.roots]
    if all(head.leader for head in heads):
        courses = [course(graph, root[0], offsets) for root in graph.roots]
        motions = {(s.ramp, s.sine, s.omega) for head in heads if (s := head.leader)}
        if len(motions) == 1 and np.allclose(courses, courses[0], rtol=0, atol=1e-9):
            return []
        return [f"The leaders {_labels(heads)} hold different values. Give them one, or keep one."]
    smallest_first = sorted(graph.roots, key=len)
    parts = listed(f"{{{_labels([graph.agents[at] for at in root])}}}" for root in smallest_first)
    return [
        f"The graph is not connected: {len(graph.roots)} groups hear nobody outside themselves: "
        f"{parts}. Add edges that join them."
    ]


def course(graph: Graph, at: int, offsets: Array) -> Array:
    """Return the constant part of what the pinned agent ``at`` holds, less its offset."""
    agent = graph.agents[at]
    value = agent.leader.step if agent.leader and agent.leader.step else agent.initial
    return np.array(value) - offsets[graph.present[at]]


def mode_faults(fleet: Fleet, graph: Graph) -> tuple[list[str], Array]:
    """Find unstable modes in continuous time. Also return the poles of the agreed trajectory."""
    whole = fleet.whole(fleet.systems, graph) if len(fleet.systems) > 1 else None
    if whole is not None:
        return _whole_faults(whole, graph)
    lasting = np.zeros(0)
    for system in fleet.systems:
        modes = _affordable(graph.modes, len(fleet.systems))
        growth = modal_poles(system, modes).real.max(axis=1, initial=-np.inf)
        if (growth > -1e-11).any():
            return [_unstable_mode(fleet, modes[growth > -1e-11][::-1], growth.max())], lasting
        if graph.free:
            poles = modal_poles(system, np.array([graph.agreement_mode]))[0]
            if (poles.real > AXIS).any():
                mend = "Stabilise the plants, or use 2dof." if fleet.classic else _UNIT_GAIN
                pole = _number(poles[poles.real.argmax()])
                return [
                    f"The agents run away together: eigenvalue 1 gives a pole at {pole}. {mend}"
                ], lasting
            lasting = poles[poles.real > -AXIS]
    return [], lasting


_UNIT_GAIN = "Give the network filter T(0) = 1 and less gain, or run `agreement design`."


def _affordable(modes: Array, kinds: int) -> Array:
    """A large fleet of many kinds is tried at evenly chosen modes, with both ends."""
    count = max(5, 20_000 // kinds)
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


def lasting_first(system: Linear) -> tuple[Array, Array, int]:
    """Return a Schur form and its basis, and how many leading poles do not decay."""
    form, basis, count = schur(system.a, sort=lambda real, _: real > -AXIS)
    return form, basis, count


def disagreement(system: Linear, agents: int) -> Array:
    """Return the map from a whole fleet's state to each output's distance from the mean."""
    outputs = system.c.reshape(agents, system.channels // agents, system.order)
    return (outputs - outputs.mean(axis=0)).reshape(system.c.shape)


def _whole_faults(whole: Linear, graph: Graph) -> tuple[list[str], Array]:
    form, basis, count = lasting_first(whole)
    lasting = np.linalg.eigvals(form[:count, :count])
    mend = "Give each agent a model nearer its plant, a slower filter, or the 2dof protocol."
    if (lasting.real > AXIS).any():
        pole = _number(lasting[lasting.real.argmax()])
        return [
            f"The closed loop of these unlike agents has the eigenvalue {pole}. {mend}"
        ], lasting
    shown = np.abs(disagreement(whole, graph.size) @ basis[:, :count]).max(initial=0)
    if len(graph.roots) == 1 and shown > 1e-6 * np.abs(whole.c).max():
        return [
            f"These unlike agents keep apart for ever, on eigenvalue {_number(lasting[0])}. {mend}"
        ], lasting
    return [], lasting


def rate_faults(fleet: Fleet, graph: Graph, lasting: Array) -> tuple[list[str], float | None]:
    """Find whether sampling breaks a fleet that agrees, and the lowest rate that does not."""
    low = fleet.scenario.rate
    culprit = _sampled_culprit(fleet, graph, lasting, low)
    if not culprit:
        return [], None
    opening = f"The rate of {low:g} Hz is too low: with a tick of latency, {culprit} is unstable."
    while _sampled_culprit(fleet, graph, lasting, 2 * low):
        low *= 2
        if low > _HIGHEST_RATE:
            return [f"{opening} No rate works. Lower the gains."], None
    high = 2 * low
    while high > 1.002 * low:
        middle = math.sqrt(low * high)
        low, high = (
            (middle, high) if _sampled_culprit(fleet, graph, lasting, middle) else (low, middle)
        )
    step = 10.0 ** (math.floor(math.log10(high)) - 2)
    lowest = float(f"{math.ceil(high / step) * step:.3g}")
    return [f"{opening} The lowest rate that works is {lowest:g} Hz; use twice that."], lowest


def _sampled_culprit(fleet: Fleet, graph: Graph, lasting: Array, rate: float) -> str:
    """Name what is unstable at ``rate``, with or without a tick of latency, or return nothing."""
    for latency in (1, 0):
        try:
            with np.errstate(all="ignore"):
                culprit = _unstable_part(fleet, graph, np.exp(lasting / rate), rate, latency)
        except BREAKDOWNS:
            culprit = "the sampled loop"
        if culprit:
            return culprit
    return ""


def _unstable_part(fleet: Fleet, graph: Graph, lasting: Array, rate: float, latency: int) -> str:
    for kind in fleet.kinds:
        if not fleet.classic and kind[0].controller is not None:
            plant, controller = realise(kind[0].simulated_plant), realise(kind[0].controller)
            if not holds_when_sampled(plant, controller, 1 / rate, latency):
                return f"the local loop of {_labels(kind)}"
    systems = fleet.sampled(rate, latency)
    whole = fleet.whole(systems, graph) if len(systems) > 1 else None
    if fleet.nominal:
        lasting = np.tile(lasting, fleet.channels)
    if whole is not None:
        expected = np.tile(lasting, graph.free) if len(fleet.systems) == 1 else lasting
        poles = _without(np.linalg.eigvals(whole.a), expected)
        return "the loop over the network" if _grows(poles).any() else ""
    modes = _affordable(graph.modes, len(systems))
    for system in systems:
        failing = modes[_grows(modal_poles(system, modes)).any(axis=1)]
        if len(failing):
            return f"the mode of eigenvalue {_number(-failing[0] if fleet.classic else failing[0])}"
        together = modal_poles(system, np.array([graph.agreement_mode]))[0]
        if graph.free and _grows(_without(together, lasting)).any():
            return "the agreement mode"
    return ""


def _grows(poles: Array) -> Array:
    """Slow poles crowd z = 1, where continuous time has already judged them."""
    return np.abs(poles) > np.where(np.abs(poles - 1) < 1e-3, 1 + 1e-9, 1 - 1e-9)


def _without(poles: Array, expected: Array) -> Array:
    for pole in expected[: len(poles)]:
        poles = np.delete(poles, np.abs(poles - pole).argmin())
    return poles


def suits_every_graph(rational: Rational, classic: bool) -> bool:
    """Return whether every mode that a connected undirected graph can have is stable.

    A pole of ``den − μ num`` crosses the axis only where ``den / num`` is real on it. Those values
    of μ cut the range into pieces, and one trial in each piece decides.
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
    return bool((roots_of_each(den - trials[:, None] * padded(num, len(den))).real < -1e-11).all())
