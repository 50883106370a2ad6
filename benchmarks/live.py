"""The figures of running nodes. Every function yields rows of the table."""

import os
import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from agreement_2dof import make_scenario, read_trace
from support.lab import Lab


def cpu_seconds(popen):
    fields = Path(f"/proc/{popen.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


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
        lab.heard(TwistStamped if kind == "robot" else Float64MultiArray, "/plain/command")
        lab.wait(
            lambda: lab.heard(Float64MultiArray, "/plain/output") and lab.status("a1")["running"]
        )
        time.sleep(2)
        before, early = np.array([cpu_seconds(agent), cpu_seconds(plain)]), megabytes(agent)
        time.sleep(window)
        used = [cpu_seconds(agent), cpu_seconds(plain)] - before
        return *(1e3 * used / (window * scenario.rate)), early, megabytes(agent)


def agent_cost():
    # Each robot's slot is across the circle, so that it is busy avoiding the others.
    places = 2.0 * np.exp(2j * np.pi * np.arange(5) / 5)
    robots = {
        f"a{at + 1}": {"pose": [z.real, z.imag, 0], "offset": [-z.real / 4, -z.imag / 4]}
        for at, z in enumerate(places)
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


def fifty_agents():
    scenario = make_scenario(agents=50, graph={"shape": "ring"}, rate=20, duration=30)
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder), quiet=True) as lab:
        started = lab.planned(scenario, csv=Path(folder, "run.csv"))
        assert lab.status_of(started["coordinator"], timeout=200) == 0
        summary = read_trace(Path(folder, "run.csv")).events[-1][1]
    missed, ticks = map(int, re.search(r"missed (\d+) of (\d+)", summary).groups())
    figures = f"{missed} of {ticks:,} ticks missed, in {len(started)} processes"
    yield "50 agents at 20 Hz", "", figures, missed < 0.01 * ticks
