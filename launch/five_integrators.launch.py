"""The paper's five integrators, simulated."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from agreement_2dof.ros.bringup.launching import USUAL, declare, fleet_actions
from agreement_2dof.scenario.shipped import config_folder

EXAMPLES = ["nominal", "noise", "disturbance", "pi"]


def nodes(context):
    given = context.launch_configurations
    ending = "_classic.yaml" if given["protocol"] == "classic" else ".yaml"
    return fleet_actions(context, str(config_folder() / (given["example"] + ending)), real=False)


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("example", default_value="nominal", choices=EXAMPLES),
            DeclareLaunchArgument("protocol", default_value="2dof", choices=["2dof", "classic"]),
            *declare(**USUAL),
            OpaqueFunction(function=nodes),
        ]
    )
