"""Run the agent and the watchdog of one real robot. Launch this on the robot itself."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from agreement_2dof.ros.bringup.launching import declare, fleet_actions, is_on


def nodes(context):
    arguments = context.launch_configurations
    without = [] if is_on(context, "agent") else ["agent"]
    return fleet_actions(
        context, arguments["scenario"], real=True, only=arguments["name"], without=without
    )


def generate_launch_description():
    arguments = declare(
        scenario=None, name=None, agent="true", force="false", use_sim_time="false", namespace=""
    )
    return LaunchDescription([*arguments, OpaqueFunction(function=nodes)])
