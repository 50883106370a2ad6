"""The generated world in each release of Gazebo, driven by its own command line and no ROS."""

import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from agreement_2dof.ros.gazebo.installation import TETHER, native_environment
from support.gazebo import Gazebo

pytestmark = pytest.mark.gazebo

ROOT = Path(__file__).parents[2]
RELEASES = {
    "installed": (shutil.which("gz") or "", "sim", "gz"),
    "harmonic": (ROOT / ".gazebo-harmonic/bin/gz", "sim", "gz"),
    "fortress": (ROOT / ".gazebo-fortress/bin/ign", "gazebo", "ignition"),
}
SCENARIO = """
agents:
  wheels: {robot: turtlebot3_burger, pose: [10, 20, 1.5707963]}
  mecanum: {robot: holonomic, pose: [5, 20, 0], pose_source: shared_odom}
obstacles: [{box: [9, 22, 11, 23]}, {circle: [0, 0, 0.3], velocity: [0.5, 0]}]
"""


@pytest.mark.parametrize("release", RELEASES)
def test_the_world_loads_and_its_robots_drive_and_see(lab, write, release):
    program, verb, prefix = RELEASES[release]
    if not Path(program).is_file():
        pytest.skip(f"Gazebo {release} is not installed; see `make test-gazebo-releases`")
    if release == "fortress" and not lab.environment.get("DISPLAY"):
        pytest.skip("conda-forge's Fortress renders only on a display; use xvfb-run")
    Gazebo(lab)
    program = Path(program).resolve()
    lab.environment["PATH"] = f"{program.parent}:{lab.environment['PATH']}"
    lab.environment["ROS_DISTRO"] = "humble" if release == "fortress" else "jazzy"
    assert lab.status_of(lab.agreement("world", write(SCENARIO), "-o", lab.folder)) == 0
    resources = program.parents[1] / "share/ignition/ignition-rendering6"
    if resources.is_dir():
        lab.environment["IGN_RENDERING_RESOURCE_PATH"] = str(resources)
    headless = [] if release == "fortress" else ["--headless-rendering"]
    world = "-r", "-s", *headless, lab.folder / "world.sdf"
    lab.start(sys.executable, "-m", TETHER, program, verb, *world)

    def topic(name, *arguments):
        command = program, "topic", "-t", f"/model/{name}", *arguments
        environment = native_environment(lab.environment, str(program))
        return subprocess.run(command, env=environment, capture_output=True, timeout=60, check=True)

    def read(name):
        return json.loads(topic(name, "-e", "-n", "1", "--json-output").stdout.splitlines()[0])

    def drive(name, direction, has_moved):
        twist = "-m", f"{prefix}.msgs.Twist", "-p", f"linear: {{{direction}: 0.1}}"
        lab.wait(lambda: topic(f"{name}/cmd_vel", *twist) and has_moved(read(f"{name}/pose")))
        return read(f"{name}/pose")["position"]

    # The lidar is 0.032 m behind the centre, and the box is straight ahead.
    assert read("wheels/scan")["ranges"][180] == pytest.approx(2.032, abs=0.03)
    position = drive("wheels", "x", lambda pose: pose["position"]["y"] > 20.1)
    assert position["x"] == pytest.approx(10, abs=0.02)
    assert read("wheels/odometry")["pose"]["position"]["x"] >= position["y"] - 20.01
    position = drive("mecanum", "y", lambda pose: pose["position"]["y"] > 20.1)
    assert position["x"] == pytest.approx(5, abs=0.02)
    assert math.isclose(read("mecanum/shared_odometry")["pose"]["position"]["x"], 5, abs_tol=0.05)
    assert "[Err]" not in lab.log
    assert "[error]" not in lab.log
