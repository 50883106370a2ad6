"""Shapes: how they are given, who gets which slot, and how a running fleet changes them."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof import InputError, check, load_scenario, make_scenario, simulate
from agreement_2dof.formation.shapes import assign_slots
from agreement_2dof.protocol.shape import Shape
from support import furnished_floors as floors
from support.scenes import burgers, corridor

POSES = [[0, 0, 0], [1.5, 0, 1], [0, 1.5, 2]]
CORNER = [[0, 0], [1, 0], [0, 2]]
FLEET = (
    "defaults: {robot: turtlebot3_burger}\nagents: {a: {pose: [0, 0, 0]}, b: {pose: [1, 0, 0]}}\n"
)


def sides(places):
    return sorted(abs(a - b) for a, b in itertools.combinations(places, 2))


def at(trace, t):
    return trace.y[np.searchsorted(trace.t, t)] @ [1, 1j]


@pytest.mark.parametrize(
    "formation", [CORNER, {"points": np.multiply(CORNER, 100), "scale": 0.01}, {"file": "f.csv"}]
)
def test_robots_form_any_points(formation, write, monkeypatch):
    monkeypatch.chdir(write("Y;X\n0;0\n0;1,0\n2;0\n", "f.csv").parent)
    trace = simulate(burgers(POSES, formation=formation, duration=20))
    centred = at(trace, 20) - at(trace, 20).mean()
    corner = np.array([0, 1, 2j]) - (1 + 2j) / 3
    np.testing.assert_allclose(centred, corner, atol=0.02)


def test_a_scenario_holds_its_shape_files_points_and_never_overwrites_it(write, agreement):
    shape = write("x,y\n0,0\n0,1\n", "pair.csv")
    path = write(FLEET + "events: [{at: 1, formation: {file: pair.csv, scale: 2}}]")
    scenario = load_scenario(path)
    assert scenario.document["events"][0]["formation"] == {"points": [[0, 0], [0, 1]], "scale": 2}
    assert make_scenario(**scenario.document) == scenario
    assert agreement("simulate", path, "--csv", shape)[0] == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("formation: [[0, 0], [1, 0], [2, 0]]", ":3: formation: there are 3 points for 2 agents"),
        ("formation: {points: []}", "there are 0 points for 2 agents"),
        ("formation: [[0, 0], [0.1, 0]]", "1 and 2 are 0.10 m apart.*0.30 m.*a scale of 2.98 or"),
        (
            "formation: [[1, 1], [1, 1]]",
            r"0.00 m apart, and the bodies need at least 0.30 m. Move one\.$",
        ),
        ("formation: {shape: line, scale: 0.1}", "formation.scale: the slots are 0.06 m apart"),
        ("formation: {shape: line, points: [[0, 0]]}", "exactly one of 'shape', 'points' and"),
        ("formation: {points: [[0, 0], [1, 0]], spacing: 1}", "formation.spacing: .* Give 'scale'"),
        ("formation: {file: none.csv}", "formation.file: there is no file"),
        ("formation: [[0, 0, 0], [1, 0, 0]]", "expected 2 entries, but found 3"),
        (
            "events:\n- {at: 1, formation: [[0, 0]]}",
            r":4: events\[0\].formation: there are 1 points",
        ),
        ("events: [{at: 1, formation: line, goal: [1, 1]}]", "give exactly one of"),
        ("goal: [1, 2, 90]", "a yaw of 90 is over a full turn. Give radians"),
        ("goal: [1]", ":3: goal: expected 2 to 3 entries"),
        (
            "goal: [9, 0]\nsafety: {arena: {x: [-2, 2], y: [-2, 2]}}",
            r":3: goal: \(9, 0\) is outside",
        ),
    ],
)
def test_a_bad_shape_or_goal_is_refused_at_its_place(write, text, words):
    with pytest.raises(InputError, match=words):
        load_scenario(write(FLEET + text))


def test_plants_take_shapes_in_the_plane_and_no_goals():
    with pytest.raises(InputError, match="a shape needs two axes"):
        make_scenario(agents=2, events=[{"at": 1, "formation": "line"}])
    with pytest.raises(InputError, match="a goal is for robots only"):
        make_scenario(agents=2, defaults={"initial": [0, 0]}, goal=[1, 1])
    agents = {f"p{k}": {"initial": pose[:2]} for k, pose in enumerate(POSES)}
    events = [{"at": 40, "formation": CORNER}]
    trace = simulate(
        make_scenario(agents=agents, formation="line", events=events, duration=90, rate=20)
    )
    np.testing.assert_allclose(sides(at(trace, 40)), [1, 1, 2], atol=0.01)
    np.testing.assert_allclose(sides(at(trace, 90)), [1, 2, 5**0.5], atol=0.01)
    assert np.abs(np.diff(trace.y[39 * 20 :], axis=0)).max() < 0.02


def crosses(a, b, c, d):
    """By solving a + s (b − a) = c + t (d − c)."""
    matrix = np.array([[(b - a).real, (c - d).real], [(b - a).imag, (c - d).imag]])
    if abs(np.linalg.det(matrix)) < 1e-6:
        return False
    shares = np.linalg.solve(matrix, [(c - a).real, (c - a).imag])
    return bool(((shares > 1e-3) & (shares < 1 - 1e-3)).all())


@given(st.integers(0, 2**32), st.integers(2, 14), st.sampled_from(["line", "circle", "grid", ""]))
def test_no_two_paths_to_a_new_shape_cross(seed, count, name):
    places, points = np.random.default_rng(seed).uniform(-3, 3, (2, count, 2))
    scenario = make_scenario(agents=count, defaults={"initial": [0, 0]})
    shape = Shape(name) if name else Shape(points=tuple(map(tuple, points)))
    starts = places @ [1, 1j]
    ends = starts.mean() + assign_slots(scenario, shape, places, ())
    assert len(set(ends)) == count
    for i, j in itertools.combinations(range(count), 2):
        assert not crosses(starts[i], ends[i], starts[j], ends[j])


@pytest.mark.slow
@pytest.mark.parametrize("goal", [{}, {"goal": [1.5, 0]}], ids=["protocol", "goal"])
def test_a_robot_that_leaves_or_joins_leaves_no_hole(goal):
    events = [{"at": 15, "remove_agent": "r1"}, {"at": 60, "add_agent": "r1"}]
    keys = {"formation": {"shape": "circle", "spacing": 1.2}, "events": events, "duration": 90}
    trace = simulate(burgers([[1, 1, 0], [2, 1, 0], [1, -1, 0], [2, -1, 0]], **keys, **goal))
    whole = [1.2] * 4 + [1.2 * 2**0.5] * 2
    np.testing.assert_allclose(sides(at(trace, 15)), whole, atol=0.05)
    np.testing.assert_allclose(sides(np.delete(at(trace, 60), 1)), [1.2] * 3, atol=0.05)
    assert not trace.u[16 * 20 : 60 * 20, 1].any()
    assert not trace.u[55 * 20 : 60 * 20].any()
    np.testing.assert_allclose(sides(at(trace, 90)), whole, atol=0.05)
    assert trace.least_gap > 0


@pytest.mark.slow
def test_blind_robots_come_to_rest_beside_one_that_has_left_from_among_them():
    poses = [[1.3 * (k % 3), 1.3 * (k // 3), k] for k in range(6)]
    events = [{"at": 18, "remove_agent": "r1"}]
    trace = simulate(burgers(poses, formation="grid", events=events, duration=50))
    assert not trace.u[-100:].any()
    assert trace.disagreement[-1] < 0.05


@pytest.mark.slow
@pytest.mark.parametrize(
    "poses",
    [
        [[1.2, -0.2, 2.2], [0.3, 1.2, 2.5], [-1.1, 0.5, -2.8], [-0.9, -0.8, -0.4], [0.6, -1, -0.1]],
        [
            [1.2, 0.2, -2.7],
            [0.6, 1, -2.7],
            [-0.5, 1.1, 3],
            [-1.2, 0.3, 0.9],
            [-0.7, -1, -1.6],
            [0.5, -1.1, -0.4],
        ],
        [[1.2, 0.2, 0.1], [0.6, 1.0, 0.6], [-1.1, 0.5, -1.0], [-0.8, -0.9, 0.7], [0.3, -1.2, 1.4]],
    ],
    ids=["would creep", "would turn to and fro", "would turn while parked"],
)
def test_a_robot_that_an_absent_one_keeps_from_its_slot_comes_to_rest_beside_it(poses):
    events = [{"at": 20, "remove_agent": "r4"}]
    trace = simulate(burgers(poses, formation="line", events=events, duration=65))
    assert not trace.u[-100:].any()
    assert trace.disagreement[-1] < 0.1
    assert trace.least_gap > 0


def test_a_robot_that_leaves_a_march_stands_and_the_rest_keep_their_shape_beside_it():
    events = [{"at": 5, "remove_agent": "r1"}]
    poses = [[0, 0, 0], [1, 0, 0], [0, 1, 0]]
    keys = {"formation": [pose[:2] for pose in poses], "goal": [2, 0], "events": events}
    trace = simulate(burgers(poses, duration=35, **keys))
    assert not trace.u[6 * 20 :, 1].any()
    assert not trace.u[-100:].any()
    assert min(abs(sides(np.delete(at(trace, 35), 1))[0] - side) for side in (1, 2**0.5)) < 0.05


def test_a_shape_with_no_room_in_the_arena_is_refused_but_judged_at_a_goal_of_its_time():
    keys = {"safety": {"arena": {"x": [-1, 3], "y": [-1, 3]}}, "duration": 2}
    wide = [{"at": 1, "formation": {"shape": "line", "spacing": 3}}]
    assert (
        "needs 6.35 m, and the arena has 4 m"
        in check(burgers(POSES, events=wide, **keys)).reasons[0]
    )
    both = [{"at": 1, "goal": [2.3, 2]}, {"at": 1, "formation": "cluster"}]
    line = {"shape": "line", "spacing": 1.2}
    assert not check(burgers(POSES, formation=line, events=both[:1], **keys)).agrees
    for events in (both, both[::-1]):
        assert check(burgers(POSES, formation=line, events=events, **keys)).agrees


def test_an_agent_that_joins_a_shape_with_no_point_to_spare_is_told_of():
    events = [{"at": 1, "add_agent": "r2"}]
    trace = simulate(burgers(POSES, formation=[[0, 0], [1, 0]], events=events, duration=25))
    assert (1, "the shape has 2 points for 3 agents, so it is a cluster") in trace.events
    assert np.ptp(sides(at(trace, 25))) < 0.03


@pytest.mark.slow
def test_on_a_map_a_new_shape_finds_its_own_room(tmp_path):
    plan, events = (
        corridor(tmp_path, 0.8),
        [{"at": 12, "formation": {"shape": "grid", "spacing": 1}}],
    )
    poses = [[3.4 + 0.6 * k, 2, 0] for k in range(4)]
    scenario = burgers(poses, map=plan.path, formation="line", events=events, duration=70)
    trace = simulate(scenario)
    np.testing.assert_allclose(sides(at(trace, 70)), [1] * 4 + [2**0.5] * 2, atol=0.05)
    assert floors.least_gap(scenario, trace.t, trace.y @ [1, 1j], plan) > 0
