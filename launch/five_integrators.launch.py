"""Simulate the paper's five integrators, with one of its examples and either protocol."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from agreement_2dof.ros.bringup.launching import COMMON_ARGUMENTS, declare, fleet_actions
from agreement_2dof.scenario.shipped import config_folder

EXAMPLES = ["nominal", "noise", "disturbance", "pi"]


def nodes(context):
    arguments = context.launch_configurations
    suffix = "_classic.yaml" if arguments["protocol"] == "classic" else ".yaml"
    return fleet_actions(
        context, str(config_folder() / (arguments["example"] + suffix)), real=False
    )


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("example", default_value="nominal", choices=EXAMPLES),
            DeclareLaunchArgument("protocol", default_value="2dof", choices=["2dof", "classic"]),
            *declare(**COMMON_ARGUMENTS),
            OpaqueFunction(function=nodes),
        ]
    )
