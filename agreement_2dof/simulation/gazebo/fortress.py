"""Adapts a world to Gazebo Fortress, the release that ROS 2 Humble uses."""

from __future__ import annotations

from xml.etree.ElementTree import Element

from ...scenario.model import Scenario
from . import sdf

#: The systems that Fortress knows only under their old C++ namespace.
_OLD_NAMES = "MecanumDrive", "OdometryPublisher"


def adapt_to_fortress(world: Element, scenario: Scenario) -> None:
    """Rename the systems that Fortress would not find, or raise InputError if it lacks one."""
    for agent, robot in zip(scenario.agents, scenario.robots, strict=True):
        if robot.is_holonomic and robot.pose_source == "odom":
            raise scenario.source.error(
                scenario.place_of(agent, "pose_source"),
                "Gazebo Fortress publishes no odometry for mecanum wheels. Give shared_odom.",
            )
    for plugin in world.iter("plugin"):
        if (name := sdf.system_name(plugin)) in _OLD_NAMES:
            plugin.set("name", f"ignition::gazebo::systems::{name}")
