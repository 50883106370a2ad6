"""From a scenario to the specs of its agents. This needs scipy, so no agent imports it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace

from ..formation.static_maps import static_map
from ..formation.steering import initial_decision
from ..navigation.spec import NavigationSpec
from ..scenario.model import Agent, Scenario
from ..theory.synthesis.defaults import complete, route_following
from ..theory.synthesis.laws import batch_spec, sampled_law
from .agent.spec import AgentSpec
from .messages import fleet_id


def agent_specs(
    scenario: Scenario, names: Sequence[str], *, simulated: bool, real_time: bool = True
) -> list[AgentSpec]:
    """Return the specs of the named agents.

    Args:
        scenario: The fleet.
        names: The agents' ROS names.
        simulated: Whether their plants or robots are simulated.
        real_time: Whether the simulator runs beside the agents in real time, where a busy machine
            can delay its poses. Such gaps are forgiven, unless the robot rehearses glitches.
    """
    completed = complete(_with_known_lidars(scenario) if simulated else scenario)
    steering = initial_decision(scenario).steering
    fingerprint = scenario.fingerprint
    robots = completed.robots
    leaders = tuple(
        index for index, agent in enumerate(scenario.agents) if agent.leader is not None
    )
    indices = [scenario.index[name] for name in names]
    batch = batch_spec(completed, indices)
    navigation: dict[Hashable, NavigationSpec] = {}
    specs = []
    for index, law, leader in zip(indices, batch.laws, batch.leaders, strict=True):
        spec = AgentSpec(
            replace(batch, members=(index,), laws=(law,), leaders=(leader,)),
            fleet_id(fingerprint, simulated=simulated),
            fleet_id(fingerprint, simulated=True),
            steering.offsets,
            zero_start=scenario.start == "zero",
            duration=scenario.duration,
            simulated=simulated,
        )
        agent = completed.agents[index]
        if agent.robot and agent.simulated_robot:
            kind = agent.controller, agent.robot.lag
            if kind not in navigation:
                navigation[kind] = _navigation_spec(completed, agent)
            spec = replace(
                spec,
                robots=robots,
                safety=completed.safety,
                leaders=leaders,
                origin=agent.pose,
                navigation=navigation[kind],
                march=steering.march,
                forgives_gaps=simulated and real_time and not agent.simulated_robot.glitches,
            )
        specs.append(spec)
    return specs


def _navigation_spec(scenario: Scenario, agent: Agent) -> NavigationSpec:
    tolerance = scenario.document.get("safety", {}).get("tolerance", NavigationSpec.tolerance)
    route_law = sampled_law(*route_following(scenario, agent))
    return NavigationSpec(route_law, static_map(scenario), tolerance, scenario.navigation)


def _with_known_lidars(scenario: Scenario) -> Scenario:
    """Return the scenario with ``scan`` set by whether each simulated robot has a lidar."""
    agents = [
        replace(each, robot=replace(each.robot, scan="required" if flaws.lidar else "none"))
        if each.robot and (flaws := each.simulated_robot)
        else each
        for each in scenario.agents
    ]
    return replace(scenario, agents=tuple(agents))
