"""The CPU that a robot's agent takes for each tick, against the release.

Both versions run the same fleet at the same time, each on a ROS domain of its own, and both are
measured over the same seconds. Whatever else the machine does therefore affects them alike.
"""

import contextlib
import math
import tempfile
import time
from pathlib import Path

import yaml
from live import FILLING_TIME, aisle_fleet, aisle_fleet_with_lidars, cpu_seconds
from release import CHECKOUT, COMMIT, python_in, release_folder

from support.lab import Lab

RATE = 20


class _Fleet:
    """One version's `agreement run`, in which the agent a1 has a process to itself."""

    def __init__(self, lab, root, scenario_file):
        self._lab = lab
        self._runner = lab.start(*python_in(root), "-m", "agreement_2dof", "run", scenario_file)

    def wait_until_running(self):
        self._lab.wait(lambda: self._lab.status("a1")["running"])
        self._lab.output("a1")

    def snapshot(self):
        """Return a1's CPU seconds, status and position, just after its next status message."""
        previous = self._lab.status("a1")
        self._lab.wait(lambda: self._lab.status("a1") != previous)
        agent = self._lab.child_of(self._runner, "agent", "a1")
        return cpu_seconds(agent), self._lab.status("a1"), self._lab.output("a1")


def _milliseconds_per_tick(first, last, *, lidar):
    (cpu_before, status_before, start), (cpu_after, status_after, end) = first, last
    ticks = status_after["ticks"] - status_before["ticks"]
    # A robot that holds, has arrived or ignores its lidar would cost less.
    assert status_after["running"], status_after
    assert bool(status_after["lidar"]) == lidar, status_after
    assert math.dist(start, end) > 0.1 * ticks / RATE, f"a1 hardly moved: {status_after}"
    return 1e3 * (cpu_after - cpu_before) / ticks


def _compare(keys, warm_up, window):
    """Return the milliseconds of CPU for each tick of the release's a1, and of ours."""
    with contextlib.ExitStack() as stack:
        fleets = []
        for root in (release_folder(), CHECKOUT):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            file = folder / "fleet.yaml"
            file.write_text(yaml.safe_dump({"version": 1, "rate": RATE, **keys}))
            fleets.append(_Fleet(stack.enter_context(Lab(folder, quiet=True)), root, file))
        for fleet in fleets:
            fleet.wait_until_running()
        time.sleep(warm_up)
        before = [fleet.snapshot() for fleet in fleets]
        time.sleep(window)
        after = [fleet.snapshot() for fleet in fleets]
    return [
        _milliseconds_per_tick(first, last, lidar="map" in keys)
        for first, last in zip(before, after, strict=True)
    ]


def agent_against_release(warm_up=FILLING_TIME, window=15):
    with tempfile.TemporaryDirectory() as folder:
        map_name, with_lidars = aisle_fleet_with_lidars(folder)
        for title, keys in [
            ("no lidar", aisle_fleet()),
            (f"720 beams and {map_name}", with_lidars),
        ]:
            baseline, ours = _compare(keys, warm_up, window)
            yield (
                f"CPU a tick of a robot's agent, {title} (goal: 0.75×)",
                f"{COMMIT}: {baseline:.2f} ms",
                f"{ours:.2f} ms, {ours / baseline:.2f}×",
                ours <= 0.75 * baseline,
            )
