"""Dead robots, cut links and split networks. The fleet itself raises on any contact."""

import pytest

from agreement_2dof import make_scenario
from support.seeded.fleet import COORDINATOR, Fleet
from support.seeded.operator import Operator
from support.seeded.scenes import crossing, moves, under_way
from support.seeded.trial import agrees


def switch_off(fleet, at):
    for kind in ("agent", "watchdog", "driver"):
        fleet.kill(kind, at)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "dead"), [(3, [0]), (4, [0]), (5, [0, 1]), (5, [2, 4])])
def test_a_minority_of_dead_robots_does_not_stop_the_rest(size, dead):
    fleet = under_way(crossing(size), 1)
    living = [at for at in fleet.robots if at not in dead]
    for at in dead:
        switch_off(fleet, at)
    assert not agrees(fleet, living)
    states = set()
    assert fleet.run(90, lambda: states.update(map(fleet.state, living)) or agrees(fleet, living))
    assert states == {"running"}


def test_a_minority_waits_says_why_and_goes_on_once_the_dead_are_marked_absent():
    fleet = under_way(crossing(5))
    for at in (0, 1, 2):
        switch_off(fleet, at)
    fleet.run(2)
    assert fleet.states[3:] == ["holding", "holding"]
    assert "out of touch with r0, r1, r2" in fleet.agent(3).status["waiting"]
    assert not moves(fleet, 3)
    assert fleet.call("set_parameters", {"absent": ["r0", "r1", "r2"]})
    assert fleet.run(90, lambda: agrees(fleet, [3, 4]))


@pytest.mark.slow
@pytest.mark.parametrize("links", [[(0, 2), (2, 0)], [(0, 2)]], ids=["both ways", "one way"])
def test_robots_pass_each_other_though_the_link_between_them_is_cut(links):
    fleet = under_way(crossing(4), 0.5)
    fleet.impair(links, loss=1)
    assert fleet.run(90, lambda: agrees(fleet))


def test_robots_pass_each_other_though_the_scenario_cuts_their_link():
    fleet = under_way(crossing(4, links={"each": [{"edge": ["r0", "r2"], "loss": 1}]}))
    assert fleet.agent(0).status["unheard"] == ["r2"]
    assert fleet.run(90, lambda: agrees(fleet))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "side", "running"),
    [(5, [0, 1, "base"], [2, 3, 4]), (4, [1, 2], [0, 3]), (2, [1], [0]), (3, ["base"], [0, 1, 2])],
)
def test_one_side_of_a_split_drives_and_the_other_resumes_when_it_heals(size, side, running):
    fleet = under_way(crossing(size), 1)
    split = fleet.split(*side)
    fleet.run(15)
    assert [at for at in fleet.robots if fleet.state(at) == "running"] == running
    assert all(body.stands for at, body in enumerate(fleet.bodies) if at not in running)
    fleet.mend(split)
    assert fleet.run(90, lambda: agrees(fleet))


@pytest.mark.slow
def test_a_poor_network_slows_the_fleet_and_needs_no_operator():
    fleet = under_way(crossing(4), 0.5)
    everywhere = [(a, b) for a in fleet.robots for b in fleet.robots if a != b]
    fleet.impair(everywhere, loss=0.3, delay=0.1, jitter=0.1)
    assert fleet.run(90, lambda: agrees(fleet))


@pytest.mark.parametrize(("outage", "state"), [(2, "running"), (4, "faulted")])
def test_a_pose_timeout_beyond_the_lease_still_decides_who_needs_the_operator(outage, state):
    robot = {"robot": "turtlebot3_burger", "pose_timeout": 3}
    fleet = under_way(crossing(3, defaults=robot), 1)
    fleet.processes["driver", 1].silent_until = fleet.t + outage
    fleet.run(1.9)
    assert (fleet.state(1), fleet.bodies[1].stands) == ("holding", True)
    assert "its pose is late" in fleet.agent(1).status["waiting"]
    fleet.run(4)
    assert fleet.state(1) == state


def test_a_new_agent_waits_for_a_robot_that_alone_may_know_where_it_was():
    fleet = under_way(crossing(3))
    switch_off(fleet, 0)
    fleet.kill("agent", 1)
    fleet.run(2)
    fleet.revive("agent", 1)
    assert not moves(fleet, 1)
    assert "it needs word of r0" in fleet.agent(1).status["waiting"]
    assert fleet.call("set_parameters", {"absent": ["r0"]})
    assert moves(fleet, 1)


def test_a_stop_outlasts_its_coordinator_and_agents_that_missed_it():
    fleet = under_way(crossing(3))
    unreached = fleet.impair([("base", 1), ("base", 2)], loss=1)
    assert fleet.call("stop")
    fleet.run(1)
    assert fleet.states == ["idle", "running", "running"]
    fleet.kill(*COORDINATOR)
    fleet.mend(unreached)
    deaf = fleet.impair([(0, "base")], loss=1)
    fleet.revive(*COORDINATOR)
    assert not moves(fleet, 0, 8)
    fleet.mend(deaf)
    fleet.run(1)
    assert fleet.call("start")
    assert moves(fleet, 0)


def test_a_command_that_reaches_the_driver_and_misses_the_watchdog_does_not_last():
    fleet = Fleet(crossing(2), agents_on_board=False)
    fleet.run(3)
    fleet.split(1)
    fleet.bodies[1].obey((0.1, 1.0, 0.0), fleet.t)
    assert fleet.run(0.5, lambda: not any(fleet.bodies[1].command))


@pytest.mark.parametrize("part", ["topology", "noise", "run"])
def test_a_coordinator_that_dies_with_a_start_half_delivered_can_be_replaced(part):
    fleet = Fleet(crossing(3))
    fleet.run(1.5)
    fleet.call("start")
    fleet.agent(2).receive(part, fleet.processes[COORDINATOR].latched[part][1])
    fleet.kill(*COORDINATOR)
    fleet.run(1)
    Operator(fleet).recover()
    assert fleet.states == ["running"] * 3


def test_a_robot_that_was_absent_at_the_start_gets_a_slot_when_it_returns():
    agents = {"r0": {"pose": [0, 0, 0]}, "r1": {"pose": [3, 0, 0]}}
    fleet = Fleet(make_scenario(agents=agents, defaults={"robot": "turtlebot3_burger"}))
    fleet.run(1.5)
    assert fleet.call("set_parameters", {"absent": ["r0"]})
    assert fleet.call("start")
    fleet.run(2)
    assert fleet.call("set_parameters", {"absent": [""]})
    assert fleet.run(60, lambda: agrees(fleet))
