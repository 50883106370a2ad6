"""Kills and restarts random agents of a live fleet: `soak.py [MINUTES]`, 30 by default.

While an agent is down its plant is pushed away, so each round has a real disagreement to undo.
One agent is never restarted, so that its memory can be followed.
"""

import random
import signal
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from live import megabytes

from agreement_2dof import make_scenario
from support.lab import Lab, confine_this_process

SCENARIO = make_scenario(
    agents=6,
    rate=20,
    graph={"shape": "ring"},
    protocol={"network_filter": {"num": [1], "den": [0.5, 1]}},
    links={"delay": 0.1, "jitter": 0.05, "loss": 0.1},
)


def spread(lab):
    return np.ptp([lab.status(name)["output"] or [np.nan] for name in SCENARIO.names])


def one_round(lab, processes, choose):
    """Return the seconds from the restart until the fleet agrees again."""
    name = choose.choice(SCENARIO.names[1:])
    session = lab.status(name)["session"]
    processes[f"agent {name}"].send_signal(
        choose.choice([signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
    )
    assert lab.status_of(processes[f"agent {name}"]) in (0, -signal.SIGKILL)
    assert lab.set(f"disturbance.{name}", choose.choice([-1.0, 1.0])).successful
    time.sleep(choose.uniform(1, 4))
    assert lab.set(f"disturbance.{name}", 0.0).successful
    lab.wait(lambda: abs(lab.output(name, "measurement")[0] - lab.output("a1")[0]) > 0.1)
    began = time.monotonic()
    processes.update(lab.planned(SCENARIO, only=name))
    lab.wait(lambda: lab.status(name)["session"] != session and lab.status(name)["ticks"] > 10)
    lab.wait(lambda: lab.status(name)["running"] and spread(lab) < 0.01)
    assert all(process.poll() is None for process in processes.values()), "a process crashed"
    return time.monotonic() - began


def main(minutes=30.0):
    confine_this_process()
    choose, recoveries, memory = random.Random(0), [], []
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder), quiet=True) as lab:
        processes = lab.planned(SCENARIO, only="coordinator", csv=Path(folder, "soak.csv"))
        for name in ("plant_simulator", *SCENARIO.names):
            processes |= lab.planned(SCENARIO, only=name)
        lab.wait(lambda: lab.status("a1")["running"] and spread(lab) < 0.01)
        watched, ends = (
            ["agent a1", "coordinator", "plant_simulator"],
            time.monotonic() + 60 * minutes,
        )
        while time.monotonic() < ends:
            recoveries.append(one_round(lab, processes, choose))
            memory.append([megabytes(processes[label]) for label in watched])
            print(
                f"round {len(recoveries)}: {recoveries[-1]:.1f} s, MB {np.round(memory[-1], 1)}",
                flush=True,
            )
    print(f"{len(recoveries)} restarts in {minutes:g} min, no crash")
    print(
        f"agreed again in a median {np.median(recoveries):.1f} s, at most {max(recoveries):.1f} s"
    )
    marks = np.array(memory)[[0, len(memory) // 2, -1]]
    for label, (first, middle, last) in zip(watched, marks.T, strict=True):
        print(f"{label}: {first:.1f} MB at first, {middle:.1f} half-way, {last:.1f} at the end")
    return bool((marks[2] > 1.05 * marks[1]).any())


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:])))
