"""`gazebo.launch.py` under the `ros2 launch` command, with ros_gz."""

import os
import shutil
import signal
from importlib.util import find_spec

import pytest

from support import gazebo
from support.lab import is_alive


def has_ros_gz():
    if not (find_spec("ament_index_python") and os.environ.get("AMENT_PREFIX_PATH")):
        return False
    from ament_index_python.packages import get_packages_with_prefixes

    return {"ros_gz_sim", "ros_gz_bridge"} <= set(get_packages_with_prefixes())


pytestmark = [
    pytest.mark.ros,
    pytest.mark.skipif(not find_spec("launch_ros"), reason="launch_ros is not installed"),
    pytest.mark.skipif(not shutil.which("ros2"), reason="the ros2 command is not installed"),
]
needs_ros_gz = pytest.mark.skipif(not has_ros_gz(), reason="ros_gz is not installed")
COMMAND = "ros2", "launch", "agreement_2dof", "gazebo.launch.py"


@needs_ros_gz
def test_robots_gather_under_a_namespace_and_gazebo_ends_with_the_run(lab, write):
    csv, scenario = lab.folder / "run.csv", write(gazebo.PAIR)
    arguments = f"scenario:={scenario}", f"csv:={csv}", "duration:=20", "namespace:=lab"
    launch = lab.start(*COMMAND, *arguments)
    lab.wait(lambda: lab.status("lab/a")["running"])
    processes = gazebo.descendants(launch.pid)
    assert lab.status_of(launch, timeout=300) == 0
    run = gazebo.Run(csv)
    assert run.least_gap() > gazebo.TOUCHING
    assert run.slot_errors()[-1].max() < 0.05
    lab.wait(lambda: not any(map(is_alive, processes)))


@needs_ros_gz
@pytest.mark.parametrize("victim", ["gazebo", "launch"])
def test_nothing_of_gazebo_survives_a_kill(lab, write, victim):
    launch = lab.start(*COMMAND, f"scenario:={write(gazebo.PAIR)}")
    lab.wait(lambda: lab.status("a")["running"])
    server, processes = gazebo.server_of(launch.pid), gazebo.descendants(launch.pid)
    os.kill(server if victim == "gazebo" else launch.pid, signal.SIGKILL)
    assert lab.status_of(launch) != 0
    lab.wait(lambda: not is_alive(server))
    assert ("The run failed: gazebo ended" in lab.log) == (victim == "gazebo")
    for pid in filter(is_alive, processes):  # a killed launch leaves its nodes behind
        os.kill(pid, signal.SIGTERM)


@pytest.mark.skipif(has_ros_gz(), reason="ros_gz is installed")
def test_missing_packages_get_their_install_command(lab):
    lab.environment["ROS_DISTRO"] = "jazzy"
    assert lab.status_of(lab.start(*COMMAND)) == 1
    assert "sudo apt install ros-jazzy-ros-gz-sim ros-jazzy-ros-gz-bridge" in lab.log


@pytest.mark.parametrize(
    ("argument", "message"),
    [("scenario:=nominal", "only robots"), ("speed:=fast", "speed: give a real-time factor")],
)
def test_bad_arguments_are_refused_by_name(lab, argument, message):
    assert lab.status_of(lab.start(*COMMAND, argument)) == 1
    assert message in lab.log
