"""Run a scenario's robots in Gazebo, through ros_gz_sim and ros_gz_bridge."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from agreement_2dof.ros.bringup.gazebo_launch import options_from
from agreement_2dof.ros.bringup.launching import COMMON_ARGUMENTS, declare, fleet_actions


def nodes(context):
    scenario = context.launch_configurations["scenario"]
    return fleet_actions(context, scenario, real=False, gazebo=options_from(context))


def generate_launch_description():
    arguments = declare(
        scenario="office", gui="false", rviz="false", speed="", world="", **COMMON_ARGUMENTS
    )
    return LaunchDescription([*arguments, OpaqueFunction(function=nodes)])
