"""Who finds whom: behind a discovery server, in a confined fleet, and with no driver."""

import json
import os
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from agreement_2dof import make_scenario
from agreement_2dof.ros.bringup.environment import confined, second_terminal_hint
from agreement_2dof.ros.bringup.plan import plan
from agreement_2dof.scenario.load import to_yaml
from support import lone_robot
from support.floor import Floor
from support.lab import Lab

#: One leads, towards a goal so distant that both drive for as long as a test needs.
ROBOTS = {
    "twist": {"pose": [0, 0, 0], "leader": [500, 0]},
    "twist_stamped": {"pose": [0, 3, 0], "offset": [0, 3]},
}
BURGER = {"robot": "turtlebot3_burger", "pose_timeout": 2}


def serve_discovery(lab):
    """Start a server on loopback, and make all later processes its plain clients."""
    server = shutil.which("fast-discovery-server", path=Path(sys.executable).parent)
    if not (server := server or shutil.which("fast-discovery-server")):
        pytest.skip("fast-discovery-server is not installed")
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    # In Fast DDS 3.2, a plain server is command 42. `fastdds discovery` would leave a child.
    numbered = "command index" in subprocess.getoutput(shlex.join([server, "-h"]))
    process = lab.start(server, *[42] * numbered, "-i", 0, "-l", "127.0.0.1", "-p", port)
    lab.wait(lambda: f"[127.0.0.1]:{port}" in lab.log or process.poll() is not None)
    assert process.poll() is None
    lab.environment["ROS_DISCOVERY_SERVER"] = f"127.0.0.1:{port}"


@pytest.mark.ros
def test_doctor_agent_and_watchdog_work_as_plain_clients_of_a_server(lab, write):
    serve_discovery(lab)
    for name, keys in ROBOTS.items():
        lab.start(sys.executable, lone_robot.__file__, lab.folder, name, *keys["pose"], name)
    lab.wait(lambda: all(len(lone_robot.track(lab.folder, name)) for name in ROBOTS))
    scenario = make_scenario(agents=ROBOTS, defaults=BURGER)

    def speeds():
        return [lone_robot.track(lab.folder, name)[-1, 3] for name in ROBOTS]

    assert lab.status_of(lab.agreement("doctor", write(to_yaml(scenario)), "--json")) == 0
    (printed,) = (line for line in lab.log.splitlines() if line.startswith('{"healthy'))
    details = [each["detail"] for each in json.loads(printed)["findings"]]
    assert "driver_twist takes geometry_msgs/msg/Twist on /twist/cmd_vel" in details
    assert speeds() == [0, 0]

    started = lab.planned(scenario, real=True, start=True)
    lab.wait(lambda: lab.log.count("guarding") == 2 and min(speeds()) > 0.05)
    # The lab's own node is no client, so it shows that nothing went round the server.
    assert not lab.ros.count_publishers("/twist/odom")
    for name in ROBOTS:
        started[f"agent {name}"].kill()
    lab.wait(lambda: speeds() == [0, 0])


@pytest.mark.ros
def test_a_watchdog_says_when_it_has_no_driver_and_follows_one_of_another_type(lab):
    from geometry_msgs.msg import Twist, TwistStamped

    lab.node("watchdog", "--ros-args", "-r", "__ns:=/tb1")
    complaint = "does not guard the robot: nothing listens for a twist on /tb1/cmd_vel"
    for kind in (Twist, TwistStamped, Twist):
        before, zeros = lab.log.count(complaint), []
        lab.wait(lambda before=before: lab.log.count(complaint) > before)
        driver = lab.ros.create_subscription(kind, "/tb1/cmd_vel", zeros.append, 10)
        lab.wait(lambda zeros=zeros: zeros)
        lab.ros.destroy_subscription(driver)
    assert lab.log.count("guarding /tb1/cmd_vel") == 3


@pytest.mark.ros
def test_a_watchdog_whose_zeros_go_unacknowledged_says_so_and_advertises_anew(lab):
    """A frozen driver looks the same to it as one that a discovery server has not told of it."""
    from geometry_msgs.msg import TwistStamped

    def publishers():
        found = lab.ros.get_publishers_info_by_topic("/tb1/cmd_vel")
        return {bytes(each.endpoint_gid) for each in found if each.node_name == "watchdog"}

    driver = lab.start(sys.executable, lone_robot.__file__, lab.folder, "tb1", 0, 0, 0)
    lab.node("watchdog", "tb1")
    lab.wait(lambda: "guarding" in lab.log and len(lone_robot.track(lab.folder, "tb1")))
    commander = lab.ros.create_publisher(TwistStamped, "/tb1/cmd_vel", 1)
    command = TwistStamped()
    command.twist.linear.x = 0.2
    driving = lab.ros.create_timer(0.05, lambda: commander.publish(command))
    lab.wait(lambda: lone_robot.track(lab.folder, "tb1")[-1, 3])
    lab.wait(lambda: commander.get_subscription_count() == 2)
    before = lab.wait(publishers)
    driver.send_signal(signal.SIGSTOP)
    try:
        heard = lab.heard(TwistStamped, "/tb1/cmd_vel")
        lab.wait(lambda: len(heard) > 10)
        driving.cancel()
        lab.wait(lambda: "does not acknowledge its zeros" in lab.log and publishers() - before)
    finally:
        driver.send_signal(signal.SIGCONT)
    lab.wait(lambda: len(publishers()) == 1 and not lone_robot.track(lab.folder, "tb1")[-1, 3])


@pytest.mark.ros
def test_a_watchdog_keeps_stopping_until_it_finds_its_agent_and_then_frees_the_topic(lab):
    floor = Floor(lab, {"tb1": [0, 0, 0]})
    commands = floor.drivers["tb1"].commands
    scenario = make_scenario(agents={"tb1": ROBOTS["twist"]}, defaults=BURGER)

    def topic_is_free():
        return commands[-1][0] < floor.t - 2

    lab.planned(scenario, real=True, without=["agent"])
    lab.wait(lambda: len(commands) > 25)  # one burst is a dozen
    agent = lab.planned(scenario, real=True, only="tb1", without=["watchdog"])["agent tb1"]
    lab.wait(topic_is_free)
    agent.terminate()
    lab.wait(lambda: not topic_is_free())


@pytest.mark.ros
@pytest.mark.parametrize("source", ["odom", "mocap"])
def test_a_simulated_agent_stops_when_a_real_robot_of_its_name_appears(lab, source):
    keys = {**ROBOTS["twist"], "pose_source": source}
    lab.planned(make_scenario(agents={"tb1": keys}, defaults=BURGER))
    lab.wait(lambda: lab.output("tb1")[0] > 0.2)
    floor = Floor(lab, {"tb1": [0, 0, 0]}, command_types=["twist_stamped"])
    lab.wait(lambda: "something else publishes /tb1/odom" in lab.status("tb1")["fault"])
    assert lab.call("start").message.startswith("running, but")
    floor.run_for(2)
    assert lab.status("tb1")["state"] == "faulted"
    assert floor.drivers["tb1"].command == (0, 0)
    assert abs(floor.physics.poses[0, 0]) < 0.05


def test_what_a_second_terminal_is_told_gives_it_the_fleets_discovery():
    shell = {
        "PATH": os.defpath,
        "ROS_DOMAIN_ID": "7; false",
        "ROS_DISCOVERY_SERVER": "127.0.0.1:1",
        "ROS_SUPER_CLIENT": "true",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
    }
    _, commands = second_terminal_hint(shell).splitlines()
    after = subprocess.check_output(["sh", "-ec", f"{commands}; env"], env=shell, text=True)
    expected = {f"{k}={v}" for k, v in confined(shell).items() if k.startswith("ROS")}
    assert {line for line in after.splitlines() if line.startswith("ROS")} == expected


@pytest.mark.parametrize("size", [5, 6, 10, 11, 200])
def test_a_simulated_fleet_leaves_three_of_cyclones_ten_processes_free(size, monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    assert len(plan(make_scenario(agents=size, graph={"shape": "star"}))) == 7


def test_a_lab_refuses_to_start_unless_discovery_is_confined(monkeypatch, tmp_path):
    monkeypatch.delenv("ROS_AUTOMATIC_DISCOVERY_RANGE")
    # Should the guard fail, the lab ends here, before it has a node.
    monkeypatch.setattr("support.lab.claim_domain", lambda: pytest.fail("The lab went on."))
    with pytest.raises(RuntimeError, match="confine_this_process"):
        Lab(tmp_path)
