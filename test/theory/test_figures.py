"""Each figure describes the scenario as written: its plants, its delays and its directed graph."""

import networkx as nx
import numpy as np
import pytest
from scipy import optimize, stats

from agreement_2dof import check, load_scenario, make_scenario, monte_carlo, simulate
from agreement_2dof.theory.analysis.check import figures
from agreement_2dof.theory.models.delay_lines import delay_line
from support import figure_trials
from support.continuous import tf
from support.random_fleets import random_fleet

FIRST_ORDER = {"network_filter": tf(([1], [1, 1]))}
PAIR = {"a": {"initial": 0}, "b": {"initial": 1}}


def lagging(seconds):
    return {"simulated_plant": tf(([1], [seconds, 1, 0]))}


def chain(size, **keys):
    agents = {f"a{at + 1}": {"initial": 0} for at in range(size)}
    agents["a1"] = {"initial": 1, "leader": True}
    return make_scenario(agents=agents, graph={"shape": "path", "directed": True}, **keys)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_a_simulation_from_the_worst_start_settles_in_the_reported_time(seed):
    assert figure_trials.settling_ratio(random_fleet(seed)) == pytest.approx(1, abs=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20, 26))
def test_drift_and_variance_fall_inside_the_monte_carlo_interval(seed):
    for reported, estimate in figure_trials.noise_figures(random_fleet(seed), 40, seed).values():
        assert estimate.low <= reported <= estimate.high


def test_a_plant_that_lags_its_model_settles_as_its_run_does():
    scenario = make_scenario(agents=PAIR, protocol=FIRST_ORDER, defaults=lagging(0.35), duration=40)
    took = simulate(scenario).settling_time
    assert took > 10 * np.log(50) / 2
    assert check(scenario).settling_time == pytest.approx(took, rel=0.01)


def test_a_rate_that_slows_a_lightly_damped_fleet_counts():
    keys = {"agents": PAIR, "protocol": {"network_filter": tf(([1], [1, 0.3, 1]))}, "duration": 150}
    slow, fast = (make_scenario(rate=rate, **keys) for rate in (8, 1000))
    assert figures(fast).settling_time == pytest.approx(np.log(50) / 0.15, rel=0.1)
    assert figures(slow).settling_time == pytest.approx(simulate(slow).settling_time, rel=0.02)
    assert figures(slow).settling_time > 1.2 * figures(fast).settling_time


def test_a_delay_lowers_the_drift_and_raises_the_variance():
    found = figures(make_scenario(agents=PAIR, protocol=FIRST_ORDER, links={"delay": 1}, rate=500))
    assert found.drift == pytest.approx(0.5 / (1 + 1) ** 2)
    # Küchler and Mensch: x' = −x − x(t − d) + n has the variance (1 + d) / 4.
    assert found.disagreement_variance == pytest.approx(0.5, rel=0.005)


@pytest.mark.parametrize("links", [{"loss": 0.8}, {"delay": 0.4, "jitter": 0.4, "loss": 0.3}])
def test_jitter_and_loss_delay_a_ramp_by_the_mean_age_of_a_value(links):
    agents = {"a": {"initial": 0, "leader": {"ramp": 1}}, "b": {"initial": 0}}
    keys = {"protocol": FIRST_ORDER, "links": {**links, "timeout": 30}, "rate": 10}
    trace = simulate(make_scenario(agents=agents, duration=600, **keys))
    age = trace.disagreement[trace.t > 20].mean() - 1 - 0.05
    drift = figures(make_scenario(agents=PAIR, **keys)).drift
    assert drift == pytest.approx(0.5 / (1 + age) ** 2, rel=0.05)


@pytest.mark.parametrize(("size", "rate"), [(3, 500), (12, 500), (60, 500), (400, 500)])
def test_a_chain_settles_as_a_power_of_the_filter(size, rate):
    # The last agent's step response under 1/(s + 1)ⁿ is the gamma distribution.
    expected = stats.gamma(size - 1).ppf(0.98)
    found = figures(chain(size, protocol=FIRST_ORDER, rate=rate))
    assert found.settling_time == pytest.approx(expected, rel=0.01)


def test_a_large_directed_ring_is_searched_for_its_worst_start():
    size = 40
    ring = nx.cycle_graph(size, nx.DiGraph)

    def worst(t):
        # Each value has gone a Poisson number of steps round the ring.
        row = np.bincount(np.arange(4000) % size, stats.poisson(t).pmf(np.arange(4000)))
        return max(np.abs(row - np.roll(row, by)).sum() / 2 for by in range(size))

    expected = optimize.brentq(lambda t: worst(t) - 0.02, 10, 2000)
    found = figures(make_scenario(graph=ring, protocol=FIRST_ORDER, rate=5000))
    assert found.settling_time == pytest.approx(expected, rel=0.02)


def test_a_large_fleet_with_a_delay_is_summed_by_modes():
    size, delay = 400, 0.5
    keys = {"graph": nx.cycle_graph(size), "protocol": FIRST_ORDER, "links": {"delay": delay}}
    found = figures(make_scenario(**keys))
    # The steady variance of x' = −x + α x(t − d) + n, by Küchler and Mensch.
    alpha = np.cos(2 * np.pi * np.arange(1, size) / size).clip(-1 + 1e-12)
    root = np.sqrt(1 - alpha**2)
    each = (alpha * np.sinh(root * delay) - root) / (2 * root * (alpha * np.cosh(root * delay) - 1))
    assert found.disagreement_variance == pytest.approx(each.sum(), rel=0.002)
    slowest = optimize.brentq(lambda s: s + 1 - alpha[0] * np.exp(-s * delay), -1, 0)
    assert found.settling_time == pytest.approx(np.log(50) / -slowest, rel=0.01)


@pytest.mark.slow
def test_a_figure_that_cannot_be_computed_is_null_with_its_reason():
    verdict = check(chain(1001, protocol=FIRST_ORDER))
    assert (verdict.agrees, verdict.disagreement_variance) == (True, None)
    assert "1,000 states" in verdict.unknown["disagreement_variance"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ramp", "oscillation", "bad_network", "march", "mimo", "leader"])
def test_no_figure_is_null_without_a_reason(name):
    verdict = check(name)
    names = ["agreement_value", "settling_time", "drift", "disagreement_variance"]
    names += ["every_graph", "margins", "peak_command"]
    assert {each for each in names if getattr(verdict, each) is None} == set(verdict.unknown)


def test_events_before_the_fleet_has_settled_are_followed():
    events = [{"at": 1, "remove_edge": ["a1", "a4"]}, {"at": 12, "add_edge": ["a1", "a4"]}]
    keys = {"graph": {"shape": "ring"}, "protocol": FIRST_ORDER, "rate": 20, "duration": 15}
    runs = [
        make_scenario(agents={f"a{at + 1}": {"initial": int(y)} for at, y in enumerate(start)},
                      events=events, **keys)
        for start in ("0001", "0010", "0011", "0100", "0101", "0110", "0111")
    ]  # fmt: skip
    worst = max(simulate(each).settling_time for each in runs)
    assert worst > 1.4 * np.log(50)
    assert check(runs[0]).settling_time == pytest.approx(worst, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("protocol", [FIRST_ORDER, {"type": "classic", "gain": 0.5}])
def test_gains_edge_noise_sensor_noise_and_input_delay_are_in_the_figures(protocol):
    agents = {
        "a": {"gain": 1.5, "sensor_noise": 0.3},
        "b": {"input_delay": 0.13},
        "c": {"plant": tf(([2], [1, 1, 0]))} if "type" in protocol else {"sensor_noise": 0.1},
    }
    links = {"each": [{"edge": ["a", "b"], "noise": 3, "delay": 0.2}]}
    keys = {"graph": {"shape": "path"}, "noise": {"intensity": 0.5}, "rate": 50, "duration": 60}
    scenario = make_scenario(agents=agents, protocol=protocol, links=links, **keys)
    verdict, ensemble = check(scenario), monte_carlo(scenario, 400)
    for name in ("drift", "disagreement_variance"):
        assert getattr(ensemble, name).low <= getattr(verdict, name) <= getattr(ensemble, name).high


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5, 6, 8, 12, 20, 24])
def test_a_repeated_real_pole_bears_any_switching(order):
    protocol = {"network_filter": tf(([1], np.poly([-1] * order)))}
    assert check(make_scenario(agents=2, protocol=protocol, rate=20)).any_switching


@pytest.mark.parametrize(
    "keys",
    [
        {"protocol": {"network_filter": tf(([1], [1, 1.8, 1]))}},
        {"protocol": {"network_filter": tf(([-0.01, 1], [1, 2, 1]))}},
        {"protocol": FIRST_ORDER, "defaults": lagging(0.3)},
        {"protocol": FIRST_ORDER, "defaults": {"input_delay": 0.1}},
    ],
    ids=["overshoot", "undershoot", "a wrong model", "an input delay"],
)
def test_a_response_that_turns_back_is_not_proved_under_switching(keys):
    verdict = check(make_scenario(agents=2, **keys))
    assert (verdict.agrees, verdict.any_switching) == (True, False)


def test_every_graph_is_judged_on_the_true_plants():
    keys = {"protocol": FIRST_ORDER, "defaults": lagging(0.42), "agents": 3, "rate": 2000}
    path, triangle = (check(make_scenario(graph={"shape": s}, **keys)) for s in ("path", "ring"))
    assert (path.agrees, path.every_graph) == (False, False)
    assert "0.0054" in path.reasons[0]
    assert (triangle.agrees, triangle.every_graph) == (True, False)


@pytest.mark.parametrize(("delay", "every"), [(0.5, True), (0.7, False)])
def test_every_graph_is_judged_with_the_delay(delay, every):
    # At α = −1 this filter has a delay margin of 0.684 s, and a triangle has α = −0.5.
    protocol = {"network_filter": tf(([1], [1, 0.6, 1]))}
    verdict = check(make_scenario(agents=3, protocol=protocol, links={"delay": delay}))
    assert (verdict.agrees, verdict.every_graph) == (True, every)


def test_the_lowest_rate_suits_every_graph_of_the_run():
    events = [{"at": 5, "add_edge": ["a1", f"a{at}"]} for at in (3, 4, 5, 6)]
    keys = {"agents": 6, "graph": {"shape": "path"}, "protocol": {"type": "classic", "gain": 4}}
    lowest = check(make_scenario(rate=3, events=events, **keys)).lowest_rate
    # The last graph has a hub, so its largest Laplacian eigenvalue is 6, and k λ h < 1.
    assert 24 <= lowest <= 24.2
    assert check(make_scenario(rate=lowest, events=events, **keys)).agrees


def test_the_lowest_rate_works_with_the_default_controller_that_it_brings():
    scenario = make_scenario(agents=PAIR, defaults=lagging(0.5))
    lowest = check(scenario).lowest_rate
    for rate, agrees in [(0.98 * lowest, False), (lowest, True), (2 * lowest, True)]:
        assert figures(make_scenario(**{**scenario.document, "rate": rate})).agrees == agrees


def test_the_comparison_settles_as_fast_on_a_chain_too():
    verdict = check(chain(8))
    assert verdict.comparison.settling_time == pytest.approx(verdict.settling_time, rel=0.01)
    assert check(load_scenario("nominal_classic")).comparison.protocol == "2dof"


@pytest.mark.parametrize("period", [None, 0.01, 0.001])
def test_a_delay_line_has_the_phase_of_its_delay(period):
    omegas = np.linspace(0.1, 20, 50)
    points = 1j * omegas if period is None else np.exp(1j * omegas * period)
    response = delay_line(0.125, 5, period).response(points)[:, 0, 0]
    np.testing.assert_allclose(response, np.exp(-0.125j * omegas), atol=0.006)


def test_loss_lets_a_sensors_noise_into_the_drift():
    keys = {"protocol": FIRST_ORDER, "links": {"loss": 0.5}, "rate": 20, "duration": 40}
    scenario = make_scenario(agents=PAIR, defaults={"sensor_noise": 0.1}, **keys)
    estimate = monte_carlo(scenario, 1000).drift
    assert 0 < estimate.low <= check(scenario).drift <= estimate.high


@pytest.mark.parametrize("keys", [{}, {"input_delay": 0.05}])
def test_a_wrong_model_at_an_offset_pushes_as_in_the_run(keys):
    plants = {"plant": tf(([1], [1, 1])), "simulated_plant": tf(([0.5], [1, 1])), **keys}
    agents = {"a": {"initial": 100, "offset": 100}, "b": {"initial": 0}}
    scenario = make_scenario(agents=agents, defaults=plants, protocol=FIRST_ORDER)
    verdict, trace = check(scenario), simulate(scenario)
    assert trace.y[-1, 1, 0] < -5
    assert verdict.agreement_value == pytest.approx(trace.y[-1, 1], rel=0.02)
    assert verdict.peak_command == pytest.approx(np.abs(trace.u).max(), rel=0.01)
