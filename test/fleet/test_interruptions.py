"""A robot's agent in a world that is slow, pauses or resets, and an agent that itself stalls."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof import make_scenario
from agreement_2dof.fleet.agent.io import Incoming
from agreement_2dof.fleet.agent.machine import AgentMachine
from agreement_2dof.fleet.specs import agent_specs
from agreement_2dof.robot.estimation.mounting import Reading
from support import rays
from support.seeded.fleet import COORDINATOR
from support.seeded.scenes import crossing, under_way

PERIOD = 0.05
LEADER = {"robot": "turtlebot3_burger", "pose": [0, 0, 0], "leader": [50, 0], "scan": "required"}
(SPEC,) = agent_specs(make_scenario(agents={"r": LEADER}), ["r"], simulated=False)


class Bench:
    """One robot that drives along x, and keeps its last command, as Gazebo's DiffDrive does."""

    def __init__(self, *, use_sim_time, real_time_factor=1.0):
        self.machine = AgentMachine(SPEC, 1, 0.0, True, use_sim_time=use_sim_time)
        self.machine.set_driver_trouble(None)
        self._factor = real_time_factor
        self.now = self.x = self.speed = 0.0
        self.states, self._scans = set(), 0

    def drive(self, ticks):
        """Let the world run, with no tick of the agent."""
        self.now += ticks * PERIOD / self._factor
        self.x += ticks * PERIOD * self.speed

    def tick(self, elapsed=1, x=None):
        self._scans += elapsed
        scan = rays.scan((0, 0, 0), []) if self._scans % 4 == 1 else None
        reading = Reading((self.x if x is None else x, 0.0, 0.0), 0.0)
        self.take(self.machine.tick(self.now, elapsed, Incoming(reading=reading, scan=scan)))

    def take(self, outgoing):
        self.speed = outgoing.command[0] if outgoing.command else self.speed
        self.status = json.loads(outgoing.report.text) if outgoing.report else self.status
        self.states.add(self.machine.state.name.lower())

    def run(self, seconds, until=lambda: False):
        for _ in range(round(seconds / PERIOD)):
            self.drive(1)
            self.tick()
            if until():
                return

    def pause(self, seconds):
        for _ in range(round(seconds / PERIOD)):
            self.now += PERIOD
            self.take(self.machine.pause(self.now, Incoming()))

    def assert_it_drives_on(self):
        self.run(3)
        assert not self.states & {"faulted", "lost"}, self.status
        assert self.speed > 0.15
        assert self.machine.pose[0] == pytest.approx(self.x, abs=0.02)
        assert (self.status["latency"], self.status["deadband"]) == (0, [0, 0])


@given(st.floats(0.05, 5))
def test_a_robot_never_holds_at_any_speed_of_its_world(factor):
    bench = Bench(use_sim_time=True, real_time_factor=factor)
    bench.run(2)
    bench.states.clear()
    bench.assert_it_drives_on()
    assert bench.states == {"running"}


@pytest.mark.parametrize("driven", [0, 3])
def test_a_freeze_is_a_hold_with_a_reason_even_before_the_robot_has_moved(driven):
    bench = Bench(use_sim_time=True)
    bench.run(5, until=lambda: bench.speed)
    bench.run(driven)
    bench.now += 0.2  # it takes this long to notice
    bench.pause(1)
    assert (bench.status["state"], bench.speed) == ("holding", 0)
    assert "paused" in bench.status["waiting"]
    bench.assert_it_drives_on()


@given(ticks=st.integers(6, 400), use_sim_time=st.booleans(), queued=st.integers(0, 2))
def test_readings_that_queued_up_in_a_stall_are_no_jump(ticks, use_sim_time, queued):
    bench = Bench(use_sim_time=use_sim_time)
    bench.run(3)
    before = bench.x
    bench.drive(ticks)
    for elapsed in [ticks, 1, 1][:queued]:
        bench.tick(elapsed, x=before + 0.01)
        bench.drive(1)
    bench.tick(1 if queued else ticks)
    bench.assert_it_drives_on()


def test_a_robot_that_drove_on_while_its_bridge_was_frozen_keeps_its_origin():
    bench = Bench(use_sim_time=True)
    bench.run(3)
    bench.drive(80)
    bench.pause(0.5)
    bench.tick(80)
    bench.assert_it_drives_on()


@pytest.mark.parametrize("use_sim_time", [False, True])
def test_odometry_that_restarts_during_a_stall_is_still_found_out(use_sim_time):
    bench = Bench(use_sim_time=use_sim_time)
    bench.run(3)
    bench.drive(80)
    bench.x = bench.speed = 0.0
    bench.tick(80)
    bench.run(2)
    assert (bench.status["state"], bench.x) == ("lost", 0)


def test_after_a_reset_the_pose_is_unknown_until_a_new_one_arrives():
    bench = Bench(use_sim_time=True)
    bench.run(5)
    bench.take(bench.machine.rewind(bench.now))
    bench.x = 0.0
    bench.pause(1)
    assert (bench.status["fault"], bench.status["sensing"]) == ("time jumped back", False)
    bench.run(1)
    assert (bench.status["pose"], bench.status["sensing"]) == ([0, 0, 0], True)


def test_a_start_fails_and_the_disagreement_is_unknown_while_a_robot_is_lost():
    fleet = under_way(crossing(2))
    coordinator = fleet.processes[COORDINATOR]
    assert fleet.call("start")
    assert coordinator.machine.status_reply(coordinator.now).disagreement > 1
    fleet.kill("driver", 1)
    fleet.revive("driver", 1)
    fleet.run(2)
    assert fleet.state(1) == "lost"
    assert not fleet.call("start")
    assert "agreement fleet reanchor" in fleet.answer.message
    assert coordinator.machine.status_reply(coordinator.now).disagreement is None
