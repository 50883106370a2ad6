"""Reads an agent's spec from its ROS parameters.

The process plan passes the whole spec as one parameter. For an agent that was started by hand, a
child process computes the spec, so that the agent's own process never imports scipy.
"""

from __future__ import annotations

import json
import subprocess
import sys
from typing import Any

from ...errors import InputError
from ...fleet.agent.spec import AgentSpec
from ...fleet.records import decode
from ..transport.ticking import TickingNode

#: The parameters of an agent that has no scenario. Each means the same as the scenario key.
LONE_PARAMETERS = (
    "neighbours",
    "axes",
    "rate",
    "start",
    "protocol",
    "gain",
    "input_limit",
    "input_delay",
    *(
        f"{system}.{part}"
        for system in ("plant", "controller", "network_filter")
        for part in ("num", "den")
    ),
)


def read_spec(node: TickingNode) -> AgentSpec:
    """Return the spec that the node's parameters describe."""
    text = node.read_parameter("spec", "", "The sampled law and the fleet, from the process plan.")
    try:
        return decode(AgentSpec, text or _compute_spec(node))
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"parameter spec: {error}. Give 'scenario' instead.") from None


def _compute_spec(node: TickingNode) -> str:
    request: dict[str, Any] = {
        "name": node.get_namespace().rpartition("/")[2],
        "scenario": node.read_parameter(
            "scenario", "", "A scenario in which the namespace's last level names an agent."
        ),
    }
    if not request["name"]:
        raise InputError("an agent's name is its namespace. Add: --ros-args -r __ns:=/NAME")
    given = {name: node.read_parameter(name, None) for name in LONE_PARAMETERS}
    request["parameters"] = {name: value for name, value in given.items() if value is not None}
    child = subprocess.run(
        [sys.executable, "-m", "agreement_2dof.ros.bringup.lone_agent"],
        input=json.dumps(request, default=list),
        capture_output=True,
        text=True,
        check=False,
        start_new_session=True,
    )
    if child.returncode:
        raise InputError(child.stderr.strip())
    return child.stdout
