"""Nodes run without Fast DDS's type lookup service, unless the user has a profile."""

from pathlib import Path

import pytest

from agreement_2dof.ros.fastdds import brief_profile, default_profile, is_brief

VARIABLE = "FASTDDS_DEFAULT_PROFILES_FILE"


@pytest.mark.parametrize("variable", [VARIABLE, "FASTRTPS_DEFAULT_PROFILES_FILE"])
def test_a_profile_that_the_user_names_stands(variable):
    assert default_profile({variable: "mine.xml"}) == brief_profile({variable: "mine.xml"}) == {}


def test_a_command_is_hastened_unless_the_user_has_chosen_otherwise():
    def is_hastened(environment):
        return is_brief(environment | brief_profile(environment))

    assert is_hastened({})
    assert is_hastened(default_profile({}))
    assert not is_hastened({VARIABLE: "mine.xml"})
    assert not is_hastened({"ROS_DISCOVERY_SERVER": "127.0.0.1:11811"})


def test_a_command_adds_no_transport_where_that_could_leave_the_machine():
    def adds_one(**environment):
        return "userTransports" in Path(brief_profile(environment)[VARIABLE]).read_text()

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
