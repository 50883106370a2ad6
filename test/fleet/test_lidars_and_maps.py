"""The state machines with lidars and maps, on a seeded network."""

import numpy as np
import pytest

from support.furnished_floors import obstacle_distance
from support.scenes import APART, FACING, burgers, corridor, two_rooms
from support.seeded.fleet import COORDINATOR, Fleet
from support.seeded.scenes import moves
from support.seeded.trial import agrees

THREE = [[-3, 0, 0], [3, 0, 3.14], [0, 3, -1.5]]


def started(scenario, lidars=(), seconds=2.0):
    fleet = Fleet(scenario)
    fleet.lidars = set(lidars)
    fleet.run(1.5)
    assert fleet.call("start"), fleet.answer.message
    fleet.run(seconds)
    return fleet


def places(fleet):
    return np.array([body.place for body in fleet.bodies])


def until_agreed(fleet, seconds):
    """Return where the robots were on each tick."""
    history = []
    assert fleet.run(seconds, lambda: history.append(places(fleet)) or agrees(fleet))
    return np.array(history)


def test_the_start_names_the_robots_that_are_blind():
    assert "r0, r2 are blind" in started(burgers(THREE), [1]).answer.message.replace(" and", ",")
    assert started(burgers(THREE), range(3)).answer.message == "started"


def test_a_required_lidar_is_waited_for():
    fleet = Fleet(burgers(THREE, own={1: {"scan": "required"}}))
    fleet.run(1.5)
    assert not fleet.call("start")
    assert "r1 (no scan has arrived on r1/scan)" in fleet.answer.message
    fleet.lidars.add(1)
    fleet.run(1)
    assert fleet.call("start")


def test_a_silent_lidar_holds_its_robot_and_a_new_agent_too():
    fleet = started(burgers(THREE), range(3))
    fleet.lidars.remove(0)
    assert fleet.run(0.8, lambda: fleet.state(0) == "holding")
    assert "its scan is stale" in fleet.agent(0).status["waiting"]
    fleet.kill("agent", 0)
    fleet.run(0.5)
    fleet.revive("agent", 0)
    assert not moves(fleet, 0, 6)
    fleet.lidars.add(0)
    until_agreed(fleet, 60)


def test_a_blind_robot_joins_a_meeting_that_sighted_ones_have_moved():
    post = {"circle": [0, -1, 0.2]}
    fleet = started(
        burgers([*FACING, [0, -3, 1.5], [-0.3, -6, 1.5]][::-1], obstacles=[post]), [1, 2, 3]
    )
    assert obstacle_distance(post, until_agreed(fleet, 60)[:, 1:]).min() > 0.16


def test_robots_meet_across_rooms_on_a_lossy_path_with_no_coordinator(tmp_path):
    plan = two_rooms(tmp_path)
    fleet = started(burgers(APART, map=plan.path, graph={"shape": "path"}), seconds=0.3)
    fleet.kill(*COORDINATOR)
    fleet.impair([(a, b) for a in fleet.robots for b in fleet.robots if a != b], loss=0.2)
    history = until_agreed(fleet, 120)
    assert plan.distance(history).min() > 0.16
    assert len(set(history[-1].real < 4)) == 1


@pytest.mark.slow
def test_a_new_agent_and_a_new_start_on_a_detour_raise_no_alarm(tmp_path):
    fleet = started(burgers(APART, map=two_rooms(tmp_path).path), seconds=6)
    fleet.kill("agent", 4)
    fleet.run(1)
    fleet.revive("agent", 4)
    fleet.run(5)
    fleet.call("stop")
    fleet.run(1)
    assert fleet.call("start")
    until_agreed(fleet, 90)
    assert fleet.states == ["running"] * 5


@pytest.mark.slow
def test_turns_in_a_corridor_are_taken_over_the_network(tmp_path):
    own = {0: {"offset": [3.5, 0]}, 1: {"offset": [-3.5, 0]}}
    plan = corridor(tmp_path, 0.6)
    fleet = started(burgers([[1.5, 2, 0], [8.5, 2, 3]], own=own, map=plan.path))
    assert plan.distance(until_agreed(fleet, 120)).min() > 0.16


def test_a_blocked_robot_tells_the_operator(tmp_path):
    keys = {"map": two_rooms(tmp_path).path, "obstacles": [{"box": [3.9, 1.5, 4.1, 2.5]}]}
    fleet = started(burgers([[2, 2, 0], [7, 2, 3]], own={1: {"leader": True}}, **keys), [0, 1])
    assert fleet.run(30, lambda: fleet.agent(0).status["blocked"])
    assert not moves(fleet, 0, 10)
    assert fleet.agent(0).status["waiting"].startswith("it is blocked: it finds no way")
    assert any("coordinator: r0 is blocked" in line for line in fleet.story)


def test_a_robot_whose_live_pose_is_in_a_wall_is_not_started(tmp_path):
    fleet = Fleet(
        burgers([[1, 1, 0], [3, 1, 0]], {"pose_source": "mocap"}, map=two_rooms(tmp_path).path)
    )
    fleet.bodies[1].place = 4 + 1j
    fleet.run(1.5)
    assert not fleet.call("start")
    assert "r1 is at (4.00, 1.00), in a wall" in fleet.answer.message
