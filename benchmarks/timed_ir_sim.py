"""Times one run of IR-SIM, the outside baseline for offline robots, in a process of its own.

It reads the keys of one of our scenarios as JSON from standard input, and prints the result as
JSON. IR-SIM gets the same robots, start poses, circular obstacles, tick rate and lidars. Each
robot drives towards the origin with IR-SIM's reciprocal velocity obstacles (RVO).
"""

import json
import math
import sys
import tempfile
import time
from pathlib import Path

import irsim
import numpy as np
import yaml

#: A TurtleBot3 Burger's radius in m, top speed in m/s and top turn rate in rad/s.
RADIUS, MAX_SPEED, MAX_TURN_RATE = 0.124, 0.22, 2.84
#: The radius of the circle around the origin on which the robots' goals lie, m.
GOAL_CIRCLE = 1.2
#: The speed above which a robot counts as driving, m/s.
DRIVING_SPEED = 0.02


def robot_entry(pose, lidar):
    bearing = math.atan2(pose[1], pose[0])
    entry = {
        "kinematics": {"name": "diff"},
        "shape": {"name": "circle", "radius": RADIUS},
        "state": pose,
        "goal": [GOAL_CIRCLE * math.cos(bearing), GOAL_CIRCLE * math.sin(bearing), 0],
        "vel_min": [-MAX_SPEED, -MAX_TURN_RATE],
        "vel_max": [MAX_SPEED, MAX_TURN_RATE],
        "behavior": {"name": "rvo", "vxmax": MAX_SPEED, "vymax": MAX_SPEED},
    }
    if lidar:
        sensor = {
            "name": "lidar2d",
            "number": lidar["beams"],
            "angle_range": math.tau * (1 - 1 / lidar["beams"]),
            "range_min": lidar["range"][0],
            "range_max": lidar["range"][1],
            "noise": True,
            "std": lidar["noise"],
        }
        entry["sensors"] = [sensor]
    return entry


def write_world(keys, lidar, file):
    world = {
        "world": {"width": 30, "height": 30, "offset": [-15, -15], "step_time": 1 / keys["rate"]},
        "robot": [robot_entry(agent["pose"], lidar) for agent in keys["agents"].values()],
    }
    if circles := [obstacle["circle"] for obstacle in keys.get("obstacles", [])]:
        world["obstacle"] = [
            {"shape": {"name": "circle", "radius": radius}, "state": [x, y, 0]}
            for x, y, radius in circles
        ]
    file.write_text(yaml.safe_dump(world))


class ScanSchedule:
    """Lets a robot scan once in so many ticks. IR-SIM scans on every tick, whatever `scan_time`."""

    def __init__(self, robot, ticks_per_scan):
        self._robot = robot
        self._scan = robot.sensor_step
        self._ticks_per_scan = ticks_per_scan
        self._ticks = 0
        self.scans_with_returns = 0
        robot.sensor_step = self._tick

    def _tick(self):
        if self._ticks % self._ticks_per_scan == 0:
            self._scan()
            self.scans_with_returns += bool(self._robot.get_lidar_scan()["valid"].any())
        self._ticks += 1


def run(keys):
    lidar = keys["defaults"].get("simulated_robot", {}).get("lidar")
    with tempfile.TemporaryDirectory() as folder:
        write_world(keys, lidar, file := Path(folder, "world.yaml"))
        began = time.process_time()
        environment = irsim.make(str(file), headless=True, log_level="ERROR", seed=0)
    robots = environment.robot_list
    schedules = [
        ScanSchedule(robot, round(keys["rate"] / lidar["rate"])) for robot in robots if lidar
    ]
    for _ in range(round(keys["duration"] * keys["rate"])):
        environment.step()
    seconds = time.process_time() - began

    assert not any(robot.collision for robot in robots)
    for schedule in schedules:
        assert schedule.scans_with_returns == round(keys["duration"] * lidar["rate"])
    paths = np.array([robot.trajectory for robot in robots])[:, :, :2, 0]
    speeds = np.linalg.norm(np.diff(paths, axis=1), axis=2) * keys["rate"]
    driving = float((speeds > DRIVING_SPEED).mean())
    return {"seconds": seconds, "driving": driving}


print(json.dumps(run(json.load(sys.stdin))))
