"""Designs for wrong models, delays, chains and limits, each run in the offline simulator."""

import json
import shlex

import networkx as nx
import numpy as np
import pytest
from scipy import signal, stats

from agreement_2dof import InputError, check, design, load_scenario, make_scenario, simulate
from agreement_2dof.report.tradeoff import tradeoff_figure
from agreement_2dof.scenario.load import changed, to_yaml
from agreement_2dof.theory.design.inversion import Inversion
from support.continuous import PAPER_GRAPH
from support.designs import CYCLES, FLEXIBLE, SLUGGISH, fleet, platoon, run, tf, tuned_plain

PAIR = {"a": {"initial": 0}, "b": {"initial": 1}}
LAGGING = {"simulated_plant": tf([1], [0.5, 1, 0])}
WRONG_DC_GAIN = {"plant": tf([1], [1, 1]), "simulated_plant": tf([1.3], [1, 1])}
CLOCKS = {
    "protocol": {"network_filter": tf([2, 1], [1, 2, 1])},
    "defaults": {"controller": tf([-2], [1])},
    "agents": {"a": {"initial": 0}, "b": {"initial": 0.1}},
    "disturbances": [{"agent": "a", "step": 1.0001}, {"agent": "b", "step": 0.9999}],
}


def coefficients(result):
    return result.network_filter["num"], result.network_filter["den"]


def test_the_inversion_follows_a_chain_behind_a_delay():
    inversion = Inversion([np.linspace(10, 40, 31), np.linspace(40, 100, 31)], 80)
    found = inversion(np.exp(-3 * inversion.s) / (inversion.s + 1) ** 30 / inversion.s)
    np.testing.assert_allclose(found, stats.gamma.cdf(inversion.times - 3, 30), atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "seconds", "degree"),
    [
        (make_scenario(agents=PAIR, defaults=LAGGING), 10, 1),
        (fleet({"shape": "path"}, agents={"a": SLUGGISH, "b": {}, "c": {}}), 15, 1),
        (fleet(nx.path_graph(3), {"input_delay": 0.2}, links={"delay": 0.3}), 15, 1),
        (fleet(CYCLES), 15, 1),
        (fleet(PAPER_GRAPH, FLEXIBLE), 10, 4),
    ],
    ids=["unmodelled lag", "one wrong model", "delays", "directed", "flexible"],
)
def test_a_design_keeps_its_time_and_its_command_and_beats_the_plain_filter(
    scenario, seconds, degree
):
    result = design(scenario, seconds, order=degree + 1)
    settles, command = run(result.scenario, seconds)
    plain = tuned_plain(result.scenario, seconds, degree)
    assert result.met
    assert result.settling_time == pytest.approx(check(result.scenario).settling_time)
    assert 0.9 * seconds < result.settling_time <= seconds
    assert settles <= 1.1 * result.settling_time
    # A held command is that of the middle of its tick, and so misses a peak at the very start.
    assert 0.75 * result.peak_command < command < 1.05 * result.peak_command
    assert result.command_limit == pytest.approx(3 * run(plain, seconds)[1], rel=0.1)
    assert command <= result.command_limit
    assert result.drift < check(plain).drift


def test_a_controller_that_rings_on_the_true_plant_is_a_stated_miss(agreement, write):
    """Under the paper's PI controller, this plant's local loop has poles at −0.05 ± 3j."""
    ringing = {**LAGGING, "controller": tf([-4.74, -8.777], [1, 0])}
    file = write(to_yaml(make_scenario(agents=PAIR, defaults=ringing, rate=400)))
    status, out, err = agreement("design", file, "--settling-time", 1, "--order", 1, "--json")
    found = json.loads(out)
    assert (status, found["met"]) == (1, False)
    assert "1 s is out of reach" in err
    assert "model error" in found["shortfall"]
    scenario = load_scenario(file, protocol={"network_filter": found["network_filter"]})
    assert run(scenario, found["settling_time"])[0] == pytest.approx(
        found["settling_time"], rel=0.1
    )


@pytest.mark.slow
def test_a_platoon_settles_to_its_last_car_and_no_error_grows_along_it():
    result = design(platoon(10, [1]), 10)
    trace = simulate(changed(result.scenario, duration=20))
    gaps = np.abs(np.diff(trace.y[:, :, 0], axis=1)).max(axis=0)
    assert result.met
    assert trace.t[np.abs(trace.y[:, -1, 0] - 1) > 0.02].max() == pytest.approx(10, rel=0.1)
    assert (np.diff(gaps) < 0).all()
    assert trace.y.min() > -1e-3
    assert np.abs(trace.u).max() <= result.command_limit


@pytest.mark.slow
def test_a_platoon_follows_a_ramp_with_no_gap_and_is_told_of_the_growth():
    result = design(platoon(5, {"ramp": 2}), 20, trajectory="ramp", order=4)
    trace = simulate(changed(result.scenario, duration=60))
    peak = np.abs(signal.freqs(*coefficients(result), np.geomspace(1e-2, 1e2, 2000))[1]).max()
    assert np.ptp(trace.y[-1]) < 1e-3 * trace.disagreement.max()
    # The plain ramp filter (4s + 1) / (s + 1)⁴ peaks at 1.63.
    assert 1 < peak < 1.5
    assert any(f"{peak:.3g} times at each link" in note for note in result.notes)


@pytest.mark.slow
def test_any_switching_never_first_moves_the_wrong_way():
    result = design(fleet(PAPER_GRAPH), 10, any_switching=True)
    _, response = signal.impulse(coefficients(result), T=np.linspace(0, 30, 3000))
    assert response.min() >= -1e-12
    assert (result.verdict.any_switching, result.overshoot, result.undershoot) == (True, 0, 0)
    # A first-order filter has 6.07.
    assert result.drift * result.settling_time**2 < 4


@pytest.mark.slow
def test_max_command_holds_or_the_miss_names_it():
    """No law closes a gap of 1 from both ends, at 0.01 a second, in under 49 s."""
    scenario = make_scenario(agents=PAIR)
    result = design(scenario, 10, max_command=0.01, order=2)
    settles, command = run(result.scenario, result.settling_time)
    assert not result.met
    assert "--max-command" in result.shortfall
    assert 49 < settles <= 1.1 * result.settling_time < 200
    assert command <= 0.01


def test_each_agents_input_limit_holds_by_default():
    weak = {"a": {"initial": 0, "input_limit": 0.05}, "b": {"initial": 0}, "c": {"initial": 1}}
    result = design(make_scenario(agents=weak, graph={"shape": "path"}), 20, order=2)
    unlimited = {**weak, "a": {"initial": 0}}
    commands = np.abs(simulate(changed(result.scenario, agents=unlimited)).u).max(axis=(0, 2))
    assert result.met
    assert commands[0] <= 0.05 < commands[2]


def test_a_fleet_that_starts_together_is_limited_from_a_unit_start():
    """From there the pair's ``1 / (τs + 1)`` commands 1/τ, and settles in ``τ ln(50) / 2``."""
    result = design(make_scenario(agents=2, defaults={"initial": 3}), 10, order=1)
    assert result.peak_command == pytest.approx(np.log(50) / 20, rel=0.01)
    assert result.command_limit == pytest.approx(3 * result.peak_command)


def test_a_lone_agent_gets_a_filter():
    assert design(make_scenario(agents=1), 5, order=2).met


@pytest.mark.slow
def test_robots_are_not_promised_more_than_their_top_speed():
    result = design("rendezvous", 3, order=1)
    assert not result.met
    assert "top speed" in result.shortfall
    assert not simulate(result.scenario).contacts


@pytest.mark.slow
def test_reject_alone_keeps_the_clocks_filter_and_ends_their_gap(agreement, write, tmp_path):
    file, output = write(to_yaml(make_scenario(**CLOCKS))), tmp_path / "clocks.yaml"
    advice = " ".join(check(file).reasons).split("`")[1]
    status, _, _ = agreement(*shlex.split(advice)[1:], "-o", output)
    designed = load_scenario(output)
    assert status == 0
    assert designed.network_filter == load_scenario(file).network_filter
    assert check(designed).reasons == []
    assert simulate(designed).disagreement[-1] < 1e-8


@pytest.mark.slow
def test_a_new_filter_keeps_the_ramp_and_by_default_the_settling_time():
    clocks = make_scenario(**CLOCKS)
    result = design(clocks, reject="step", order=3)
    assert result.verdict.trajectory == "ramp"
    assert result.settling_time == pytest.approx(check(clocks).settling_time, rel=0.02)
    assert run(result.scenario, 5)[0] <= 1.1 * result.settling_time
    assert run(changed(result.scenario, disturbances=[]), 5)[1] <= result.command_limit


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "flags"),
    [
        ({"protocol": {"network_filter": tf([1], [1, 0.1, 1, 1])}}, []),
        ({"protocol": {"network_filter": tf([2], [1, 1])}}, []),
        ({"defaults": {**WRONG_DC_GAIN, "controller": tf([-2], [1])}}, []),
        ({"protocol": CLOCKS["protocol"], "links": {"delay": 3}}, ["--any-delay"]),
        ({"protocol": {"type": "classic", "gain": 2}}, ["--reject", "step", "--reject", "sine:2"]),
    ],
    ids=["unstable filter", "runaway", "wrong DC gain", "past the delay margin", "classic"],
)
def test_a_remedy_needs_no_settling_time(agreement, write, keys, flags):
    file = write(to_yaml(make_scenario(agents=PAIR, **keys)))
    status, out, _ = agreement("design", file, *flags, "--order", 2, "--json")
    assert (status, json.loads(out)["agrees"]) == (0, True)


@pytest.mark.slow
def test_rejecting_controllers_bear_the_input_delay():
    late = {"plant": tf([1], [1, 1, 0]), "input_delay": 0.4}
    pushed = make_scenario(agents=PAIR, defaults=late, disturbances=[{"agent": "a", "step": 1}])
    result = design(pushed, reject="step")
    assert simulate(changed(result.scenario, duration=200)).disagreement[-1] < 1e-3


@pytest.mark.parametrize(
    ("scenario", "wishes", "words"),
    [
        ("nominal", {"trajectory": "ramp", "any_delay": True}, "--any-delay forbids"),
        ("nominal", {"trajectory": "ramp", "any_switching": True}, "--any-switching forbids"),
        ("rendezvous", {"trajectory": "ramp"}, "come to rest"),
        ("non_minimum_phase", {"any_switching": True}, "zero at s = 2"),
        ("nominal", {"trajectory": "parabola"}, "constant, ramp"),
        ("nominal", {"max_command": 0}, "max command"),
        ("nominal", {"settling_time": "10"}, "settling_time: give a number"),
        ("nominal", {"eigenvalues": 0.5}, "eigenvalues: give two numbers"),
        ("nominal", {"reject": 3}, "reject: give"),
        (5, {}, "scenario: give"),
    ],
)
def test_a_contradiction_or_a_wrong_type_is_refused(scenario, wishes, words):
    with pytest.raises(InputError, match=words):
        design(scenario, **wishes)


@pytest.mark.slow
def test_the_costs_are_printed_and_the_tradeoff_is_drawn(agreement, tmp_path):
    result = design("five_integrators", 10, order=2)
    _, response = signal.step(coefficients(result), T=np.linspace(0, 60, 6000))
    assert result.overshoot == pytest.approx(max(response.max() - 1, 0), abs=1e-3)
    assert result.undershoot == pytest.approx(-response.min(), abs=1e-3)
    assert len(repr(result)) < 120
    classic, plain, designed = tradeoff_figure(result).axes[0].lines
    for line, figure in [(classic, 20.8), (plain, 6.07), (designed, 100 * result.drift)]:
        assert len(line.get_xdata())
        seconds, drifts = np.array(line.get_data())
        np.testing.assert_allclose(drifts * seconds**2, figure, rtol=0.01)

    flags = "--settling-time", 10, "--order", 2, "--plot"
    status, out, _ = agreement("design", "five_integrators", *flags, tmp_path / "design.png")
    assert status == 0
    assert f"peak {result.peak_command:.4g}; limit {result.command_limit:.4g}" in out
    assert "overshoot" in out
    assert (tmp_path / "design.png").read_bytes().startswith(b"\x89PNG")
    assert agreement("design", "five_integrators", *flags, tmp_path / "design.gif")[0] == 2
