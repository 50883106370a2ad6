"""Each reason to stop brings a zero to the driver within half a second of the floor's run time."""

import math
import signal
import sys

import numpy as np
import pytest

from agreement_2dof import make_scenario
from agreement_2dof.ros.bringup.plan import plan
from support.floor import Floor

pytestmark = pytest.mark.ros
POSES = {"tb1": [3.0, 4.0, 0.0]}
#: A leader with a distant goal drives at full speed for as long as a test needs.
SCENARIO = make_scenario(
    agents={"tb1": {"robot": "turtlebot3_burger", "pose": POSES["tb1"], "leader": [500, 4]}}
)


def driving(lab, floor):
    lab.wait(lambda: floor.drivers["tb1"].command[0] > 0.2)


def assert_stops(lab, floor, cause):
    driver = floor.drivers["tb1"]
    driving(lab, floor)
    mark, began = len(driver.commands), floor.t
    cause()
    zeros = lab.wait(
        lambda: [t for t, speed, turn in driver.commands[mark:] if not (speed or turn)]
    )
    assert zeros[0] - began <= 0.5 + 1e-6
    floor.run_for(0.7)
    assert not any(speed or turn for t, speed, turn in driver.commands if t > zeros[0])


def assert_resumes_gently(lab, floor):
    driver = floor.drivers["tb1"]
    floor.run_for(0.7)
    assert driver.command == (0, 0)
    mark = len(driver.commands)
    lab.start_fleet()
    driving(lab, floor)
    # The profile's 0.5 m/s² at 20 Hz, with room for one command that the driver misses.
    assert (
        np.diff([0, *(speed for _, speed, _ in driver.commands[mark:])]).max() <= 2 * 0.025 + 1e-9
    )


def shifted(x=0.0):
    def tamper(message):
        message.pose.pose.position.x += x
        return message

    return tamper


def test_it_waits_for_the_start_and_stops_on_the_service_and_on_each_bad_pose(lab):
    floor = Floor(lab, POSES)
    driver = floor.drivers["tb1"]
    lab.planned(SCENARIO, real=True, without=["watchdog"])
    lab.wait(lambda: "every agent is ready" in lab.log)
    assert not driver.commands
    lab.start_fleet()
    lab.wait(lambda: lab.call("reanchor").message.startswith("the fleet is running"))
    lab.call("stop")  # so that the service's discovery is not timed below
    assert_resumes_gently(lab, floor)

    assert_stops(lab, floor, lambda: lab.call("stop"))
    assert_resumes_gently(lab, floor)
    for tamper, fault in [
        (lambda _: None, "stale"),
        (shifted(math.nan), "not finite"),
        (shifted(1.0), "jumped"),
    ]:
        assert_stops(lab, floor, lambda tamper=tamper: setattr(driver, "tamper", tamper))
        lab.wait(lambda fault=fault: fault in lab.status("tb1")["fault"])
        driver.tamper = shifted()
        assert_resumes_gently(lab, floor)


def test_a_robot_that_was_carried_back_is_re_anchored_and_a_new_agent_knows_it(lab):
    floor = Floor(lab, POSES)
    floor.drivers["tb1"].origin = np.array([-1e4, 2e4, 2.0])  # its odometry says it is far away
    started = lab.planned(SCENARIO, real=True, without=["watchdog"])
    assert math.dist(lab.output("tb1"), [3, 4]) > 1e4
    lab.wait(lambda: lab.call("reanchor").success)
    lab.wait(lambda: lab.output("tb1") == pytest.approx([3, 4]))
    started["agent tb1"].terminate()
    assert lab.status_of(started["agent tb1"]) == 0
    lab.planned(SCENARIO, real=True, only="tb1", without=["watchdog"])
    lab.start_fleet()
    lab.wait(lambda: floor.physics.poses[0, 0] > 3.2)
    assert lab.output("tb1") == pytest.approx(floor.physics.poses[0, :2], abs=0.1)


def test_a_restarted_agent_rejoins_only_if_its_robot_is_where_it_was(lab):
    floor = Floor(lab, POSES)
    driver = floor.drivers["tb1"]
    agent = lab.planned(SCENARIO, real=True, start=True, without=["watchdog"])["agent tb1"]
    for moved in (0.0, 2.0):
        driving(lab, floor)
        agent.terminate()
        assert lab.status_of(agent) == 0
        lab.wait(lambda: driver.command == (0, 0))
        driver.tamper = shifted(moved)
        agent = lab.planned(SCENARIO, real=True, only="tb1", without=["watchdog"])["agent tb1"]
    lab.wait(lambda: "last saw it" in lab.status("tb1")["fault"])
    assert_resumes_gently(lab, floor)


def test_a_simulated_fleet_does_not_drive_a_real_robot_on_its_own_machine(lab):
    floor = Floor(lab, POSES, command_types=["twist_stamped"])
    # Discovery can take seconds. A robot that is found mid-run is test_discovery's case.
    lab.planned(SCENARIO, only="tb1")
    lab.wait(lambda: "something else publishes /tb1/odom" in lab.status("tb1")["waiting"])
    lab.planned(SCENARIO, without=["agent"])
    lab.wait(lambda: lab.ros.count_publishers("/tb1/odom") == 2)
    lab.wait(lambda: "something else publishes /tb1/odom" in lab.call("start").message)
    floor.run_for(1)
    assert not floor.drivers["tb1"].commands


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "sigterm"])
def test_a_signal_stops_it_with_no_watchdog(lab, number):
    floor = Floor(lab, POSES)
    agent = lab.planned(SCENARIO, real=True, start=True, without=["watchdog"])["agent tb1"]
    assert_stops(lab, floor, lambda: agent.send_signal(number))
    assert lab.status_of(agent) == 0


@pytest.mark.smoke
@pytest.mark.parametrize("command_type", ["twist", "twist_stamped"])
def test_the_watchdog_stops_it_after_sigkill(lab, command_type):
    floor = Floor(lab, POSES, command_types=[command_type])
    started = lab.planned(SCENARIO, real=True)
    lab.wait(lambda: "guarding" in lab.log)
    lab.start_fleet()
    assert_stops(lab, floor, started["agent tb1"].kill)
    assert "fell silent" in lab.log


def test_the_watchdog_of_a_remote_agent_keeps_stopping_it_but_lets_the_agent_drive(lab):
    floor = Floor(lab, POSES)
    driver = floor.drivers["tb1"]
    lab.planned(SCENARIO, real=True, only="tb1", remote_agents=True)
    # One burst of zeros is a dozen.
    lab.wait(lambda: len(driver.commands) > 25)
    agent = lab.planned(SCENARIO, real=True, start=True)["agent tb1"]
    driving(lab, floor)
    # Until the watchdog has discovered the new agent, it puts a zero after every fourth command.
    lab.wait(lambda: all(speed for _, speed, _ in driver.commands[-20:]))
    assert_stops(lab, floor, agent.kill)


_BREAKABLE = """
import signal, sys
from agreement_2dof.ros.main import main
from agreement_2dof.robot.agreement.robot_law import RobotLaw

sys.excepthook = lambda kind, *_: print("died of", kind.__name__)
signal.signal(signal.SIGUSR1, lambda *_: setattr(RobotLaw, "step", lambda *_: 1 / 0))
sys.exit(main("agent", sys.argv[1:]))
"""


def test_an_exception_in_the_law_stops_it(lab):
    floor = Floor(lab, POSES)
    lab.planned(SCENARIO, real=True, start=True, only="coordinator")
    arguments = plan(SCENARIO, real=True, only="tb1")[0].arguments(lab.folder)
    agent = lab.start(sys.executable, "-c", _BREAKABLE, *arguments)
    assert_stops(lab, floor, lambda: agent.send_signal(signal.SIGUSR1))
    assert lab.status_of(agent) == 1
    assert "died of ZeroDivisionError" in lab.log


def test_an_agent_that_was_suspended_keeps_its_origin_and_drives_on(lab):
    """With no watchdog, the robot drives on meanwhile, far from the reading that has queued up."""
    floor = Floor(lab, POSES)
    agent = lab.planned(SCENARIO, real=True, start=True, without=["watchdog"])["agent tb1"]
    driving(lab, floor)
    agent.send_signal(signal.SIGSTOP)
    floor.run_for(4)
    agent.send_signal(signal.SIGCONT)
    floor.run_for(2)
    x = floor.physics.poses[0, 0]
    lab.wait(lambda: lab.status("tb1")["fault"] or lab.status("tb1")["pose"][0] > x)
    assert (lab.status("tb1")["fault"], lab.status("tb1")["stops"]) == ("", 0)
    driving(lab, floor)
