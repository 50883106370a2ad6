"""What a fleet of agents does about a robot that misbehaves."""

import math

import pytest

from support.seeded.fleet import Fleet
from support.seeded.operator import Operator
from support.seeded.scenes import crossing, moves, under_way
from support.seeded.trial import agrees

MOCAP = {"pose_source": "mocap"}


def test_a_stopped_robot_waits_for_a_start_and_then_works_if_it_was_mended():
    fleet = under_way(crossing(3), 1)
    fleet.bodies[1].flaws.add(fleet.t, gains=(-1, 1, -1))
    assert fleet.run(10, lambda: fleet.state(1) == "faulted")
    status = fleet.agent(1).status
    assert "backwards. Check its wheels' wiring" in status["fault"]
    assert (status["holds"], status["stops"]) == (1, 1)
    fleet.bodies[1].flaws.mend(fleet.t)
    assert not moves(fleet, 1, 10)
    Operator(fleet).recover()
    assert fleet.run(90, lambda: agrees(fleet))


def test_the_others_are_told_how_far_off_a_robot_may_be_whose_pose_froze():
    fleet = under_way(crossing(3, defaults={**MOCAP, "robot": "holonomic"}), 1.5)
    fleet.bodies[1].flaws.add(fleet.t, frozen_until=math.inf)
    assert fleet.run(10, lambda: fleet.state(1) == "faulted")
    others = fleet.agent(0).machine._interface._peer_poses.peers(0)
    off = abs(others.positions[0] - fleet.bodies[1].place)
    assert off > 0.3
    assert 0.5 * (others.ages[0] + 0.1) >= off


def test_a_start_does_not_make_a_frozen_pose_trusted_again():
    fleet = under_way(crossing(3, defaults=MOCAP), 1.5)
    fleet.bodies[1].flaws.add(fleet.t, frozen_until=math.inf)
    for _ in range(3):
        assert fleet.run(10, lambda: fleet.state(1) == "faulted")
        fleet.call("stop")
        fleet.run(1)
        others = fleet.agent(0).machine._interface._peer_poses.peers(0)
        off = abs(others.positions[0] - fleet.bodies[1].place)
        assert 0.22 * (others.ages[0] + 0.1) >= off > 0.1
        assert fleet.call("start")
        fleet.run(0.5)
    fleet.run(10, lambda: fleet.state(1) == "faulted")
    Operator(fleet).recover()
    assert fleet.run(90, lambda: agrees(fleet))


def test_odometry_that_froze_at_zero_and_missed_the_motion_is_mended_as_its_message_says():
    fleet = Fleet(crossing(3))
    fleet.run(1.5)
    fleet.bodies[1].flaws.add(fleet.t, frozen_until=math.inf)
    assert fleet.call("start")
    assert fleet.run(10, lambda: fleet.state(1) == "faulted")
    assert "run `agreement fleet reanchor`" in fleet.agent(1).status["fault"]
    assert math.dist(fleet.bodies[1].pose[:2], fleet.bodies[1].mark[:2]) > 0.1
    fleet.bodies[1].restart_odometry()
    Operator(fleet).recover()
    assert fleet.run(90, lambda: agrees(fleet))


def test_two_robots_whose_bodies_are_swapped_both_stop():
    fleet = Fleet(crossing(3, defaults=MOCAP))
    fleet.bodies[0].flaws.add(0, other=fleet.bodies[1])
    fleet.bodies[1].flaws.add(0, other=fleet.bodies[0])
    fleet.bodies[1].yaw += 1
    fleet.run(1.5)
    assert fleet.call("start")
    assert "Warning: r0 is 3.46 m" in fleet.answer.message
    assert fleet.run(20, lambda: fleet.states == ["faulted", "faulted", "running"])
    assert "pose_topic" in fleet.agent(0).status["fault"]


def test_a_robot_that_is_carried_off_its_slot_stops():
    fleet = under_way(crossing(2, defaults=MOCAP), 45)
    for _ in range(40):
        fleet.bodies[1].place += 0.01j
        fleet.run(0.05)
    assert fleet.run(10, lambda: fleet.state(1) == "faulted")


@pytest.mark.parametrize("source", ["odom", "mocap"])
def test_driving_by_hand_while_the_fleet_is_stopped_is_no_fault(source):
    fleet = under_way(crossing(2, defaults={"pose_source": source}))
    fleet.call("stop")
    fleet.run(1)
    fleet.agents_on_board = False  # so that these commands are not taken for the agent's
    for twist in [(0.1, 1.0, 0.0)] * 60 + [(0.0, 0.0, 0.0)] * 10:
        fleet.bodies[1].obey(twist, fleet.t)
        fleet.run(0.05)
    fleet.call("start")
    assert fleet.run(90, lambda: agrees(fleet))
    assert [fleet.agent(1).status[key] for key in ("outliers", "holds", "stops")] == [0, 0, 0]


def test_an_outlier_before_the_start_does_not_lose_the_origin():
    fleet = Fleet(crossing(2))
    fleet.run(1)
    fleet.bodies[1].flaws.add(fleet.t, false=(2, 2, 1), false_until=fleet.t + 0.2)
    fleet.run(1.5)
    assert fleet.call("start")
    assert fleet.agent(1).status["outliers"] >= 2


def test_a_gap_that_is_only_a_stall_of_the_agent_is_no_fault():
    fleet = under_way(crossing(2))
    fleet.agent(0).stalled_until = fleet.t + 5
    assert fleet.run(90, lambda: agrees(fleet))
    assert fleet.agent(0).status["stops"] == 0
