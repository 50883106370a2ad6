"""The speed of simulated robots: against the release, against IR-SIM, and as a fleet grows.

Every run has a fresh process, and its CPU time includes reading the scenario. Each public function
yields rows of the table.
"""

import importlib.metadata
import importlib.util
import json
import math
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from release import CHECKOUT, COMMIT, UnavailableError, python_in, release_folder

from support.furnished_floors import save_plan

#: A TurtleBot3's lidar.
LIDAR = {"beams": 360, "rate": 5, "range": [0.12, 3.5], "noise": 0.005}
#: The least share of the time for which the robots must drive. A robot at rest costs less.
MIN_DRIVING = 0.6
#: Seconds after which a run is given up.
TIMEOUT = 180


def _run(script, root, keys):
    command = [*python_in(root), Path(__file__).resolve().with_name(script)]
    output = subprocess.check_output(command, input=json.dumps(keys), text=True, timeout=TIMEOUT)
    result = json.loads(output.splitlines()[-1])
    assert result["driving"] >= MIN_DRIVING, f"{script} in {root}: the robots stood, {result}"
    return result


def _time_simulate(root, keys):
    result = _run("timed_simulation.py", root, keys)
    assert result["root"] == str(root), f"the package came from {result['root']}, not {root}"
    return result["seconds"]


def _best_of(repeats, *timers):
    """Return each timer's least time. They take turns, so that a busy spell affects them alike."""
    return np.min([[timer() for timer in timers] for _ in range(repeats)], axis=0)


def _twenty_robots(graph, duration, *, lidars):
    """Robots on a circle of 6 m, from which they need over 20 s to meet. Lidars bring pillars."""
    bearings = [math.tau * index / 20 for index in range(20)]
    keys = {
        "agents": {
            f"r{index}": {"pose": [6 * math.cos(bearing), 6 * math.sin(bearing), bearing - math.pi]}
            for index, bearing in enumerate(bearings)
        },
        "defaults": {"robot": "turtlebot3_burger"},
        "graph": {"shape": graph},
        "rate": 20,
        "duration": duration,
    }
    if lidars:
        keys["defaults"]["simulated_robot"] = {"lidar": LIDAR}
        between = [bearing + math.tau / 40 for bearing in bearings[::5]]
        keys["obstacles"] = [
            {"circle": [4.5 * math.cos(bearing), 4.5 * math.sin(bearing), 0.2]}
            for bearing in between
        ]
    return keys


def simulate_against_release(duration=20, repeats=3):
    release = release_folder()
    for title, keys in [
        ("ring graph", _twenty_robots("ring", duration, lidars=False)),
        ("complete graph", _twenty_robots("complete", duration, lidars=False)),
        ("ring graph and lidars", _twenty_robots("ring", duration, lidars=True)),
    ]:
        baseline, ours = _best_of(
            repeats,
            lambda keys=keys: _time_simulate(release, keys),
            lambda keys=keys: _time_simulate(CHECKOUT, keys),
        )
        yield (
            f"{duration} s of 20 offline robots, {title} (goal: 1.25×)",
            f"{COMMIT}: {baseline:.2f} s",
            f"{ours:.2f} s, {ours / baseline:.2f}×",
            ours <= 1.25 * baseline,
        )


def simulate_against_ir_sim(duration=20, repeats=2):
    if importlib.util.find_spec("irsim") is None:
        raise UnavailableError("IR-SIM is not installed. Run `pip install -e '.[bench]'`.")
    for title, lidars in [("no lidars", False), ("360 beams at 5 Hz", True)]:
        keys = _twenty_robots("ring", duration, lidars=lidars)
        baseline, ours = _best_of(
            repeats,
            lambda keys=keys: _run("timed_ir_sim.py", CHECKOUT, keys)["seconds"],
            lambda keys=keys: _time_simulate(CHECKOUT, keys),
        )
        yield (
            f"{duration} s of 20 offline robots, {title} (goal: 1×)",
            f"IR-SIM {importlib.metadata.version('ir-sim')}: {baseline:.2f} s",
            f"{ours:.2f} s, {ours / baseline:.2f}×",
            ours <= baseline,
        )


def _save_hall(folder, side):
    """Write the map of a square hall that has a pillar every 4 m."""
    centres = np.arange(4, side, 4)
    pillars = [(x - 0.3, y - 0.3, x + 0.3, y + 0.3) for x in centres for y in centres]
    return save_plan(folder, (side, side), pillars, cell=0.05)


def _robots_in_hall(count, side, map_file, duration):
    """Robots on seeded random points of a 2 m grid that avoids the pillars."""
    random = np.random.default_rng(0)
    grid = [(x, y) for x in range(1, side, 2) for y in range(1, side, 2)]
    agents = {
        f"r{index}": {"pose": [x, y, random.uniform(-math.pi, math.pi)]}
        for index, (x, y) in enumerate(random.permutation(grid)[:count].tolist())
    }
    return {
        "agents": agents,
        "defaults": {"robot": "turtlebot3_burger", "simulated_robot": {"lidar": LIDAR}},
        "graph": {"shape": "ring"},
        "map": str(map_file),
        "duration": duration,
    }


def map_scaling(duration=3, fleets=((10, 16, 2), (50, 40, 1))):
    """`fleets` has the smaller fleet's size, the side of its hall in metres, and the repeats."""
    for count, side, repeats in fleets:
        title = f"{duration} s of {4 * count} offline robots on a {side} m map (goal: 6×)"
        with tempfile.TemporaryDirectory() as folder:
            map_file = _save_hall(folder, side)
            small, large = (
                _robots_in_hall(size, side, map_file, duration) for size in (count, 4 * count)
            )
            try:
                baseline, ours = _best_of(
                    repeats,
                    lambda keys=small: _time_simulate(CHECKOUT, keys),
                    lambda keys=large: _time_simulate(CHECKOUT, keys),
                )
            except subprocess.TimeoutExpired:
                yield title, "", f"not finished in {TIMEOUT} s", False
                continue
        yield (
            title,
            f"{count} robots: {baseline:.2f} s",
            f"{ours:.2f} s, {ours / baseline:.1f}×",
            ours <= 6 * baseline,
        )
