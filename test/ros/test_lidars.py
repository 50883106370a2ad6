"""Lidars, obstacles and maps on real topics."""

import functools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof import doctor, read_trace
from support import outcomes, rays
from support.floor import Driver, Floor, scan_publisher
from support.scenes import burgers, two_rooms

pytestmark = pytest.mark.ros
#: A stall of this process is then no stale pose or scan.
PATIENT = {"pose_timeout": 3, "scan_timeout": 3}


@given(st.text("ab/ü", max_size=9), st.lists(st.floats(0, 30, width=32), max_size=9))
def test_a_scan_is_read_from_the_bytes_that_rclpy_writes(frame, ranges):
    from rclpy.serialization import serialize_message
    from sensor_msgs.msg import LaserScan

    from agreement_2dof.ros.transport.scans import scan_from_bytes

    numbers = {"angle_min": -1.5, "angle_increment": 0.25, "range_min": 0.125, "range_max": 8.0}
    message = LaserScan(**numbers, angle_max=9.0, time_increment=0.5, scan_time=7.0, ranges=ranges)
    message.header.frame_id, message.intensities = frame, [1.0, 2.0]
    data = serialize_message(message)
    scan = scan_from_bytes(data)
    assert (*scan[:4], scan.ranges.tolist(), scan.time_increment) == (
        *numbers.values(),
        ranges,
        0.5,
    )
    assert scan_from_bytes(data[:30]).defect


class WheelsAndRangefinders(Driver):
    """Odometry from MuJoCo's wheels, and its rangefinders at 5 Hz, with 0 for no return."""

    def __init__(self, floor, node, name, origin, command_type):
        super().__init__(floor, node, name, (0, 0, 0), command_type)
        self._at, self._ticks, self._scan = int(name[1:]), 0, scan_publisher(node, name)

    def report(self, pose):
        physics, self._ticks = self._floor.physics, self._ticks + 1
        super().report(physics.odometry[self._at])
        if self._ticks % 4 == 0:
            if self._at == 0:
                self._floor.ranges = physics.ranges()
            ranges = self._floor.ranges[self._at]
            ranges = np.where((ranges > 0.12) & (ranges < 3.5), ranges, 0)
            self._scan(0.0, math.tau / len(ranges), 0.12, 3.5, ranges)


def test_five_robots_in_mujoco_gather_among_crates_on_odometry_that_drifts(lab):
    pytest.importorskip("mujoco", reason="MuJoCo is not installed; see the extra [test]")
    from support.wheels import MujocoRobots

    poses = [[-3, 0.2, 0], [3, 0.4, 2], [0.3, 3, -1], [-2, -2.5, 3], [2.2, -2.4, 1]]
    crates = [
        [-2, -0.3, -1.4, 0.5],
        [1.4, 0, 2, 0.6],
        [-0.2, 1.4, 0.6, 1.9],
        [-1.4, -1.8, -0.9, -1.3],
        [-0.1, -0.5, 0.3, -0.1],
    ]
    physics = functools.partial(MujocoRobots, crates=crates, worn=0.01)
    named = {f"r{at}": pose for at, pose in enumerate(poses)}
    floor = Floor(lab, named, physics, driver=WheelsAndRangefinders)
    lab.planned(burgers(poses, PATIENT, duration=None), real=True, without=["watchdog"])
    lab.wait(lambda: all(lab.status(name)["lidar"] for name in named))
    lab.start_fleet()
    began = floor.t
    lab.wait(lambda: not floor.at_rest())
    lab.wait(
        lambda: (floor.t > began + 15 and floor.at_rest()) or floor.t > began + 120, timeout=400
    )
    history, believed = np.array(floor.history), np.array([lab.output(name) for name in named])
    drift = np.linalg.norm(believed - history[-1], axis=1)
    print(f"at rest after {floor.t - began:.0f} s, with a drift of {drift.round(2)} m")
    assert floor.at_rest()
    assert floor.physics.contacts == 0
    assert drift.max() > 0.15
    assert np.linalg.norm(history[-1] - history[-1].mean(axis=0), axis=1).max() < 1.2
    assert [lab.status(name)["waiting"] for name in named] == [""] * 5


def test_mujoco_reports_a_robot_that_hits_a_crate():
    pytest.importorskip("mujoco", reason="MuJoCo is not installed; see the extra [test]")
    from support.wheels import MujocoRobots

    robots = MujocoRobots([[0, 0, 0]], crates=[[0.4, -1, 1, 1]])
    robots.step([(0, 0)])
    assert robots.ranges()[0, 0] == pytest.approx(0.432, abs=0.005)
    for _ in range(40):
        robots.step([(0.2, 0)])
    assert robots.contacts > 0


def test_a_simulated_fleet_meets_on_a_map_and_shows_its_scans_walls_and_obstacles(lab):
    from sensor_msgs.msg import LaserScan
    from visualization_msgs.msg import MarkerArray

    plan, post = two_rooms(lab.folder), {"circle": [2.8, 1.5, 0.15]}
    scans, shown = lab.heard(LaserScan, "/r0/scan"), lab.heard(MarkerArray, "/coordinator/markers")
    scenario = burgers(
        [[2, 1, 0], [5, 1, 3], [6, 3, 3]], map=plan.path, obstacles=[post], duration=None
    )
    started = lab.planned(scenario, csv=lab.folder / "run.csv")
    first = lab.wait(lambda: scans)[0]
    assert first.ranges[90] == pytest.approx(0.9, abs=0.03)  # to its right
    lab.wait(
        lambda: outcomes.gathered(np.array([lab.output(name) for name in scenario.names])), 200
    )
    markers = {marker.ns: marker for array in list(shown) for marker in array.markers}
    assert {(round(p.x, 2), round(p.y, 2)) for p in markers["walls"].points} >= {
        (3.95, 1.55),
        (0.1, 0.1),
    }
    assert (markers["obstacles"].pose.position.x, markers["obstacles"].scale.x) == (2.8, 0.3)
    (returns,) = lab.wait(lambda: lab.heard(MarkerArray, "/plant_simulator/markers"))[-1].markers
    points = np.array([complex(each.x, each.y) for each in returns.points])
    assert np.mean(plan.distance(points) < 0.01) > 0.6
    started["coordinator"].send_signal(2)
    lab.status_of(started["coordinator"])
    trace = read_trace(lab.folder / "run.csv")
    assert trace.least_gap > 0.04
    assert "blind" not in lab.log


def test_a_real_robot_holds_while_its_lidar_is_silent_and_the_other_is_called_blind(lab):
    floor = Floor(lab, {"r0": [-9, 0, 0], "r1": [9, 0, 3.14]})
    publish, working = scan_publisher(lab.ros, "r0"), [True]
    lab.ros.create_timer(0.2, lambda: working[0] and publish(*rays.scan((0, 0, 0), [])))
    lab.planned(
        burgers([[-9, 0, 0], [9, 0, 3.14]], {"pose_timeout": 3}, duration=None),
        real=True,
        without=["watchdog"],
    )
    lab.wait(lambda: lab.status("r0")["lidar"])
    assert (
        "r1 is blind" in lab.wait(lambda: (answer := lab.call("start")).success and answer).message
    )
    lab.wait(lambda: floor.drivers["r0"].command[0])
    working[0] = False
    lab.wait(
        lambda: (
            "its scan is stale" in lab.status("r0")["waiting"]
            and not any(floor.drivers["r0"].command)
        )
    )
    working[0] = True
    lab.wait(lambda: floor.drivers["r0"].command[0])


def test_the_doctor_checks_each_scan(lab, monkeypatch):
    plan, wall = two_rooms(lab.folder), [{"box": [3.95, 0, 4.05, 1.55]}, {"box": [0, 0, 8, 0.1]}]
    poses = {f"r{at}": [0.5 + 0.45 * at, 1, 0] for at in range(7)}
    Floor(lab, poses)
    scans = {
        "r0": rays.scan((0.5 - 0.032, 1, 0), wall),
        "r1": rays.scan((0.95 - 0.032, 1, 0.8), wall),  # it is mounted turned
        "r2": rays.scan((0, 0, 0), wall, first=1, span=4),
        "r3": rays.scan((0, 0, 0), wall)._replace(angle_increment=1.0),  # in degrees
    }
    for name, scan in scans.items():
        lab.ros.create_timer(0.2, functools.partial(scan_publisher(lab.ros, name), *scan))
    monkeypatch.setenv("ROS_DOMAIN_ID", str(lab.domain))
    own = {5: {"scan": "required"}, 6: {"scan": "none"}}
    findings = doctor(burgers(list(poses.values()), PATIENT, own, map=plan.path), seconds=6)
    found = {each.agent: (each.level, each.detail) for each in findings if each.check == "scan"}
    expected = {
        "r0": ("ok", "360 beams, nearest 0.90 m away at -9"),
        "r1": ("warning", "of its returns are on the map's walls"),
        "r2": ("fault", "does not see straight ahead"),
        "r3": ("fault", "in radians"),
        "r4": ("warning", "nothing publishes /r4/scan, so it is blind"),
        "r5": ("fault", "nothing publishes /r5/scan"),
    }
    assert found.keys() == expected.keys()
    for name, (level, words) in expected.items():
        assert (found[name][0], words in found[name][1]) == (level, True), found[name]
