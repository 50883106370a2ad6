"""Designed filters, measured with scipy and not by the product."""

import networkx as nx
import numpy as np
import pytest
from scipy import signal

from agreement_2dof import (
    InputError,
    RunError,
    check,
    design,
    load_scenario,
    make_scenario,
    simulate,
)
from agreement_2dof.scenario.load import changed
from support.continuous import PAPER_GRAPH, mean_matrix


def measured(graph, result, alphas=None):
    """Return the settling time, drift × settling², that of a first-order filter, and the peak."""
    num, den = (np.array(result.network_filter[key]) for key in ("num", "den"))
    alphas = np.sort(np.linalg.eigvals(mean_matrix(graph)).real)[:-1] if alphas is None else alphas
    t, settling = np.linspace(0, 3 * result.settling_time, 6000), 0
    for alpha in np.unique(np.round(alphas, 9)):
        _, response = signal.impulse((np.polysub(den, num)[:-1], np.polysub(den, alpha * num)), T=t)
        settling = max(settling, t[np.abs(response) > 0.02].max())
    degrees = np.array([degree for _, degree in graph.degree()])
    weights = ((degrees / degrees.sum()) ** 2).sum()
    lag = np.polysub(den, num)[-2] / den[-1]
    peak = np.abs(signal.freqs(num, den, np.geomspace(1e-4, 1e3, 20000))[1]).max()
    return (
        settling,
        weights * (settling / lag) ** 2,
        weights * (np.log(50) / (1 - max(alphas))) ** 2,
        peak,
    )


@pytest.mark.slow
def test_any_delay_on_the_papers_graph_halves_the_papers_figure():
    result = design(make_scenario(graph=PAPER_GRAPH), 20, any_delay=True)
    settling, figure, first_order, peak = measured(PAPER_GRAPH, result)
    assert first_order == pytest.approx(6.07, abs=0.01)
    assert figure <= 2.13
    assert settling <= 20
    assert peak <= 1 + 1e-9
    assert result.met
    assert result.verdict.any_delay


@pytest.mark.slow
@pytest.mark.parametrize(
    "graph",
    [nx.cycle_graph(10), nx.path_graph(6), nx.grid_2d_graph(4, 4)],
    ids=["ring", "path", "grid"],
)
def test_it_beats_first_order_by_a_wide_margin(graph):
    settling, figure, first_order, _ = measured(graph, design(make_scenario(graph=graph), 30))
    assert settling <= 30
    assert first_order / figure >= 2.3


@pytest.mark.parametrize(
    "graph",
    [nx.path_graph(2), nx.star_graph(5), nx.barbell_graph(6, 8)],
    ids=["pair", "star", "barbell"],
)
def test_it_is_never_worse_than_first_order(graph):
    _, figure, first_order, _ = measured(
        graph, design(make_scenario(graph=graph), 100, any_delay=True, order=2)
    )
    assert figure <= first_order * 1.001


@pytest.mark.slow
def test_order_peak_and_eigenvalue_range_hold_and_the_result_repeats():
    wishes = {"order": 2, "peak_gain": 1.2, "eigenvalues": (-1, 0.9)}
    first, again = (design(make_scenario(graph=PAPER_GRAPH), 30, **wishes) for _ in range(2))
    settling, _, _, peak = measured(PAPER_GRAPH, first, np.linspace(-1, 0.9, 20))
    assert first.network_filter == again.network_filter
    assert len(first.network_filter["den"]) <= 3
    assert settling <= 30
    assert 1 < peak <= 1.2 + 1e-6


@pytest.mark.slow
def test_it_carries_the_plants_zero():
    result = design(load_scenario("non_minimum_phase"), 10, order=3)
    assert np.polyval(result.network_filter["num"], 2) == pytest.approx(0, abs=1e-9)
    assert simulate(result.scenario).settling_time < 11


@pytest.mark.slow
def test_designed_controllers_reject_their_disturbances_on_unlike_plants():
    result = design(
        load_scenario("unlike_plants"), 8, any_delay=True, order=2, reject=["ramp", "sine:1.5"]
    )
    pushes = [
        {"agent": name, "step": 1, "ramp": 0.1, "sine": 1, "omega": 1.5}
        for name in result.scenario.names
    ]
    scenario = changed(result.scenario, disturbances=pushes, duration=60)
    assert check(scenario).reasons == []
    assert simulate(scenario).disagreement[-500:].max() < 1e-3


@pytest.mark.slow
def test_a_settling_time_out_of_reach_gets_the_fastest_that_passes_check():
    result = design(make_scenario(graph=PAPER_GRAPH, rate=20), 0.01, order=2)
    assert not result.met
    assert result.verdict.agrees
    # No slower than the first-order filter whose pole is at the rate.
    assert result.settling_time < 1.05 * np.log(50) / (1 - 0.2287) / 20


def test_a_split_graph_cannot_be_helped():
    with pytest.raises(RunError, match="not connected"):
        design(make_scenario(agents=3, graph={"edges": [["a1", "a2"]]}), 10)


@pytest.mark.parametrize(
    "wishes",
    [
        {"settling_time": float("nan")},
        {"order": 1},
        {"peak_gain": 0.5},
        {"eigenvalues": (0, 1)},
        {"reject": ["sine"]},
    ],
)
def test_a_bad_wish_is_refused_by_name(wishes):
    with pytest.raises(InputError, match=next(iter(wishes)).replace("_", " ")):
        design(load_scenario("unlike_plants"), **{"settling_time": 10, **wishes})


@pytest.mark.slow
def test_the_fleet_is_not_thrown_apart_on_the_way():
    trace = simulate(design(load_scenario("five_integrators"), 5).scenario)
    assert trace.disagreement.max() < 1.5 * trace.disagreement[0]


@pytest.mark.slow
def test_a_miss_under_a_command_limit_uses_that_limit():
    plants = {"plant": {"num": [0.1], "den": [3, 1]}}
    plants["simulated_plant"] = {"num": [0.07], "den": [3, 1]}
    agents = {"a": {"initial": 4}, "b": {"initial": -2}, "c": {"initial": 1}}
    keys = {"agents": agents, "graph": {"shape": "path"}, "defaults": plants, "rate": 50}
    result = design(make_scenario(**keys), 1, max_command=100, order=2)
    assert not result.met
    assert 85 < np.abs(simulate(result.scenario).u).max() <= 100
