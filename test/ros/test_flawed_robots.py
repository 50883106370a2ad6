"""Three Burgers, 3 m apart, with the faults that people report, on real nodes."""

import json
import math
import re
import signal

import numpy as np
import pytest

from agreement_2dof import doctor, load_scenario, make_scenario
from agreement_2dof.scenario.load import to_yaml
from support.flawed_drivers import FlawedBurger
from support.floor import Floor
from support.random_floors import clearance

pytestmark = pytest.mark.ros
POSES = {"tb1": [1.0, 0.5, 0.5], "tb2": [4.0, 0.5, 2.0], "tb3": [2.5, 3.1, -2.5]}


def burgers(lab, poses=POSES, **flaws):
    floor = Floor(lab, poses, driver=FlawedBurger)
    for driver in floor.drivers.values():
        vars(driver).update(flaws)
    return floor


def scenario(poses=POSES, **keys):
    """A stall of this process is no stale pose, unless a test is about that."""
    defaults = {"robot": "turtlebot3_burger", "pose_source": "mocap", "pose_timeout": 2, **keys}
    return make_scenario(
        agents={name: {"pose": at} for name, at in poses.items()}, defaults=defaults
    )


def start(lab, floor, **keys):
    lab.planned(scenario(**keys), real=True, without=["watchdog"])
    lab.start_fleet()
    lab.wait(lambda: all(abs(driver.command[0]) > 0.1 for driver in floor.drivers.values()))


def assert_safe(floor):
    history = np.array(floor.history)
    out = np.linalg.norm(history - history[0].mean(axis=0), axis=2)
    assert (out - out[0]).max() < 0.5
    assert clearance(history, [0.124] * 3) > 0
    assert not any(driver.refused for driver in floor.drivers.values())


def assert_gathered(lab, floor, names=POSES):
    def on_their_slots():
        shared = (floor.history[-1] - offsets)[[list(POSES).index(name) for name in names]]
        return np.abs(shared - shared.mean(axis=0)).max() < 0.03

    offsets, began = np.array(lab.notice("run")["offsets"]), floor.t
    lab.wait(lambda: (on_their_slots() and floor.at_rest()) or floor.t > began + 90, timeout=300)
    assert on_their_slots()
    assert [lab.status(name)["stops"] for name in names] == [0] * len(names)
    assert floor.t <= began + 90
    assert_safe(floor)


def fault_of(lab, name):
    return lab.wait(lambda: lab.status(name)["fault"])


def test_a_body_that_faces_backwards_stops_and_the_others_finish_without_it(lab):
    floor = burgers(lab)
    floor.drivers["tb1"].heading = math.pi
    lab.planned(scenario(), real=True, without=["watchdog"])
    answer = lab.wait(lambda: (answer := lab.call("start")).success and answer)
    assert "tb1 is 0.00 m and 180° from its 'pose'" in answer.message
    mend = re.search(r"backwards.*pose_offset: \[0, 0, (.*)\]", fault_of(lab, "tb1"))
    assert abs(float(mend[1])) == pytest.approx(math.pi, abs=0.1)
    assert_gathered(lab, floor, ["tb2", "tb3"])
    assert "tb1 stopped: it moves at" in lab.log


@pytest.mark.parametrize(("flaw", "seconds"), [("pose_latency", 2), ("command_latency", 1)])
def test_late_robots_stop_and_the_latency_is_named(lab, flaw, seconds):
    floor = burgers(lab, **{flaw: seconds})
    lab.planned(scenario(), real=True, start=True, without=["watchdog"])
    for name in POSES:
        named = re.search(r"set latency: ([\d.]+)", fault_of(lab, name))
        assert float(named[1]) == pytest.approx(seconds, abs=0.3)
    lab.wait(floor.at_rest)
    assert_safe(floor)


@pytest.mark.parametrize(
    ("flaws", "keys"),
    [
        ({"command_latency": 1}, {"latency": 1}),
        ({"pose_latency": 1.5}, {"latency": 1.5, "pose_source": "odom"}),
        ({"command_latency": 0.4}, {}),
        ({"deadband": (0.05, 0.2)}, {}),
        ({"noise": 0.01}, {}),
        ({"y_up": True}, {"up_axis": "y"}),
        ({"unit": 0.001, "heading": 2}, {"pose_scale": 0.001, "pose_offset": [0, 0, 2]}),
    ],
    ids=lambda keys: " ".join(keys) or "no key",
)
def test_they_gather_and_park(lab, flaws, keys):
    floor = burgers(lab, **flaws)
    start(lab, floor, **keys)
    assert_gathered(lab, floor)


@pytest.mark.parametrize(
    ("flaws", "mend"), [({"y_up": True}, "up_axis: y"), ({"unit": 0.001}, "pose_scale: 0.001")]
)
def test_another_axis_or_unit_is_refused_before_they_move(lab, monkeypatch, flaws, mend):
    floor = burgers(lab, **flaws)
    monkeypatch.setenv("ROS_DOMAIN_ID", str(lab.domain))
    lab.planned(scenario(), real=True, start=True, without=["watchdog"])
    lab.wait(lambda: mend in lab.call("start").message)
    assert not lab.call("start").success
    faults = [each for each in doctor(scenario(), 6) if each.level == "fault"]
    assert mend in " ".join(f"{each.detail} {each.mend}" for each in faults)
    assert not any(driver.commands for driver in floor.drivers.values())


def counted(lab, name, key):
    from diagnostic_msgs.msg import DiagnosticArray

    message = lab.wait(lambda: lab.heard(DiagnosticArray, "/diagnostics"))[-1]
    entry = next(each for each in message.status if each.hardware_id == name)
    return int({pair.key: pair.value for pair in entry.values}.get(key, 0))


def test_a_robot_holds_through_a_pause_of_its_odometry_and_carries_on(lab):
    floor = burgers(lab)
    start(lab, floor, pose_source="odom", pose_timeout=0.35)
    driver, paused = floor.drivers["tb1"], floor.t
    driver.silent_steps = 11  # and the next step makes it 0.6 s
    assert_gathered(lab, floor)
    assert any(paused < t < paused + 1.5 and not (v or w) for t, v, w in driver.commands)
    assert counted(lab, "tb1", "holds") >= 1


def test_three_frames_of_a_hidden_body_are_ignored(lab):
    floor = burgers(lab)
    start(lab, floor)
    floor.drivers["tb1"].hidden_steps = 3
    assert_gathered(lab, floor)
    # An agent takes only the newest reading on each tick.
    assert 1 <= counted(lab, "tb1", "outliers") <= 3
    assert counted(lab, "tb1", "holds") == 0


def test_the_doctor_measures_a_robot_that_has_room_and_writes_it_down(lab):
    poses = {"tb1": [0.0, 0.0, 1.0], "tb2": [3.0, 0.0, 0.0], "tb3": [3.5, 0.0, 0.0]}
    floor = burgers(lab, poses, pose_latency=0.3, command_latency=0.4, deadband=(0.05, 0.2))
    floor.drivers["tb1"].heading = math.radians(40)
    given, written = lab.folder / "given.yaml", lab.folder / "measured.yaml"
    given.write_text(to_yaml(scenario(poses)))
    assert (
        lab.status_of(
            lab.agreement("doctor", given, "--seconds", 6, "--move", "-o", written, "--json"), 300
        )
        == 1
    )
    printed = json.loads(next(line for line in lab.log.splitlines() if line.startswith("{")))
    found = {(each["agent"], each["check"]): each for each in printed["findings"]}
    assert found["tb1", "heading"]["level"] == "fault"
    assert found["tb1", "direction"]["level"] == "ok"
    assert found["tb2", "motion"]["detail"] == "not moved: tb3 is only 0.50 m away"
    robot = load_scenario(written).robots[0]
    # These wheels have no lag, and the floor's step adds up to 0.05 s.
    assert (robot.latency, robot.lag) == pytest.approx((0.725, 0), abs=0.1)
    assert math.degrees(robot.pose_offset[2]) == pytest.approx(40, abs=5)
    assert 0.05 <= robot.deadband[0] < 0.07
    assert 0.2 <= robot.deadband[1] < 0.3
    assert np.linalg.norm(np.array(floor.history)[:, 0], axis=1).max() < 0.25
    assert floor.drivers["tb1"].command == (0, 0)
    assert not floor.drivers["tb2"].commands + floor.drivers["tb3"].commands


def test_an_interrupted_doctor_leaves_the_robot_standing(lab):
    poses, given = {"tb1": POSES["tb1"]}, lab.folder / "given.yaml"
    driver = burgers(lab, poses).drivers["tb1"]
    given.write_text(to_yaml(scenario(poses)))
    process = lab.agreement("doctor", given, "--seconds", 6, "--move")
    lab.wait(lambda: driver.command[1])
    process.send_signal(signal.SIGINT)
    assert lab.status_of(process) == 1
    lab.wait(lambda: driver.command == (0, 0))


def test_the_doctor_drives_nothing_while_the_fleet_runs(lab, monkeypatch):
    poses = {"tb1": POSES["tb1"]}
    floor = burgers(lab, poses)
    lab.planned(scenario(poses), real=True, start=True, without=["watchdog"])
    lab.wait(lambda: lab.status("tb1")["running"])
    monkeypatch.setenv("ROS_DOMAIN_ID", str(lab.domain))
    assert "the agent of tb1 is running" in doctor(scenario(poses), 6, move=True)[-1].detail
    assert not any(v or w for _, v, w in floor.drivers["tb1"].commands)


def test_faults_can_be_rehearsed_on_the_simulator_node(lab):
    flaws = {
        "tb1": {"pose_offset": [0, 0, 1.5]},
        "tb2": {"glitches": [{"kind": "gap", "at": 1, "duration": 4}]},
        "tb3": {"up_axis": "z", "pose_noise": [0.005, 0.01]},
    }
    agents = {name: {"pose": POSES[name], "simulated_robot": flaws[name]} for name in POSES}
    lab.planned(make_scenario(agents=agents, defaults=scenario().document["defaults"]))
    assert "pose_offset" in fault_of(lab, "tb1")
    assert fault_of(lab, "tb2") == "its pose is stale"
    assert lab.status("tb3")["noise"] == pytest.approx(0.005, rel=0.5)
