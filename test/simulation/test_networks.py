"""Faulty links and changing fleets."""

import networkx as nx
import numpy as np
import pytest

from agreement_2dof import check, load_scenario, make_scenario, simulate
from support import continuous

FIRST_ORDER = {"network_filter": {"num": [1], "den": [1, 1]}}


def line(values, **keys):
    agents = {f"a{at + 1}": {"initial": value} for at, value in enumerate(values)}
    return make_scenario(
        **{
            "agents": agents,
            "graph": {"shape": "path"},
            "protocol": FIRST_ORDER,
            "rate": 50,
            **keys,
        }
    )


@pytest.mark.parametrize("protocol", [FIRST_ORDER, {}], ids=["first order", "the paper's"])
def test_ten_agents_agree_under_long_delay_jitter_and_half_loss(protocol):
    links = {"delay": 1.5, "jitter": 0.3, "loss": 0.5}
    scenario = make_scenario(
        agents=10, graph={"shape": "ring"}, protocol=protocol, links=links, rate=20, duration=300
    )
    assert check(scenario).any_delay
    disagreement = simulate(scenario).disagreement
    assert disagreement[-1] < 1e-3 * disagreement[0]


@pytest.mark.slow
@pytest.mark.parametrize(("share", "agrees"), [(0.95, True), (1.05, False)])
def test_the_delay_margin_parts_agreement_from_divergence(share, agrees):
    keys = {"protocol": {"network_filter": {"num": [1], "den": [1, 0.6, 1]}}, "rate": 100}
    margin = check(line([1, -1], **keys)).delay_margin
    # |T| = 1 at ω² = 2 − 0.6², where the mode of α = −1 has this much phase to spare.
    omega = np.sqrt(2 - 0.36)
    assert margin == pytest.approx(np.angle(-1 / (1 - omega**2 + 0.6j * omega)) / omega, rel=1e-4)
    scenario = line([1, -1], links={"delay": share * margin}, duration=120, **keys)
    disagreement = simulate(scenario).disagreement
    assert check(scenario).agrees == agrees
    assert (disagreement[-1000:].max() < disagreement[5000:6000].max()) == agrees


def test_a_delay_on_one_link_moves_the_agreed_value_as_predicted():
    scenario = line([6, 0, 0], links={"each": [{"edge": ["a2", "a1"], "delay": 2}]}, duration=80)
    # Σ d y plus what is in flight is kept: (6 + 2 × 6) / (4 + 2 × 2).
    assert check(scenario).agreement_value == pytest.approx([2.25])
    np.testing.assert_allclose(simulate(scenario).y[-1], 2.25, atol=0.01)


def test_link_faults_are_seeded():
    runs = [
        simulate(line([0, 1], links={"loss": 0.5}, seed=seed, duration=2)).y for seed in (1, 1, 2)
    ]
    np.testing.assert_array_equal(runs[0], runs[1])
    assert (runs[0] != runs[2]).any()


def test_the_fixed_graph_shortcut_equals_the_neighbour_table():
    keys = {"noise": {"intensity": 1}, "duration": 5}
    never = [{"at": 99, "restart_agent": "a1"}]
    np.testing.assert_allclose(
        simulate(load_scenario("leader", **keys)).y,
        simulate(load_scenario("leader", events=never, **keys)).y,
        atol=1e-10,
    )


def test_a_split_fleet_agrees_in_parts_and_heals_without_a_jump():
    events = [{"at": 0, "remove_edge": ["a2", "a3"]}, {"at": 20, "add_edge": ["a2", "a3"]}]
    scenario = line([0, 2, 20, 22], events=events, duration=60)
    trace = simulate(scenario)
    apart = trace.y[trace.t == 20][0].ravel()
    assert np.ptp(apart[:2]) + np.ptp(apart[2:]) < 1e-6
    assert apart[2] - apart[1] > 10
    assert trace.disagreement[-1] < 1e-4
    # Taken at once, the new neighbour would move the command by half the gap.
    assert np.abs(np.diff(trace.u[trace.t > 19], axis=0)).max() < 0.025 * (apart[2] - apart[1])
    assert any("split" in note for note in check(scenario).notes)


def test_an_agent_that_has_left_holds_still_against_noise_and_a_push():
    keys = {
        "noise": {"intensity": 1},
        "disturbances": [{"agent": "a3", "step": 1, "at": 6}],
        "duration": 30,
    }
    trace = simulate(line([0, 1, 9], events=[{"at": 1, "remove_agent": "a3"}], **keys))
    left = trace.y[:, 2, 0]
    assert left[-1] == pytest.approx(left[trace.t == 2][0], abs=0.05)
    assert np.ptp(left[trace.t > 20]) < 1e-6


def test_an_agent_whose_first_event_is_joining_is_absent_until_then():
    trace = simulate(line([0, 2, 50], events=[{"at": 10, "add_agent": "a3"}], duration=50))
    np.testing.assert_allclose(trace.y[trace.t == 9].ravel(), [1, 1, 50], atol=1e-6)
    assert trace.disagreement[trace.t == 9] < 1e-6
    assert np.ptp(trace.y[-1]) < 1e-4


def test_a_restarted_agent_starts_from_rest():
    trace = simulate(
        load_scenario("five_integrators", events=[{"at": 2, "restart_agent": "a4"}], duration=3)
    )
    assert abs(trace.u[99, 3, 0]) > 0.5
    assert abs(trace.u[100, 3, 0]) < 0.01


def test_a_graph_by_range_joins_only_those_that_are_near():
    scenario = line([0, 1, 2, 10], graph={"range": 1.5}, duration=20)
    np.testing.assert_allclose(simulate(scenario).y[-1].ravel(), [1, 1, 1, 10], atol=1e-6)
    assert "{a4}" in check(scenario).reasons[0]


def test_a_directed_weighted_graph_follows_continuous_time():
    edges = [["a1", "a2", 3], ["a3", "a2", 1], ["a2", "a3", 1], ["a3", "a1", 2]]
    graph = nx.DiGraph(nx.empty_graph(["a1", "a2", "a3"]))
    graph.add_weighted_edges_from(edges)
    scenario = line([5, -1, 2], graph={"edges": edges, "directed": True}, rate=500, duration=15)
    trace = simulate(scenario)
    expected = continuous.bumpless(graph, ([1], [1, 1]), np.array([5.0, -1, 2]), trace.t)
    np.testing.assert_allclose(trace.y[:, :, 0], expected, atol=0.01)
    assert check(scenario).agreement_value == pytest.approx([expected[-1, 0]], abs=1e-5)


@pytest.mark.parametrize(
    ("leader", "value"), [(True, 4), ([-3], -3), ({"value": 0, "ramp": 0.5}, None)]
)
def test_followers_go_to_their_leader(leader, value):
    scenario = line(
        [], agents={"a1": {"initial": 4, "leader": leader}, "a2": {"initial": 0}}, duration=30
    )
    final, verdict = simulate(scenario).y[-1].ravel(), check(scenario)
    if value is None:
        # Each trails what it hears by the filter's 1 s.
        np.testing.assert_allclose(final, [14.5, 14], atol=0.02)
        assert "by 1 s" in verdict.reasons[0]
    else:
        np.testing.assert_allclose(final, value, atol=1e-6)
        assert verdict.agreement_value == [value]


@pytest.mark.parametrize(
    ("leader", "end"),
    # It trails its ramp by the filter's 1 s, and so loses that much with each start from rest.
    [({"ramp": 0.5}, 4 + 0.5 * (30 - 2)), ({"value": 4, "ramp": 0.5}, 4 + 0.5 * (30 - 1))],
)
def test_a_leader_that_restarts_goes_on_from_where_it_is_unless_it_has_a_value(leader, end):
    agents = {"a1": {"initial": 4, "leader": leader}, "a2": {"initial": 0}}
    scenario = line([], agents=agents, events=[{"at": 20, "restart_agent": "a1"}], duration=30)
    assert simulate(scenario).y[-1, 0, 0] == pytest.approx(end, abs=0.03)


def test_a_leader_that_has_left_holds_still_and_fixes_no_value():
    agents = {
        "a1": {"initial": 0, "leader": {"ramp": 1}},
        "a2": {"initial": 1},
        "a3": {"initial": 2},
    }
    scenario = line([], agents=agents, events=[{"at": 5, "remove_agent": "a1"}], duration=30)
    assert simulate(scenario).y[-1, 0, 0] < 6
    assert (check(scenario).trajectory, check(scenario).agreement_value) == ("constant", None)
