"""The `ros2 launch` command: its exit status, and our files inside a user's own."""

import os
import shutil
import signal
from importlib.util import find_spec

import pytest

from support import outcomes

pytestmark = [
    pytest.mark.ros,
    pytest.mark.skipif(not find_spec("launch_ros"), reason="launch_ros is not installed"),
    pytest.mark.skipif(not shutil.which("ros2"), reason="the ros2 command is not installed"),
]

TWO_FLEETS = """
<launch>
  <arg name="namespace" default="one"/>
  <group>
    <push-ros-namespace namespace="$(var namespace)"/>
    <include file="$(find-pkg-share agreement_2dof)/launch/fleet.launch.py">
      <arg name="scenario" value="{scenario}"/>
      <arg name="duration" value="1"/>
      <arg name="csv" value="{folder}/short.csv"/>
    </include>
  </group>
  <group>
    <push-ros-namespace namespace="lab"/>
    <include file="$(find-pkg-share agreement_2dof)/launch/rendezvous.launch.py">
      <arg name="namespace" value="two"/>
      <arg name="duration" value="8"/>
      <arg name="csv" value="{folder}/long.csv"/>
    </include>
  </group>
</launch>
"""


def test_two_fleets_under_pushed_namespaces_each_run_to_their_own_end(lab, write):
    text = TWO_FLEETS.format(scenario=write("{agents: 2, rate: 20}"), folder=lab.folder)
    launch = lab.start("ros2", "launch", write(text, "two.launch.xml"))
    assert lab.status("one/a1")
    assert lab.status("lab/two/tb1")
    assert lab.status_of(launch) == 0
    ends = [outcomes.read_csv(lab.folder / f"{name}.csv")[0][-1] for name in ("short", "long")]
    assert ends == [1, 8]
    assert "To see it from a second terminal" in lab.log


def test_it_fails_when_the_simulator_is_killed(lab, write):
    scenario = f"scenario:={write('{agents: 2, rate: 20}')}"
    launch = lab.start("ros2", "launch", "agreement_2dof", "fleet.launch.py", scenario)
    lab.wait(lambda: lab.status("a1")["running"])
    os.kill(lab.child_of(launch, "plant_simulator"), signal.SIGKILL)
    assert lab.status_of(launch) == 1
    assert "The run failed: plant_simulator was killed by signal 9." in lab.log


@pytest.mark.parametrize("killed", [[], ["agent"], ["agent", "watchdog"]], ids=str)
def test_a_robots_watchdog_outlives_its_agent_and_the_failure_shows_at_the_end(lab, killed):
    arguments = "scenario:=rendezvous", "name:=tb1", "namespace:=a/b"
    launch = lab.start("ros2", "launch", "agreement_2dof", "robot.launch.py", *arguments)
    assert lab.status("a/b/tb1")
    for executable in killed:
        os.kill(lab.child_of(launch, executable), signal.SIGKILL)
    if "watchdog" not in killed:
        lab.wait(lambda: "nothing listens for a twist on /a/b/tb1/cmd_vel" in lab.log)
        launch.send_signal(signal.SIGINT)
    assert lab.status_of(launch) == bool(killed)
