"""One agent's machine beside a plant, fed by hand."""

import json

import pytest

from agreement_2dof import make_scenario
from agreement_2dof.fleet.agent.io import Incoming
from agreement_2dof.fleet.agent.machine import AgentMachine
from agreement_2dof.fleet.messages import Notice, Run, Status
from agreement_2dof.fleet.records import encode
from agreement_2dof.fleet.samples import RawArray
from agreement_2dof.fleet.specs import agent_specs
from agreement_2dof.ros.bringup.lone_agent import lone_spec

SPEC = agent_specs(make_scenario(agents=2, rate=20, duration=100), ["a1"], simulated=False)[0]
LONE = lone_spec("a1", "", {"neighbours": ["a2"], "rate": 20})


class Bench:
    """The plant stays at 0 and the neighbour at 10, so a law that runs commands above zero."""

    def __init__(self, spec=SPEC, autostart=False):
        self.machine, self.now = AgentMachine(spec, 1, 0.0, autostart), 0.0
        self.machine.set_driver_trouble(None)

    @property
    def state(self):
        return self.machine.state.name.lower()

    def run(self, seconds, measured=True, **first):
        """Return the command of each tick. The first tick also gets the messages in `first`."""
        commands = []
        for _ in range(round(seconds * 20)):
            self.now += 0.05
            measurement = RawArray([0.0]) if measured else None
            incoming = Incoming(outputs={1: RawArray([10.0])}, measurement=measurement, **first)
            outgoing, first = self.machine.tick(self.now, 1, incoming), {}
            commands.append(outgoing.command and outgoing.command[0])
            self.status = json.loads(outgoing.report.text) if outgoing.report else self.status
        return commands

    def tell(self, phase, revision, epoch=1, fleet=SPEC.fleet, sender=7):
        notice = Notice(fleet, sender, revision, run=Run(phase, epoch, started_by=7))
        return self.run(2, notices={"run": encode(notice)})


def running():
    bench = Bench()
    assert bench.run(1) == [None] * 20
    assert bench.tell("running", 1)[-1] > 0
    return bench


def test_a_stop_brings_zeros_at_once_and_then_leaves_the_topic_free():
    bench = running()
    commands = bench.tell("stopped", 2)
    assert (commands[:10], commands[11:]) == ([0] * 10, [None] * 29)
    assert (bench.state, bench.status["state"], bench.status["running"]) == ("idle", "idle", False)
    assert bench.tell("running", 3, epoch=2)[-1] > 0


def test_a_start_that_a_new_coordinator_only_recalls_does_not_undo_a_stop():
    bench = running()
    bench.tell("stopped", 2)
    assert not any(bench.tell("running", 3, sender=8))
    assert bench.state == "faulted"


@pytest.mark.parametrize("sender", [{"fleet": SPEC.fleet + 2, "revision": 9}, {"revision": 0}])
def test_the_stop_of_a_coordinator_that_is_not_in_charge_counts_until_the_next_start(sender):
    bench = running()
    assert not any(bench.tell("stopped", sender=8, **sender))
    assert not any(bench.tell("running", 1))
    assert bench.tell("running", 2, epoch=2)[-1] > 0


@pytest.mark.parametrize("phase", ["waiting", "stopped", "done"])
def test_no_coordinator_stops_an_agent_that_runs_from_plain_parameters(phase):
    bench = Bench(LONE, autostart=True)
    assert bench.run(2)[-1] > 0
    assert min(bench.tell(phase, 5)) > 0


def test_an_agent_with_a_scenario_and_no_coordinator_is_freed_by_the_one_that_stopped_it():
    bench = Bench(autostart=True)
    assert bench.run(2)[-1] > 0
    assert not any(bench.tell("stopped", 5, fleet=SPEC.fleet + 2))
    assert bench.tell("running", 6, fleet=SPEC.fleet + 2)[-1] > 0


def test_a_twin_stops_an_agent_until_it_has_gone_and_a_start_comes():
    bench = running()
    assert not any(bench.run(5, statuses=[encode(Status(SPEC.fleet, session=2))]))
    assert bench.status["fault"] == "another agent has the same name"
    assert bench.tell("running", 2, epoch=2)[-1] > 0


def test_an_agent_that_no_start_can_reach_resumes_once_its_twin_has_gone():
    bench = Bench(LONE, autostart=True)
    bench.run(2)
    assert not any(bench.run(1, statuses=[encode(Status(0, session=2))]))
    assert bench.run(3)[-1] > 0


def test_a_plant_holds_while_its_measurement_is_stale_and_resumes_by_itself():
    bench = running()
    assert not any(bench.run(3, measured=False)[21:])
    assert (bench.state, bench.status["waiting"]) == ("holding", "its measurement is stale")
    assert bench.run(1)[-1] > 0


def test_after_a_jump_back_in_time_a_plants_law_starts_over():
    bench = running()
    grown = bench.run(1)[-1]
    assert bench.machine.rewind(bench.now).command == (0,)
    assert bench.run(0.05)[0] < grown / 100


def test_it_ends_after_the_duration_though_no_coordinator_says_so():
    bench = running()
    assert bench.run(97)[-1] > 0
    assert not bench.run(4)[-1]
    assert bench.state == "done"


def test_an_agent_blames_the_clock_and_not_its_input_until_it_has_ticked():
    bench = Bench()
    bench.status = json.loads(bench.machine.pause(0.0, Incoming()).report.text)
    assert "/clock" in bench.status["waiting"]
    bench.run(1, measured=False)
    assert bench.status["waiting"] == "no measurement has arrived"
    bench.tell("waiting", 1, epoch=0)
    assert "/clock" not in json.loads(bench.machine.pause(10.0, Incoming()).report.text)["waiting"]
