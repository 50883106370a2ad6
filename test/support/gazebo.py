"""Real Gazebo for the tests and the benchmark: finding it, controlling it, and judging a run.

A run is judged from the true poses in its CSV, by geometry that shares no code with the product.
"""

import contextlib
import csv
import json
import os
import secrets
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from agreement_2dof import make_scenario
from agreement_2dof.ros.gazebo.installation import TETHER, native_environment, on_loopback

from .furnished_floors import least_gap
from .lab import arguments_of, children_of, written_to

#: Gazebo's bodies are solid, so a gap below this many metres counts as a contact.
TOUCHING = 0.005
#: Two Burgers that have 1.3 m each to drive.
PAIR = """
defaults: {robot: turtlebot3_burger}
agents: {a: {pose: [20, -10, 0]}, b: {pose: [23, -10, 3.14]}}
"""


def add_to_path():
    """Put the Gazebo that `make gazebo` installs on the PATH, unless there is one already."""
    if not shutil.which("gz"):
        os.environ["PATH"] += f"{os.pathsep}{Path(__file__).parents[2] / '.gazebo' / 'bin'}"


def descendants(pid):
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        return [each for child in children_of(pid) for each in (child, *descendants(child))]
    return []


def server_of(pid):
    """Return the id of the Gazebo server that a process has started, through its tether."""
    (tether,) = (each for each in descendants(pid) if TETHER in arguments_of(each))
    (server,) = children_of(tether)
    return server


class Gazebo:
    """A partition of a lab's own, in which it runs Gazebo and controls the world."""

    def __init__(self, lab):
        self._lab = lab
        partition = {"GZ_PARTITION": f"test_{secrets.token_hex(4)}"}
        lab.environment = on_loopback(lab.environment | partition)

    def start(self, scenario, *options):
        """Start Gazebo and its bridge by hand, as a user's own simulator. Return both processes."""
        lab, folder = self._lab, self._lab.folder / "world"
        assert lab.status_of(lab.agreement("world", scenario, "-o", folder, *options)) == 0
        command = "gz", "sim", "-r", "-s", "--headless-rendering", folder / "world.sdf"
        tether = lab.start(sys.executable, "-m", TETHER, *command)
        config = f"config_file:={folder / 'bridge.yaml'}"
        return tether, lab.node("gazebo_bridge", "--ros-args", "-p", config)

    def control(self, request):
        """Call the world's control service, with a request such as `pause: true`."""
        types = "--reqtype", "gz.msgs.WorldControl", "--reptype", "gz.msgs.Boolean"
        service = "gz", "service", "-s", "/world/fleet/control", "--timeout", "30000"
        answer = subprocess.run(
            [*service, *types, "--req", request],
            env=native_environment(self._lab.environment),
            capture_output=True,
            text=True,
            timeout=60,
            check=True,
        )
        assert "data: true" in answer.stdout, answer

    def position(self, name):
        """Return a robot's true position now, as x + iy."""
        from geometry_msgs.msg import PoseStamped

        poses = self._lab.heard(PoseStamped, f"/{name}/ground_truth")
        position = self._lab.wait(lambda: poses)[-1].pose.position
        return complex(position.x, position.y)

    def time(self):
        """Return the simulated time, s."""
        from rosgraph_msgs.msg import Clock

        clock = self._lab.wait(lambda: self._lab.heard(Clock, "/clock"))[-1].clock
        return clock.sec + 1e-9 * clock.nanosec

    def run_for(self, seconds):
        """Wait until this much simulated time has passed."""
        end = self.time() + seconds
        self._lab.wait(lambda: self.time() >= end, timeout=300)


class Run:
    """A recording of a run in Gazebo. Positions are complex, as (times, robots)."""

    def __init__(self, path):
        self.metadata = json.loads(Path(f"{path}.json").read_text())
        self.scenario = make_scenario(**self.metadata["scenario"])
        header, *rows = csv.reader(written_to(Path(path)).split("\n")[:-1])
        table = np.array(rows, float).reshape(-1, len(header))

        def columns(suffix):
            return table[:, [header.index(f"{name}.{suffix}") for name in self.scenario.names]]

        self.t = table[:, 0]
        self.believed = columns("y0") + 1j * columns("y1")
        self.true = columns("true_x") + 1j * columns("true_y")
        self.is_moving = np.any([columns(f"u{axis}") for axis in range(3)], axis=(0, 2))
        self.events = [text for _, text in self.metadata["events"]]

    def least_gap(self, plan=None):
        assert np.isfinite(self.true).all(), "true poses are missing"
        return least_gap(self.scenario, self.t, self.true, plan)

    def slot_errors(self, ignored=False):
        """Return each robot's true distance, at each time, from its slot at the end of the run.

        The slots are around the last goal, or else around the median of the points on which the
        robots agree. `ignored` flags the robots that do not count towards that median.
        """
        centres = self.true - np.array(self.metadata["offsets"]) @ [1, 1j]
        goals = [each["goal"] for each in self.metadata["changes"] if each.get("goal")]
        counted = (
            centres[-1]
            if np.all(ignored)
            else centres[-1][~np.broadcast_to(ignored, len(centres.T))]
        )
        agreed = np.median(counted.real), np.median(counted.imag)
        return np.abs(centres - complex(*(goals[-1][:2] if goals else agreed)))

    def rest_time(self):
        """Return for how long every command has been zero at the end of the recording."""
        moved = self.t[self.is_moving]
        return self.t[-1] - moved[-1] if len(moved) else 0.0


def run_until_rest(lab, scenario, *options, rest=8.0, after=0.0):
    """Run `agreement run --gazebo` until it ends, or the fleet has come to rest after `after` s.

    Return the exit status and the run.
    """
    path = lab.folder / "run.csv"
    process = lab.agreement("run", scenario, "--gazebo", "--csv", path, *options)

    def has_ended():
        with contextlib.suppress(subprocess.TimeoutExpired):
            return process.wait(2) is not None
        if written_to(path).count("\n") < 2:
            return False
        run = Run(path)
        return run.t[-1] > after + rest and run.rest_time() >= rest

    lab.wait(has_ended, timeout=1800)
    process.terminate()
    return lab.status_of(process), Run(path)
