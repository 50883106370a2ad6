"""Run any scenario. The plants or robots are simulated, unless sim:=false is given."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from agreement_2dof.ros.bringup.launching import COMMON_ARGUMENTS, declare, fleet_actions, is_on


def nodes(context):
    scenario = context.launch_configurations["scenario"]
    return fleet_actions(context, scenario, real=not is_on(context, "sim"))


def generate_launch_description():
    arguments = declare(
        scenario=None, sim="true", start="false", use_sim_time="false", **COMMON_ARGUMENTS
    )
    return LaunchDescription([*arguments, OpaqueFunction(function=nodes)])
