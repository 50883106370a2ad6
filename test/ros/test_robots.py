"""Fleets of robots behind drivers and physics that the product did not write."""

import signal

import numpy as np
import pytest

from agreement_2dof import doctor, load_scenario, make_scenario
from agreement_2dof.scenario.load import to_yaml
from support import outcomes
from support.floor import Floor
from support.random_floors import clearance

pytestmark = pytest.mark.ros
GIVEN = load_scenario("rendezvous").document
POSES = {name: keys["pose"] for name, keys in GIVEN["agents"].items()}
#: For tests that are not about the defaults: a stall of this process is then no stale pose.
PATIENT = {**GIVEN["defaults"], "pose_timeout": 3}


def burgers(**changes):
    return make_scenario(**{key: GIVEN[key] for key in ("defaults", "agents", "graph")} | changes)


def run_until_at_rest(lab, floor, scenario):
    lab.planned(scenario, real=True, without=["watchdog"])
    lab.start_fleet()
    began = floor.t
    lab.wait(lambda: not floor.at_rest())
    lab.wait(lambda: floor.at_rest() or floor.t > began + 60, timeout=200)
    assert floor.at_rest()


def test_five_burgers_gather_behind_awkward_drivers(lab):
    floor = Floor(lab, POSES)
    run_until_at_rest(lab, floor, burgers())
    outcomes.assert_burgers_gathered(np.array(floor.history))
    commands = np.abs(
        [command[1:] for driver in floor.drivers.values() for command in driver.commands]
    )
    assert (commands.max(axis=0) <= [0.22 + 1e-9, 2.84 + 1e-9]).all()


def test_wheeled_robots_in_mujoco_form_up_with_no_contact(lab):
    pytest.importorskip("mujoco", reason="MuJoCo is not installed; see the extra [test]")
    from support.wheels import MujocoRobots

    # Each slot is across the pentagon from where its robot starts, so that paths cross.
    centred = np.array(list(POSES.values()))[:, :2] - [100, 50]
    turns = np.argsort(np.argsort(np.arctan2(centred[:, 1], centred[:, 0]))) * 2 * np.pi / 5
    offsets = 0.6 * np.c_[np.cos(turns), np.sin(turns)]
    agents = {
        name: {"pose": POSES[name], "offset": at} for name, at in zip(POSES, offsets, strict=True)
    }
    floor = Floor(lab, POSES, MujocoRobots)
    run_until_at_rest(lab, floor, burgers(agents=agents, defaults=PATIENT))
    assert floor.physics.contacts == 0
    outcomes.assert_burgers_gathered(np.array(floor.history))
    shared = floor.physics.poses[:, :2] - offsets
    assert np.linalg.norm(shared - shared.mean(axis=0), axis=1).max() < 0.03


def test_mujoco_reports_robots_that_do_collide():
    pytest.importorskip("mujoco", reason="MuJoCo is not installed; see the extra [test]")
    from support.wheels import MujocoRobots

    robots = MujocoRobots([[0, 0, 0], [0.5, 0, np.pi]])
    for _ in range(40):
        robots.step([(0.2, 0), (0.2, 0)])
    assert robots.contacts > 0


def test_four_gather_after_the_coordinator_is_killed_and_one_agent_ends(lab):
    floor, file = Floor(lab, POSES), lab.folder / "fleet.yaml"
    file.write_text(to_yaml(burgers(defaults=PATIENT)))
    commands = {}
    for name in ["coordinator", *POSES]:
        commands[name] = lab.agreement("run", file, "--real", "--only", name)
    lab.wait(lambda: lab.log.count("guarding") == 5)
    lab.start_fleet()
    lab.wait(lambda: all(driver.command[0] for driver in floor.drivers.values()))
    floor.run_for(3)
    commands["coordinator"].kill()
    commands["tb5"].send_signal(signal.SIGINT)
    assert lab.status_of(commands["tb5"]) == 0
    assert floor.drivers["tb5"].command == (0, 0)
    stopped = floor.history[-1][4]
    lab.wait(lambda: outcomes.gathered(floor.history[-1][:4]) and floor.at_rest(), timeout=200)
    np.testing.assert_array_equal(floor.history[-1][4], stopped)
    assert clearance(np.array(floor.history), [0.124] * 5) > 0


def test_robots_whose_live_poses_coincide_are_not_started(lab):
    floor = Floor(lab, {"tb1": [0, 0, 0], "tb2": [2, 0, 0]})
    defaults = {"robot": "turtlebot3_burger", "pose_source": "shared_odom"}
    lab.planned(
        make_scenario(agents=["tb1", "tb2"], defaults=defaults),
        real=True,
        start=True,
        without=["watchdog"],
    )
    lab.wait(lambda: "tb1 and tb2 stand on one spot" in lab.call("start").message)
    assert not any(driver.commands for driver in floor.drivers.values())


def test_the_doctor_finds_each_fault_with_its_mend_and_moves_nothing(lab, monkeypatch):
    from geometry_msgs.msg import Twist

    from agreement_2dof.ros.transport.qos import LATCHED

    floor = Floor(lab, {"well": [0, 0, 0], "mistyped": [2, 0, 0]}, command_types=["twist_stamped"])
    lab.ros.create_subscription(Twist, "/fussy/cmd_vel", print, LATCHED)
    agents = {
        name: {"pose": [2 * at, 0, 0]}
        for at, name in enumerate(["well", "mistyped", "fussy", "off"])
    }
    agents["mistyped"]["command_type"] = "twist"
    monkeypatch.setenv("ROS_DOMAIN_ID", str(lab.domain))
    scenario = make_scenario(
        agents=agents, defaults={"robot": "turtlebot3_burger", "pose_timeout": 2}
    )
    found = {(each.agent, each.check): each for each in doctor(scenario, seconds=3)}
    assert {key: each.level for key, each in found.items()} == {
        ("well", "pose"): "ok",
        ("well", "command"): "warning",
        ("well", "clock"): "warning",
        **{(name, "scan"): "warning" for name in agents},
        ("mistyped", "pose"): "ok",
        ("mistyped", "command"): "fault",
        ("mistyped", "clock"): "warning",
        ("fussy", "pose"): "fault",
        ("fussy", "command"): "fault",
        ("off", "pose"): "fault",
        ("off", "command"): "fault",
    }
    assert "watchdog" in found["well", "command"].mend
    assert "-200 days" in found["well", "clock"].detail
    assert "Set command_type to twist_stamped" in found["mistyped", "command"].mend
    assert "QoS" in found["fussy", "command"].detail
    assert all(each.mend for each in found.values() if each.level != "ok")
    assert not any(driver.commands for driver in floor.drivers.values())
