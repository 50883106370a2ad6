"""The simulator's scans and contacts, against other geometry."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof import read_trace, simulate
from agreement_2dof.recording.contacts import measure_clearance
from agreement_2dof.recording.files import Recorder
from agreement_2dof.report.background import lidar_returns
from agreement_2dof.simulation.lidars import Lidars
from support import rays
from support.furnished_floors import least_gap, obstacle_distance, random_obstacles
from support.scenes import burgers, two_rooms

WALLS = [
    [0, 0, 8, 0.1],
    [0, 3.9, 8, 4],
    [0, 0, 0.1, 4],
    [7.9, 0, 8, 4],
    [3.95, 0, 4.05, 1.55],
    [3.95, 2.45, 4.05, 4],
]


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    return two_rooms(tmp_path_factory.mktemp("plan"))


@given(seed=st.integers(0, 10**6), view=st.sampled_from([2 * np.pi, 4.0]))
def test_a_scan_shows_walls_obstacles_and_masts(plan, seed, view):
    random = np.random.default_rng(seed)
    poses = np.c_[
        random.uniform(1, 3, 2) + np.array([0, 3.5]),
        random.uniform(1, 3, 2),
        random.uniform(-3, 3, 2),
    ]
    places = poses[:, :2] @ [1, 1j]
    things = [
        each for each in random_obstacles(random, 5) if obstacle_distance(each, places[0]) > 0.2
    ]
    lidar = {"noise": 0, "field_of_view": view, "beams": 181, "range": [0.05, 6]}
    defaults = {"robot": "turtlebot4", "simulated_robot": {"lidar": lidar}}
    scenario = burgers(poses.tolist(), defaults, map=plan.path, obstacles=things)
    scan, _ = Lidars(scenario).scans(places, poses[:, 2], 0.0)
    own, other = places - 0.04 * np.exp(1j * poses[:, 2])
    things += [{"box": box} for box in WALLS] + [{"circle": [other.real, other.imag, 0.035]}]
    angles = scan.angle_min + scan.angle_increment * np.arange(181)
    expected = rays.ranges((own.real, own.imag, poses[0, 2] + 1.5708), angles, things)
    np.testing.assert_allclose(scan.ranges, np.where(expected < 6, expected, np.inf), atol=1e-4)
    assert angles[0] == pytest.approx(-view / 2)


def test_scans_come_at_their_rate():
    scenario = burgers([[0, 0, 0]], {"simulated_robot": {"lidar": {"rate": 7.4}}})
    lidars = Lidars(scenario)
    sent = [lidars.scans(np.zeros(1, complex), np.zeros(1), None)[0] for _ in range(200)]
    assert sum(scan is not None for scan in sent) in (74, 75)


@given(seed=st.integers(0, 10**6))
def test_the_least_gap_counts_walls_and_obstacles_that_move(plan, seed):
    random = np.random.default_rng(seed)
    things = [{"circle": [1, 1, 0.2], "velocity": [0.3, 0.1]}, {"box": [6, 1, 6.5, 3]}]
    scenario, t = burgers([[2, 2, 0]], map=plan.path, obstacles=things), np.arange(3.0)
    places = random.uniform(0.2, 3.8, (3, 1, 2)) * [1.5, 1]
    expected = least_gap(scenario, t, places @ [1, 1j], plan)
    found = measure_clearance(scenario, t, places)
    assert max(found.least_gap, -0.1) == pytest.approx(max(expected, -0.1), abs=0.003)
    assert bool(found.contacts) == (found.least_gap < 0)


def test_the_returns_that_are_drawn_lie_on_what_stands_still(plan):
    post, walker = {"circle": [2, 2, 0.2]}, {"circle": [1, 3, 0.2], "velocity": [0.5, 0]}
    trace = simulate(
        burgers([[1, 1, 0], [3, 1, 3]], map=plan.path, obstacles=[post, walker], duration=3)
    )
    points, _ = lidar_returns(trace)
    on_the_post = np.abs(obstacle_distance(post, points)) < 1e-3
    assert on_the_post.sum() > 5
    assert plan.distance(points[~on_the_post]).max() < 1e-3


@pytest.mark.parametrize("real", [False, True])
def test_a_recording_of_real_robots_has_no_simulated_obstacle(tmp_path, real):
    scenario = burgers([[0, 0, 0]], obstacles=[{"circle": [0, 0, 1]}])
    recorder = Recorder(tmp_path / "run.csv", scenario, real=real)
    recorder.write(np.zeros(1), np.zeros((1, 1, 2)), np.zeros((1, 1, 3)), np.zeros((1, 1)))
    recorder.close()
    assert bool(read_trace(tmp_path / "run.csv").contacts) != real


@given(seed=st.integers(0, 10**6))
def test_a_scan_in_a_crowd_shows_the_nearest_mast_on_each_beam(seed):
    random = np.random.default_rng(seed)
    cells = random.permutation(49)[:12]
    positions = 0.8 * (cells % 7 + 1j * (cells // 7)) + random.uniform(0, 0.3, (12, 2)) @ [1, 1j]
    yaws = random.uniform(-3, 3, 12)
    defaults = {"simulated_robot": {"lidar": {"noise": 0, "range": [0.05, 3], "no_return": "inf"}}}
    scenario = burgers(np.c_[positions.real, positions.imag, yaws].tolist(), defaults)
    scan = Lidars(scenario).scans(positions, yaws, 0.0)[0]
    x, y, mount_yaw = scenario.robots[0].scan_pose
    own, *others = positions + complex(x, y) * np.exp(1j * yaws)
    masts = [{"circle": [mast.real, mast.imag, 0.035]} for mast in others]
    angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
    expected = rays.ranges((own.real, own.imag, yaws[0] + mount_yaw), angles, masts)
    np.testing.assert_allclose(scan.ranges, np.where(expected < 3, expected, np.inf), atol=1e-4)
