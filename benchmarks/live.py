"""The figures of running nodes. Each benchmark yields rows of the table."""

import ctypes
import math
import os
import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from agreement_2dof import make_scenario, read_trace
from agreement_2dof.ros.bringup.plan import plan
from support.furnished_floors import save_plan
from support.lab import Lab

#: Seconds before an agent is measured. A robot's history of commands and readings fills in 24 s.
FILLING_TIME = 25


def cpu_seconds(pid):
    """Return the CPU time of all threads of a process. /proc has it only in steps of 10 ms."""
    clock = ctypes.c_int()
    if error := ctypes.CDLL(None).clock_getcpuclockid(pid, ctypes.byref(clock)):
        raise OSError(error, os.strerror(error))
    return time.clock_gettime(clock.value)


def megabytes(popen):
    return int(Path(f"/proc/{popen.pid}/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


def _beside_a_plain_node(kind, scenario, window=20):
    """Return ms of CPU a tick for a1 and for the baseline, and a1's MB before and after."""
    from geometry_msgs.msg import TwistStamped
    from std_msgs.msg import Float64MultiArray

    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder), quiet=True) as lab:
        agent = lab.planned(scenario)["agent a1"]
        script = Path(__file__).with_name("plain_node.py")
        plain = lab.start(sys.executable, script, kind, scenario.rate, *scenario.names[1:])
        # The baseline's messages need listeners too, or publishing them would cost nothing.
        lab.heard(TwistStamped if kind != "plant" else Float64MultiArray, "/plain/command")
        lab.wait(
            lambda: lab.heard(Float64MultiArray, "/plain/output") and lab.status("a1")["running"]
        )
        time.sleep(FILLING_TIME)
        start = lab.output("a1") if kind == "lidar" else None
        before, early = np.array([cpu_seconds(agent.pid), cpu_seconds(plain.pid)]), megabytes(agent)
        time.sleep(window)
        used = [cpu_seconds(agent.pid), cpu_seconds(plain.pid)] - before
        if kind == "lidar":  # a robot that holds, or has arrived, would cost less
            assert lab.status("a1")["lidar"]
            assert math.dist(start, lab.output("a1")) > 0.1 * window
        return *(1e3 * used / (window * scenario.rate)), early, megabytes(agent)


def agent_cost():
    # Each robot's slot is across the circle, so that it is busy avoiding the others.
    positions = 2.0 * np.exp(2j * np.pi * np.arange(5) / 5)
    robots = {
        f"a{index + 1}": {"pose": [z.real, z.imag, 0], "offset": [-z.real / 4, -z.imag / 4]}
        for index, z in enumerate(positions)
    }
    fleets = {
        "plant": (make_scenario(agents=5, rate=50, noise={"intensity": 1}), 0.6),
        "robot": (
            make_scenario(agents=robots, rate=50, defaults={"robot": "turtlebot3_burger"}),
            1,
        ),
    }
    for kind, (scenario, most) in fleets.items():
        ours, baseline, early, late = _beside_a_plain_node(kind, scenario)
        figures = f"{ours:.2f} ms, {ours / baseline:.2f}×"
        yield f"CPU a tick, {kind} agent", f"{baseline:.2f} ms", figures, ours <= most * baseline
        yield (
            f"memory, {kind} agent",
            "",
            f"{early:.1f} to {late:.1f} MB",
            late <= min(100, early + 1),
        )


def _warehouse(folder):
    """Return a map's name and path: Nav2's warehouse from MAPS, or else one of the same layout."""
    if os.environ.get("MAPS"):
        return "the warehouse", Path(os.environ["MAPS"], "warehouse.yaml")
    shelves = [(x, 3, x + 2, 21) for x in (5, 12, 20)] + [(9.5, 33, 27.5, 35), (5, 42, 23, 44)]
    return "a made-up warehouse", save_plan(folder, (30, 50), shelves, cell=0.03, origin=(-15, -25))


def aisle_fleet():
    """Return the keys of five robots. For 45 s, a1 drives up the warehouse behind another robot."""
    poses = [[-5.5, -21, 1.6], [-5, -19.5, 1.6], [10, -22, 1.6], [3, 15, 0], [-6, 14, 0]]
    agents = {f"a{index + 1}": {"pose": pose} for index, pose in enumerate(poses)}
    return {"agents": agents, "defaults": {"robot": "turtlebot3_burger"}}


def aisle_fleet_with_lidars(folder):
    """Return the map's name, and `aisle_fleet` with that map, lidars, and crates in a1's way."""
    name, path = _warehouse(folder)
    corners = [(-5.6, -16), (-4.4, -14), (-5, -12)]
    keys = aisle_fleet()
    keys["defaults"]["simulated_robot"] = {
        "lidar": {"beams": 720, "rate": 7.4, "range": [0.15, 12]}
    }
    keys["obstacles"] = [{"box": [x, y, x + 0.6, y + 0.6]} for x, y in corners]
    keys["map"] = str(path.resolve())
    return name, keys


def lidar_cost():
    with tempfile.TemporaryDirectory() as folder:
        name, keys = aisle_fleet_with_lidars(folder)
        for rate in (50, 20):
            scenario = make_scenario(rate=rate, **keys)
            ours, baseline, early, late = _beside_a_plain_node("lidar", scenario)
            title, figures = f"720 beams and {name}", f"{ours:.2f} ms, {ours / baseline:.2f}×"
            yield (
                f"CPU a tick at {rate} Hz, {title}",
                f"{baseline:.2f} ms",
                figures,
                ours <= baseline,
            )
            yield f"memory, {title}", "", f"{early:.1f} to {late:.1f} MB", max(early, late) < 130


def _burgers_on_a_ring(size, spacing, **keys):
    positions = spacing / (2 * np.sin(np.pi / size)) * np.exp(2j * np.pi * np.arange(size) / size)
    agents = {f"r{index}": {"pose": [z.real, z.imag, 0]} for index, z in enumerate(positions)}
    defaults = {"robot": "turtlebot3_burger"}
    return make_scenario(agents=agents, defaults=defaults, graph={"shape": "ring"}, **keys)


def _missed_ticks(title, scenario, limit):
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder), quiet=True) as lab:
        started = lab.planned(scenario, csv=Path(folder, "run.csv"))
        assert lab.status_of(started["coordinator"], timeout=200) == 0
        summary = read_trace(Path(folder, "run.csv")).events[-1][1]
    missed, ticks = map(int, re.search(r"missed (\d+) of (\d+)", summary).groups())
    # An agent that holds misses no tick, so all must have run.
    share = ticks / (len(scenario.names) * scenario.rate * scenario.duration)
    figures = f"{missed / ticks:.1%} of {ticks:,}"
    if share <= 0.95:
        figures += f", but the agents ran only {share:.0%} of the time"
    met = share > 0.95 and missed < limit * ticks
    return f"ticks missed at 20 Hz, {title} (goal: under {limit:.0%})", "", figures, met


def large_fleets():
    ring = {"graph": {"shape": "ring"}, "rate": 20, "duration": 30}
    yield _missed_ticks("50 plant agents", make_scenario(agents=50, **ring), 0.01)
    yield _missed_ticks("100 plant agents", make_scenario(agents=100, **ring), 0.05)


def forty_robots(duration=30):
    yield _missed_ticks("40 robots", _burgers_on_a_ring(40, 0.6, duration=duration), 0.02)


def traffic(window=8):
    """Counts, with a node of its own, all that comes on the topics to which r0 subscribes."""
    from nav_msgs.msg import Odometry
    from std_msgs.msg import Float64MultiArray, String

    from agreement_2dof.ros.transport.qos import BACKLOG

    scenario = _burgers_on_a_ring(20, 3.0)
    kinds = {kind.__name__: kind for kind in (Odometry, Float64MultiArray, String)}
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder), quiet=True) as lab:
        # r0 has a process to itself, as on a robot, and so hears everything through DDS.
        for process in plan(scenario):
            process.parameters.pop("r0", None)
            lab.node(process.executable, *process.arguments(Path(folder)))
        lab.planned(scenario, only="r0")
        lab.wait(lambda: lab.status("r0")["ticks"] > 8 * scenario.rate)
        topics = dict(lab.ros.get_subscriber_names_and_types_by_node("agent", "/r0"))
        sizes = []
        for topic, (kind,) in topics.items():
            listened = kinds[kind.rpartition("/")[2]]
            lab.ros.create_subscription(
                listened, topic, lambda data: sizes.append(len(data)), BACKLOG, raw=True
            )
        time.sleep(2)
        mark = len(sizes)
        time.sleep(window)
        heard = sizes[mark:]
    rate, everyone = len(heard) / window, 20 * scenario.rate
    figures = f"{rate:.0f}, {rate / everyone:.2f}×; {sum(heard) / window / 1e3:.0f} kB"
    yield "messages a second to one of 20 robots", f"{everyone:.0f}", figures, rate <= everyone / 3


def supervisor():
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder), quiet=True) as lab:
        run = lab.agreement("run", "rendezvous", "--real", "--only", "tb1")
        lab.status("tb1")
        size = megabytes(run)
    yield "memory, the supervisor of `run --only`", "", f"{size:.0f} MB", size < 30
