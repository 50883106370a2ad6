"""`agreement fleet` and `/goal_pose` against live nodes."""

import json
import math
import signal
import subprocess
import sys

import numpy as np
import pytest

from agreement_2dof import make_scenario, read_trace
from agreement_2dof.fleet.records import encode
from agreement_2dof.fleet.requests import Request
from support.floor import Floor

pytestmark = pytest.mark.ros
POSES = {"a": [0, 0, 0], "b": [0.8, 0, 0], "c": [0.4, 0.7, 0]}
#: Seconds that outlast slow discovery, for a command that has to wait them out.
PATIENT = 8


def robots(poses=POSES, **keys):
    agents = {name: {"pose": pose} for name, pose in poses.items()}
    defaults = {"robot": "turtlebot3_burger", "pose_timeout": 2}
    return make_scenario(agents=agents, defaults=defaults, **keys)


def fleet(lab, *words, timeout=60):
    """Run the command, and return its status, its output and its error output."""
    limit = ["--timeout", timeout] if timeout else []
    command = [sys.executable, "-m", "agreement_2dof", "fleet", *limit, *words]
    shell = {key: value for key, value in lab.environment.items() if "PROFILES_FILE" not in key}
    done = subprocess.run(
        list(map(str, command)), env=shell, capture_output=True, text=True, check=False
    )
    assert "Traceback" not in done.stderr
    assert "XMLPARSER" not in done.stdout + done.stderr
    return done.returncode, done.stdout, done.stderr


def answer(lab, *words, **options):
    status, printed, _ = fleet(lab, *words, "--json", **options)
    found = json.loads(printed)
    assert status == (0 if found["success"] else 1)
    return found


def driving(floor):
    return all(any(driver.command) for driver in floor.drivers.values())


def test_every_action_in_a_namespace(lab, write):
    from rcl_interfaces.srv import GetParameters

    csv, ours = lab.folder / "run.csv", ("--namespace", "hall")
    scenario = robots(graph={"shape": "path"})
    lab.planned(scenario, only="plant_simulator", namespace="hall")
    started = lab.planned(scenario, real=True, namespace="hall", csv=csv, without=["watchdog"])
    lab.wait(lambda: "`agreement fleet start --namespace /hall`" in lab.log)

    status, _, said = fleet(lab, "start", timeout=1)
    assert status == 1
    assert all(part in said for part in ("may or may not", f"domain {lab.domain}", "export"))
    lab.wait(lambda: fleet(lab, "status", *ours, timeout=None)[0] == 0)
    seen = answer(lab, *ours, "status")
    assert (seen["phase"], seen["goal"], seen["unconfirmed"]) == ("waiting", None, [])
    assert {name: each["state"] for name, each in seen["agents"].items()} == dict.fromkeys(
        POSES, "idle"
    )
    assert fleet(lab, "reanchor", *ours)[:2] == (0, "re-anchored a, b, c\n")
    lab.wait(lambda: answer(lab, "start", *ours)["success"])
    status, _, said = fleet(lab, "reanchor", *ours)
    assert (status, "`agreement fleet stop --namespace /hall`" in said) == (1, True)

    assert fleet(lab, "formation", "[[0, 0], [1, 0]]", *ours)[0] == 1
    shape = write("x,y\n0,0\n1,0\n0,1\n", "corner.csv")
    assert fleet(lab, "formation", shape, "--scale", 0.8, *ours)[0] == 0
    assert fleet(lab, "goal", -3, -0.5, -1, *ours)[0] == 0
    status, printed, _ = fleet(lab, "status", *ours)
    assert status == 0
    assert all(
        part in printed for part in ("running", "3 points, scale 0.8", "x -3, y -0.5, yaw -1")
    )
    assert fleet(lab, "goal", "--clear", *ours)[0] == 0
    assert answer(lab, "status", *ours)["goal"] is None

    # With c cut off the fleet cannot agree. That is said, and done all the same.
    cut = answer(lab, "set", "edges", "a-b", *ours)
    assert (cut["success"], "connected" in cut["message"]) == (True, True), cut
    asked = GetParameters.Request(names=["edges"])
    lab.wait(
        lambda: (
            lab.request(GetParameters, "/hall/coordinator/get_parameters", asked)
            .values[0]
            .string_array_value
            == ["a-b"]
        )
    )
    assert "no agent 'z'" in answer(lab, "set", "edges", "a-b", "b-z", *ours)["message"]
    assert not answer(lab, "set", "links.dely", 0.1, *ours)["success"]

    assert fleet(lab, "stop", *ours)[:2] == (0, "stopped: every agent confirmed\n")
    assert answer(lab, "status", *ours)["phase"] == "stopped"
    started["coordinator"].send_signal(signal.SIGINT)
    assert lab.status_of(started["coordinator"]) == 0
    trace = read_trace(csv)
    changes, sides = trace.changes, np.linalg.norm(trace.offsets - trace.offsets[[1, 2, 0]], axis=1)
    assert sorted(sides) == pytest.approx([0.8, 0.8, 0.8 * math.sqrt(2)])
    assert (-3, -0.5, -1) in [each.goal for each in changes]
    assert [each.topology.edges for each in changes if each.topology][-1] == (("a", "b", 1),)


@pytest.mark.smoke
def test_a_stop_needs_no_coordinator_and_names_who_did_not_confirm(lab):
    poses = {"a": [0, 0, 0], "b": [40, 0, 3], "c": [20, 30, -1.5]}
    floor, started = Floor(lab, poses), lab.planned(robots(poses), real=True, start=True)
    lab.wait(lambda: driving(floor))
    started["coordinator"].kill()
    started["coordinator"].wait()
    seen = answer(lab, "status", timeout=PATIENT)
    assert (seen["success"], seen["coordinator"], seen["phase"]) == (True, False, None)
    assert all(each["running"] for each in seen["agents"].values())
    assert answer(lab, "stop", timeout=PATIENT)["success"]
    lab.wait(floor.at_rest)

    # Neither this start, nor the agents' memory of a running fleet, moves it later.
    assert "may or may not" in answer(lab, "start", timeout=1)["message"]
    lab.planned(robots(poses), real=True, only="coordinator")
    lab.wait(lambda: answer(lab, "status")["phase"] == "stopped")
    assert floor.at_rest()
    lab.wait(lambda: answer(lab, "start")["success"])
    lab.wait(lambda: driving(floor))

    started["agent b"].kill()
    started["agent c"].send_signal(signal.SIGSTOP)
    try:
        status, _, said = fleet(lab, "stop", timeout=PATIENT)
    finally:
        started["agent c"].send_signal(signal.SIGCONT)
    assert (status, said.startswith("agreement: b, c did NOT confirm")) == (1, True), said
    lab.wait(floor.at_rest)
    assert answer(lab, "set", "absent", "b")["success"]
    lab.wait(lambda: answer(lab, "stop", timeout=PATIENT)["absent"] == ["b"])
    assert answer(lab, "stop")["success"]


def test_robots_stop_without_a_coordinator_if_told_to_and_it_obeys_no_old_start(lab):
    from std_msgs.msg import String

    poses = {"a": [0, 0, 0], "b": [40, 0, 3]}
    floor, scenario = Floor(lab, poses), robots(poses, safety={"operator_timeout": 2})
    coordinator = lab.planned(scenario, real=True, start=True)["coordinator"]
    requests = lab.ros.create_publisher(String, "/coordinator/requests", 10)
    lab.wait(lambda: driving(floor) and requests.get_subscription_count() == 3)
    coordinator.send_signal(signal.SIGSTOP)
    try:
        requests.publish(String(data=encode(Request.new("start"))))
        lab.wait(floor.at_rest)
        status, printed, _ = fleet(lab, "status", timeout=PATIENT)
    finally:
        coordinator.send_signal(signal.SIGCONT)
    rows = [row for row in printed.splitlines() if row.split()[:1] in (["a"], ["b"])]
    assert (status, ["coordinator" in row for row in rows]) == (0, [True, True]), printed
    assert answer(lab, "status")["coordinator"]
    assert lab.notice("run")["epoch"] == 1


def test_all_agents_of_a_crowded_process_confirm(lab):
    scenario = make_scenario(agents=60, rate=5, graph={"shape": "ring"})
    lab.planned(scenario, real=True, without=["coordinator"])
    lab.status("a60")
    lab.wait(lambda: answer(lab, "stop", timeout=PATIENT)["success"])
    seen = answer(lab, "status", timeout=PATIENT)
    assert [name for name, each in seen["agents"].items() if each] == list(scenario.names)


def test_robots_march_to_a_goal_pose_and_on_without_their_coordinator(lab):
    from geometry_msgs.msg import PoseStamped
    from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
    from visualization_msgs.msg import Marker, MarkerArray

    def pose(x, y, yaw, frame="map"):
        message = PoseStamped()
        message.header.frame_id, turn = frame, message.pose.orientation
        message.pose.position.x, message.pose.position.y = x, y
        turn.z, turn.w = math.sin(yaw / 2), math.cos(yaw / 2)
        return message

    def slots():
        shown = [each for each in markers[-1].markers if each.ns == "slots"] if markers else []
        return [[p.x, p.y] for each in shown if each.action == Marker.ADD for p in each.points]

    def arrived(places):
        return np.linalg.norm(floor.physics.poses[:, :2] - places, axis=1).max() < 0.05

    kept = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    reliable = lab.ros.create_publisher(PoseStamped, "/goal_pose", kept)
    hasty = lab.ros.create_publisher(PoseStamped, "/goal_pose", qos_profile_sensor_data)
    reliable.publish(pose(9.0, 9.0, 0.0))
    markers = lab.heard(MarkerArray, "/coordinator/markers")
    line = {"a": [-0.6, 0, 0], "b": [0, 0, 0], "c": [0.6, 0, 0]}
    scenario = robots(line, formation={"shape": "line", "spacing": 0.6})
    floor, started = Floor(lab, line), lab.planned(scenario, real=True, start=True)
    lab.wait(lambda: lab.notice("run")["phase"] == "running" and reliable.get_subscription_count())
    floor.run_for(1)
    assert lab.notice("run")["goal"] == []

    lab.wait(lambda: hasty.publish(pose(1.0, 0.0, 0.0, "odom")) or "'odom'" in lab.log)
    assert lab.notice("run")["goal"] == []
    reliable.publish(pose(0.8, 0.0, 0.0))
    first = [[0.2, 0], [0.8, 0], [1.4, 0]]
    lab.wait(lambda: slots() and np.allclose(slots(), first))
    lab.wait(lambda: arrived(first) and lab.status("a")["march"] == "arrived")

    assert answer(lab, "goal", 2.3, 0.5, 0.5)["success"]
    lab.wait(lambda: all(lab.status(name)["march"] == "marching" for name in line))
    started["coordinator"].kill()
    second = np.outer([-0.6, 0, 0.6], [math.cos(0.5), math.sin(0.5)]) + np.array([2.3, 0.5])
    assert not arrived(second)
    lab.wait(lambda: arrived(second))
