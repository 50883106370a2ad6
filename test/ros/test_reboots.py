"""A robot whose odometry starts again from zero does not drive until it is re-anchored."""

import pytest

from agreement_2dof import make_scenario
from support.floor import Floor

pytestmark = pytest.mark.ros
POSES = {"tb1": [3.0, 4.0, 0.0], "tb2": [3.0, 6.0, 0.0]}
DEFAULTS = {"robot": "turtlebot3_burger"}
#: A leader with a distant goal drives at full speed for as long as a test needs.
LEADER = {"pose": POSES["tb1"], "leader": [500, 4]}


def assert_a_start_moves_nothing(lab, floor, name):
    driver = floor.drivers[name]
    lab.wait(lambda: lab.status(name)["state"] == "lost")
    # It names the remedy only once it has found its driver, and so lacks nothing else.
    lab.wait(lambda: "`agreement fleet reanchor`" in lab.status(name)["waiting"])
    revision = lab.status(name)["revision"]
    answer = lab.call("start")
    assert not answer.success
    assert answer.message.startswith("running, but")
    lab.wait(lambda: lab.status(name)["revision"] > revision)
    floor.run_for(1.5)
    assert lab.status(name)["state"] == "lost"
    assert not any(speed or turn for t, speed, turn in driver.commands if t >= driver.booted)


def test_a_robot_whose_driver_reboots_is_lost_until_it_is_re_anchored(lab):
    floor = Floor(lab, {"tb1": POSES["tb1"]})
    scenario = make_scenario(agents={"tb1": LEADER}, defaults=DEFAULTS)
    lab.planned(scenario, real=True, start=True, without=["watchdog"])
    lab.wait(lambda: floor.physics.poses[0, 0] > 3.4)
    floor.switch_off("tb1")
    # At 0.22 m/s, a robot could have driven back to its origin in this time.
    floor.run_for(4)
    floor.switch_on("tb1")
    assert_a_start_moves_nothing(lab, floor, "tb1")

    assert lab.call("stop").success
    floor.carry("tb1", POSES["tb1"])
    lab.wait(lambda: lab.call("reanchor").success)
    lab.start_fleet()
    lab.wait(lambda: floor.physics.poses[0, 0] > 3.2)
    assert lab.output("tb1") == pytest.approx(floor.physics.poses[0, :2], abs=0.1)


def test_a_power_cycled_robot_stays_put_under_a_coordinator_that_never_saw_it(lab):
    floor = Floor(lab, POSES)
    agents = {"tb1": LEADER, "tb2": {"pose": POSES["tb2"], "offset": [0, 2]}}
    scenario = make_scenario(agents=agents, defaults={**DEFAULTS, "pose_timeout": 3})
    options = {"real": True, "without": ["watchdog"]}
    started = lab.planned(scenario, start=True, **options)
    lab.wait(lambda: floor.physics.poses[1, 0] > 3.7)
    for label in ("agent tb2", "coordinator"):
        started[label].kill()
        started[label].wait()
    floor.switch_off("tb2")
    lab.planned(scenario, only="coordinator", **options)
    lab.wait(lambda: "took over" in lab.log)
    floor.switch_on("tb2")
    lab.planned(scenario, only="tb2", **options)
    assert_a_start_moves_nothing(lab, floor, "tb2")
    lab.wait(lambda: floor.drivers["tb1"].command[0] > 0)
