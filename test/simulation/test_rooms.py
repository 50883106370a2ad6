"""Robots on a map."""

import numpy as np
import pytest
import yaml
from PIL import Image

from agreement_2dof import check, load_scenario, simulate
from support.furnished_floors import Plan, furnished_floor, least_time, run, save_plan
from support.scenes import APART, burgers, corridor, two_rooms


def met(plan, poses, defaults=None, own=None, **keys):
    scenario = burgers(poses, defaults, own, map=plan.path, **keys)
    assert check(scenario).agrees
    outcome = run(scenario, plan)
    assert outcome.failure is None
    assert outcome.least_gap > 0.04
    return outcome


def in_one_room(places):
    return len(set(places.real < 4)) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"defaults": {"scan": "none"}},
        {"own": {0: {"scan": "none"}, 3: {"robot": "turtlebot4"}}},
        {"graph": {"shape": "path"}, "links": {"delay": 0.2, "jitter": 0.1, "loss": 0.3}},
        {"graph": {"shape": "path", "directed": True}},
        {"graph": {"range": 5}},
        {"protocol": {"type": "classic"}},
        {"noise": {"intensity": 1e-3}},
        {"formation": "grid"},
        {"defaults": {"pose_source": "mocap", "simulated_robot": {"pose_noise": [0.01, 0.035]}}},
    ],
    ids=str,
)
def test_robots_from_two_rooms_meet_in_one(tmp_path, keys):
    outcome = met(two_rooms(tmp_path), APART, **keys)
    assert in_one_room(outcome.places[-1])


@pytest.mark.slow
def test_a_tie_between_two_rooms_is_broken_alike_for_all(tmp_path):
    mirrored = [[2, 0.8, 0], [6, 0.8, np.pi], [6, 3.2, np.pi], [2, 3.2, 0]]
    outcome = met(two_rooms(tmp_path), mirrored, graph={"shape": "ring"})
    assert outcome.error < 0.05
    assert in_one_room(outcome.places[-1])


@pytest.mark.slow
def test_eight_robots_take_turns_at_one_door(tmp_path):
    crowd = [[x, y, 0] for x in (2.4, 3.2) for y in (0.8, 1.6, 2.4, 3.2)]
    outcome = met(two_rooms(tmp_path), [*crowd, [6.8, 2, 0]], own={8: {"leader": True}})
    assert (outcome.places[-1].real > 4).all()


@pytest.mark.slow
def test_jackals_get_through_a_door_with_eleven_centimetres_to_each_side(tmp_path):
    met(two_rooms(tmp_path), [[1, 1, 0], [1, 3, 0], [7, 3, 3]], {"robot": "jackal"})


@pytest.mark.slow
@pytest.mark.parametrize("defaults", [{}, {"scan": "none"}, {"robot": "turtlebot4"}], ids=str)
def test_of_two_robots_in_a_corridor_one_backs_out(tmp_path, defaults):
    own = {0: {"offset": [3.5, 0]}, 1: {"offset": [-3.5, 0]}}
    outcome = met(corridor(tmp_path, 0.7), [[1.5, 2, 0], [8.5, 2, 3]], defaults, own)
    x = outcome.places.real
    assert ((x > 3.5) & (x < 6.5)).all(axis=1).any()
    np.testing.assert_allclose(outcome.places[-1], [8.5 + 2j, 1.5 + 2j], atol=0.05)


@pytest.mark.slow
def test_a_robot_comes_out_of_a_dead_end_to_let_another_in_behind_it(tmp_path):
    own = {0: {"offset": [6, 2]}, 1: {"offset": [4.5, 2]}, 2: {"leader": True, "offset": [1, 3]}}
    outcome = met(corridor(tmp_path, 0.6, 7), [[1, 2, 0], [4.5, 2, 3], [1, 3, 0]], own=own)
    np.testing.assert_allclose(outcome.places[-1], [6 + 2j, 4.5 + 2j, 1 + 3j], atol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("by_a_robot", [False, True])
def test_a_door_that_is_shut_is_left_for_another(tmp_path, by_a_robot):
    walls = [(3.95, 0, 4.05, 1.5), (3.95, 2.2, 4.05, 4.8), (3.95, 5.7, 4.05, 6)]
    plan, poses = Plan(save_plan(tmp_path, (8, 6), walls)), [[1, 2, 0], [7, 2, 3]]
    keys = {"obstacles": [{"box": [3.9, 1.5, 4.1, 2.2]}]}
    if by_a_robot:
        poses, keys = [*poses, [4, 1.85, 0]], {"events": [{"at": 0, "remove_agent": "r2"}]}
    outcome = run(burgers(poses, own={1: {"leader": True}}, map=plan.path, **keys), plan)
    assert outcome.least_gap > 0.04
    assert outcome.places[:, 0].imag.max() > 4.8
    assert abs(outcome.places[-1, 0] - (7 + 2j)) < 0.7


@pytest.mark.slow
def test_unknown_cells_are_kept_off_though_no_lidar_sees_them(tmp_path):
    path = save_plan(tmp_path, (8, 4), [])
    greys = np.array(Image.open(path.with_suffix(".pgm")))
    greys[25:-2, 60:100] = 205
    Image.fromarray(greys).save(path.with_suffix(".pgm"))
    outcome = met(Plan(path), [[1, 1, 0], [7, 1, 3]], own={1: {"leader": True}})
    assert outcome.places[:, 0].imag.max() > 2.9


@pytest.mark.slow
def test_a_turned_map_gives_the_same_meeting_turned(tmp_path):
    plan, turn = two_rooms(tmp_path), np.exp(1j)
    keys = yaml.safe_load(plan.path.read_text())
    (tmp_path / "turned.yaml").write_text(yaml.safe_dump({**keys, "origin": [2, 3, 1]}))
    starts = 2 + 3j + turn * (np.array(APART)[:, :2] @ [1, 1j])
    trace = simulate(
        burgers([[z.real, z.imag, 0] for z in starts], map=tmp_path / "turned.yaml", duration=40)
    )
    upright = (trace.y @ [1, 1j] - (2 + 3j)) / turn
    assert plan.distance(upright).min() > 0.124 + 0.04
    assert in_one_room(upright[-1])
    assert trace.disagreement[-1] < 0.05


@pytest.mark.slow
def test_a_formation_with_no_room_meets_with_slots_moved(tmp_path):
    pillars = [(x, y, x + 0.3, y + 0.3) for x in (1, 2.1, 3.2) for y in (1, 2.1)]
    plan = Plan(save_plan(tmp_path, (4.5, 3.4), pillars))
    poses = [[x, y, 0] for x in (0.5, 1.7, 2.8, 4) for y in (0.5, 2.9)]
    assert "some slots will move" in check(burgers(poses, map=plan.path)).reasons[0]
    assert any("from its slot" in text for _, text in met(plan, poses).events)


@pytest.mark.slow
def test_random_rooms_take_under_twice_the_least_time(tmp_path):
    ratios = []
    for seed in (7, 9, 11, 19, 25):
        scenario, plan = furnished_floor(seed, tmp_path)
        outcome = run(scenario, plan)
        assert (outcome.failure, outcome.least_gap > 0.04) == (None, True)
        ratios.append(outcome.met / least_time(scenario, plan))
    assert 1 < np.median(ratios) < 2


@pytest.mark.slow
def test_the_shipped_office():
    trace = simulate(load_scenario("office"))
    assert (trace.contacts, trace.stopped) == ([], {})
    assert trace.disagreement[-1] < 0.05
    assert not trace.u[-1].any()
