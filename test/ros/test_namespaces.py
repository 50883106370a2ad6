"""Fleets in namespaces, and several of them on one domain."""

import numpy as np
import pytest

from agreement_2dof import InputError, doctor, make_scenario
from agreement_2dof.ros.names import add_namespace, checked_namespace, launched_namespace
from support import outcomes
from support.floor import Floor


@pytest.mark.parametrize(
    ("given", "meant"), [("", ""), ("/", ""), ("a", "/a"), ("/lab/team_2/", "/lab/team_2")]
)
def test_outer_slashes_are_optional(given, meant):
    assert checked_namespace(given) == meant


@pytest.mark.parametrize(
    "given", ["a b", "a//b", "//a", "2nd", "a/1", "ü", "a-b", "~", "a\n", "$(x)", "a" * 100, None]
)
def test_what_ros_would_refuse_is_refused(given):
    with pytest.raises(InputError, match="namespace: "):
        checked_namespace(given)


@pytest.mark.parametrize("command", ["run", "doctor"])
def test_a_command_refuses_it_as_bad_input(command, agreement):
    status, _, said = agreement(command, "rendezvous", "--namespace", "my lab")
    assert (status, "'my lab' is no ROS namespace" in said) == (2, True)


@pytest.mark.parametrize(
    ("pushed", "given", "meant"),
    [
        ("/a", "", "/a"),
        ("/a", "b/c", "/a/b/c"),
        ("/a", "/b", "/b"),
        ("/a", "/", ""),
        ("/a/b", "b", "/a/b"),
        ("/ab", "b", "/ab/b"),
    ],
)
def test_a_launch_argument_nests_in_a_pushed_namespace(pushed, given, meant):
    assert launched_namespace(pushed, given) == meant


def test_a_message_names_its_own_fleet_however_often_it_is_passed_on():
    text = "Run `agreement fleet stop`{0}, `agreement check`, and `agreement fleet goal 1 -2`{0}."
    once = add_namespace("/lab", text.format(""))
    assert once == text.replace("`{0}", " --namespace /lab`")
    assert add_namespace("/lab", once) == once
    assert add_namespace("", text) == text
    assert add_namespace("/lab", "See /coordinator/events.") == "See /lab/coordinator/events."


ROBOTS = """
defaults: {robot: turtlebot3_burger}
agents: {a: {pose: [0, 0, 0]}, b: {pose: [2.5, 0, 3], pose_source: amcl}}
"""


@pytest.mark.ros
def test_two_fleets_of_one_scenario_share_a_domain_and_obey_only_their_own(lab, write):
    from diagnostic_msgs.msg import DiagnosticArray

    file, fleets = write(ROBOTS), ["/lab", "/lab/two"]
    for namespace in fleets:
        lab.agreement("run", file, "--namespace", namespace)
    lab.wait(lambda: lab.status("lab/a")["running"])
    assert lab.call("stop", "/lab").success
    lab.wait(lambda: lab.status("lab/a")["state"] == "idle")

    def apart(fleet):
        return np.linalg.norm(np.subtract(lab.output(f"{fleet}/a"), lab.output(f"{fleet}/b")))

    lab.wait(lambda: apart("lab/two") < 0.7)
    assert apart("lab") > 1.5
    assert lab.call("start", "/lab").success
    lab.wait(lambda: apart("lab") < 0.7)
    reports = lab.heard(DiagnosticArray, "/diagnostics")
    names = {"lab/a", "lab/b", "lab/two/a", "lab/two/b"}
    lab.wait(lambda: {status.hardware_id for each in reports for status in each.status} == names)
    offered = lab.ros.get_topic_names_and_types() + lab.ros.get_service_names_and_types()
    outside = {name for name, _ in offered if not name.startswith("/lab/")}
    assert outside == {"/diagnostics", "/parameter_events", "/rosout"}


@pytest.mark.ros
def test_plants_that_share_processes_agree_in_a_namespace(lab, write):
    file = write("{agents: 7, rate: 20, duration: 4, protocol: {type: classic}}")
    csv = lab.folder / "run.csv"
    assert lab.status_of(lab.agreement("run", file, "--namespace", "a/b", "--csv", csv)) == 0
    _, y = outcomes.read_csv(csv)
    assert np.ptp(y[-1]) < 0.01 * np.ptp(y[0])


@pytest.mark.ros
def test_real_robots_have_their_relative_topics_in_it_and_the_others_outside(lab, monkeypatch):
    floor = Floor(lab, {"hall/a": [0, 0, 0], "b": [2, 0, 0]})
    own = {"command_topic": "/b/cmd_vel", "odom_topic": "/b/odom"}
    scenario = make_scenario(
        agents={"a": {"pose": [0, 0, 0]}, "b": {"pose": [2, 0, 0], **own}},
        defaults={"robot": "turtlebot3_burger", "pose_timeout": 2},
    )
    lab.planned(scenario, real=True, namespace="hall")
    lab.wait(lambda: "`agreement fleet start --namespace /hall`" in lab.log)
    lab.wait(lambda: "guarding /hall/a/cmd_vel" in lab.log and "guarding /b/cmd_vel" in lab.log)
    monkeypatch.setenv("ROS_DOMAIN_ID", str(lab.domain))
    found = doctor(scenario, seconds=3, namespace="hall")
    sound = [(each.agent, each.check) for each in found if each.level == "ok"]
    assert sound == [("a", "pose"), ("a", "command"), ("b", "pose"), ("b", "command")], found
    scans = [each.detail for each in found if each.check == "scan"]
    assert scans[0].startswith("nothing publishes /hall/a/scan")
    lab.wait(lambda: lab.call("start", "/hall").success)
    lab.wait(lambda: all(driver.command[0] for driver in floor.drivers.values()))
