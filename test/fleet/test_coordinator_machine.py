"""The coordinator's machine, fed by hand."""

import json
from dataclasses import replace

import pytest

from agreement_2dof import make_scenario
from agreement_2dof.fleet.coordinator.io import Incoming
from agreement_2dof.fleet.coordinator.machine import CoordinatorMachine
from agreement_2dof.fleet.messages import Notice, Run, Status, fleet_id
from agreement_2dof.fleet.records import encode
from agreement_2dof.fleet.samples import RawArray

SCENARIO = make_scenario(
    agents=3,
    duration=20,
    noise={"intensity": 1, "at": 5},
    events=[{"at": 2, "remove_edge": ["a1", "a2"]}],
)
FLEET = fleet_id(SCENARIO.fingerprint, simulated=True)


class Bench:
    """`told` holds the last notice on each topic, and `said` every line."""

    def __init__(self, autostart=False):
        self.machine = CoordinatorMachine(SCENARIO, 7, 0.0, simulated=True, autostart=autostart)
        self.now, self.told, self.said = 0.0, {}, []

    @property
    def state(self):
        return self.machine.state.name.lower()

    def run(self, seconds, agents=(0, 1, 2), elapsed=1, **first):
        for _ in range(round(seconds * 20)):
            self.now += 0.05
            outputs = {at: [RawArray([float(at)])] for at in agents}
            statuses = {at: [encode(Status(FLEET, at))] for at in agents}
            self.machine.tick(self.now, elapsed, Incoming(outputs, statuses, **first))
            outgoing, first = self.machine.take_outgoing(self.now), {}
            self.told |= {part: json.loads(text) for part, text in outgoing.notices.items()}
            self.said += [line.text for line in (*outgoing.entries, *outgoing.log)]


def memory(phase, revision=5):
    run = Run(phase, epoch=1, t=10.0, started_by=3)
    return encode(Notice(FLEET, 0, revision, 0.0, SCENARIO.topology, SCENARIO.injection, run))


def test_it_waits_for_every_agent_applies_the_events_and_ends_at_the_duration():
    bench = Bench(autostart=True)
    bench.run(5, agents=(0, 1))
    assert (bench.state, bench.said[-1]) == ("waiting", "waiting for a3 (no report)")
    bench.run(2)
    assert len(bench.told["topology"]["topology"]["edges"]) == 3
    bench.run(1)
    assert len(bench.told["topology"]["topology"]["edges"]) == 2
    bench.run(17)
    assert bench.state == "running"
    bench.run(2)
    assert bench.state == bench.told["run"]["run"]["phase"] == "done"


def test_the_time_stands_still_during_a_stop():
    bench = Bench()
    bench.run(1)
    assert bench.machine.start(bench.now).success
    bench.run(1)
    bench.machine.stop()
    bench.run(30)
    assert bench.told["run"]["run"]["t"] == pytest.approx(1)
    assert bench.state == bench.told["run"]["run"]["phase"] == "stopped"


@pytest.mark.parametrize(
    ("memories", "state"), [([], "waiting"), ([memory("running")], "taking_over")]
)
def test_it_leads_no_run_before_its_own_clock_has_moved(memories, state):
    bench = Bench(autostart=True)
    bench.run(5, elapsed=0, memories=memories)
    assert bench.state == state
    assert bench.said[-1].startswith("waiting for /clock")
    assert "run" not in bench.told or bench.told["run"]["run"]["phase"] == "waiting"
    bench.run(1)
    assert bench.state == bench.told["run"]["run"]["phase"] == "running"


@pytest.mark.parametrize("memories", [[], [memory("stopped")]])
def test_a_start_needs_a_clock_that_has_moved_though_it_may_be_paused(memories):
    bench = Bench()
    bench.run(3, elapsed=0, memories=memories)
    success, text = bench.machine.start(bench.now)
    assert not success
    assert text.startswith("not started: waiting for /clock")
    bench.run(0.05)
    bench.run(3, elapsed=0)
    assert bench.machine.start(bench.now).success


def test_a_run_that_is_over_cannot_be_started():
    bench = Bench(autostart=True)
    bench.run(25)
    assert bench.machine.start(bench.now) == (False, "not started: the run is over")


def test_a_simulated_fleet_that_never_gets_ready_fails():
    bench = Bench(autostart=True)
    bench.run(91, agents=(0, 1))
    assert (bench.state, bench.said[-1]) == (
        "failed",
        "gave up after 90 s: waiting for a3 (no report)",
    )


@pytest.mark.parametrize("phase", ["running", "stopped"])
def test_it_takes_over_what_the_agents_remember_and_repeats_no_event(phase):
    bench = Bench(autostart=True)
    bench.run(3, memories=[memory("running", revision=4), memory(phase)])
    assert bench.state == bench.told["run"]["run"]["phase"] == phase
    assert bench.told["run"]["revision"] > 5
    assert bench.told["run"]["run"]["t"] == pytest.approx(
        13 if phase == "running" else 10, abs=0.55
    )
    assert len(bench.told["topology"]["topology"]["edges"]) == 3


@pytest.mark.parametrize("order", [1, -1])
def test_it_takes_each_part_from_the_agent_that_heard_it_last(order):
    def partial(phase, absent, **revisions):
        topology = replace(SCENARIO.topology, absent=absent)
        parts = topology, SCENARIO.injection, Run(phase, epoch=1, started_by=3)
        return encode(Notice(FLEET, 0, max(revisions.values()), 0.0, *parts, revisions))

    memories = [
        partial("running", ("a2",), topology=9, noise=3, run=3),
        partial("stopped", (), topology=5, noise=5, run=5),
    ]
    bench = Bench()
    bench.run(3, memories=memories[::order])
    assert (bench.state, bench.told["topology"]["topology"]["absent"]) == ("stopped", ["a2"])
    assert min(notice["revision"] for notice in bench.told.values()) > 9


def test_no_memory_undoes_its_own_stop():
    bench = Bench()
    bench.machine.stop()
    bench.run(3, memories=[memory("running")])
    assert bench.told["run"]["run"]["phase"] == "stopped"
    assert bench.told["run"]["revision"] > 5


@pytest.mark.parametrize(("age", "state"), [(60.0, "failed"), (1.0, "waiting")])
def test_of_two_coordinators_the_younger_gives_way(age, state):
    bench = Bench()
    bench.run(10)
    bench.run(1, notices=[encode(Notice(FLEET, 8, 0, age, run=Run()))])
    assert bench.state == state


def test_a_live_change_of_a_list_is_told_in_plain_words():
    bench = Bench()
    for absent in (["a1", "a3"], [""]):
        assert bench.machine.set_parameters({"absent": absent}).success
    bench.run(0.05)
    told = "\n".join(bench.said)
    assert "set absent to a1, a3" in told
    assert "set absent to none" in told


def test_a_live_change_is_whole_or_nothing_and_its_own_value_is_none():
    bench = Bench()
    bench.run(1)
    before = bench.told.copy()
    assert not bench.machine.set_parameters({"noise.intensity": 2, "links.loss": 7}).success
    assert bench.machine.set_parameters({"noise.intensity": 1}).success
    bench.run(0.05)
    assert bench.told["noise"] == before["noise"]
    assert bench.machine.set_parameters({"noise.intensity": 2}).success
    bench.run(0.05)
    assert bench.told["noise"]["noise"] == before["noise"]["noise"] | {"intensity": 2, "at": 5}
