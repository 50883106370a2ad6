"""Builds each agent's control law, in continuous or discrete time, and the spec of a batch."""

from __future__ import annotations

import functools
import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array, frozen
from ...protocol.batch_spec import BatchSpec
from ...protocol.law import SampledLaw
from ...scenario.model import Agent, Scenario
from ...scenario.systems import System
from ..models.linear import NUMERICAL_ERRORS, Linear, realise, sample
from ..models.plants import Unrealisable, at_rest
from .recovery import input_limit
from .reference import Reference, check_filter, continuous_reference, sampled_reference

#: The cause that is reported for a numerical failure that gives no cause of its own.
_OVERFLOW_MESSAGE = "the law overflows. Check the coefficients' sizes, or raise the rate."


class Law(NamedTuple):
    """One agent's complete control law, on p channels.

    Attributes:
        system: The system from ``[v; y]``, the network input and the agent's own output, to the
            command u, as in ``SampledLaw``. It has 2p inputs and p outputs.
        rest: The map from an output to the state in which the reference is constant at that output,
            shape (states, p).
        reference: The map from the state to the reference, shape (p, states). The classic law has
            none.
    """

    system: Linear
    rest: Array
    reference: Array | None = None


def law_of(scenario: Scenario, agent: Agent, period: float | None, channels: int = 1) -> Law:
    """Return an agent's law: ``u = R (y − T v) + P⁻¹T v``, or the classic ``u = k F v``.

    Args:
        scenario: A completed scenario, which has the protocol and its filter.
        agent: One of the scenario's agents, which has P and R, or its own k.
        period: Seconds between samples, or None for continuous time.
        channels: The minimum number of channels. A single-channel law is replicated to reach it.

    Raises:
        InputError: If ``P⁻¹T`` is improper or unstable, or the law's numbers overflow.
    """
    channels = max(channels, agent.plant.channels)
    if scenario.network_filter is None or agent.controller is None:
        a, b, c, d = _realised(scenario.classic_filter, period).widened(channels)
        gain = scenario.gain_of(agent)
        system = Linear(a, np.hstack([b, 0 * b]), gain * c, gain * np.hstack([d, 0 * d]))
        return Law(system, 0 * b)
    try:
        check_filter(scenario.network_filter)
    except Unrealisable as error:
        raise scenario.source.error(("protocol", "network_filter"), str(error)) from None
    try:
        with np.errstate(all="ignore"):
            reference = _reference(agent.plant, scenario.network_filter, period)
            law = _two_dof_law(reference, _realised(agent.controller, period), channels)
        if not all(np.isfinite(matrix).all() for matrix in (*law.system, law.rest)):
            raise np.linalg.LinAlgError
    except NUMERICAL_ERRORS as error:
        cause = str(error) if isinstance(error, Unrealisable) else _OVERFLOW_MESSAGE
        place = scenario.place_of(agent, "plant")
        raise scenario.source.error(place, f"for {agent.label}, {cause}") from None
    return law


@functools.lru_cache(maxsize=256)
def _realised(system: System, period: float | None) -> Linear:
    # The triangle hold adds no lag, and keeps an internal model's poles exactly.
    return realise(system) if period is None else sample(realise(system), period, "foh")


@functools.lru_cache(maxsize=256)
def _reference(plant: System, network_filter: System, period: float | None) -> Reference:
    if period is None:
        return continuous_reference(plant, network_filter)
    return sampled_reference(plant, network_filter, period)


def _two_dof_law(reference: Reference, controller: Linear, channels: int) -> Law:
    """Return ``u = R (y − y_ref) + u_ref`` as one system, on at least ``channels`` channels.

    The ``reference`` has the state ξ, with ``y_ref = C_y ξ`` and ``u_ref = C_u ξ + D_u v``. The
    ``controller`` has the state r. In continuous time, and likewise when sampled:

        ξ' = A ξ + B v
        r' = A_R r + B_R (y − C_y ξ)
        u  = (C_u − D_R C_y) ξ + C_R r + D_u v + D_R y

    At rest ``y = y_ref``, so r is zero.
    """
    (a, b, c, d), rest = reference
    p = b.shape[1]
    channels = max(channels, controller.channels)
    a, b, rest, y_ref, u_ref, feedthrough = (
        np.kron(np.eye(channels // p), matrix) for matrix in (a, b, rest, c[:p], c[p:], d[p:])
    )
    r = controller.widened(channels)
    system = Linear(
        np.block([[a, np.zeros((len(a), r.order))], [-r.b @ y_ref, r.a]]),
        np.block([[b, 0 * b], [0 * r.b, r.b]]),
        np.hstack([u_ref - r.d @ y_ref, r.c]),
        np.hstack([feedthrough, r.d]),
    )
    return Law(system, np.vstack([rest, 0 * r.b]), np.hstack([y_ref, 0 * r.c]))


def batch_spec(scenario: Scenario, members: Sequence[int]) -> BatchSpec:
    """Return what a batch of agents needs on each tick.

    Args:
        scenario: A completed scenario.
        members: The indices in ``scenario.agents`` of the agents that the batch steps.

    Raises:
        InputError: If a member has no law.
    """
    agents = [scenario.agents[member] for member in members]
    kinds = [_kind(agent) for agent in agents]
    examples = dict(zip(reversed(kinds), reversed(agents), strict=True))
    laws = {kind: sampled_law(scenario, examples[kind]) for kind in dict.fromkeys(kinds)}
    return BatchSpec(
        names=scenario.names,
        members=tuple(members),
        laws=tuple(laws[kind] for kind in kinds),
        leaders=tuple(agent.leader for agent in agents),
        axes=scenario.axes,
        period=scenario.period,
        seed=scenario.seed,
        timeout=scenario.timeout,
        topology=scenario.topology,
        injection=scenario.injection,
    )


def _kind(agent: Agent) -> Hashable:
    """Return the fields of an agent that determine its sampled law."""
    limit = (agent.input_limit, agent.input_delay) if agent.input_limit < math.inf else None
    return agent.plant, agent.controller, agent.gain, limit


def sampled_law(scenario: Scenario, agent: Agent) -> SampledLaw:
    """Return the law of one agent of a completed scenario, sampled at the scenario's rate."""
    system, rest, reference = law_of(scenario, agent, scenario.period)
    a, b, c, d = system
    limited = agent.input_limit < math.inf
    return SampledLaw(
        update=frozen(np.block([[a, b], [c, d]])),
        rest=frozen(rest),
        rest_input=frozen(at_rest(realise(agent.plant).widened(len(d)))[1]),
        diffusive=scenario.protocol == "classic",
        reference=() if reference is None else frozen(reference),
        limit=input_limit(agent, system, reference, scenario.period) if limited else None,
    )
