"""Completes a scenario with the filter and the controllers that it leaves to the product."""

from __future__ import annotations

import functools
from dataclasses import replace

import numpy as np

from ...runtime.arrays import Array
from ...runtime.robots.robot import Robot
from ...scenario.model import Agent, Scenario
from ...scenario.systems import System, TransferFunction, third_order_filter
from ..models.graphs import Graph
from ..models.linear import AXIS, from_roots, polynomials, transfer_function
from ..models.plants import Unrealisable, invert
from .controllers import STEP, rejecting_controller

PAPER_FILTER = third_order_filter(omega_n=3.0, tau=5.0, zeta=2.0)


def complete(scenario: Scenario) -> Scenario:
    """Return ``scenario`` with every choice made. Under the classic protocol there is no T or R."""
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


def demands(scenario: Scenario) -> tuple[int, Array]:
    """Return the relative degree that the plants need of a filter, and the zeros it must carry."""
    degree, zeros = 1, np.zeros(0, dtype=complex)
    for agent in {agent.plant: agent for agent in scenario.agents}.values():
        try:
            inverse = invert(agent.plant)
            carried = inverse.roots()[1]
            if (np.abs(carried) < AXIS).any():
                raise Unrealisable("a zero at the origin keeps it from holding a constant output.")
        except Unrealisable as error:
            raise scenario.source.error(scenario.place_of(agent, "plant"), str(error)) from None
        degree = max(degree, inverse.relative_degree)
        unmatched = list(zeros)
        for zero in carried:
            same = [known for known in unmatched if abs(known - zero) < 1e-7 * abs(zero)]
            if same:
                unmatched.remove(same[0])
            else:
                zeros = np.append(zeros, zero)
    return degree, zeros


def carrier(zeros: Array) -> tuple[Array, Array]:
    """Return a factor that has ``zeros``, a DC gain of 1 and no gain above 1."""
    num, den = from_roots(zeros), from_roots(-np.abs(zeros))
    return num / num[-1], den / den[-1]


def _fitted_filter(scenario: Scenario) -> System:
    degree, zeros = demands(scenario)
    num, den = polynomials(PAPER_FILTER)
    for _ in range(degree - 3):
        den = np.polymul(den, [0.2, 1.0])
    top, bottom = carrier(zeros)
    return transfer_function(np.polymul(num, top), np.polymul(den, bottom))


def _spectral_gap(scenario: Scenario) -> float:
    modes = Graph(replace(scenario, protocol="2dof"), scenario.topology).modes
    return float(1 - modes.real.max(initial=0))


def _reaction(robot: Robot, period: float) -> float:
    return max(robot.lag + 2 * period, 0.2)


def _robot_filter(scenario: Scenario) -> System:
    """A first-order filter bears any delay and any change of graph.

    It asks for full speed at 0.3 m from the target, and is faster on a graph that mixes slowly,
    but stays well below the speed of the wheels.
    """
    slowest = min(scenario.safety.speed_of(robot) for robot in scenario.robots)
    reaction = max(_reaction(robot, scenario.period) for robot in scenario.robots)
    tau = max(min(0.3 / slowest, 4 * _spectral_gap(scenario)), 3 * reaction)
    return TransferFunction((1.0,), (round(tau, 3), 1.0))


def _with_controller(scenario: Scenario, agent: Agent) -> Agent:
    if agent.controller is not None:
        return agent
    if agent.robot:
        gain = 0.25 / _reaction(agent.robot, scenario.period)
        return replace(agent, controller=TransferFunction((-gain, -(gain**2) / 4), (1.0, 0.0)))
    try:
        return replace(agent, controller=_default_controller(agent.plant, scenario.rate))
    except Unrealisable as error:
        raise scenario.source.error(scenario.place_of(agent, "plant"), str(error)) from None


@functools.lru_cache(maxsize=256)
def _default_controller(plant: System, rate: float) -> System:
    try:
        return rejecting_controller(plant, STEP, rate)
    except Unrealisable:
        return rejecting_controller(plant, np.zeros(0), rate)
