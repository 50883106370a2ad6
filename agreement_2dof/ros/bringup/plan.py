"""Plans the processes of a run. ``agreement run`` and the launch files start the same plan."""

from __future__ import annotations

import json
import os
import sys
from dataclasses import replace
from typing import Any

from ...errors import InputError, RunError, suggest
from ...fleet.records import encode
from ...fleet.specs import agent_specs
from ...fleet.watchdog import timeout_for
from ...recording.files import metadata_path
from ...recording.outputs import PathLike, check_outputs
from ...scenario.model import Agent, Scenario
from ...simulation.gazebo.profiles import for_gazebo
from ...simulation.gazebo.world import build_world
from ...theory.analysis.check import faults
from ...theory.models.numerics import guarded
from ..names import checked_namespace, qualified_name
from .gazebo_plan import GazeboOptions, gazebo_processes
from .process import Process
from .requirements import require_tf

MAX_AGENTS = 200
#: In a fleet of up to this many agents, each agent gets its own process. A larger fleet is spread
#: over one process for each core.
_SMALL_FLEET = 10
#: The most processes for simulated agents. On loopback, Cyclone DDS admits ten processes in all.
#: The coordinator and the simulator take two, and RViz, ``ros2`` and its daemon need three.
_MAX_SIMULATED_PROCESSES = 5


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
    gazebo: GazeboOptions | None = None,
) -> list[Process]:
    """Return the processes that run a scenario.

    All input is validated here, before any node starts.

    Args:
        scenario: The fleet's scenario.
        real: Drive real plants or robots, and start no simulator.
        start: Start real plants or robots as soon as all are ready.
        only: The only node to run: an agent's name, ``coordinator`` or ``plant_simulator``.
        csv: The file to which the coordinator records.
        force: Run even if ``check`` says that the fleet will not agree.
        progress: ``lines``, ``bar`` or ``off``.
        use_sim_time: Follow ``/clock``.
        remote_agents: The agents run on another machine. No agent is started, and the watchdogs
            allow for the network in between.
        namespace: The namespace of the fleet's nodes and of its relative topics.
        gazebo: Simulate the robots in Gazebo with these options, and not in the plant simulator.
    """
    namespace = checked_namespace(namespace)
    if len(scenario.agents) > MAX_AGENTS:
        raise scenario.source.error(("agents",), f"a ROS fleet has a limit of {MAX_AGENTS} agents.")
    world = None
    if gazebo:
        if real:
            raise InputError("--gazebo simulates the robots. Leave out --real.")
        world = build_world(
            scenario,
            base=gazebo.world,
            speed=gazebo.speed,
            fortress=gazebo.fortress,
            coordinated=True,
        )
        scenario = replace(
            for_gazebo(scenario, world.with_lidar), files=(*scenario.files, *world.inputs)
        )
        for warning in world.warnings:
            print(f"warning: {warning}", file=sys.stderr)
    fleet_nodes = ["coordinator"] if real or world else ["coordinator", "plant_simulator"]
    only = scenario.renamed.get(only, only) if only and only not in fleet_nodes else only
    if only is not None and only not in [*scenario.names, *fleet_nodes]:
        raise InputError(
            f"there is no node '{only}'. {suggest(only, [*scenario.names, *fleet_nodes])}"
        )
    if csv is not None:
        if only not in (None, "coordinator"):
            raise InputError("the coordinator records the run. Give the CSV to its command.")
        check_outputs([csv, metadata_path(csv)], scenario.files)
    names = [name for name in scenario.names if only in (None, name)]
    with guarded(scenario):
        specs = dict(zip(names, agent_specs(scenario, names, simulated=not real), strict=True))
    if not force:
        refuse_unless_agreeing(scenario)
    agents = [] if remote_agents else names
    if real and any(agent.name in agents and _uses_tf(agent) for agent in scenario.agents):
        require_tf()
    clock = {"use_sim_time": use_sim_time or world is not None}
    spec: dict[str, Any] = {
        "scenario": scenario.document,
        "files": list(map(os.path.abspath, scenario.files)),
    }
    if world:
        spec["gazebo_lidars"] = world.with_lidar
    scenario_parameters = {"spec": json.dumps(spec), **clock}
    coordinator_parameters = {
        "simulated": not real,
        "autostart": start or not real,
        "progress": progress,
        **({"gazebo": True} if world else {}),
    }
    settings = {
        "coordinator": {
            **scenario_parameters,
            **coordinator_parameters,
            "csv": "" if csv is None else os.path.abspath(csv),
        },
        "plant_simulator": scenario_parameters,
    }
    nodes = [(node, {"": settings[node]}) for node in fleet_nodes if only in (None, node)]
    for group in _groups(agents, _SMALL_FLEET if real else _MAX_SIMULATED_PROCESSES):
        nodes.append(("agent", {name: {"spec": encode(specs[name]), **clock} for name in group}))
    if (real or world) and scenario.robots and names:
        watchdogs = {
            name: watchdog_settings(scenario, name, remote_agents, namespace) | clock
            for name in names
        }
        nodes.append(("watchdog", watchdogs))
    processes = [Process(executable, parameters, namespace) for executable, parameters in nodes]
    if world and gazebo and only is None:
        processes += gazebo_processes(world, gazebo, namespace)
    return processes


def refuse_unless_agreeing(scenario: Scenario) -> None:
    """Raise RunError with the reasons, if ``check`` finds that the fleet will not agree."""
    if problems := faults(scenario):
        reasons = "".join(f"\n  - {reason}" for reason in problems)
        raise RunError(
            f"{scenario.source.name}: this fleet will not agree, so nothing was started.{reasons}\n"
            "To run it anyway, give --force, or force:=true to a launch file."
        )


def _uses_tf(agent: Agent) -> bool:
    return agent.robot is not None and agent.robot.pose_source == "tf"


def _groups(names: list[str], max_processes: int) -> list[list[str]]:
    """Split the agents into processes. Consecutive agents, often neighbours, share a process."""
    count = min(len(names) if len(names) <= _SMALL_FLEET else os.cpu_count() or 1, max_processes)
    size = len(names)
    return [names[size * index // count : size * (index + 1) // count] for index in range(count)]


def watchdog_settings(
    scenario: Scenario, name: str, remote_agent: bool, namespace: str = ""
) -> dict[str, Any]:
    """Return the ROS parameters of the named robot's watchdog.

    ``remote_agent`` says whether the robot's agent runs on another machine.
    """
    robot = scenario.robots[scenario.index[name]]
    return {
        "command_topic": qualified_name(namespace, robot.command_topic),
        "command_type": robot.command_type,
        "timeout": timeout_for(scenario.period),
        # A driver with its own timeout needs no repeated zeros, and they could block a multiplexer
        # in front of the driver.
        "keep_stopping": remote_agent and not robot.command_timeout,
        "expects_agent": not robot.command_timeout,
    }
