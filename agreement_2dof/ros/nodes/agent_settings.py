"""An agent's parameters, and the spec that they stand for.

The process plan hands an agent its whole spec. An agent that is started by hand has a child
process work it out, so that scipy never enters the agent's own.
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

#: The parameters of an agent with no scenario. They mean what the scenario keys do.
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
    """Return the spec that the parameters of ``node`` give."""
    text = node.setting("spec", "", "The sampled law and the fleet, from the process plan.")
    try:
        return decode(AgentSpec, text or _work_out(node))
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"parameter spec: {error}. Give 'scenario' instead.") from None


def _work_out(node: TickingNode) -> str:
    request: dict[str, Any] = {
        "name": node.get_namespace().rpartition("/")[2],
        "scenario": node.setting(
            "scenario", "", "A scenario in which the namespace's last level names an agent."
        ),
    }
    if not request["name"]:
        raise InputError("an agent's name is its namespace. Add: --ros-args -r __ns:=/NAME")
    given = {name: node.setting(name, None) for name in LONE_PARAMETERS}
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
