"""Robots offline: limits, formations and collision avoidance."""

import itertools

import numpy as np
import pytest

from agreement_2dof import load_scenario, make_scenario, simulate
from support import outcomes
from support.random_floors import clearance_of, finish_time, random_floor


def burgers(agents, **keys):
    return make_scenario(
        agents=agents, defaults={"robot": "turtlebot3_burger"}, **{"duration": 60, **keys}
    )


@pytest.mark.slow
def test_five_burgers_gather_and_rest():
    trace = simulate(load_scenario("rendezvous"))
    outcomes.assert_burgers_gathered(trace.y)
    assert finish_time(trace) is not None


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_random_starts_finish_with_no_contact(seed):
    trace = simulate(random_floor(seed, duration=120))
    assert clearance_of(trace) > 0
    assert finish_time(trace) is not None


def test_each_profile_keeps_its_limits():
    scenario = load_scenario("formation", duration=30)
    u = simulate(scenario).u
    speed, change = np.hypot(u[..., 0], u[..., 2]), np.diff(u, axis=0, prepend=0) * scenario.rate
    used = speed.max(axis=0) / [0.21, 0.26, 0.306, 0.5, 0.5]
    assert ((used > 0.99) & (used < 1 + 1e-9)).all()
    assert (np.abs(u[..., 1]).max(axis=0) <= np.array([2.84, 1.82, 1.9, 4.0, 0]) + 1e-9).all()
    assert (
        np.hypot(change[..., 0], change[..., 2]).max(axis=0)
        <= np.array([0.5, 0.5, 0.5, 1, 1]) + 1e-9
    ).all()
    assert np.abs(change[..., 1]).max() <= 6 + 1e-9
    assert u[:, 2, 0].min() >= 0  # the TurtleBot 4 never backs up


def test_a_long_saturated_drive_ends_with_no_overshoot():
    trace = simulate(burgers({"a": {"pose": [0, 0, 0], "leader": [8, 0]}}))
    assert trace.y[:, 0, 0].max() < 8.02
    np.testing.assert_allclose(trace.y[-1, 0], [8, 0], atol=0.011)


def test_a_steady_push_is_rejected():
    push = [{"agent": "a", "step": [0.05, 0]}]
    trace = simulate(burgers({"a": {"pose": [0, 0, 0], "leader": [1, 0]}}, disturbances=push))
    assert np.abs(trace.y[trace.t > 30, 0] - [1, 0]).max() < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    "links", [{}, {"delay": 0.8, "jitter": 0.2, "loss": 0.5}], ids=["fresh", "stale"]
)
@pytest.mark.parametrize("profile", ["turtlebot3_burger", "create3", "holonomic"])
def test_robots_that_meet_head_on_pass_each_other(profile, links):
    own = {"robot": profile, "wheel_bias": 0}
    agents = {
        "a": {"pose": [-1.5, 0, 0], "offset": [1, 0], **own},
        "b": {"pose": [1.5, 0, np.pi], "offset": [-1, 0], **own},
    }
    trace = simulate(burgers(agents, links=links, duration=90))
    assert clearance_of(trace) > 0
    assert trace.disagreement[-1] < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("fault", [{"loss": 1}, {"delay": 20}, {"loss": 0.97}])
def test_a_fault_on_the_link_between_two_robots_does_not_blind_them_to_each_other(fault):
    agents = {
        "west": {"pose": [-2, 0, 0], "offset": [1, 0]},
        "east": {"pose": [2, 0, np.pi], "offset": [-1, 0]},
        "between": {"pose": [0, 3, 0], "offset": [0, 3]},
    }
    trace = simulate(burgers(agents, links={"each": [{"edge": ["west", "east"], **fault}]}))
    assert clearance_of(trace) > 0
    assert trace.y[-1, 0, 0] > trace.y[-1, 1, 0]


@pytest.mark.slow
def test_a_stopped_robot_that_is_no_neighbour_is_driven_round():
    agents = {
        "a": {"pose": [0, 0, 0], "leader": [4, 0]},
        "wreck": {"pose": [2, 0, 0], "leader": True},
    }
    trace = simulate(burgers(agents, graph={"edges": []}, links={"loss": 1}))
    assert clearance_of(trace) > 0
    np.testing.assert_allclose(trace.y[-1, 0], [4, 0], atol=0.02)


def test_a_goal_beyond_the_arena_stops_at_its_wall():
    safety = {"arena": {"x": [-1, 2], "y": [-1, 1]}}
    trace = simulate(
        burgers({"a": {"pose": [0, 0, 0], "leader": [9, 3]}}, safety=safety, duration=40)
    )
    assert trace.y[:, 0, 0].max() > 1.6
    assert (np.abs(trace.y[:, 0] - [0.5, 0]) < np.array([1.5, 1]) - 0.124).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "extent"), [("line", [4, 0]), ("grid", [2, 1]), ("circle", [1.539, 1.618])]
)
def test_named_shapes_are_reached_by_the_shortest_assignment(shape, extent):
    trace = simulate(load_scenario("rendezvous", formation={"shape": shape, "spacing": 1}))
    np.testing.assert_allclose(np.ptp(trace.y[-1], axis=0), extent, atol=0.03)
    start = trace.y[0] - trace.y[0].mean(axis=0)
    costs = [
        ((start - trace.offsets[list(order)]) ** 2).sum()
        for order in itertools.permutations(range(5))
    ]
    assert costs[0] == pytest.approx(min(costs))


@pytest.mark.slow
def test_a_formation_against_a_wall_comes_to_rest():
    agents = {name: {"pose": [0.3, y, 0]} for name, y in zip("abc", (0.3, 1, 1.7), strict=True)}
    keys = {
        "formation": {"shape": "line", "spacing": 0.8},
        "safety": {"arena": {"x": [0, 3], "y": [0, 3]}},
    }
    trace = simulate(burgers(agents, **keys))
    # The robots arrive in about 15 s. The one at the wall must not then turn to and fro.
    assert finish_time(trace) < 30
    assert trace.least_gap == pytest.approx(clearance_of(trace))


@pytest.mark.slow
@pytest.mark.parametrize("bias", [0.02, 0.1])
def test_a_robot_whose_centre_swings_does_not_circle_its_goal_for_ever(bias):
    own = {
        "robot": "jackal",
        "pose": [0, 0, 0],
        "leader": [0, -0.002 * bias / 0.02],
        "wheel_bias": bias,
    }
    for side in (1, -1):
        own["leader"][1] *= side
        trace = simulate(burgers({"a": own}, safety={"tolerance": 0.0005}, duration=90))
        assert trace.u[0].any()
        assert not trace.u[-200:].any()
