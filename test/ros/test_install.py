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


def test_no_module_skips_as_it_is_imported_where_launch_testing_is_installed():
    """launch_testing's plugin imports each module, and such a skip ends all of `colcon test`."""
    skip = re.compile(r'^(?:\w+ = )?pytest\.(?:importorskip|skip)\(\s*"([^"]+)"', re.MULTILINE)
    texts = [file.read_text(encoding="utf-8") for file in (ROOT / "test").rglob("test_*.py")]
    assert {needed for text in texts for needed in skip.findall(text)} == {"launch_testing"}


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
