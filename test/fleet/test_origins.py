"""Robots whose odometry restarts. The fleet itself raises if one drives on a false pose."""

import pytest

from agreement_2dof import make_scenario
from support.seeded.fleet import COORDINATOR, Fleet
from support.seeded.operator import Operator
from support.seeded.scenes import crossing, moves, under_way
from support.seeded.trial import agrees


def assert_lost_until_reanchored(fleet, at):
    assert fleet.state(at) == "lost"
    assert "`agreement fleet reanchor`" in fleet.agent(at).status["waiting"]
    fleet.call("start")
    assert f"r{at} (" in fleet.answer.message
    assert not moves(fleet, at)
    Operator(fleet).recover()
    assert fleet.run(90, lambda: agrees(fleet))


@pytest.mark.slow
@pytest.mark.parametrize("outage", [0, 0.2, 8, 40])
@pytest.mark.parametrize("driven", [0.7, 6])
def test_a_driver_that_reboots_loses_its_origin_however_long_it_takes(driven, outage):
    fleet = under_way(crossing(2), driven)
    fleet.kill("driver", 1)
    fleet.run(outage)
    fleet.revive("driver", 1)
    fleet.run(1)
    assert_lost_until_reanchored(fleet, 1)


def test_odometry_that_only_pauses_needs_no_more_than_a_start():
    fleet = under_way(crossing(2))
    fleet.processes["driver", 1].silent_until = fleet.t + 8
    fleet.run(9)
    assert (fleet.state(1), fleet.agent(1).status["fault"]) == ("faulted", "its pose is stale")
    assert fleet.call("start")
    assert fleet.run(90, lambda: agrees(fleet))


@pytest.mark.slow
@pytest.mark.parametrize("others", [[], [("agent", 0)]], ids=["coordinator", "and an agent"])
def test_a_power_cycled_robot_is_found_out_after_a_coordinator_restart(others):
    fleet = under_way(crossing(3), 8)
    for kind in ("agent", "watchdog", "driver"):
        fleet.kill(kind, 1)
    for process in (COORDINATOR, *others):
        fleet.kill(*process)
        fleet.revive(*process)
        fleet.run(4)
    seen = fleet.processes[COORDINATOR].run["seen"]["r1"]
    assert seen == pytest.approx(fleet.bodies[1].pose[:2], abs=0.1)
    fleet.revive_all()
    assert not moves(fleet, 1)
    assert_lost_until_reanchored(fleet, 1)


@pytest.mark.parametrize(
    ("source", "victims"),
    [("odom", ["agent"]), ("mocap", ["agent", "watchdog", "driver"])],
)
def test_a_robot_whose_pose_still_holds_rejoins_by_itself(source, victims):
    fleet = under_way(crossing(3, defaults={"pose_source": source}), 6)
    for process in [*((kind, 1) for kind in victims), COORDINATOR]:
        fleet.kill(*process)
    fleet.run(3)
    fleet.revive_all()
    assert fleet.run(90, lambda: agrees(fleet))
    assert fleet.states == ["running"] * 3


def test_a_robot_that_left_its_mark_unheard_and_was_power_cycled_is_found_out():
    fleet = under_way(crossing(3), 0.05)
    unheard = fleet.split(1)
    fleet.run(2)
    assert abs(fleet.bodies[1].place - complex(*fleet.bodies[1].mark[:2])) > 0.05
    for kind in ("agent", "watchdog", "driver"):
        fleet.kill(kind, 1)
    fleet.mend(unheard)
    fleet.revive_all()
    assert not moves(fleet, 1)
    assert_lost_until_reanchored(fleet, 1)


def test_a_leader_that_keeps_its_mark_rejoins_though_its_odometry_reads_zero():
    agents = {"r0": {"pose": [5, 5, 1], "leader": True}, "r1": {"pose": [8, 5, 0]}}
    fleet = under_way(make_scenario(agents=agents, defaults={"robot": "turtlebot3_burger"}))
    fleet.kill("agent", 0)
    fleet.revive("agent", 0)
    assert fleet.run(3, lambda: fleet.state(0) == "running")


def test_re_anchoring_just_after_a_stop_goes_by_where_the_robots_came_to_rest():
    fleet = under_way(crossing(2))
    fleet.call("stop")
    fleet.run(0.5)
    assert fleet.call("reanchor")
    fleet.run(1)
    for at, body in enumerate(fleet.bodies):
        assert fleet.agent(at).status["output"] == pytest.approx(body.mark[:2], abs=0.004)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "at"), [(2, 0), (2, 1), (3, 1), (4, 0)])
@pytest.mark.parametrize("heard", [True, False], ids=["the others hear the start", "they do not"])
def test_a_first_start_is_never_forgotten_once_a_robot_has_left_its_mark(size, at, heard):
    """The robot is cut off as the fleet starts. Then it and the coordinator lose power."""
    fleet = Fleet(crossing(size))
    fleet.run(1.5)
    if heard:
        fleet.call("start")
        fleet.run(0.2)
    unheard = fleet.split("base", at)
    if not heard:
        fleet.call("start")
    assert moves(fleet, at) == heard
    fleet.run(3)
    for process in (COORDINATOR, *((kind, at) for kind in ("agent", "watchdog", "driver"))):
        fleet.kill(*process)
    fleet.revive_all()
    fleet.run(2)
    fleet.mend(unheard)
    fleet.run(3)
    assert (fleet.state(at) == "lost") == heard
    Operator(fleet).recover()
    assert fleet.run(90, lambda: agrees(fleet))


def test_an_agent_that_restarts_before_the_first_start_needs_no_re_anchoring():
    fleet = Fleet(crossing(3))
    fleet.run(2)
    fleet.kill("agent", 1)
    fleet.revive("agent", 1)
    fleet.run(2)
    assert fleet.call("start")
    assert moves(fleet, 1)
    assert not [line for line in fleet.story if "not running" in line or "waits" in line]
