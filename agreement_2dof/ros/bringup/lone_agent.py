"""Turns the parameters of an agent that was started by hand into its spec, JSON in and JSON out."""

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

#: The parameters that are an agent's own keys in a scenario.
_OWN_KEYS = ("plant", "controller", "input_limit", "input_delay")


def lone_spec(name: str, scenario: str, parameters: dict[str, Any]) -> AgentSpec:
    """Return the spec of the agent ``name``, from a ``scenario`` or else plain ``parameters``."""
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
    own = {key: keys[key] for key in _OWN_KEYS if key in keys}
    protocol = {key: keys[key] for key in ("gain", "network_filter") if key in keys}
    scenario = make_scenario(
        **{key: keys[key] for key in ("rate", "start") if key in keys},
        protocol={"type": keys.get("protocol", "2dof"), **protocol},
        defaults={"initial": [0] * axes, **own},
        agents=[name, *neighbours],
        graph={"shape": "star"},
    )
    if scenario.renamed:
        raise InputError(f"'{min(scenario.renamed)}' cannot be an agent's namespace. Rename it.")
    if found := local_faults(Fleet(complete(scenario))):
        raise RunError(found[0])
    # Such agents share no scenario, so they share the id of none.
    spec = agent_specs(scenario, [name], simulated=False)[0]
    return replace(spec, fleet=0, simulator_fleet=fleet_id(0, simulated=True), coordinated=False)


if __name__ == "__main__":
    try:
        print(encode(lone_spec(**json.load(sys.stdin))))
    except (InputError, RunError) as error:
        sys.exit(str(error))
