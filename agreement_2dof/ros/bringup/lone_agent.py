"""Builds the spec of an agent that was started by hand, from the agent's ROS parameters.

The agent runs this module as a child process. It reads JSON from standard input and prints JSON.
"""

from __future__ import annotations

import json
import sys
from dataclasses import replace
from typing import Any

from ...errors import InputError, RunError, suggest
from ...fleet.agent.spec import AgentSpec
from ...fleet.messages import fleet_id
from ...fleet.records import encode
from ...fleet.specs import agent_specs
from ...scenario.load import load_scenario, make_scenario
from ...theory.analysis.proof.stability import local_faults
from ...theory.analysis.systems.loops import Fleet
from ...theory.synthesis.defaults import complete
from .plan import refuse_unless_agreeing

#: The parameters that a scenario would list under the agent itself.
_AGENT_KEYS = ("plant", "controller", "input_limit", "input_delay")


def lone_spec(name: str, scenario: str, parameters: dict[str, Any]) -> AgentSpec:
    """Return the named agent's spec, from the scenario if one is given, or else from parameters."""
    if not scenario:
        return _from_parameters(name, parameters)
    if parameters:
        raise InputError(
            f"parameter {min(parameters)}: the scenario says this. Give one of the two."
        )
    fleet = load_scenario(scenario)
    if name not in fleet.index:
        raise InputError(f"{scenario}: there is no agent '{name}'. {suggest(name, fleet.names)}")
    refuse_unless_agreeing(fleet)
    return agent_specs(fleet, [name], simulated=False)[0]


def _from_parameters(name: str, parameters: dict[str, Any]) -> AgentSpec:
    keys: dict[str, Any] = {}
    for key, value in parameters.items():
        system, _, part = key.partition(".")
        keys[system] = {**keys.get(system, {}), part: value} if part else value
    neighbours, axes = keys.get("neighbours", []), keys.get("axes", 1)
    if not isinstance(neighbours, list):
        neighbours = [neighbours]
    if not isinstance(axes, int) or not 0 < axes < 100:
        raise InputError(f"parameter axes: expected a small whole number, not {axes!r}.")
    agent_keys = {key: keys[key] for key in _AGENT_KEYS if key in keys}
    protocol = {key: keys[key] for key in ("gain", "network_filter") if key in keys}
    scenario = make_scenario(
        **{key: keys[key] for key in ("rate", "start") if key in keys},
        protocol={"type": keys.get("protocol", "2dof"), **protocol},
        defaults={"initial": [0] * axes, **agent_keys},
        agents=[name, *neighbours],
        graph={"shape": "star"},
    )
    if scenario.renamed:
        raise InputError(f"'{min(scenario.renamed)}' cannot be an agent's namespace. Rename it.")
    if problems := local_faults(Fleet(complete(scenario))):
        raise RunError(problems[0])
    # These agents have no common scenario to derive a fleet id from, so they all use the id 0.
    spec = agent_specs(scenario, [name], simulated=False)[0]
    return replace(spec, fleet=0, simulator_fleet=fleet_id(0, simulated=True), coordinated=False)


if __name__ == "__main__":
    try:
        print(encode(lone_spec(**json.load(sys.stdin))))
    except (InputError, RunError) as error:
        sys.exit(str(error))
