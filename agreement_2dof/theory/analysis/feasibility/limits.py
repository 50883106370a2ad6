"""Checks whether the arena, the limits and the range allow what the linear theory predicts."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....arrays import Array
from ....errors import listed
from ....scenario.model import Scenario
from ...models.graphs import Graph
from ...models.linear import AXIS_TOLERANCE, realise
from ...models.plants import at_rest
from ..proof.connectivity import leaders_differ, pinned_value


def feasibility_faults(scenario: Scenario, offsets: Array) -> list[str]:
    """Return a fault if the formation does not fit into the arena or the communication range.

    Args:
        offsets: Each agent's offset in the formation, shape (agents, axes).
    """
    found = []
    if scenario.topology.range is not None:
        pairs = zip(scenario.agents, offsets.tolist(), strict=True)
        formed = replace(
            scenario, agents=tuple(replace(a, initial=tuple(offset)) for a, offset in pairs)
        )
        if len(Graph(formed, scenario.topology).roots) > len(
            Graph(scenario, scenario.topology).roots
        ):
            found.append(
                "In their formation the agents would be out of each other's range. "
                "Raise graph.range, or tighten the formation."
            )
    low, high = _arena_bounds(scenario, offsets)
    if (low > high).any() and not scenario.goal:
        found.append(
            "The formation does not fit into safety.arena. Tighten it, or widen the arena."
        )
    return found


def feasibility_cautions(scenario: Scenario, offsets: Array) -> list[str]:
    """Return a caution for each leader that cannot be followed, and for events after the end.

    Args:
        offsets: Each agent's offset in the formation, shape (agents, axes).
    """
    found = []
    low, high = _arena_bounds(scenario, offsets)
    slowest = min(map(scenario.safety.speed_of, scenario.robots), default=math.inf)
    for agent, offset in zip(scenario.agents, offsets, strict=True):
        if agent.leader is None:
            continue
        goal = np.array(agent.leader.step or agent.initial) - offset
        if ((goal < low) | (goal > high)).any():
            found.append(
                f"{agent.label} leads the formation out of safety.arena, so it stops short."
            )
        speed = math.hypot(*agent.leader.ramp) + agent.leader.omega * math.hypot(*agent.leader.sine)
        if speed > slowest:
            found.append(
                f"{agent.label} leads at {speed:.3g} m/s, but a robot can do only {slowest:g}."
            )
    if late := [str(e) for e in scenario.timetable() if e.at > (scenario.duration or math.inf)]:
        found.append(f"The verdict counts on {listed(late)}, which comes after the duration's end.")
    return found


def input_limit_faults(scenario: Scenario, graph: Graph, offsets: Array) -> list[str]:
    """Return a fault for each plant whose ``input_limit`` is too low to hold a required output.

    The required outputs are the leader's value and, for an unstable plant, its initial output.

    Args:
        scenario: The source of the plants, their limits and the disturbances. A disturbed plant is
            skipped, since the disturbance might help to hold it.
        graph: The last graph of the run.
        offsets: Each agent's offset in the formation, shape (agents, axes).
    """
    found = []
    disturbed = {each.agent for each in scenario.injection.disturbances}
    leading = [
        index for index, agent in enumerate(graph.agents) if agent.leader and agent.leader.step
    ]
    has_leader_value = leading and not leaders_differ(graph, offsets)
    for agent, offset in zip(graph.agents, offsets[graph.present], strict=True):
        if agent.input_limit == math.inf or agent.name in disturbed:
            continue
        plant = realise(agent.simulated_plant)
        poles = np.linalg.eigvals(plant.a)
        required = {}
        if plant.channels == 1 and ((poles.real > AXIS_TOLERANCE) & (poles.imag == 0)).any():
            required["where it starts, and it is unstable"] = np.array(agent.initial)
        if has_leader_value:
            required["at the leader's value"] = pinned_value(graph, leading[0], offsets) + offset
        for where, output in required.items():
            needed = np.abs(at_rest(plant)[1] @ output.reshape(plant.channels, -1)).max()
            if needed > agent.input_limit * (1 + 1e-9):
                found.append(
                    f"{agent.label} cannot be held {where}: that takes an input of {needed:.3g}, "
                    f"and its input_limit is {agent.input_limit:g}. Raise that, or move the place."
                )
    return found


def travel_time(scenario: Scenario, graph: Graph, offsets: Array) -> float:
    """Return a lower bound on the time, in s, that robots at top speed need to get in formation.

    The bound is the time that the slowest pair needs to meet, with offsets removed. It is 0 if the
    scenario has no robots.
    """
    if not scenario.robots or not graph.size:
        return 0.0
    positions = (scenario.initial - offsets)[graph.present]
    speeds = np.array([scenario.safety.speed_of(each) for each in scenario.robots])[graph.present]
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    return float((distances / (speeds[:, None] + speeds)).max())


def _arena_bounds(scenario: Scenario, offsets: Array) -> tuple[Array, Array]:
    """Return the lowest and highest agreed value that keep every robot inside the arena."""
    if scenario.safety.arena is None:
        return np.array(-np.inf), np.array(np.inf)
    left, right, bottom, top = scenario.safety.arena
    clearance = np.array([[robot.radius + scenario.safety.margin] for robot in scenario.robots])
    low = (np.array([left, bottom]) + clearance - offsets).max(axis=0)
    high = (np.array([right, top]) - clearance - offsets).min(axis=0)
    return low, high
