"""What `check` says of robots on a map."""

import pytest

from agreement_2dof import check, simulate
from support.scenes import APART, burgers, two_rooms


@pytest.mark.parametrize(
    ("pose", "reason"),
    [
        ([4, 1, 0], "r2 stands at (4, 1), in a wall"),
        ([3.9, 1, 0], "r2 stands at (3.9, 1), 0.05 m from a wall"),
        ([20, 1, 0], "r2 stands at (20, 1), where the map is unknown, or off it"),
    ],
)
def test_a_robot_in_a_wall_is_named(tmp_path, pose, reason):
    verdict = check(burgers([*APART[:2], pose], map=two_rooms(tmp_path).path))
    assert not verdict.agrees
    assert [text[: len(reason)] for text in verdict.reasons] == [reason]


@pytest.mark.slow
def test_a_robot_close_to_a_wall_is_fine_and_gets_away(tmp_path):
    scenario = burgers([[3.81, 1, 0], [1, 3, 0]], map=two_rooms(tmp_path).path, duration=20)
    assert check(scenario).agrees
    trace = simulate(scenario)
    assert (trace.contacts, trace.disagreement[-1] < 0.05) == ([], True)


@pytest.mark.parametrize(("door", "agrees"), [(0.0, False), (0.3, False), (0.5, True)])
def test_a_robot_behind_too_narrow_a_door_is_named(tmp_path, door, agrees):
    verdict = check(burgers([[7, 1, 0], *APART[:2]], map=two_rooms(tmp_path, door).path))
    assert verdict.agrees == agrees
    assert [text.split(":")[0] for text in verdict.reasons] == ["r0 cannot reach the others"] * (
        not agrees
    )


@pytest.mark.slow
def test_small_robots_go_to_a_wide_one_that_cannot_leave_its_room(tmp_path):
    own = {3: {"robot": "jackal"}}
    scenario = burgers(
        [*APART[:3], [7, 3, 3]], own=own, map=two_rooms(tmp_path, 0.6).path, duration=60
    )
    assert check(scenario).agrees
    trace = simulate(scenario)
    assert (trace.y[-1, :, 0] > 4).all()
    assert (trace.contacts, trace.disagreement[-1] < 0.05) == ([], True)


def test_a_formation_that_fits_nowhere(tmp_path):
    formation = {"shape": "circle", "spacing": 6}
    verdict = check(burgers(APART, map=two_rooms(tmp_path).path, formation=formation))
    assert not verdict.agrees
    assert "has room for the formation" in verdict.reasons[0]


def test_a_leaders_goal_has_to_be_reachable(tmp_path):
    path = two_rooms(tmp_path, 0).path
    assert check(burgers(APART[:2], own={0: {"leader": [3, 2]}}, map=path)).agrees
    verdict = check(burgers(APART[:2], own={0: {"leader": [6, 2]}}, map=path))
    assert verdict.reasons == ["r0 leads to (6, 2), which it cannot reach on the map. Move that."]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_robots_with_no_pose_are_simulated_from_where_they_can_meet(tmp_path, seed):
    keys = {"agents": 4, "map": two_rooms(tmp_path, 0).path, "seed": seed, "duration": 20}
    scenario = burgers([], {"pose_source": "amcl"}, **keys)
    assert check(scenario).agrees
    assert len(set(scenario.initial[:, 0] < 4)) == 1
    assert simulate(scenario).contacts == []
