"""Starting, changing and losing the coordinator while a fleet runs."""

import json
import signal
from collections import Counter

import numpy as np
import pytest

from agreement_2dof import make_scenario, read_trace

pytestmark = pytest.mark.ros
NAMES = ["a1", "a2", "a3"]


def trio(**changes):
    return make_scenario(
        agents={name: {"initial": 10 * at} for at, name in enumerate(NAMES)},
        rate=20,
        protocol={"network_filter": {"num": [1], "den": [0.4, 1]}},
        defaults={"controller": {"num": [-2], "den": [1]}},
        **{"graph": {"shape": "path"}, **changes},
    )


def spread(lab, names=NAMES):
    return np.ptp([lab.output(name) for name in names])


def test_it_names_whom_it_waits_for_and_a_late_agent_catches_up(lab):
    for only in ("coordinator", "plant_simulator", "a1", "a2"):
        lab.planned(trio(), only=only)
    lab.wait(lambda: lab.call("start").message == "not started: waiting for a3 (no report)")
    assert lab.notice("topology")["edges"] == [["a1", "a2", 1], ["a2", "a3", 1]]
    assert lab.output("a1") == [0]
    stranger = lab.planned(trio(seed=1), only="a3")["agent a3"]
    lab.wait(lambda: "a3 (it runs another scenario)" in lab.call("start").message)
    stranger.send_signal(signal.SIGINT)
    assert lab.status_of(stranger) == 0
    lab.planned(trio(), only="a3")
    lab.wait(lambda: spread(lab) < 0.05)
    assert lab.output("a1")[0] == pytest.approx(10, abs=0.5)


def test_edges_disturbances_noise_and_links_change_while_it_runs(lab):
    from std_msgs.msg import Float64

    lab.planned(trio())
    disagreement = lab.heard(Float64, "/coordinator/disagreement")
    lab.wait(lambda: disagreement and disagreement[-1].data < 0.01)

    # Cut off, a3 holds its place against a step as its gain of 2 allows: half the step away.
    assert lab.set("edges", ["a1-a2"]).successful
    until = lab.notice("run")["t"] + 2
    lab.wait(lambda: lab.notice("run")["t"] > until)
    before = lab.output("a3")[0]
    assert lab.set("disturbance.a3", 4).successful
    lab.wait(lambda: lab.output("a3")[0] == pytest.approx(before + 2, abs=0.02))
    assert lab.output("a1")[0] == pytest.approx(before, abs=0.05)

    assert lab.set("disturbance.a3", [0.0]).successful
    assert lab.set("edges", ["a1-a2", "a1-a3 2"]).successful
    lab.wait(lambda: spread(lab) < 0.01)
    assert lab.set("noise.intensity", 1).successful
    lab.wait(lambda: spread(lab) > 0.5)
    assert lab.set("links.each", ["a1-a3 0 0 1"]).successful
    lab.wait(lambda: lab.status("a3")["unheard"] == ["a1"])

    for name, value, cause in [
        ("edges", ["a1-a9"], "no agent 'a9'"),
        ("noise.intensity", -1.0, "negative"),
        ("links.loss", 2.0, "fraction"),
        ("disturbance.a1", [1.0, 2.0], "one for each axis"),
    ]:
        result = lab.set(name, value)
        assert not result.successful
        assert cause in result.reason
    assert lab.call("stop").success
    lab.wait(lambda: not any(lab.status(name)["running"] for name in NAMES))


def test_a_killed_coordinator_comes_back_and_resets_nothing(lab):
    csv = lab.folder / "run.csv"
    scenario = trio(events=[{"at": 0.5, "add_edge": ["a1", "a3"]}])
    started = lab.planned(scenario, csv=csv)
    lab.wait(lambda: len(lab.notice("topology")["edges"]) == 3)
    assert lab.set("edges", ["a1-a3", "a2-a3"]).successful
    assert lab.set("links.delay", 0.1).successful
    revision = lab.latest("/coordinator/run", latched=True)["revision"]
    lab.wait(lambda: all(lab.status(name)["revision"] == revision for name in NAMES))
    lab.wait(lambda: csv.read_text().count("\n") > 5)
    started["coordinator"].kill()
    started["coordinator"].wait()
    ticks, stopped_at = lab.status("a1")["ticks"], lab.notice("run")["t"]
    lab.wait(lambda: lab.status("a1")["ticks"] > ticks + 20)

    second = lab.planned(scenario, only="coordinator", csv=csv)["coordinator"]
    lab.wait(lambda: "took over" in lab.log and lab.notice("run")["t"] > stopped_at + 2)
    assert lab.notice("run")["phase"] == "running"
    assert lab.notice("run")["epoch"] == 1
    assert lab.notice("topology")["edges"] == [["a1", "a3", 1], ["a2", "a3", 1]]
    assert lab.notice("topology")["link"]["delay"] == 0.1

    third = lab.planned(scenario, only="coordinator")["coordinator"]
    assert lab.status_of(third) == 1
    assert "a second coordinator" in lab.log
    assert all(lab.status(name)["running"] for name in NAMES)

    second.send_signal(signal.SIGINT)
    assert lab.status_of(second) == 0
    lab.wait(lambda: not lab.status("a1")["running"])
    trace = read_trace(csv)
    assert trace.t[0] == 0
    assert (np.diff(trace.t) > 0).all()
    assert trace.t[-1] > stopped_at + 1


def test_the_fleet_outlives_an_agent_takes_it_back_and_stops_twins(lab):
    from std_msgs.msg import Float64MultiArray, String

    started = lab.planned(
        trio(graph={"shape": "complete"}, disturbances=[{"agent": "a3", "step": 1}])
    )
    lab.wait(lambda: lab.status("a3")["running"])
    started["agent a3"].kill()
    lab.wait(lambda: lab.status("a1")["unheard"] == ["a3"])
    lab.wait(lambda: "a3 is not running: it has gone silent" in lab.log)
    lab.wait(lambda: spread(lab, ["a1", "a2"]) < 0.01)
    scenario = trio(graph={"shape": "complete"}, disturbances=[{"agent": "a3", "step": 1}])
    lab.planned(scenario, only="a3")
    assert lab.set("disturbance.a3", -1).successful
    lab.wait(
        lambda: (
            lab.status("a3")["running"] and not lab.status("a1")["unheard"] and spread(lab) < 0.05
        )
    )

    # Against a step, any a1 that runs has to command something.
    commands, reports = lab.heard(Float64MultiArray, "/a1/command"), lab.heard(String, "/a1/status")
    assert lab.set("disturbance.a1", 1).successful
    lab.wait(lambda: commands and commands[-1].data[0] < -0.5)
    twin = lab.planned(scenario, only="a1")["agent a1"]
    lab.wait(lambda: "a1 is not running: another agent has the same name" in lab.log)

    def wait_for_reports_of_both(count):
        """Those that name the other. DDS may connect the two well after the coordinator."""
        mark = len(reports)

        def counts():
            statuses = [json.loads(report.data) for report in reports[mark:]]
            aware = (each["session"] for each in statuses if "same name" in each["waiting"])
            return Counter(aware).values()

        lab.wait(lambda: len(counts()) == 2 and min(counts()) >= count)

    wait_for_reports_of_both(3)
    assert commands[-1].data[0] == 0
    stopped = len(commands)
    answer = lab.call("start")
    assert not answer.success
    assert "a1 (another agent has the same name)" in answer.message
    wait_for_reports_of_both(4)
    assert not any(command.data[0] for command in commands[stopped:])
    twin.terminate()
    assert lab.status_of(twin) == 0
    lab.start_fleet()
    lab.wait(lambda: commands[-1].data[0] < -0.5)


def test_a_new_coordinator_records_no_made_up_values_for_agents_that_it_has_not_heard(lab):
    csv, scenario = lab.folder / "run.csv", trio()
    started = lab.planned(scenario, csv=csv)
    lab.wait(lambda: lab.output("a1")[0] > 9 and csv.read_text().count("\n") > 5)
    for label in ("coordinator", "agent a3"):
        started[label].kill()
        started[label].wait()
    before = len(read_trace(csv).t)
    started["agent a1"].send_signal(signal.SIGSTOP)
    try:
        second = lab.planned(scenario, only="coordinator", csv=csv)["coordinator"]
        lab.wait(lambda: "took over" in lab.log)
    finally:
        started["agent a1"].send_signal(signal.SIGCONT)
    lab.wait(lambda: np.isfinite(read_trace(csv).y[before:, 0]).any())
    second.send_signal(signal.SIGINT)
    assert lab.status_of(second) == 0
    late, steady, dead = read_trace(csv).y[before:, :, 0].T
    assert not (late == 0).any()  # where the scenario puts it
    assert np.isfinite(steady).all()
    assert np.isnan(dead).all()
