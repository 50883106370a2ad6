"""The one plan of processes that ``agreement run`` and the launch files both start."""

from __future__ import annotations

import json
import os
from typing import Any

from ...errors import InputError, RunError, suggest
from ...fleet.records import encode
from ...fleet.specs import agent_specs
from ...fleet.watchdog import timeout_for
from ...recording.files import companion
from ...recording.outputs import PathLike, check_outputs
from ...scenario.model import Agent, Scenario
from ...theory.analysis.check import faults
from ...theory.models.numerics import guarded
from ..names import checked_namespace, under
from .process import Process
from .requirements import require_tf

MOST_AGENTS = 200
#: Up to this many agents get a process each. More share one process for each core.
_SMALL_FLEET = 10
#: The most processes of simulated agents. On loopback, Cyclone DDS admits ten processes in all.
#: Two are the coordinator and the simulator, and RViz, `ros2` and its daemon need three.
_MOST_SIMULATED = 5


def plan(
    scenario: Scenario,
    *,
    real: bool = False,
    start: bool = False,
    only: str | None = None,
    csv: PathLike | None = None,
    force: bool = False,
    progress: str = "lines",
    use_sim_time: bool = False,
    remote_agents: bool = False,
    namespace: str = "",
) -> list[Process]:
    """Return the processes that run a scenario.

    All that can be refused is refused here, before any node starts.

    Args:
        scenario: The fleet.
        real: Drive real plants or robots, and start no simulator.
        start: Start real ones as soon as all are ready.
        only: The one agent, ``coordinator`` or ``plant_simulator`` to run.
        csv: Where the coordinator records.
        force: Run even if ``check`` says that the fleet will not agree.
        progress: ``lines``, ``bar`` or ``off``.
        use_sim_time: Follow ``/clock``.
        remote_agents: The agents run on another machine. Start none, and have the watchdogs
            allow for the network between.
        namespace: Holds the fleet's nodes, and its relative topics.
    """
    namespace = checked_namespace(namespace)
    if len(scenario.agents) > MOST_AGENTS:
        raise scenario.source.error(
            ("agents",), f"a ROS fleet has a limit of {MOST_AGENTS} agents."
        )
    others = ["coordinator"] if real else ["coordinator", "plant_simulator"]
    only = scenario.renamed.get(only, only) if only and only not in others else only
    if only is not None and only not in [*scenario.names, *others]:
        raise InputError(f"there is no node '{only}'. {suggest(only, [*scenario.names, *others])}")
    if csv is not None:
        if only not in (None, "coordinator"):
            raise InputError("the coordinator records the run. Give the CSV to its command.")
        check_outputs([csv, companion(csv)], scenario.files)
    names = [name for name in scenario.names if only in (None, name)]
    with guarded(scenario):
        specs = dict(zip(names, agent_specs(scenario, names, simulated=not real), strict=True))
    if not force:
        refuse_unless_agreeing(scenario)
    agents = [] if remote_agents else names
    if real and any(each.name in agents and _uses_tf(each) for each in scenario.agents):
        require_tf()
    clock = {"use_sim_time": use_sim_time}
    files = [os.path.abspath(file) for file in scenario.files]
    whole = {"spec": json.dumps({"scenario": scenario.document, "files": files}), **clock}
    own = {"simulated": not real, "autostart": start or not real, "progress": progress}
    settings = {
        "coordinator": {**whole, **own, "csv": "" if csv is None else os.path.abspath(csv)},
        "plant_simulator": whole,
    }
    nodes = [(node, {"": settings[node]}) for node in others if only in (None, node)]
    for group in _groups(agents, _SMALL_FLEET if real else _MOST_SIMULATED):
        nodes.append(("agent", {name: {"spec": encode(specs[name]), **clock} for name in group}))
    if real and scenario.robots and names:
        guards = {
            name: watchdog_settings(scenario, name, remote_agents, namespace) for name in names
        }
        nodes.append(("watchdog", guards))
    return [Process(executable, parameters, namespace) for executable, parameters in nodes]


def refuse_unless_agreeing(scenario: Scenario) -> None:
    """Raise RunError with the reasons if ``check`` would give ``scenario`` a negative verdict."""
    if found := faults(scenario):
        reasons = "".join(f"\n  - {reason}" for reason in found)
        raise RunError(
            f"{scenario.source.name}: this fleet will not agree, so nothing was started.{reasons}\n"
            "To run it anyway, give --force, or force:=true to a launch file."
        )


def _uses_tf(agent: Agent) -> bool:
    return agent.robot is not None and agent.robot.pose_source == "tf"


def _groups(names: list[str], most: int) -> list[list[str]]:
    """Agents that stand together in the scenario, often neighbours, share a process."""
    count = min(len(names) if len(names) <= _SMALL_FLEET else os.cpu_count() or 1, most)
    return [names[len(names) * at // count : len(names) * (at + 1) // count] for at in range(count)]


def watchdog_settings(
    scenario: Scenario, name: str, remote_agent: bool, namespace: str = ""
) -> dict[str, Any]:
    """Return the parameters of a robot's watchdog.

    Args:
        scenario: The fleet.
        name: The robot.
        remote_agent: Whether its agent runs on another machine.
        namespace: The fleet's.
    """
    robot = scenario.robots[scenario.index[name]]
    return {
        "command_topic": under(namespace, robot.command_topic),
        "command_type": robot.command_type,
        "timeout": timeout_for(scenario.period),
        # A driver with a timeout needs no more, and may be behind a multiplexer that zeros block.
        "keep_stopping": remote_agent and not robot.command_timeout,
        "expects_agent": not robot.command_timeout,
    }
