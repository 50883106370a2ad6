"""Run a fleet of mobile robots, with RViz if rviz:=true. They are simulated unless sim:=false."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from agreement_2dof.ros.bringup.launching import COMMON_ARGUMENTS, declare, fleet_actions, is_on


def nodes(context):
    scenario = context.launch_configurations["scenario"]
    only = "coordinator" if is_on(context, "coordinator_only") else None
    return fleet_actions(context, scenario, real=not is_on(context, "sim"), only=only)


def generate_launch_description():
    switches = dict.fromkeys(["rviz", "start", "coordinator_only", "use_sim_time"], "false")
    arguments = declare(scenario="rendezvous", sim="true", **switches, **COMMON_ARGUMENTS)
    return LaunchDescription([*arguments, OpaqueFunction(function=nodes)])
