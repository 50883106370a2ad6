"""Whether the goal that the linear theory promises can be reached: arena, limits and range."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....arrays import Array
from ....errors import listed
from ....scenario.model import Scenario
from ...models.graphs import Graph
from ...models.linear import AXIS, realise
from ...models.plants import at_rest
from ..proof.connectivity import leaders_differ, pinned_value


def feasibility_faults(scenario: Scenario, offsets: Array) -> list[str]:
    """Return a sentence for each way in which the arena or the range forbids the formation.

    Args:
        scenario: Gives the arena, the robots' sizes and the range of hearing.
        offsets: Each agent's place in the formation, shape (agents, axes).
    """
    found = []
    if scenario.topology.range is not None:
        places = zip(scenario.agents, offsets.tolist(), strict=True)
        formed = replace(scenario, agents=tuple(replace(a, initial=tuple(at)) for a, at in places))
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
    """Return a sentence for each leader that cannot be followed, and for events that come too late.

    Args:
        scenario: Gives the leaders, the arena, the speed limits, the events and the duration.
        offsets: Each agent's place in the formation, shape (agents, axes).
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
    """Return a sentence for each plant whose ``input_limit`` cannot hold it where it has to be.

    That is where a leader sends it, or where it starts if it falls from there.

    Args:
        scenario: Gives the plants, their limits and the disturbances, which might help.
        graph: The last of the run.
        offsets: Each agent's place in the formation, shape (agents, axes).
    """
    found, pushed = [], {each.agent for each in scenario.injection.disturbances}
    leading = [at for at, agent in enumerate(graph.agents) if agent.leader and agent.leader.step]
    led = leading and not leaders_differ(graph, offsets)
    for agent, offset in zip(graph.agents, offsets[graph.present], strict=True):
        if agent.input_limit == math.inf or agent.name in pushed:
            continue
        plant = realise(agent.simulated_plant)
        poles, places = np.linalg.eigvals(plant.a), {}
        if plant.channels == 1 and ((poles.real > AXIS) & (poles.imag == 0)).any():
            places["where it starts, and it is unstable"] = np.array(agent.initial)
        if led:
            places["at the leader's value"] = pinned_value(graph, leading[0], offsets) + offset
        for where, place in places.items():
            needed = np.abs(at_rest(plant)[1] @ place.reshape(plant.channels, -1)).max()
            if needed > agent.input_limit * (1 + 1e-9):
                found.append(
                    f"{agent.label} cannot be held {where}: that takes an input of {needed:.3g}, "
                    f"and its input_limit is {agent.input_limit:g}. Raise that, or move the place."
                )
    return found


def travel_time(scenario: Scenario, graph: Graph, offsets: Array) -> float:
    """Return the seconds that the robots in ``graph`` need at top speed, to take their ``offsets``.

    That is when the two that take longest can meet. It is 0 if ``scenario`` has no robots.
    """
    if not scenario.robots or not graph.size:
        return 0.0
    places = (scenario.initial - offsets)[graph.present]
    speeds = np.array([scenario.safety.speed_of(each) for each in scenario.robots])[graph.present]
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    return float((apart / (speeds[:, None] + speeds)).max())


def _arena_bounds(scenario: Scenario, offsets: Array) -> tuple[Array, Array]:
    """Return the least and the most agreed value that keep every body inside the arena."""
    if scenario.safety.arena is None:
        return np.array(-np.inf), np.array(np.inf)
    left, right, bottom, top = scenario.safety.arena
    room = np.array([[robot.radius + scenario.safety.margin] for robot in scenario.robots])
    return (np.array([left, bottom]) + room - offsets).max(axis=0), (
        np.array([right, top]) - room - offsets
    ).min(axis=0)
