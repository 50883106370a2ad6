"""What is true is said, what is unproved is called so, and every remedy runs as printed."""

import json
import re
import shlex

import numpy as np
import pytest
import yaml

from agreement_2dof import RunError, check, make_scenario, simulate
from agreement_2dof.cli.main import main
from agreement_2dof.ros.bringup.plan import refuse_unless_agreeing
from support.continuous import tf


def protocol(num, den):
    return {"network_filter": tf((num, den))}


FIRST_ORDER, RAMP, RESONANT = (
    protocol([1], [1, 1]),
    protocol([2, 1], [1, 2, 1]),
    protocol([1], [1, 0.6, 1]),
)
LINE = {"a": {"initial": 0}, "b": {"initial": 1}, "c": {"initial": 5}}
PAIR = {"a": {"initial": 0}, "b": {"initial": 1}}


def alternating(until, every=3):
    """Only a–b or b–c is ever there, by turns."""
    events, edges = [], [["a", "b"], ["b", "c"]]
    for at in range(every, until, every):
        events += [{"at": at, "remove_edge": edges[0]}, {"at": at, "add_edge": edges[1]}]
        edges.reverse()
    return {"agents": LINE, "graph": {"edges": [["a", "b"]]}, "events": events, "rate": 20}


@pytest.mark.parametrize(("edge", "agrees"), [(["a1", "a2"], True), (["a3", "a4"], False)])
def test_one_slow_link_is_judged_by_itself(edge, agrees):
    edges = [
        ["a1", "a2", 0.1],
        ["a2", "a3"],
        ["a2", "a4"],
        ["a3", "a4", 9],
        ["a1", "a3"],
        ["a1", "a4"],
    ]
    keys = {
        "agents": 4,
        "protocol": RESONANT,
        "rate": 20,
        "duration": 150,
        "graph": {"edges": edges},
    }
    scenario = make_scenario(links={"each": [{"edge": edge, "delay": 2}]}, **keys)
    verdict, disagreement = check(scenario), simulate(scenario).disagreement
    assert verdict.delay_margin < 2
    assert verdict.agrees == agrees == (disagreement[-200:].max() < 0.02 * disagreement[0])


def test_what_is_only_unproved_is_called_so_and_may_run(tmp_path, capsys):
    keys = {
        "agents": PAIR,
        "protocol": RESONANT,
        "rate": 20,
        "links": {"delay": 1.0, "jitter": 0.4},
    }
    verdict = check(make_scenario(**keys))
    assert (verdict.agrees, verdict.outcome, verdict.settling_time) == (None, "unproved", None)
    refuse_unless_agreeing(make_scenario(**keys))
    with pytest.raises(RunError, match="past the delay margin"):
        refuse_unless_agreeing(make_scenario(**{**keys, "links": {"delay": 1.2, "jitter": 0.4}}))
    (tmp_path / "s.yaml").write_text(yaml.safe_dump(keys))
    assert main(["check", str(tmp_path / "s.yaml")]) == 0
    assert "UNPROVED" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize(("zeta", "outcome"), [(1.0, "agrees"), (0.5, "unproved")])
def test_too_many_unlike_agents_are_proved_by_small_gain_or_not_at_all(zeta, outcome):
    agents = {f"a{at}": {"simulated_plant": tf(([1 + at % 2 / 20], [1, 0]))} for at in range(260)}
    keys = {"graph": {"shape": "star"}, "protocol": protocol([1], [1, 2 * zeta, 1])}
    assert check(make_scenario(agents=agents, **keys)).outcome == outcome


def test_several_leaders_give_containment():
    agents = {"a": {"leader": [0, 3]}, "b": {"initial": [5, 5]}, "c": {}, "d": {"leader": [6, 0]}}
    scenario = make_scenario(agents=agents, graph={"shape": "path"}, protocol=FIRST_ORDER)
    verdict, expected = check(scenario), [[0, 3], [2, 2], [4, 1], [6, 0]]
    assert (verdict.agrees, verdict.outcome, verdict.trajectory) == (False, *["containment"] * 2)
    np.testing.assert_allclose(list(verdict.resting_values.values()), expected, atol=1e-9)
    np.testing.assert_allclose(simulate(scenario).y[-1], expected, atol=1e-6)
    assert np.log(50) / 0.5 < verdict.settling_time < 1.5 * np.log(50) / 0.5
    refuse_unless_agreeing(scenario)


@pytest.mark.slow
@pytest.mark.parametrize("chosen", [FIRST_ORDER, {"type": "classic"}, protocol([1], [0.2, 0.7, 1])])
@pytest.mark.parametrize("duration", [60, 200])
def test_a_jointly_connected_schedule_agrees(chosen, duration):
    scenario = make_scenario(protocol=chosen, duration=duration, **alternating(60))
    verdict, trace = check(scenario), simulate(scenario)
    assert verdict.agrees, verdict.reasons
    assert 0.7 * verdict.settling_time < trace.settling_time <= verdict.settling_time + 0.1
    assert "keeps changing" in verdict.unknown["drift"]


def test_a_schedule_that_stops_too_soon_does_not_agree():
    scenario = make_scenario(protocol=protocol([1], [9, 1]), duration=300, **alternating(15))
    assert "jointly connected only until t = 9 s" in check(scenario).reasons[0]
    assert simulate(scenario).settling_time is None


def test_a_schedule_that_never_joins_an_agent_does_not_agree():
    keys = {**alternating(60), "agents": {**LINE, "d": {}}}
    assert "not connected" in check(make_scenario(protocol=FIRST_ORDER, **keys)).reasons[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chosen", "leader", "delay"),
    [
        (RAMP, {"ramp": 20}, 0.2),
        (RAMP, {"ramp": 20}, 0),
        (FIRST_ORDER, {"ramp": 2}, 0.5),
        (protocol([1, 0], [1, 1, 1]), {"sine": 1, "omega": 1}, 0),
        (protocol([1, 0], [1, 1, 1]), {"sine": 1, "omega": 1}, 0.3),
        (RAMP, {"ramp": 1, "sine": 3, "omega": 0.7}, 0.1),
    ],
)
def test_the_gap_behind_a_moving_leader_is_the_runs(chosen, leader, delay):
    agents = {"a": {"initial": 0, "leader": leader}, "b": {"initial": 0}, "c": {"initial": 0}}
    keys = {"graph": {"shape": "path", "directed": True}, "links": {"delay": delay}, "rate": 200}
    scenario = make_scenario(agents=agents, protocol=chosen, duration=45, **keys)
    trace, said = (
        simulate(scenario),
        re.findall(r"a gap of (\S+)", " ".join(check(scenario).reasons)),
    )
    gap = trace.disagreement[trace.t > 35].max()
    assert [float(each) for each in said] == ([pytest.approx(gap, rel=0.01)] if gap > 1e-4 else [])


@pytest.mark.parametrize(
    ("degree", "name"), [(1, "constant"), (2, "ramp"), (3, "parabola"), (4, "polynomial")]
)
@pytest.mark.parametrize("scale", [1, 0.37])
def test_a_polynomial_trajectory_is_named_by_its_degree(degree, name, scale):
    den = np.poly([-scale] * degree)
    assert check(make_scenario(agents=2, protocol=protocol(den[1:], den))).trajectory == name


@pytest.mark.slow
def test_a_delay_makes_a_common_ramp_fade():
    keys = {"agents": PAIR, "protocol": RAMP, "start": "zero", "links": {"delay": 0.5}}
    verdict, trace = check(make_scenario(**keys)), simulate(make_scenario(**keys))
    assert (verdict.trajectory, "ramp fade" in verdict.reasons[0]) == ("constant", True)
    assert verdict.agreement_value == pytest.approx(trace.y[-1, 0], abs=0.01)


LAGGING = {"simulated_plant": tf(([1], [0.42, 1, 0]))}
PUSHES = [{"agent": "a", "step": 1}, {"agent": "b", "sine": 1, "omega": 2}]
PROPORTIONAL = {"controller": tf(([-2], [1]))}
AILING = {
    "an unstable mode": {"agents": 3, "graph": {"shape": "path"}, "protocol": FIRST_ORDER,
                         "defaults": LAGGING},
    "a runaway": {"agents": PAIR, "protocol": protocol([3], [1, 1])},
    "a long delay": {"agents": PAIR, "protocol": RESONANT, "links": {"delay": 1}},
    "a delayed ramp": {"agents": PAIR, "protocol": RAMP, "links": {"delay": 2}},
    "jitter": {"agents": PAIR, "protocol": RESONANT, "links": {"delay": 1.0, "jitter": 0.4}},
    "clocks": {"agents": PAIR, "protocol": RAMP, "defaults": PROPORTIONAL, "disturbances": PUSHES},
    "classic pushes": {"agents": PAIR, "protocol": {"type": "classic"}, "disturbances": PUSHES},
    "a ramp leader": {"agents": {"a": {"leader": {"ramp": 1}}, "b": {}}, "protocol": FIRST_ORDER},
    "a wrong model at an offset": {
        "agents": {"a": {"initial": 9, "offset": 9}, "b": {"initial": 0}}, "protocol": FIRST_ORDER,
        "defaults": {**PROPORTIONAL, "plant": tf(([1], [1, 1])),
                     "simulated_plant": tf(([2], [1, 1]))},
    },
    "a schedule": {**alternating(30), "duration": 30, "protocol": protocol([1], [25, 6, 1])},
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("name", AILING)
def test_each_remedy_runs_as_printed_and_mends_its_fault(name, tmp_path, capsys):
    file, mended = tmp_path / "my fleet's.yaml", tmp_path / "mended.yaml"
    file.write_text(json.dumps(AILING[name]))
    main(["check", str(file), "--rate", "80", "--json"])
    reasons = " ".join(json.loads(capsys.readouterr().out)["reasons"])
    (remedy,) = set(re.findall(r"`agreement (design [^`]*)`", reasons))
    assert main([*shlex.split(remedy), "-o", str(mended)]) == 0
    verdict = check(mended)
    assert verdict.agrees
    assert not any("agreement design" in reason for reason in verdict.reasons)
    assert verdict.trajectory == "ramp" or name != "clocks"
    assert yaml.safe_load(mended.read_text())["rate"] == 80


@pytest.mark.parametrize(("value", "outcome"), [(2, "agrees"), (30, "unproved")])
def test_a_leader_that_outruns_a_graph_by_range_leaves_it_unproved(value, outcome):
    agents = {"a": {"initial": 0, "leader": [value]}, "b": {"initial": 1}, "c": {"initial": 2}}
    scenario = make_scenario(agents=agents, graph={"range": 2}, protocol=FIRST_ORDER)
    assert check(scenario).outcome == outcome
    assert (simulate(scenario).disagreement[-1] < 0.01) == (outcome == "agrees")


@pytest.mark.parametrize("second", [False, [0]])
def test_a_leader_that_leaves_counts_while_it_is_there(second):
    agents = {"a": {"initial": 4, "leader": [7]}, "b": {"initial": -2, "leader": second}}
    keys = {"protocol": FIRST_ORDER, "events": [{"at": 20, "remove_agent": "a"}], "rate": 20}
    scenario = make_scenario(agents={**agents, "c": {"initial": 1}}, **keys)
    took = simulate(scenario).settling_time
    assert check(scenario).settling_time == pytest.approx(took, rel=0.25)


def test_robots_are_told_how_long_they_drive():
    agents = {
        "a": {"pose": [0, 0, 0], "offset": [0, 0]},
        "b": {"pose": [12, 0, 0], "offset": [1, 0]},
    }
    verdict = check(make_scenario(agents=agents, defaults={"robot": "turtlebot3_burger"}))
    assert any(f"at least {11 / (2 * 0.22):.3g} s" in note for note in verdict.notes)


def test_a_slow_negative_tail_behind_a_tall_peak_is_seen():
    keys = {
        "protocol": protocol([1], [1e-6, 1]),
        "defaults": {"simulated_plant": tf(([1.2], [1, 0]))},
    }
    assert not check(make_scenario(agents=2, **keys)).any_switching


@pytest.mark.parametrize(("limit", "agrees"), [(3, False), (9, True)])
@pytest.mark.parametrize(("pole", "start", "value"), [(1, 4, 0), (-1, 0, 4)])
def test_a_plant_that_its_limit_cannot_hold_does_not_agree(pole, start, value, limit, agrees):
    plant = {"initial": start, "plant": tf(([1], [1, -pole])), "input_limit": limit}
    agents = {"a": {"initial": 0, "leader": [value]}, "b": plant}
    scenario = make_scenario(agents=agents, protocol=FIRST_ORDER, duration=20)
    assert check(scenario).agrees == agrees == (simulate(scenario).disagreement[-1] < 0.01)
