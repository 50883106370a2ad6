"""What the console makes of the messages that it hears, on a clock of the test's."""

import json
from dataclasses import replace

import pytest

from agreement_2dof import make_scenario
from agreement_2dof.console.feed import Feed
from agreement_2dof.console.watcher import Watcher
from agreement_2dof.fleet.messages import Notice, Run, Status, fleet_id
from agreement_2dof.fleet.records import encode
from agreement_2dof.fleet.samples import Sample
from agreement_2dof.ros.viewer.received import Received
from support.scenes import burgers


class Console:
    def __init__(self):
        self.watcher, self.now = Watcher(), 100.0

    def hear(self, *parts, after=0.1):
        heard = Received(**{key: value for part in parts for key, value in part.items()})
        self.now += after
        self.watcher.read_scenarios(heard.scenarios)
        self.watcher.update(self.now, heard)
        return self.watcher.sections


class Fleet:
    def __init__(self, scenario, simulated=True):
        self.scenario, self.sequence = scenario, 0
        self.id = fleet_id(scenario.fingerprint, simulated=simulated)
        self.about = {"scenarios": [json.dumps(scenario.document)]}

    def coordinator(self, session=1, revision=1, topology=None, **run):
        parts = {"topology": topology or self.scenario.topology, "run": Run(**run)}
        notices = [Notice(self.id, session, revision, **{key: parts[key]}) for key in parts]
        return {"notices": list(map(encode, notices))}

    def agents(self, outputs, t=None, **status):
        self.sequence += 1
        named = dict(zip(self.scenario.names, outputs, strict=False))
        report = encode(Status(self.id, 7, **{"revision": 1, "state": "running", **status}))
        return {
            "outputs": {
                name: Sample(self.id, 7, self.sequence, t, (), values).as_array()
                for name, values in named.items()
            },
            "statuses": {name: [report] for name in named},
        }


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_the_disagreement_leaves_out_offsets_and_an_agent_that_falls_silent(axes):
    fleet, console = Fleet(make_scenario(agents=3, defaults={"initial": [0] * axes})), Console()
    pad = (0.0,) * (axes - 1)
    run = {"phase": "running", "offsets": ((*pad, 0.0), (*pad, 0.5), (*pad, 0.0))}
    outputs = [(*pad, 1.0), (*pad, 2.0), (*pad, 5.0)]
    shown = console.hear(fleet.about, fleet.coordinator(**run), fleet.agents(outputs, t=1))
    assert shown["moment"]["disagreement"] == 5 - 1
    shown = console.hear(fleet.coordinator(**run), fleet.agents(outputs[:2], t=4), after=3)
    assert shown["moment"]["disagreement"] == 2 - 0.5 - 1
    assert [each["mood"] for each in shown["agents"]] == ["well", "well", "stale"]
    assert shown["moment"]["places"][2] == [*pad, 5]
    assert console.watcher.view.history.after(2, 1)[0].outputs[2] is None


@pytest.mark.parametrize("simulated", [True, False])
def test_a_real_floor_has_no_simulated_obstacle_and_no_robot_that_was_never_heard(simulated):
    scenario = burgers([[0, 0, 0], [2, 0, 0]], obstacles=[{"circle": [1, 1, 0.2]}])
    fleet = Fleet(scenario, simulated)
    shown = Console().hear(fleet.about, fleet.coordinator(), fleet.agents([(0.1, 0)]))
    assert len(shown["scene"]["obstacles"]) == simulated
    assert shown["moment"]["places"] == [[0.1, 0], None]


def test_a_robot_says_whom_its_march_waits_for_and_has_its_slot_at_the_goal():
    fleet = Fleet(burgers([[0, 0, 0], [2, 0, 0]]))
    other = fleet.scenario.names[1]
    orders = fleet.coordinator(goal=(5.0, 1.0), offsets=((0.0, -0.5), (0.0, 0.5)))
    reports = fleet.agents([(0, 0)], march="waiting", awaits=(other,))
    shown = Console().hear(fleet.about, orders, reports)
    assert shown["agents"][0] == {"state": "waiting", "why": f"waits for {other}", "mood": "waits"}
    assert shown["orders"]["slots"] == [[5, 0.5], [5, 1.5]]


def test_a_run_is_followed_through_a_new_coordinator_and_a_new_run_begins_afresh():
    fleet, console = Fleet(make_scenario(agents=2)), Console()
    cut, outputs = replace(fleet.scenario.topology, edges=()), [(0,), (1,)]
    first = fleet.coordinator(revision=5, topology=cut, phase="running", epoch=1, t=9)
    console.hear(
        fleet.about, first, fleet.agents(outputs, 9, revision=5), {"events": ['[0,"old"]']}
    )
    shown = console.hear(fleet.agents(outputs, 12, revision=5), after=3)
    assert shown["state"] == {"phase": "running", "coordinated": False}

    ignorant = fleet.coordinator(session=2, revision=0)
    shown = console.hear(fleet.about, ignorant, fleet.agents(outputs, 13, revision=5))
    assert (shown["state"]["phase"], shown["graph"]["links"]) == ("running", [])
    caught_up = fleet.coordinator(2, 6, cut, phase="running", epoch=1, t=14)
    shown = console.hear(caught_up, fleet.agents(outputs, 14, revision=6))
    assert shown["state"]["coordinated"]
    assert [row.t for row in console.watcher.view.history.after(0, 2)] == [9, 12, 13, 14]

    anew = fleet.coordinator(session=3, revision=0)
    shown = console.hear(fleet.about, anew, {"events": ['[0,"new"]']}, after=10)
    assert (shown["state"]["phase"], shown["graph"]["links"]) == ("waiting", [(0, 1)])
    assert console.watcher.view.history.after(0, 2) == []
    assert [text for _, _, text in console.watcher.events.after(0)] == ["new"]


def test_another_fleet_is_shown_only_once_the_first_has_no_coordinator():
    two, three, console = Fleet(make_scenario(agents=2)), Fleet(make_scenario(agents=3)), Console()
    console.hear(two.about, two.coordinator())
    assert len(console.hear(three.about, three.coordinator(session=2))["agents"]) == 2
    assert len(console.hear(three.coordinator(session=2), after=3)["agents"]) == 3


def test_malformed_messages_are_passed_over():
    fleet, console = Fleet(make_scenario(agents=2)), Console()
    junk = ["", "null", "[1]", '{"agents": "x"}', '[NaN, "x"]', "[" * 100_000]
    shown = console.hear({"scenarios": junk, "notices": junk, "events": junk})
    assert "cannot be read" in shown["trouble"]
    console.hear(fleet.about, fleet.coordinator())
    shown = console.hear(fleet.coordinator(offsets=((1.0,),) * 5), {"statuses": {"a1": junk}})
    assert (shown["agents"][0]["state"], console.watcher.events.after(0)) == ("silent", [])


@pytest.mark.slow
def test_a_browser_that_comes_late_gets_a_bounded_frame_and_then_only_what_is_new():
    fleet, console = Fleet(make_scenario(agents=100, graph={"shape": "ring"})), Console()
    console.hear(fleet.about, fleet.coordinator())
    outputs = [(at / 7,) for at in range(100)]
    for step in range(400):
        console.hear(fleet.agents(outputs, t=step / 2))
    feed = Feed(console.watcher)
    text = feed.frame(0)
    times = [row[0] for row in json.loads(text)["rows"]]
    assert len(text) < 200_000
    assert (times[0], times[-1]) == (pytest.approx(199.5 - 120, abs=2), 199.5)
    console.hear(fleet.agents(outputs, t=200))
    frame = json.loads(feed.frame(0))
    assert (list(frame["changed"]), len(frame["rows"])) == (["moment"], 1)
