"""A fleet for real robots, in a user's own Gazebo that pauses, resets, freezes and runs slowly."""

import json
import os
import signal
import time

import pytest

from agreement_2dof import load_scenario
from support.gazebo import PAIR, TOUCHING, Gazebo, server_of

pytestmark = pytest.mark.gazebo


class Fleet:
    """The two robots of `PAIR`, which wait for a start."""

    def __init__(self, lab, write, *options, without=()):
        from geometry_msgs.msg import Twist

        self._lab, self.gazebo, path = lab, Gazebo(lab), write(PAIR)
        self.tether, self.bridge = self.gazebo.start(path, *options)
        self.nodes = lab.planned(load_scenario(path), real=True, use_sim_time=True, without=without)
        lab.wait(lambda: all(each["sensing"] and each["lidar"] for each in self.statuses))
        self.commands = lab.heard(Twist, "/a/cmd_vel")

    @property
    def statuses(self):
        return [self._lab.status(name) for name in "ab"]

    @property
    def distance(self):
        return abs(self.gazebo.position("a") - self.gazebo.position("b"))

    def start(self, driven=0.0):
        self._lab.start_fleet()
        self._lab.wait(lambda: any(each.linear.x for each in self.commands))
        self._lab.wait(lambda: not driven or self.distance < 3 - 2 * driven)

    def ask(self, action):
        """Return the exit status and the JSON of `agreement fleet`."""
        lab = self._lab
        status = lab.status_of(lab.agreement("fleet", action, "--json", "--timeout", 20))
        answers = [line for line in lab.log.splitlines() if line.startswith('{"success"')]
        return status, json.loads(answers[-1])

    def assert_it_gathers(self, stops=0):
        def has_stopped():
            return any(each["stops"] > stops for each in self.statuses)

        self._lab.wait(lambda: self.distance < 0.65 or has_stopped())
        assert not has_stopped()
        assert self.distance > 2 * 0.124 + TOUCHING
        self.assert_nothing_was_learnt()

    def assert_nothing_was_learnt(self):
        assert [(each["latency"], each["deadband"]) for each in self.statuses] == [(0, [0, 0])] * 2


def suspend(pid, seconds):
    os.kill(pid, signal.SIGSTOP)
    try:
        time.sleep(seconds)
    finally:
        os.kill(pid, signal.SIGCONT)


def test_a_freeze_of_gazebo_or_of_its_bridge_loses_no_robot(lab, write):
    fleet = Fleet(lab, write)
    server = server_of(os.getpid())
    fleet.start()
    suspend(server, 1.2)
    lab.wait(lambda: fleet.distance < 2.5 or any(each["fault"] for each in fleet.statuses))
    suspend(fleet.bridge.pid, 1.5)
    fleet.assert_it_gathers()


def test_a_pause_is_a_hold_with_a_reason_and_a_suspended_agent_keeps_its_origin(lab, write):
    fleet = Fleet(lab, write)
    fleet.start(driven=0.05)
    suspend(fleet.nodes["agent a"].pid, 4)
    assert "/a/cmd_vel fell silent" in lab.log
    fleet.gazebo.control("pause: true")
    lab.wait(lambda: all("paused" in each["waiting"] for each in fleet.statuses))
    assert [each["state"] for each in fleet.statuses] == ["holding"] * 2
    fleet.gazebo.control("pause: false")
    fleet.assert_it_gathers()


def test_after_a_reset_the_status_is_true_and_a_start_gathers_the_fleet_again(lab, write):
    fleet = Fleet(lab, write)
    fleet.start()
    fleet.assert_it_gathers()
    fleet.gazebo.control("reset: {all: true}")
    lab.wait(lambda: all(each["fault"] and each["sensing"] for each in fleet.statuses))
    fleet.gazebo.run_for(1)
    assert fleet.distance == pytest.approx(3, abs=0.05)
    _, answer = fleet.ask("status")
    assert {each["fault"] for each in answer["agents"].values()} == {"time jumped back"}
    (first, _), (second, _) = lab.notice("run")["offsets"]
    assert answer["disagreement"] == pytest.approx(3 - (second - first), abs=0.02)
    assert fleet.ask("start")[0] == 0
    fleet.assert_it_gathers(stops=1)


def test_a_slow_world_brings_no_false_zero_or_hold_and_a_dead_agent_is_noticed(lab, write):
    fleet = Fleet(lab, write, "--speed", 0.15)
    fleet.start()
    fleet.gazebo.run_for(0.5)
    first = len(fleet.commands)
    fleet.gazebo.run_for(2.5)
    assert all(each.linear.x > 0 for each in fleet.commands[first:])
    assert [(each["holds"], each["stops"]) for each in fleet.statuses] == [(0, 0)] * 2
    assert not any(text in lab.log for text in ("fell silent", "is not running", "stale"))
    fleet.assert_nothing_was_learnt()

    fleet.nodes["agent a"].kill()
    killed_at = fleet.gazebo.position("a")
    lab.wait(lambda: "/a/cmd_vel fell silent" in lab.log and "a is not running" in lab.log)
    fleet.gazebo.run_for(1)
    # It drives at 0.21 m/s until the watchdog's timeout of 0.25 s, and then brakes.
    assert abs(fleet.gazebo.position("a") - killed_at) < 0.1
    assert fleet.ask("start")[0] == 1


def test_the_doctor_passes_a_healthy_robot_at_half_of_real_time(lab, write):
    scenario = write("agents: {a: {robot: turtlebot3_burger, pose: [0, 0, 0]}}")
    gazebo = Gazebo(lab)
    gazebo.start(scenario, "--speed", 0.5)
    gazebo.run_for(0.5)

    def doctor(*options):
        status = lab.status_of(lab.agreement("doctor", scenario, "--json", *options), timeout=400)
        answers = [line for line in lab.log.splitlines() if line.startswith('{"healthy"')]
        return status, json.loads(answers[-1])["findings"]

    status, findings = doctor("--move", "--use-sim-time")
    assert status == 0
    assert "pose_scale" not in str(findings)
    # Without the flag, it finds out by itself.
    status, findings = doctor()
    by_check = {each["check"]: each for each in findings}
    assert (status, by_check["clock"]["level"]) == (0, "ok")
    assert float(by_check["pose"]["detail"].split()[2]) == pytest.approx(40, rel=0.15)

    gazebo.control("pause: true")
    status, findings = doctor("--use-sim-time")
    assert (status, findings[0]["detail"]) == (1, "/clock is missing or stands still")
