"""Contacts that collision avoidance cannot prevent are reported, wherever a run is shown."""

import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest

from agreement_2dof import Trace, load_scenario, make_scenario, monte_carlo, read_trace, simulate

# Robots that can all but not drive, so that a push alone decides where they are. r1 is at
# x = t − 1.02 and passes 0.1 m from r2's centre. Their radii add up to 0.5 m.
PUSHED = """
duration: 3
defaults: {robot: {radius: 0.2, max_speed: 1e-6, max_turn_rate: 1}}
agents:
  r1: {pose: [-1.02, 0.1, 0]}
  r2: {pose: [0, 0, 0], radius: 0.3}
  r3: {pose: [0, 5, 0]}
disturbances: [{agent: r1, step: [1, 0]}]
"""
#: The first tick of 0.05 s at which |x| < √(0.5² − 0.1²), and the gap on the nearest tick.
FIRST = math.ceil((1.02 - math.sqrt(0.5**2 - 0.1**2)) / 0.05) * 0.05
GAP = math.hypot(0.02, 0.1) - 0.5
EXPECTED = [(("r1", "r2"), pytest.approx(FIRST), pytest.approx(GAP, abs=1e-5))]
BURGERS = {"robot": "turtlebot3_burger"}
BURGER_WIDTH = 0.248


def plain(contacts):
    return [(contact.agents, contact.t, contact.gap) for contact in contacts]


def in_a_row(*places, **keys):
    agents = {f"r{at + 1}": {"pose": [x, 0, math.pi / 2]} for at, x in enumerate(places)}
    return {"agents": agents, "defaults": BURGERS, "duration": 1, **keys}


def by_brute_force(trace):
    found = []
    for a, b in itertools.combinations(range(len(trace.names)), 2):
        gaps = [math.dist(row[a], row[b]) - BURGER_WIDTH for row in trace.y]
        if times := [t for t, gap in zip(trace.t, gaps, strict=True) if gap < 0]:
            found.append(((trace.names[a], trace.names[b]), times[0], pytest.approx(min(gaps))))
    return sorted(found, key=lambda contact: contact[1])


def test_a_contact_exits_1_and_every_file_is_still_written(agreement, write, tmp_path):
    csv, plot, page = (tmp_path / name for name in ("run.csv", "run.png", "run.html"))
    status, out, err = agreement(
        "simulate", write(PUSHED), "--json", "--csv", csv, "--plot", plot, "--report", page
    )
    assert status == 1
    assert err.endswith(
        "agreement: contact between robots: r1 and r2 at t = 0.55 s, up to 0.398 m deep.\n"
    )
    assert json.loads(out)["contacts"] == [
        {"agents": ["r1", "r2"], "t": pytest.approx(FIRST), "gap": pytest.approx(GAP, abs=1e-5)}
    ]
    event = "contact r1-r2, up to 0.398 m deep"
    assert json.loads((tmp_path / "run.csv.json").read_text())["events"] == [[0.55, event]]
    assert plain(read_trace(csv).contacts) == EXPECTED
    assert plot.stat().st_size
    html = page.read_text(encoding="utf-8")
    assert event in html
    assert "Contact between robots:</strong> r1 and r2 at t = 0.55 s" in html


def test_a_clean_run_exits_0(agreement, tmp_path):
    page = tmp_path / "run.html"
    status, out, err = agreement(
        "simulate", "rendezvous", "--duration", 5, "--json", "--report", page
    )
    assert (status, json.loads(out)["contacts"]) == (0, [])
    assert "contact between" not in (err + page.read_text(encoding="utf-8")).lower()


def test_a_lone_robot_and_plants_have_no_contacts(agreement, write):
    status, out, _ = agreement("simulate", write(json.dumps(in_a_row(0))), "--json")
    assert (status, json.loads(out)["contacts"]) == (0, [])
    assert "contacts" not in json.loads(agreement("simulate", "nominal", "--json")[1])
    assert simulate(load_scenario("nominal", duration=1)).contacts == []


def test_bodies_that_overlap_at_the_start_are_listed_and_the_rest_counted(agreement, write):
    path = write(json.dumps(in_a_row(0, 0.2, 2, 2.15, 4, 4.2, 6, 6.2)))
    status, _, err = agreement("simulate", path, "--duration", 0.001)
    assert status == 1
    assert (
        "r1 and r2 at t = 0 s, up to 0.048 m deep; r3 and r4 at t = 0 s, up to 0.098 m deep; "
        "r5 and r6 at t = 0 s, up to 0.048 m deep and 1 more."
    ) in err


def test_bodies_edge_to_edge_are_not_in_contact():
    places = 4, math.nextafter(4 + BURGER_WIDTH, 0)  # the least overlap that a float can hold
    assert simulate(make_scenario(**in_a_row(*places, duration=0.001))).contacts == []


@pytest.mark.parametrize("block", [1, 7 * 6, 20_000])
def test_a_robot_swept_to_and_fro_through_a_row_meets_each_once(block, monkeypatch):
    monkeypatch.setattr("agreement_2dof.recording.contacts._BLOCK_GAPS", block)
    push = [{"agent": "r4", "sine": [-4, 0], "omega": 2}]
    events = [{"at": 0.1, "remove_agent": "r1"}, {"at": 3, "add_agent": "r1"}]
    keys = in_a_row(0, 1, 2, 3, disturbances=push, events=events, duration=5)
    trace = simulate(make_scenario(**keys))
    assert [contact.agents[0] for contact in trace.contacts] == ["r3", "r2", "r1"]
    assert plain(trace.contacts) == by_brute_force(trace)
    assert [t for t, _ in trace.events] == [0.1, *(each.t for each in trace.contacts), 3]


def test_a_thinned_trace_keeps_a_contact_between_its_rows(write, monkeypatch):
    monkeypatch.setattr("agreement_2dof.simulation.simulate.MAX_OUTPUTS", 10)
    trace = simulate(load_scenario(write(PUSHED)))
    assert np.linalg.norm(trace.y[:, 0] - trace.y[:, 1], axis=1).min() > 0.5
    assert plain(trace.contacts) == EXPECTED
    assert trace.least_gap == pytest.approx(GAP, abs=1e-5)


def test_a_recording_needs_no_event_and_may_lack_positions(write):
    made = simulate(load_scenario(write(PUSHED)))
    y = made.y.copy()
    y[:3, 0] = y[:, 2] = np.nan
    assert plain(Trace(made.names, made.t, y, made.u, scenario=made.scenario).contacts) == EXPECTED
    assert Trace(made.names, made.t, y, made.u).contacts == []


def test_a_contact_in_a_later_run_alone_fails_the_ensemble(agreement, write):
    # r1 is blown past r2 so narrowly that the noise decides whether they touch.
    keys = {
        "agents": {"r1": {"pose": [-2, 0.25, math.pi / 2]}, "r2": {"pose": [0, 0, math.pi / 2]}},
        "defaults": BURGERS,
        "duration": 1.5,
        "noise": {"intensity": 10},
        "disturbances": [{"agent": "r1", "step": [2, 0]}],
    }
    scenario = make_scenario(**keys)
    alone = [by_brute_force(simulate(replace(scenario, seed=seed))) for seed in range(16)]
    seed = next(at for at in range(12) if not alone[at] and any(alone[at : at + 4]))
    expected = {run: found for run, found in enumerate(alone[seed : seed + 4]) if found}

    ensemble = monte_carlo(make_scenario(**keys, seed=seed), 4)
    assert {run: plain(found) for run, found in ensemble.contacts.items()} == expected
    path = write(json.dumps({**keys, "seed": seed}))
    assert agreement("simulate", path)[0] == 0
    status, out, err = agreement("simulate", path, "--runs", 4, "--json")
    assert status == 1
    assert f"contact between robots in {len(expected)} of 4 runs: r1 and r2 at" in err
    assert json.loads(out)["contacts"] == [
        {"agents": list(agents), "t": t, "gap": gap, "run": run}
        for run, ((agents, t, gap),) in expected.items()
    ]
