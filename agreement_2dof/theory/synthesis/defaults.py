"""Completes a scenario with the default network filter and the default controllers."""

from __future__ import annotations

import functools
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...robot.profile import Robot
from ...scenario.model import Agent, Scenario
from ...scenario.systems import System, TransferFunction, third_order_filter
from ..models.graphs import Graph
from ..models.linear import AXIS_TOLERANCE, from_roots, polynomials, transfer_function
from ..models.plants import Unrealisable, invert
from .controllers import STEP_POLES, rejecting_controller

#: The paper's network filter, ``9 / ((5s + 1)(s² + 12s + 9))``, on which the default is built.
PAPER_FILTER = third_order_filter(omega_n=3.0, tau=5.0, zeta=2.0)
#: Time constant, in s, of each pole that is added to the paper's filter for a plant of relative
#: degree above 3. It is short beside the filter's 5 s, so agreement is hardly slower.
_EXTRA_LAG = 0.2
#: Input delay, in s, that the paper's filter tolerates easily. For a longer delay, the filter is
#: slowed in proportion.
_TOLERATED_DELAY = 1.0
#: Lower bound on a robot's assumed reaction time, in s. It caps the default gains.
_MIN_REACTION_TIME = 0.2
#: Distance from the target, in m, at which a robot's default filter commands full speed. Closer to
#: the target, the robot slows down.
_FULL_SPEED_DISTANCE = 0.3


def complete(scenario: Scenario) -> Scenario:
    """Return the scenario with all defaults filled in. The classic protocol has no T or R."""
    if scenario.robots and scenario.safety.tolerance is None:
        # Each robot's error adds up over the graph, by about the inverse of the spectral gap.
        tolerance = float(np.clip(0.01 * _spectral_gap(scenario), 0.0005, 0.005))
        scenario = replace(scenario, safety=replace(scenario.safety, tolerance=tolerance))
    if scenario.protocol == "classic":
        return scenario
    if any(agent.controller is None for agent in scenario.agents):
        agents = tuple(_with_controller(scenario, agent) for agent in scenario.agents)
        scenario = replace(scenario, agents=agents)
    if scenario.network_filter is None:
        chosen = _robot_filter(scenario) if scenario.robots else _fitted_filter(scenario)
        scenario = replace(scenario, network_filter=chosen)
    return scenario


def filter_requirements(scenario: Scenario) -> tuple[int, Array]:
    """Return what the network filter needs for every agent's ``P⁻¹T`` to be proper and stable.

    Returns:
        The minimum relative degree of T, which is at least 1, and the zeros outside the open left
        half-plane that T must have, in rad/s. Each zero has the highest multiplicity that it has in
        any plant.

    Raises:
        InputError: If a plant has no inverse, or a zero at the origin.
    """
    degree, zeros = 1, np.zeros(0, dtype=complex)
    for agent in {agent.plant: agent for agent in scenario.agents}.values():
        try:
            inverse = invert(agent.plant)
            unstable = inverse.roots()[1]
            if (np.abs(unstable) < AXIS_TOLERANCE).any():
                raise Unrealisable("a zero at the origin keeps it from holding a constant output.")
        except Unrealisable as error:
            raise scenario.source.error(scenario.place_of(agent, "plant"), str(error)) from None
        degree = max(degree, inverse.relative_degree)
        unmatched = list(zeros)
        for zero in unstable:
            same = [known for known in unmatched if abs(known - zero) < 1e-7 * abs(zero)]
            if same:
                unmatched.remove(same[0])
            else:
                zeros = np.append(zeros, zero)
    return degree, zeros


def nonminimum_phase_factor(zeros: Array) -> tuple[Array, Array]:
    """Return the numerator and the denominator of ``Π (1 − s/z) / (1 + s/|z|)`` over ``zeros``.

    The factor is stable, has a DC gain of 1 and has no gain above 1. For real zeros it is all-pass.
    """
    num, den = from_roots(zeros), from_roots(-np.abs(zeros))
    return num / num[-1], den / den[-1]


def _fitted_filter(scenario: Scenario) -> System:
    """Return the paper's filter, with the extra poles and zeros that the plants require.

    With a long input delay the filter is slowed down, since the plant can then follow only slow
    references.
    """
    degree, zeros = filter_requirements(scenario)
    num, den = polynomials(PAPER_FILTER)
    for _ in range(degree - 3):
        den = np.polymul(den, [_EXTRA_LAG, 1.0])
    stretch = max(1.0, *(agent.input_delay / _TOLERATED_DELAY for agent in scenario.agents))
    den = den * stretch ** np.arange(len(den))[::-1]
    factor_num, factor_den = nonminimum_phase_factor(zeros)
    return transfer_function(np.polymul(num, factor_num), np.polymul(den, factor_den))


def _spectral_gap(scenario: Scenario) -> float:
    """Return ``1 − max Re α`` over the modes α of ``D⁻¹A``, and at most 1."""
    modes = Graph(replace(scenario, protocol="2dof"), scenario.topology).modes
    return float(1 - modes.real.max(initial=0))


def _reaction_time(robot: Robot, period: float) -> float:
    """Return the seconds that a robot takes to follow a command: its lag and two ticks."""
    return max(robot.lag + 2 * period, _MIN_REACTION_TIME)


def _robot_filter(scenario: Scenario) -> System:
    """Return the default filter for robots, ``T = 1 / (τ s + 1)``.

    A first-order filter tolerates any delay and any change of graph. This filter commands full
    speed at ``_FULL_SPEED_DISTANCE`` from the target. It is faster on a graph with a small spectral
    gap, but stays well below the bandwidth of the wheels.
    """
    slowest = min(scenario.safety.speed_of(robot) for robot in scenario.robots)
    reaction = max(_reaction_time(robot, scenario.period) for robot in scenario.robots)
    tau = max(min(_FULL_SPEED_DISTANCE / slowest, 4 * _spectral_gap(scenario)), 3 * reaction)
    return TransferFunction((1.0,), (round(tau, 3), 1.0))


def route_following(scenario: Scenario, agent: Agent) -> tuple[Scenario, Agent]:
    """Return the scenario and the agent that define a robot's law for following a route.

    The robot keeps its own controller. Since a route has corners, the filter is the fastest
    first-order filter that the wheels allow, whatever the protocol's filter is.
    """
    reaction = _reaction_time(scenario.robots[scenario.index[agent.name]], scenario.period)
    fast = TransferFunction((1.0,), (round(3 * reaction, 3), 1.0))
    return replace(scenario, protocol="2dof", network_filter=fast), _with_controller(
        scenario, agent
    )


def _with_controller(scenario: Scenario, agent: Agent) -> Agent:
    """Return the agent, with the default controller if it has none.

    A robot gets ``R = −k − k² / (4s)``, which puts both poles of its local loop at −k/2.
    """
    if agent.controller is not None:
        return agent
    if agent.robot:
        gain = 0.25 / _reaction_time(agent.robot, scenario.period)
        return replace(agent, controller=TransferFunction((-gain, -(gain**2) / 4), (1.0, 0.0)))
    try:
        controller = _default_controller(agent.plant, scenario.rate, agent.input_delay)
    except Unrealisable as error:
        raise scenario.source.error(scenario.place_of(agent, "plant"), str(error)) from None
    return replace(agent, controller=controller)


@functools.lru_cache(maxsize=256)
def _default_controller(plant: System, rate: float, delay: float) -> System:
    """Return a controller that rejects steps or, where none can, one that only stabilises."""
    try:
        return rejecting_controller(plant, STEP_POLES, rate, delay)
    except Unrealisable:
        return rejecting_controller(plant, np.zeros(0), rate, delay)
