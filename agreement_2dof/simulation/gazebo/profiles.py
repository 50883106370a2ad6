"""Adapts a scenario's robots to what Gazebo simulates."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from ...errors import listed
from ...robot.profile import Robot
from ...scenario.flaws import SimulatedLidar, SimulatedRobot
from ...scenario.model import Agent, Scenario

#: The keys of ``simulated_robot`` that apply in Gazebo.
_HONOURED_KEYS = "lidar", "scan_pose", "model"


def for_gazebo(scenario: Scenario, with_lidar: Collection[str]) -> Scenario:
    """Return the scenario with the profiles that describe its robots in Gazebo.

    A profile describes a real robot's driver and its motion capture. In Gazebo, every robot obeys
    at once and never times out, and every pose is in metres with z up. AMCL and TF are not
    simulated, so a robot that uses them gets odometry in the shared frame. The scenario's document,
    and therefore its fingerprint, stay the same.

    Args:
        scenario: A fleet of robots.
        with_lidar: The names of the robots that have a lidar in Gazebo.
    """
    agents = tuple(_adapted(agent, agent.name in with_lidar) for agent in scenario.agents)
    return replace(scenario, agents=agents)


def ignored_settings(scenario: Scenario) -> list[str]:
    """Return a warning for each kind of setting that only the built-in simulator applies."""
    entries = [scenario.document.get("defaults", {}), *scenario.document["agents"].values()]
    keys = {key for entry in entries for key in entry.get("simulated_robot", {})}
    ignored = [f"simulated_robot.{key}" for key in sorted(keys) if key not in _HONOURED_KEYS]
    if scenario.injection.disturbances:
        ignored.append("disturbances")
    warnings = [f"Gazebo does not simulate {listed(ignored)}"] if ignored else []
    localised = [
        name
        for name, robot in zip(scenario.names, scenario.robots, strict=True)
        if robot.pose_source in ("amcl", "tf")
    ]
    if localised:
        warnings.append(
            f"Gazebo has no AMCL and no TF, so it gives the true pose to {listed(localised)}"
        )
    return warnings


def _adapted(agent: Agent, has_lidar: bool) -> Agent:
    robot, simulated = agent.robot, agent.simulated_robot
    assert robot
    assert simulated
    robot = replace(
        robot,
        pose_source="shared_odom" if robot.pose_source in ("amcl", "tf") else robot.pose_source,
        latency=0.0,
        lag=min(robot.lag, Robot.lag),
        command_timeout=0.0,
        up_axis="z",
        pose_scale=1.0,
        pose_offset=(0.0, 0.0, 0.0),
    )
    simulated = SimulatedRobot(
        replace(robot, scan_pose=simulated.truth.scan_pose),
        lidar=(simulated.lidar or SimulatedLidar()) if has_lidar else None,
        model=simulated.model,
    )
    return replace(agent, robot=robot, simulated_robot=simulated)
