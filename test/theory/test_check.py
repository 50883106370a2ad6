"""Verdicts and figures, against the paper and against whole closed loops built in the tests."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from agreement_2dof import InputError, check, load_scenario, make_scenario, simulate
from support import continuous
from support.continuous import PAPER_GRAPH, R0, tf

#: Plants, each with a controller that stabilises it.
LOOPS = [
    (([1], [1, 0]), R0),
    (([1], [1, 0, 0]), ([-40, -20], [1, 10])),
    (([2], [1, 1]), ([-1, -1], [1, 0])),
    (([1], [1, -1]), ([-4, -2], [1, 0])),
    (([1, 2], [1, 1, 0]), ([-3, -3], [1, 2])),
]


def third_order(omega, tau, zeta):
    return [omega**2], np.polymul([tau, 1], [1, 2 * zeta * omega, omega**2])


def with_filter(pair, graph=PAPER_GRAPH, **keys):
    return make_scenario(graph=graph, protocol={"network_filter": tf(pair)}, **keys)


def test_the_papers_figures():
    verdict, classic = (
        check(load_scenario("five_integrators")),
        check(load_scenario("nominal_classic")),
    )
    assert (verdict.agrees, verdict.reasons, verdict.every_graph) == (True, [], True)
    assert verdict.spectrum == pytest.approx(
        [(-(33**0.5) - 3) / 12, -0.5, 0, (33**0.5 - 3) / 12, 1]
    )
    assert verdict.settling_time == pytest.approx(28.6, abs=0.05)
    assert verdict.drift == pytest.approx(34 / 144 / (19 / 3) ** 2)
    assert (verdict.any_delay, verdict.delay_margin) == (True, None)
    assert classic.drift == pytest.approx(2.65**2 * 34 / 25)
    assert classic.disagreement_variance == pytest.approx(11.58, abs=0.005)
    assert verdict.comparison.settling_time == pytest.approx(verdict.settling_time)
    assert verdict.comparison.drift * verdict.settling_time**2 == pytest.approx(20.8, abs=0.05)


@pytest.mark.slow
@given(st.integers(0, 10**6), st.booleans(), st.booleans())
def test_the_verdict_is_that_of_the_whole_closed_loop(seed, bipartite, wrong_models):
    random = np.random.default_rng(seed)
    graph = continuous.random_graph(random, int(random.integers(2, 8)), bipartite)
    network_filter = third_order(*np.exp(random.uniform([-1, -2, -3.5], [1.5, 1, 0.5])))
    models, controllers = map(
        list, zip(*(LOOPS[at] for at in random.integers(5, size=len(graph))), strict=True)
    )
    if random.random() < 0.15:
        controllers[0] = np.negative(controllers[0][0]), controllers[0][1]
    plants = [
        (np.multiply(num, random.uniform(0.5, 2) if wrong_models else 1), den)
        for num, den in models
    ]
    poles = np.linalg.eigvals(
        continuous.closed_loop(graph, plants, controllers, network_filter, models)[0]
    )
    slowest = np.delete(poles, np.abs(poles).argmin()).real.max()
    assume(abs(slowest) > 5e-3)
    agents = {
        name: {"plant": tf(model), "simulated_plant": tf(plant), "controller": tf(controller)}
        for name, model, plant, controller in zip(graph, models, plants, controllers, strict=True)
    }
    verdict = check(with_filter(network_filter, graph, agents=agents, rate=5000))
    assert verdict.agrees == (slowest < 0), verdict.reasons


def test_the_filter_that_the_papers_rule_wrongly_accepts():
    trap = third_order(omega=10, tau=0.1, zeta=0.05)
    verdict = check(with_filter(trap, nx.path_graph(2)))
    assert (verdict.agrees, verdict.every_graph) == (False, False)
    assert "eigenvalue -1 " in verdict.reasons[0]
    a, _ = continuous.closed_loop(nx.path_graph(2), [LOOPS[0][0]] * 2, [R0] * 2, trap)
    assert np.linalg.eigvals(a).real.max() > 0.1


@pytest.mark.slow
@given(st.floats(0.1, 10), st.floats(0.02, 1))
def test_every_graph_is_rouths_condition(x, zeta):
    routh = 2 * zeta * x**2 + (4 * zeta**2 - 1) * x + 2 * zeta
    assume(abs(routh) > 1e-3)
    assert check(with_filter(third_order(1, x, zeta), nx.complete_graph(3))).every_graph == (
        routh > 0
    )


@pytest.mark.parametrize("seed", range(4))
def test_settling_time_and_variance_match_direct_computations(seed):
    control = pytest.importorskip("control", reason="python-control is missing; see the README")
    random = np.random.default_rng(seed)
    graph = continuous.random_graph(random, 6, bipartite=seed % 2)
    num, den = [1], np.poly([-1, -1, -1]) if seed else third_order(1, 1, 0.5)[1]
    verdict, mean = check(with_filter((num, den), graph)), continuous.mean_matrix(graph)
    t, last = np.linspace(0, 1.5 * verdict.settling_time, 3000), 0
    for alpha in np.sort(np.linalg.eigvals(mean).real)[:-1]:
        mode = control.tf(np.polysub(den, num)[:-1], np.polysub(den, np.multiply(alpha, num)))
        last = max(last, t[np.abs(control.impulse_response(mode, t).outputs) > 0.02].max())
    assert verdict.settling_time == pytest.approx(last, rel=1e-3)
    omega = np.linspace(1e-4, 12, 6001)
    gain = (np.polyval(num, 1j * omega) / np.polyval(den, 1j * omega))[:, None, None]
    response = (np.eye(6) - 1 / 6) @ np.linalg.inv(np.eye(6) - gain * mean) * gain
    power = (np.abs(response) ** 2).sum(axis=(1, 2))
    integral = (power[1:] + power[:-1]).sum() / 2 * (omega[1] - omega[0]) / np.pi
    assert verdict.disagreement_variance == pytest.approx(integral, rel=3e-3)


def test_a_controller_of_the_wrong_sign_is_named_with_the_mend():
    verdict = check(
        make_scenario(agents={"good": {}, "bad": {"controller": {"num": [2], "den": [1]}}})
    )
    assert not verdict.agrees
    assert "of bad " in verdict.reasons[0]
    assert "flip the sign" in verdict.reasons[0]


@pytest.mark.parametrize(
    ("keys", "lowest"),
    [
        # z² − z + g h has its roots inside the circle for g h < 1: g is the gain, or k λ.
        ({"defaults": {"controller": {"num": [-30], "den": [1]}}}, 30),
        ({"protocol": {"type": "classic", "gain": 4}}, 20),
    ],
)
def test_a_rate_too_low_gets_the_lowest_that_works(keys, lowest):
    verdict = check(make_scenario(graph=PAPER_GRAPH, rate=3, **keys))
    assert not verdict.agrees
    assert lowest <= verdict.lowest_rate <= 1.01 * lowest
    assert f"{verdict.lowest_rate:g} Hz" in verdict.reasons[0]
    assert check(make_scenario(graph=PAPER_GRAPH, rate=verdict.lowest_rate, **keys)).agrees


@pytest.mark.parametrize(
    "scenario",
    [with_filter(([0.9], [1, 1])), load_scenario("pi", agents=5, disturbances=[])],
    ids=["a leaking filter", "the paper's cancellation"],
)
def test_agreeing_only_on_zero_is_said(scenario):
    verdict = check(scenario)
    assert verdict.agreement_value == pytest.approx([0], abs=1e-9)
    assert "only on zero" in verdict.reasons[0]


def test_robots_may_not_agree_on_the_origin():
    assert not check(
        load_scenario("rendezvous", protocol={"network_filter": tf(([0.9], [1, 1]))})
    ).agrees


def test_a_gain_above_one_runs_away_and_simulate_stops_cleanly():
    scenario = with_filter(([3], [1, 1]))
    trace = simulate(scenario)
    assert "run away" in check(scenario).reasons[0]
    assert trace.diverged
    assert np.isfinite(trace.y).all()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"graph": {"edges": [["a1", "a2"], ["a3", "a2"]], "directed": True}}, "2 groups"),
        ({"agents": {"a1": {"leader": [1]}, "a2": {}, "a3": {"leader": [2]}}}, "leaders a1, a3"),
        ({"graph": {"shape": "path"}, "events": [{"at": 5, "remove_agent": "a2"}]}, "{a1}, {a3}"),
        ({"links": {"loss": 1}}, "3 groups"),
    ],
)
def test_a_graph_without_one_root_does_not_agree(keys, words):
    verdict = check(make_scenario(**{"agents": 3, **keys}))
    assert not verdict.agrees
    assert words in verdict.reasons[0]


def test_a_directed_ring_has_complex_modes_that_a_good_undirected_filter_can_fail():
    ring, network_filter = nx.cycle_graph(8, nx.DiGraph), ([1], [1, 0.8, 1])
    verdict = check(with_filter(network_filter, ring))
    a, _ = continuous.closed_loop(ring, [LOOPS[0][0]] * 8, [R0] * 8, network_filter)
    assert np.linalg.eigvals(a).real.max() > 0.01
    assert (verdict.agrees, verdict.every_graph) == (False, False)
    assert check(with_filter(network_filter, nx.cycle_graph(8))).every_graph
    assert np.hypot(verdict.spectrum, verdict.spectrum_imag) == pytest.approx([1] * 8)


@pytest.mark.parametrize(
    ("plant", "network_filter", "words"),
    [
        (([1], [1, 0, 0]), ([1], [1, 1]), r"agents\.b\.plant.*improper.*Add 1 more pole"),
        (([1, -2], [1, 1, 0]), ([1], [1, 2, 1]), r"agents\.b\.plant.*s = 2\b.*same zeros"),
        (([1], [1, 0]), ([1], [1, -1]), r"network_filter.*unstable"),
        (([1], [1, 0]), ([1, 1], [2, 1]), r"network_filter.*more poles than zeros"),
        (([0], [1, 0]), ([1], [1, 1]), r"agents\.b\.plant"),
    ],
)
def test_a_law_that_cannot_exist_is_bad_input(plant, network_filter, words):
    with pytest.raises(InputError, match=words):
        check(with_filter(network_filter, {}, agents={"a": {}, "b": {"plant": tf(plant)}}))


@pytest.mark.slow
@given(st.integers(0, 10**6))
def test_the_defaults_agree_for_any_ordinary_plant(seed):
    random = np.random.default_rng(seed)
    poles = random.choice([0, 0, -0.3, -1, -4, -20, 0.5], random.integers(1, 4))
    zeros = random.choice([-0.7, -6, 8], random.integers(0, len(poles)))
    plant = np.atleast_1d(np.poly(zeros)) * 10 ** random.uniform(-2, 2), np.poly(poles)
    verdict = check(
        make_scenario(agents={"a": {"plant": tf(plant), "initial": 4}, "b": {"initial": 0}})
    )
    assert verdict.agreement_value == pytest.approx([2], abs=1e-5), verdict.reasons


@pytest.mark.slow
def test_a_thousand_agents_are_checked_by_modes():
    verdict = check(with_filter(([1], [1, 1]), nx.cycle_graph(1000)))
    assert verdict.settling_time == pytest.approx(
        np.log(50) / (1 - np.cos(2 * np.pi / 1000)), rel=1e-4
    )
    assert verdict.disagreement_variance == pytest.approx((1000**2 - 1) / 12, rel=1e-4)


ARENA = {"arena": {"x": [-1, 2], "y": [-1, 1]}}


@pytest.mark.parametrize(
    ("leader", "keys", "agrees", "words"),
    [
        (
            False,
            {"safety": ARENA, "formation": {"shape": "line", "spacing": 2.7}},
            False,
            "does not fit",
        ),
        (
            False,
            {"graph": {"range": 1.2}, "formation": {"shape": "line", "spacing": 1.5}},
            False,
            "range",
        ),
        ([5, 0], {"safety": ARENA}, True, "out of safety.arena"),
        ({"ramp": [0.4, 0]}, {}, True, "only 0.22"),
        (
            False,
            {"duration": 5, "events": [{"at": 9, "restart_agent": "a"}]},
            True,
            "after the duration",
        ),
    ],
)
def test_a_goal_out_of_reach_is_said(leader, keys, agrees, words):
    agents = {"a": {"pose": [0, 0, 0], "leader": leader}, "b": {"pose": [1, 0, 0]}}
    verdict = check(make_scenario(agents=agents, defaults={"robot": "turtlebot3_burger"}, **keys))
    assert verdict.agrees == agrees
    assert words in verdict.reasons[0]


def test_a_comparison_that_overflows_is_left_out():
    verdict = check(
        load_scenario("mimo", protocol={"network_filter": tf(([1e-300], [0.25, 1, 1]))})
    )
    assert (verdict.trajectory, verdict.comparison) == ("zero", None)


@pytest.mark.parametrize(
    ("name", "links", "noted"),
    [
        ("rendezvous", {"delay": 0.1}, True),
        ("rendezvous", {"jitter": 0.05}, True),
        ("rendezvous", {"loss": 0.2}, True),
        ("rendezvous", {}, False),
        ("five_integrators", {"delay": 0.1}, False),
    ],
)
def test_robots_are_told_that_link_faults_spare_collision_avoidance(name, links, noted):
    note = "Link faults reach the protocol alone. Collision avoidance still hears every robot."
    assert (note in check(load_scenario(name, links=links)).notes) == noted
