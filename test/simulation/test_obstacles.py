"""Robots with lidars and no map."""

import numpy as np
import pytest

from agreement_2dof import check, simulate
from support.furnished_floors import among_obstacles, obstacle_distance, run
from support.scenes import FACING, burgers

BIN = [{"circle": [0, 0, 0.2]}]
CLUTTER = [{"box": [-1.5, -0.5, -1, 0.7]}, {"circle": [1.5, 0.3, 0.15]}, {"circle": [0, 1.8, 0.03]}]
PEN = [
    {"box": box} for box in ([-1, -1, 1, -0.9], [-1, 0.9, 1, 1], [-1, -1, -0.9, 1], [0.9, -1, 1, 1])
]


def met(scenario):
    outcome = run(scenario)
    assert outcome.failure is None
    assert outcome.least_gap > 0.04
    return outcome


def lidar(**keys):
    return {"simulated_robot": {"lidar": keys}}


def test_blind_robots_drive_through_a_bin_and_that_is_a_contact(agreement, write):
    scenario = burgers(FACING, {"scan": "none"}, {1: {"leader": True}}, obstacles=BIN, duration=20)
    (contact,) = simulate(scenario).contacts
    assert contact.agents == ("r0", "obstacle 1")
    assert contact.gap == pytest.approx(-0.324, abs=0.05)
    assert "will not see the obstacles" in check(scenario).reasons[0]
    status, _, said = agreement("simulate", write(str(scenario.document)))
    assert (status, "contact: r0 and obstacle 1" in said) == (1, True)


@pytest.mark.slow
def test_lidars_change_nothing_on_an_open_floor():
    poses = [[-2, 0, 0], [2, 0, 1], [0, 2, 2]]
    blind, sighted = (
        simulate(burgers(poses, {"scan": scan}, duration=20)) for scan in ("auto", "required")
    )
    assert blind.scenario.simulated_robots[0].lidar is None
    np.testing.assert_allclose(sighted.y, blind.y, atol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    "obstacles",
    [BIN, [{"box": [-0.05, -1.5, 0.05, 1.5]}], [{"box": [-1, -1, 1, 1]}]],
    ids=["bin", "wall", "crate"],
)
def test_two_robots_meet_beside_what_stands_between_them(obstacles):
    outcome = met(burgers(FACING, obstacles=obstacles))
    assert outcome.error < 0.05
    assert obstacle_distance(obstacles[0], np.linspace(*outcome.places[-1], 50)).min() > 0.05


@pytest.mark.slow
def test_a_ring_does_not_wind_round_a_pillar():
    poses = [[2 * np.cos(angle), 2 * np.sin(angle), 0] for angle in np.arange(6) * np.pi / 3]
    assert (
        met(burgers(poses, obstacles=[{"circle": [0, 0, 0.8]}], graph={"shape": "ring"})).error
        < 0.05
    )


@pytest.mark.slow
def test_a_leader_gets_out_of_a_cul_de_sac():
    walls = [
        {"box": box} for box in ([0, -1.5, 0.1, 1.5], [-1.5, 1.4, 0, 1.5], [-1.5, -1.5, 0, -1.4])
    ]
    outcome = met(burgers([[-1, 0, 0]], own={0: {"leader": [2, 0]}}, obstacles=walls))
    assert outcome.places[-1, 0] == pytest.approx(2, abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("thing", [{"circle": [2, 0, 0.25]}, {"box": [1.3, -0.7, 2.7, 0.7]}])
def test_a_slot_that_is_taken_moves_and_the_robot_says_so(thing):
    own = {0: {"leader": True, "offset": [0, 0]}, 1: {"offset": [2, 0]}}
    outcome = met(burgers([[0, 0, 0], [5, 0, 3]], own=own, obstacles=[thing]))
    assert outcome.places[-1, 0] == 0
    assert obstacle_distance(thing, outcome.places[-1, 1]) < 0.4
    assert "from its slot, which is taken" in outcome.events[-1][1]


@pytest.mark.slow
@pytest.mark.parametrize(("start", "speed"), [(-4.5, 0.5), (-5, 0.5), (-9, 1.0)])
def test_a_robot_waits_for_someone_who_crosses_its_way(start, speed):
    walker = {"circle": [0, start, 0.25], "velocity": [0, speed]}
    keys = {"own": {0: {"leader": [2, 0]}}, "obstacles": [walker], "duration": 35}
    assert simulate(burgers(FACING[:1], {"scan": "none"}, **keys)).contacts
    outcome = met(burgers(FACING[:1], **keys))
    crossed = outcome.t[np.argmax(outcome.places[:, 0].real > 0)]
    assert start + speed * crossed > 0.4
    assert np.abs(outcome.places.imag).max() < 0.2


@pytest.mark.slow
def test_a_formation_lets_someone_walk_through_and_forms_again():
    walker = {"circle": [0, -11, 0.25], "velocity": [0, 0.5]}
    assert met(burgers([*FACING, [0, 2, 1]], obstacles=[walker], duration=55)).error < 0.05


@pytest.mark.slow
def test_a_robot_that_is_shut_in_stops_and_says_that_it_is_blocked():
    trace = simulate(burgers([[0, 0, 0], [4, 0, 3], [4, 1, 3]], obstacles=PEN, duration=30))
    assert list(trace.stopped) == ["r0"]
    assert "it is blocked: it finds no way" in trace.stopped["r0"]
    assert not trace.u[-200:].any()
    assert trace.least_gap > 0.04


@pytest.mark.slow
def test_a_blocked_robot_goes_on_once_the_way_is_open():
    gate = {"box": [0.9, -1.2, 1, 20], "velocity": [0, 0.05]}
    keys = {"own": {0: {"leader": [3, 0]}}, "obstacles": [*PEN[:3], gate], "duration": 80}
    trace = simulate(burgers([[0, 0, 0]], **keys))
    assert [text.split(":")[0] for _, text in trace.events] == ["r0 is blocked", "r0 resumes"]
    np.testing.assert_allclose(trace.y[-1, 0], [3, 0], atol=0.03)
    assert (trace.stopped, trace.contacts) == ({}, [])


@pytest.mark.slow
def test_robots_whose_odometry_drifts_touch_only_if_they_are_blind():
    poses, drift = [[-3, 0, 0], [3, 0, 3.14]], {"simulated_robot": {"drift": [-0.08, 0]}}
    assert simulate(burgers(poses, drift, duration=30)).contacts
    trace = simulate(burgers(poses, {**drift, "scan": "required"}, duration=45))
    assert trace.least_gap > 0.04
    assert not trace.u[-100:].any()


@pytest.mark.slow
@pytest.mark.parametrize(
    "defaults",
    [
        lidar(range=[0.45, 8], no_return="zero"),
        lidar(beams=36, no_return="nan"),
        lidar(noise=0.02),
        {"robot": "turtlebot4", **lidar(beams=720, rate=7.4, range=[0.15, 12])},
        {"robot": "jackal"},
        {"latency": 0.8},
        {
            "simulated_robot": {
                "glitches": [{"kind": "scan_gap", "at": 1, "duration": 0.2, "every": 1}]
            }
        },
    ],
    ids=["minimum range", "few beams", "noise", "turned", "fast", "late", "skipped scans"],
)
def test_other_lidars_and_robots(defaults):
    outcome = met(burgers([[-3, 0, 3], [3, 0, 0], [0, 3, 1]], defaults, obstacles=CLUTTER))
    assert not any("holds" in text for _, text in outcome.events)


@pytest.mark.slow
@pytest.mark.parametrize("robot", ["turtlebot3_burger", "holonomic"])
def test_a_robot_that_sees_only_ahead_never_drives_another_way(robot):
    poses, behind = [[-3, 0, 3.14], [3, 0, 0]], [{"circle": [-2.4, 0, 0.2]}]
    all_round = simulate(burgers(poses, {"robot": robot}, obstacles=behind, duration=3))
    assert all_round.u[:, :, 0].min() < 0
    trace = simulate(
        burgers(poses, {"robot": robot, **lidar(field_of_view=3)}, obstacles=behind, duration=40)
    )
    assert trace.u[:, :, 0].min() >= 0
    assert not trace.u[:, :, 2].any()
    assert trace.least_gap > 0.04
    assert trace.disagreement[-1] < 0.05


def test_a_silent_lidar_holds_its_robot_until_it_is_back():
    gap = {"simulated_robot": {"glitches": [{"kind": "scan_gap", "at": 2, "duration": 3}]}}
    trace = simulate(burgers(FACING, own={0: gap}, obstacles=[], duration=25))
    assert [text.split(" on ")[0] for _, text in trace.events] == [
        "r0 holds: its scan is stale",
        "r0 resumes",
    ]
    assert not trace.u[(trace.t > 2.65) & (trace.t < 5), 0].any()
    assert trace.disagreement[-1] < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 4, 6, 20])
def test_random_floors_with_obstacles(seed):
    met(among_obstacles(seed))
