"""What a stock ROS machine has is enough, and a robot's processes stay small."""

import os
import re
from pathlib import Path

import pytest

from support.lab import children_of

ROOT = Path(__file__).parents[2]


def test_rosdep_is_given_no_pip_key():
    keys = re.findall(r"depend>([^<\s]+)</", (ROOT / "package.xml").read_text())
    assert {"rclpy", "rviz2", "python3-pytest"} <= set(keys)
    assert [key for key in keys if key.endswith("-pip")] == []


@pytest.mark.ros
def test_commands_and_nodes_work_without_python_control(lab):
    (lab.folder / "control.py").write_text("raise ImportError('apt has no python-control')")
    path = [str(lab.folder), os.environ.get("PYTHONPATH")]
    lab.environment["PYTHONPATH"] = os.pathsep.join(filter(None, path))
    for command in (
        f"run mimo --duration 1 --report {lab.folder / 'run.html'}",
        "design five_integrators --settling-time 20 --order 1",
    ):
        assert lab.status_of(lab.agreement(*command.split())) == 0
    assert "To see it from a second terminal" in lab.log


@pytest.mark.ros
def test_the_process_that_only_supervises_a_robot_is_small(lab):
    run = lab.agreement("run", "rendezvous", "--real", "--only", "tb1")
    lab.wait(lambda: lab.status("tb1") and len(children_of(run.pid)) == 2)
    peak = Path(f"/proc/{run.pid}/status").read_text().split("VmHWM:")[1].split()[0]
    assert int(peak) < 30 * 1024
