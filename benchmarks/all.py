"""Prints each figure beside its baseline, and fails unless every goal is met.

A figure with × is ours divided by the baseline, so less is better.
"""

import argparse
import importlib.util
import sys

import console_stop
import live
import live_release
import offline
import offline_robots
import operator_commands
from release import UnavailableError

from support.lab import confine_this_process

OFFLINE = [
    offline.against_forced_response,
    offline.scaling,
    offline.many_runs,
    offline.safety_filter,
    offline.analysis,
    offline_robots.simulate_against_release,
    offline_robots.simulate_against_ir_sim,
    offline_robots.map_scaling,
]
LIVE = [
    live.agent_cost,
    live.lidar_cost,
    live_release.agent_against_release,
    live.large_fleets,
    live.forty_robots,
    live.traffic,
    live.supervisor,
    operator_commands.operator_commands,
    console_stop.console_stop,
]
BENCHMARKS = {benchmark.__name__: benchmark for benchmark in OFFLINE + LIVE}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", help=f"run only these, of: {', '.join(BENCHMARKS)}")
chosen = parser.parse_args().names
if unknown := [name for name in chosen if name not in BENCHMARKS]:
    parser.error(f"there is no benchmark {unknown[0]}. Choose from: {', '.join(BENCHMARKS)}")

confine_this_process()
has_ros = importlib.util.find_spec("rclpy") is not None
print("| what | baseline | ours | goal |\n| --- | --- | --- | --- |")
all_met = True
for name in chosen or BENCHMARKS:
    if BENCHMARKS[name] in LIVE and not has_ros:
        continue
    try:
        for *cells, met in BENCHMARKS[name]():
            print(f"| {' | '.join(cells)} | {'met' if met else 'MISSED'} |", flush=True)
            all_met = all_met and met
    except UnavailableError as error:
        print(f"| {name} | {error} | | NOT RUN |", flush=True)
        all_met = False
if not has_ros:
    print("The live benchmarks need rclpy, and did not run.")
sys.exit(0 if all_met else 1)
