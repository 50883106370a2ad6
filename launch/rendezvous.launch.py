"""Mobile robots, simulated unless sim:=false, and RViz if it is asked for."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from agreement_2dof.ros.bringup.launching import USUAL, declare, fleet_actions, is_on


def nodes(context):
    scenario = context.launch_configurations["scenario"]
    only = "coordinator" if is_on(context, "coordinator_only") else None
    return fleet_actions(context, scenario, real=not is_on(context, "sim"), only=only)


def generate_launch_description():
    off = dict.fromkeys(["rviz", "start", "coordinator_only", "use_sim_time"], "false")
    arguments = declare(scenario="rendezvous", sim="true", **off, **USUAL)
    return LaunchDescription([*arguments, OpaqueFunction(function=nodes)])
