"""Prints each figure beside its baseline. Arguments choose benchmarks by name.

A figure with × is ours divided by the baseline, so less is better.
"""

import importlib.util
import sys

import console_stop
import live
import offline
import operator_commands

from support.lab import confine_this_process

OFFLINE = [
    offline.against_forced_response,
    offline.scaling,
    offline.many_runs,
    offline.collision_filter,
    offline.analysis,
]
LIVE = [live.agent_cost, live.lidar_cost, live.large_fleets, live.traffic, live.supervisor]
LIVE += [operator_commands.operator_commands, console_stop.console_stop]

confine_this_process()
has_ros = importlib.util.find_spec("rclpy") is not None
print("| what | baseline | ours | goal |\n| --- | --- | --- | --- |")
missed = 0
for benchmark in OFFLINE + LIVE * has_ros:
    if benchmark.__name__ in (sys.argv[1:] or [benchmark.__name__]):
        for *cells, met in benchmark():
            print(f"| {' | '.join(cells)} | {'met' if met else 'MISSED'} |", flush=True)
            missed += not met
if not has_ros:
    print("The live benchmarks need rclpy, and did not run.")
sys.exit(missed > 0)
