"""Unlike plants, other trajectories, disturbances and noise."""

import networkx as nx
import numpy as np
import pytest

from agreement_2dof import check, load_scenario, make_scenario, monte_carlo, simulate
from agreement_2dof.scenario.shipped import config_folder
from support import continuous


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(config_folder().glob("*.yaml")), ids=lambda path: path.stem)
def test_every_shipped_scenario_agrees_on_what_check_says(path):
    scenario = load_scenario(path, noise={}, disturbances=[], rate=25)
    verdict, trace = check(scenario), simulate(scenario)
    assert verdict.agrees
    assert trace.disagreement[-1] < 0.01 * trace.disagreement[0]
    if verdict.agreement_value and not scenario.robots:
        np.testing.assert_allclose(trace.y[-1] - verdict.agreement_value, 0, atol=0.05)


@pytest.mark.parametrize("name", ["unlike_plants", "mimo", "non_minimum_phase"])
def test_unlike_plants_follow_the_filter_alone(name):
    scenario = load_scenario(name, rate=200, duration=12)
    graph = nx.empty_graph(scenario.names)
    graph.add_edges_from(edge[:2] for edge in scenario.topology.edges)
    given, trace = scenario.document["protocol"]["network_filter"], simulate(scenario)
    for axis, initial in enumerate(scenario.initial.T):
        expected = continuous.bumpless(graph, (given["num"], given["den"]), initial, trace.t)
        assert np.abs(trace.y[:, :, axis] - expected).max() < 0.005 * np.ptp(initial)


@pytest.mark.parametrize(
    "plant",
    [([1], [1, 0, 0, 0]), ([1], [1, 0, 4]), ([2, 1], [1, 3]), ([3], [1]), ([1, 3], [1, -1, 0])],
)
def test_the_controller_has_no_effect_on_the_reference_response(plant):
    # A rate this low would show any inexactness of y_ref = P u_ref.
    def outputs(controller):
        agents = {
            "a": {"initial": 3, "plant": continuous.tf(plant), **controller},
            "b": {"initial": -1},
        }
        return simulate(make_scenario(agents=agents, rate=10, duration=4)).y

    open_loop = outputs({"controller": {"num": [0], "den": [1]}})
    assert abs(open_loop[-1, 0, 0] - 3) > 0.5
    np.testing.assert_allclose(outputs({}), open_loop, atol=1e-7)


def test_a_common_ramp_keeps_its_slope():
    # The mean is S y(0) / (s (1 − T)) = (s + 1)² / (s² (s + 2)) for a mean of 1: a slope of 1/2.
    trace = simulate(load_scenario("ramp", duration=300, rate=20))
    early, late = trace.y[1020] - trace.y[1000], trace.y[-1] - trace.y[-21]
    np.testing.assert_allclose(early, 0.5, rtol=2e-3)
    np.testing.assert_allclose(late, early, rtol=1e-7)
    assert check(load_scenario("ramp")).trajectory == "ramp"


def test_a_common_oscillation_keeps_its_size_and_frequency():
    trace = simulate(load_scenario("oscillation", duration=300, rate=50))
    basis = np.c_[np.cos(trace.t), np.sin(trace.t)]
    y, early = trace.y[:, 0, 0], (trace.t > 30) & (trace.t < 50)
    fit = np.linalg.lstsq(basis[early], y[early], rcond=None)[0]
    assert np.hypot(*fit) > 0.5
    np.testing.assert_allclose(y[-500:], basis[-500:] @ fit, atol=1e-5)


def test_internal_models_reject_a_step_a_ramp_and_a_sinusoid():
    scenario = load_scenario("internal_models")
    trace = simulate(scenario)
    assert trace.disagreement[-500:].max() < 1e-5
    t = trace.t[-1]
    np.testing.assert_allclose(
        trace.u[-1, :, 0], [-1, -0.2 * (t - 15), -np.sin(2 * (t - 20))], atol=0.02
    )
    assert [each.rejects for each in check(scenario).disturbances] == [
        ("step",),
        ("step", "ramp"),
        ("sine:2",),
    ]


def test_a_wrong_model_shows_in_the_command():
    def first_move(**simulated):
        agents = {"a": {"initial": 0, **simulated}, "b": {"initial": 1}}
        return simulate(make_scenario(agents=agents, duration=0.01)).y[-1, 0, 0]

    assert first_move(simulated_plant={"num": [2], "den": [1, 0]}) == pytest.approx(
        2 * first_move()
    )


def test_offsets_make_a_formation_of_lags():
    agents = {
        "a": {"initial": [0, 0], "offset": [1, 2]},
        "b": {"initial": [4, 4], "offset": [-1, 0]},
    }
    defaults = {"plant": {"num": [2], "den": [1, 1]}, "controller": {"num": [-1], "den": [1]}}
    trace = simulate(make_scenario(agents=agents, defaults=defaults, rate=20, duration=100))
    np.testing.assert_allclose(trace.y[-1], [[3, 3], [1, 1]], atol=1e-6)


def test_noise_is_seeded_and_starts_when_told():
    first, again, other = (
        simulate(load_scenario("noise", duration=6, seed=seed)).y for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first, again)
    np.testing.assert_array_equal(first[:501], other[:501])
    assert (first[501:] != other[501:]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("noise", {"rate": 25, "duration": 150}),
        ("noise_classic", {"rate": 2000, "duration": 3, "noise": {"intensity": 0.5}}),
        ("model_error", {"duration": 10, "noise": {"intensity": 2}}),
        ("leader", {"rate": 50, "duration": 30, "noise": {"intensity": 1}}),
    ],
)
def test_predicted_drift_and_variance_are_inside_the_confidence_interval(name, changes):
    scenario = load_scenario(name, **changes)
    verdict, ensemble = check(scenario), monte_carlo(scenario, 600)
    for key in ("drift", "disagreement_variance"):
        estimate = getattr(ensemble, key)
        assert estimate.low <= getattr(verdict, key) <= estimate.high
        assert not getattr(verdict, key) or estimate.high - estimate.low < 0.7 * estimate.value
