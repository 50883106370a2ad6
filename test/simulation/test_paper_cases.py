"""The offline fleet against the paper's cases and against continuous time."""

import numpy as np
import pytest

from agreement_2dof import check, load_scenario, make_scenario, simulate
from support import continuous
from support.continuous import INITIAL, PAPER_FILTER, PAPER_GRAPH, PI, R0, tf

#: At 25 Hz the hold adds 0.02 s to the filter's m = 19/3 s, which lowers 1/m by 0.3%.
HOLD = 0.004
CLASSIC = {"type": "classic", "gain": 2.65}
#: Controllers, start, agreed value, settling time, and what a unit step on a1 and on a5 leads to.
TABLE = {
    "all R0, zero": ([R0] * 5, "zero", 0.007155, 1.35, ("ramp", 3.407e-4), ("ramp", 6.814e-4)),
    "PI and R0, zero": (
        [PI] * 4 + [R0],
        "zero",
        -0.003407,
        1.67,
        ("at", -0.00191),
        ("ramp", 6.814e-4),
    ),
    "all PI, zero": ([PI] * 5, "zero", 0.0, 1.73, ("at", 0.0015), ("at", 0.0030)),
    "all R0, bumpless": ([R0] * 5, "bumpless", 1.75, 27.0, ("ramp", 3.407e-4), ("ramp", 6.814e-4)),
    "all PI, bumpless": ([PI] * 5, "bumpless", 1.75, 27.0, ("at", 1.7515), ("at", 1.7530)),
    "classic": (None, "bumpless", 1.0, 1.22, ("ramp", 0.2), ("ramp", 0.2)),
}


def integrators(controllers, start, graph=PAPER_GRAPH, initial=INITIAL, **keys):
    agents = {name: {"initial": value} for name, value in zip(graph, initial, strict=True)}
    for own, controller in zip(agents.values(), controllers or [], strict=False):
        own["controller"] = tf(controller)
    protocol = {"network_filter": tf(PAPER_FILTER)} if controllers else CLASSIC
    return make_scenario(agents=agents, graph=graph, start=start, protocol=protocol, **keys)


@pytest.mark.slow
@pytest.mark.parametrize("row", TABLE.values(), ids=TABLE)
def test_agreed_value_and_settling_time(row):
    controllers, start, value, settling = row[:4]
    fine = simulate(integrators(controllers, start, rate=1000, duration=1.2 * settling))
    assert fine.settling_time == pytest.approx(settling, rel=0.01)
    if start == "zero":
        exact = continuous.zero_start(PAPER_GRAPH, controllers, PAPER_FILTER, INITIAL, fine.t)
        # These figures are rounded up to hundredths: 1.343, 1.663 and 1.729 s.
        assert 0 <= settling - fine.t[np.ptp(exact, axis=1) > 0.02 * 12][-1] < 0.01
    long = integrators(controllers, start, rate=25, duration=150)
    np.testing.assert_allclose(
        simulate(long).y[-1], value, rtol=HOLD * (start == "zero"), atol=1e-6
    )
    assert check(long).agreement_value == pytest.approx([value], abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("agent", "column"), [("a1", 4), ("a5", 5)])
@pytest.mark.parametrize("row", TABLE.values(), ids=TABLE)
def test_unit_step(row, agent, column):
    kind, figure = row[column]
    scenario = integrators(
        *row[:2], rate=25, duration=150, disturbances=[{"agent": agent, "step": 1, "at": 5}]
    )
    y = simulate(scenario).y
    slope = figure if kind == "ramp" else 0
    np.testing.assert_allclose((y[-1] - y[-251]) / 10, slope, rtol=HOLD, atol=1e-8)
    assert {each.agent: each.step_ramp for each in check(scenario).disturbances}[
        agent
    ] == pytest.approx(slope, rel=2e-4)
    if kind == "at":
        np.testing.assert_allclose(y[-1], figure, atol=1.5e-5)


@pytest.mark.slow
@pytest.mark.parametrize("start", ["bumpless", "zero", "classic"])
@pytest.mark.parametrize("seed", range(6))
def test_one_kilohertz_is_within_half_a_percent_of_continuous_time(seed, start):
    random = np.random.default_rng(seed)
    graph = continuous.random_graph(random, int(random.integers(2, 14)), bipartite=seed % 2)
    initial = random.uniform(-7, 7, len(graph))
    controllers = [[R0, PI][choice] for choice in random.integers(2, size=len(graph))]
    given = (None, "bumpless") if start == "classic" else (controllers, start)
    trace = simulate(integrators(*given, graph, initial, rate=1000, duration=6))
    expected = {
        "bumpless": lambda: continuous.bumpless(graph, PAPER_FILTER, initial, trace.t),
        "zero": lambda: continuous.zero_start(graph, controllers, PAPER_FILTER, initial, trace.t),
        "classic": lambda: continuous.classic(graph, 2.65, initial, trace.t),
    }[start]()
    assert np.abs(trace.y[:, :, 0] - expected).max() < 0.005 * np.ptp(initial)


@pytest.mark.parametrize("name", ["five_integrators", "unlike_plants", "mimo", "non_minimum_phase"])
def test_a_bumpless_start_does_not_depend_on_the_frame(name):
    here = load_scenario(name, duration=10)
    moved = {
        label: {**keys, "initial": np.add(keys["initial"], 100)}
        for label, keys in here.document["agents"].items()
    }
    there = load_scenario(name, duration=10, agents=moved)
    np.testing.assert_allclose(simulate(there).y - simulate(here).y, 100, rtol=0, atol=1e-7)


@pytest.mark.slow
def test_the_agreed_value_does_not_leak_in_an_hour():
    plants = [[1, 0], [1, 0, 0], [1, 1], [1, -0.5], [1, 2, 1, 0]]
    agents = {
        name: {"initial": value + 100, "plant": {"num": [1], "den": den}}
        for name, value, den in zip(PAPER_GRAPH, INITIAL, plants, strict=True)
    }
    trace = simulate(make_scenario(agents=agents, graph=PAPER_GRAPH, rate=20, duration=3600))
    np.testing.assert_allclose(trace.y[-1], trace.y[trace.t == 300][0], rtol=0, atol=1e-7)
    np.testing.assert_allclose(trace.y[-1], 101.75, atol=0.01)


def test_the_classic_filter_shapes_the_command():
    # With F = 1 / (s + 2) and k = 1, the difference e of two agents obeys e'' + 2e' + 2e = 0.
    protocol = {"type": "classic", "filter": {"num": [1], "den": [1, 2]}}
    agents = {"a": {"initial": 1}, "b": {"initial": 0}}
    trace = simulate(make_scenario(agents=agents, protocol=protocol, rate=1000, duration=4))
    expected = np.exp(-trace.t) * (np.cos(trace.t) + np.sin(trace.t))
    np.testing.assert_allclose(trace.y[:, 0, 0] - trace.y[:, 1, 0], expected, atol=1e-3)
