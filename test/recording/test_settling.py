"""A run's settling time, where the first disagreement is no measure of it."""

import json

import numpy as np
import pytest

from agreement_2dof import make_scenario, simulate

LAG = {"network_filter": {"num": [1], "den": [1, 1]}}
TIMES = np.linspace(0, 20, 20001)


def settles(error):
    return pytest.approx(TIMES[error > 0.02 * error.max()][-1], abs=0.05)


def run(agents, **keys):
    return simulate(make_scenario(agents=agents, duration=20, **{"protocol": LAG, **keys}))


@pytest.mark.parametrize("start", [0, 1e-6, 100])
def test_a_fleet_that_starts_together_settles_on_its_leaders_step(start):
    trace = run(
        {"a": {"initial": start, "leader": [round(start) + 1]}, "b": {"initial": round(start)}}
    )
    assert trace.settling_time == settles((1 + TIMES) * np.exp(-TIMES))


def test_the_command_gives_that_time(agreement, write):
    path = write("agents: {a: {initial: 0, leader: [1]}, b: {initial: 0}}\nduration: 200")
    assert 20 < json.loads(agreement("simulate", path, "--json")[1])["settling_time"] < 60
    assert "not yet within 2%" in agreement("simulate", path, "--duration", 10)[1]


def test_followers_settle_at_their_places_between_several_leaders():
    agents = {"a": {"leader": True}, "b": {}, "c": {"leader": [4]}}
    edges = [["a", "b"], ["b", "c", 3]]
    trace = run(agents, defaults={"initial": 0}, graph={"edges": edges})
    assert trace.y[-1, :, 0] == pytest.approx([0, 3, 4], abs=1e-4)
    assert trace.settling_time == settles(np.maximum(4, 3 * (1 + TIMES)) * np.exp(-TIMES))
    cut_off = run({**agents, "d": {}}, defaults={"initial": 0}, graph={"edges": edges})
    assert cut_off.settling_time is None


@pytest.mark.parametrize("apart", [0, 1e-7])
def test_a_push_that_parts_a_fleet_sets_the_band(apart):
    # The push moves a by G = s/(s + 1)², and the pair's difference by G/(1 + T).
    controller = {"num": [-2, -1], "den": [1, 0]}
    agents = {"a": {"initial": 3, "controller": controller}, "b": {"initial": 3 + apart}}
    pushed = {"disturbances": [{"agent": "a", "step": 1, "at": 2}]}
    since = np.maximum(TIMES - 2, 0)
    assert run(agents, **pushed).settling_time == settles(np.exp(-since) - np.exp(-2 * since))
    assert run(agents, **pushed, protocol={"type": "classic"}).settling_time is None


def test_a_fleet_that_only_rounding_parts_has_settled_from_the_start():
    agents = {"a": {"plant": {"num": [1], "den": [1, 3, 1]}}, "b": {}}
    trace = run(agents, defaults={"initial": 7.3}, protocol={})
    assert trace.disagreement.any()
    assert trace.settling_time == 0
