"""What nodes and commands ask of Fast DDS, unless the user has chosen otherwise."""

import sys
from pathlib import Path

import pytest

from agreement_2dof import make_scenario
from agreement_2dof.ros.fastdds import (
    brief_profile,
    default_profile,
    is_brief,
    without_shared_memory,
)
from support.floor import Floor

VARIABLE = "FASTDDS_DEFAULT_PROFILES_FILE"
LOCALHOST = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
_CONNECTED = """
import time
from agreement_2dof.ros.operator.connection import Connection
connection = Connection("", patient=False)
print("connected", flush=True)
time.sleep(200)
"""


@pytest.mark.parametrize("variable", [VARIABLE, "FASTRTPS_DEFAULT_PROFILES_FILE"])
def test_a_profile_that_the_user_names_stands(variable):
    mine = {variable: "mine.xml"}
    assert default_profile(mine) == brief_profile(mine, 2) == brief_profile(mine, 3) == {}


def test_a_command_is_hastened_unless_the_user_has_chosen_otherwise():
    def is_hastened(environment, version=3):
        return is_brief(environment | brief_profile(environment, version))

    assert is_hastened({})
    assert not is_hastened({}, version=None)
    assert is_hastened(default_profile({}))
    assert not is_hastened({VARIABLE: "mine.xml"})
    assert not is_hastened({"ROS_DISCOVERY_SERVER": "127.0.0.1:11811"})


@pytest.mark.ros
def test_the_installed_fast_dds_gives_a_command_its_profile_and_no_shared_memory(lab):
    """On loopback, that profile makes it participant 29, whose port follows from RTPS's rule."""
    from agreement_2dof.ros.transport.middleware import fastdds_version

    if fastdds_version() is None or "ROS_LOCALHOST_ONLY" in lab.environment:
        pytest.skip("the profile is for Fast DDS with a discovery range")
    del lab.environment[VARIABLE]  # as in a user's shell
    port = 7400 + 250 * lab.domain + 10 + 2 * 29
    command = lab.start(sys.executable, "-c", _CONNECTED)
    lab.wait(lambda: "connected" in lab.log)
    assert f":{port:04X} " in Path("/proc/net/udp").read_text()
    assert "/dev/shm/fast" not in Path(f"/proc/{command.pid}/maps").read_text()
    assert "deprecated" not in lab.log


def test_a_fleet_on_a_network_uses_udp_alone_unless_the_user_has_chosen_transports():
    assert without_shared_memory({}, 3) == {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
    assert not without_shared_memory({"FASTDDS_BUILTIN_TRANSPORTS": "UDPv6"}, 3)


@pytest.mark.parametrize(
    ("others", "version"),
    [
        ({}, None),
        ({VARIABLE: "mine.xml"}, 3),
        ({"FASTRTPS_DEFAULT_PROFILES_FILE": "mine.xml"}, 3),
        ({"ROS_STATIC_PEERS": "127.0.0.2"}, 3),
        ({"ROS_LOCALHOST_ONLY": "1"}, 3),
    ],
)
def test_the_discovery_range_stays_wherever_our_profile_cannot_take_its_place(others, version):
    added = without_shared_memory(LOCALHOST | others, version)
    assert not added.keys() & {*LOCALHOST, VARIABLE}


@pytest.mark.ros
@pytest.mark.parametrize("real", [True, False], ids=["real", "simulated"])
def test_no_node_shares_memory(lab, real):
    from agreement_2dof.ros.transport.middleware import fastdds_version

    if fastdds_version() is None:
        pytest.skip("this middleware is not Fast DDS")
    if "ROS_LOCALHOST_ONLY" in lab.environment:
        pytest.skip("Humble's confinement always has shared memory")
    del lab.environment[VARIABLE]  # as in a user's shell
    if real:
        Floor(lab, {"tb1": [0, 0, 0]})
    scenario = make_scenario(agents={"tb1": {"robot": "turtlebot3_burger", "pose": [0, 0, 0]}})
    started = lab.planned(scenario, real=real, start=True)
    lab.wait(lambda: "s: started" in lab.log and ("guarding" in lab.log or not real))
    maps = [Path(f"/proc/{each.pid}/maps").read_text() for each in started.values()]
    assert ["/dev/shm/fast" in each for each in maps] == [False] * 3
    assert "/dev/shm/fast" in Path("/proc/self/maps").read_text()  # as a plain node does
    assert "deprecated" not in lab.log


@pytest.mark.ros
def test_the_doctor_shares_no_memory_and_still_hears_a_robot(lab, write):
    from agreement_2dof.ros.transport.middleware import fastdds_version

    if fastdds_version() is None or "ROS_LOCALHOST_ONLY" in lab.environment:
        pytest.skip("the profile is for Fast DDS with a discovery range")
    del lab.environment[VARIABLE]  # as in a user's shell
    Floor(lab, {"tb1": [0, 0, 0]})
    robot = "{robot: turtlebot3_burger, pose: [0, 0, 0], scan: none, command_timeout: 0.5}"
    doctor = lab.agreement("doctor", write(f"agents: {{tb1: {robot}}}"), "--seconds", 6)
    lab.wait(lambda: f"agreement_doctor_{doctor.pid}" in lab.ros.get_node_names())
    assert "/dev/shm/fast" not in Path(f"/proc/{doctor.pid}/maps").read_text()
    lab.status_of(doctor)
    assert "/tb1/odom at " in lab.log


def test_a_command_adds_no_transport_where_that_could_leave_the_machine():
    def adds_one(**environment):
        return "userTransports" in Path(brief_profile(environment, 3)[VARIABLE]).read_text()

    assert adds_one(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
    assert not adds_one(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_LOCALHOST_ONLY="1")
    assert not adds_one(ROS_LOCALHOST_ONLY="1")


def test_a_profile_in_the_working_folder_stands_unless_it_is_skipped(write, monkeypatch):
    monkeypatch.chdir(write("", "DEFAULT_FASTDDS_PROFILES.xml").parent)
    assert default_profile({}) == {}
    assert Path(default_profile({"SKIP_DEFAULT_XML": "1"})[VARIABLE]).is_file()


@pytest.mark.ros
def test_a_node_has_no_thread_that_looks_types_up(lab, write):
    def lookup_threads(name):
        node = lab.node("watchdog", name)
        lab.wait(lambda: ("watchdog", f"/{name}") in lab.ros.get_node_names_and_namespaces())
        names = [file.read_text() for file in Path(f"/proc/{node.pid}/task").glob("*/comm")]
        return [name for name in names if name.startswith("dds.tls.")]

    lab.environment[VARIABLE] = str(write("<dds><profiles/></dds>", "empty.xml"))
    if not lookup_threads("usual"):
        pytest.skip("this middleware has no such thread in the first place")
    del lab.environment[VARIABLE]
    assert not lookup_threads("ours")
