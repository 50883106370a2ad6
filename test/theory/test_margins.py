"""Margins, the weakest agent, the peak command, and growth along a chain."""

import numpy as np
import pytest

from agreement_2dof import check, load_scenario, make_scenario, simulate
from agreement_2dof.theory.analysis.check import faults
from support import figure_trials
from support.continuous import PAPER_GRAPH, PI, tf
from support.random_fleets import random_fleet

FIRST_ORDER = {"network_filter": tf(([1], [1, 1]))}


@pytest.mark.slow
@pytest.mark.parametrize("seed", [30, 1004, 1008, 2010])
def test_an_error_just_inside_a_margin_agrees_and_one_just_outside_does_not(seed):
    fleet = random_fleet(seed)
    tried = list(figure_trials.round_the_margins(fleet, check(fleet.scenario()).margins))
    assert len(tried) >= 3
    for name, inside, outside in tried:
        assert not faults(inside.scenario()), name
        assert faults(outside.scenario()), name
        assert not figure_trials.diverges(inside), name
        assert figure_trials.diverges(outside), name


def test_the_margins_of_classic_consensus_are_those_of_its_fastest_mode():
    margins = check(make_scenario(graph=PAPER_GRAPH, protocol={"type": "classic"})).margins
    # z² − z + k λ h is stable for k λ h < 1, and s + k λ exp(−sd) for k λ d < π/2. Here k λ = 5.
    assert margins.gain_high == pytest.approx(100 / 5, rel=0.02)
    assert margins.input_delay == pytest.approx(np.pi / 10 - 1.5 / 100, rel=0.01)
    assert (margins.gain_low, margins.lag) == (0, None)


def test_the_margins_of_a_lone_loop_are_python_controls():
    control = pytest.importorskip("control", reason="python-control is missing; see the README")
    plant, controller = ([1], [0.2, 0.8, -1]), ([-3, -0.5], [0.01, 1, 0])
    keys = {"plant": tf(plant), "controller": tf(controller)}
    agents = {"a": {"leader": True}, "b": {}}
    margins = check(make_scenario(agents=agents, defaults=keys, rate=20_000)).margins
    loop = -control.tf(*plant) * control.tf(*controller)
    gains, phases, _, _, crossovers, _ = control.stability_margins(loop, returnall=True)
    assert [margins.gain_low, margins.gain_high] == pytest.approx(sorted(gains), rel=0.02)
    assert margins.input_delay == pytest.approx(np.radians(phases[0]) / crossovers[0], rel=0.01)


def test_the_margins_hold_on_every_graph_of_the_run():
    keys = {"agents": 4, "protocol": {"type": "classic"}, "graph": {"shape": "path"}}
    later = check(make_scenario(events=[{"at": 9, "add_edge": ["a1", "a4"]}], **keys)).margins
    assert later.gain_high == pytest.approx(100 / 4, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    "flaw",
    [
        {"controller": tf(([-30], [1]))},
        {"simulated_plant": tf(([1], [0.15, 1, 0]))},
        {"simulated_plant": tf(([2], [1, 0]))},
        {"input_delay": 0.08},
    ],
)
@pytest.mark.parametrize("name", ["a2", "a5"])
def test_the_weakest_agent_is_named(name, flaw):
    scenario = make_scenario(
        graph=PAPER_GRAPH, defaults={"controller": tf(PI)}, agents={name: flaw}
    )
    assert check(scenario).margins.weakest == name


def test_under_classic_consensus_the_hub_is_the_weakest():
    assert (
        check(make_scenario(graph=PAPER_GRAPH, protocol={"type": "classic"})).margins.weakest
        == "a4"
    )


@pytest.mark.slow
def test_margins_that_are_only_estimated_say_so():
    agents = {f"a{at}": {"simulated_plant": tf(([1 + at % 2 / 5], [1, 0]))} for at in range(50)}
    verdict = check(make_scenario(agents=agents, graph={"shape": "ring"}))
    assert any("margins are estimates" in note for note in verdict.notes)


FLEXIBLE = {
    "defaults": {"plant": tf(([25], [1, 0.1, 25, 0, 0]))},
    "protocol": {"network_filter": tf(([1], np.polymul([2, 2.3, 1], [1 / 16, 0.5, 1])))},
    "start": "bumpless",
}
APART = {"a": {"initial": 1, "offset": 9}, "b": {"initial": 0, "offset": -4}}
MOVING = {
    "a": {"initial": [1, 0], "leader": {"ramp": [1, -3], "sine": [2, 1], "omega": 2}},
    "b": {},
}


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("five_integrators", {}),
        ("five_integrators", FLEXIBLE),
        ("nominal", {}),
        ("nominal_classic", {}),
        ("mimo", {}),
        ("ramp", {}),
        ("leader", {"agents": APART, "graph": {}, "defaults": {"plant": tf(([1], [1, 0.5]))}}),
        ("non_minimum_phase", {}),
        ("model_error", {"links": {"delay": 0.5}}),
        ("leader", {"agents": MOVING, "graph": {}}),
    ],
)
def test_the_peak_command_is_that_of_a_run(name, changes):
    quiet = {"rate": 100, "duration": 12, "noise": {}, "disturbances": [], "events": []}
    scenario = load_scenario(name, **quiet, **changes)
    expected = np.abs(simulate(scenario).u).max()
    assert check(scenario).peak_command == pytest.approx(expected, rel=0.01)


def test_a_command_past_the_input_limit_is_a_caution():
    def verdict(limit):
        agents = {"a": {"initial": 0, "input_limit": limit}, "b": {"initial": 2}}
        return check(make_scenario(agents=agents, protocol=FIRST_ORDER))

    assert (verdict(2.1).reasons, verdict(1.9).agrees) == ([], True)
    assert "a would command 1.99, and has 1.9" in verdict(1.9).reasons[0]


@pytest.mark.parametrize("zeta", [0.3, 0.6, 0.75])
def test_errors_grow_along_a_one_way_chain_by_the_filters_peak(zeta):
    protocol = {"network_filter": tf(([1], [1, 2 * zeta, 1]))}
    graph = {"shape": "path", "directed": True}
    verdict = check(make_scenario(agents=5, graph=graph, protocol=protocol))
    peak = 1 / (2 * zeta * np.sqrt(1 - zeta**2)) if zeta < 0.5**0.5 else 1
    assert verdict.string_gain == pytest.approx(peak, rel=1e-3)
    assert verdict.string_stable == (peak == 1) == (verdict.reasons == [])


def test_a_chain_that_also_looks_back_has_the_gain_of_its_whole_response():
    agents, den = {"a": {"leader": True}, "b": {}, "c": {}, "d": {}}, [1, 1.2, 1]
    protocol = {"network_filter": tf(([1], den))}
    verdict = check(make_scenario(agents=agents, graph={"shape": "path"}, protocol=protocol))
    mean = np.array([[0, 0, 0, 0], [0.5, 0, 0.5, 0], [0, 0.5, 0, 0.5], [0, 0, 1, 0]])
    gains = 1 / np.polyval(den, 1j * np.linspace(0, 3, 3000))
    y = np.abs([np.linalg.solve(np.eye(4) - gain * mean, np.eye(4)[0]) for gain in gains])
    assert verdict.string_gain == pytest.approx((y[:, 1:] / y[:, :-1]).max(), rel=1e-3)


@pytest.mark.parametrize("graph", [{"shape": "ring", "directed": True}, {"shape": "star"}])
def test_only_a_chain_has_string_stability(graph):
    agents = {"a": {"leader": "shape" in graph and "directed" not in graph}, "b": {}, "c": {}}
    assert check(make_scenario(agents=agents, graph=graph)).string_stable is None
