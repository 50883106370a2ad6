"""The offline figures, each beside its baseline. Every function yields rows of the table."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import control
import cvxopt
import networkx as nx
import numpy as np

from agreement_2dof import check, design, load_scenario, make_scenario, monte_carlo, simulate
from agreement_2dof.robot.drives.drive import Drive
from agreement_2dof.robot.motion import MotionRequest
from agreement_2dof.robot.perception.obstacles import Obstacles
from agreement_2dof.robot.profile import Robot, Safety
from agreement_2dof.robot.safety.safety_filter import SafetyFilter
from agreement_2dof.scenario.load import to_yaml
from support import continuous
from support.stages import estimate_at, peers_at

_PEAK_MEMORY = """
import sys
from agreement_2dof.cli.main import main
main(sys.argv[1:])
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0], file=sys.stderr)
"""


def seconds(work, repeats=3):
    """The best of a few, since noise only ever adds time."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def noisy_fleet(size):
    graph = nx.connected_watts_strogatz_graph(size, 4, 0.2, seed=1)
    keys = {"defaults": {"controller": continuous.tf(continuous.R0)}, "noise": {"intensity": 1}}
    return graph, make_scenario(graph=graph, rate=100, duration=60, **keys)


def command_line(scenario):
    """Return the seconds and the peak megabytes of the whole `simulate --json` command."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "fleet.yaml")
        file.write_text(to_yaml(scenario))
        command = [sys.executable, "-c", _PEAK_MEMORY, "simulate", file, "--json"]
        runs = []
        took = seconds(
            lambda: runs.append(subprocess.run(command, capture_output=True, check=True))
        )
    return took, int(runs[-1].stderr.split()[-1]) / 1024


def against_forced_response():
    graph, scenario = noisy_fleet(500)
    # The smallest closed loop: an integrator, R, and T with y_ref' read off its state.
    r, t = (continuous.stacked([pair] * 500) for pair in (continuous.R0, continuous.PAPER_FILTER))
    zero = np.zeros((500, 500))
    a = np.block(
        [
            [r[3], r[2], t[2] @ t[0] - r[3] @ t[2]],
            [r[1], r[0], -r[1] @ t[2]],
            [t[1] @ continuous.mean_matrix(graph), 0 * t[1], t[0]],
        ]
    )
    system = control.ss(a, np.vstack([zero, zero, t[1]]), np.eye(500, 2500), zero)
    noise = 10 * np.random.default_rng(0).standard_normal((500, 6001))
    baseline = seconds(lambda: control.forced_response(system, np.arange(6001) / 100, noise), 1)
    ours, (whole, _) = seconds(lambda: simulate(scenario)), command_line(scenario)
    for what, took, least in [("simulate()", ours, 25), ("`simulate --json`", whole, 6)]:
        ratio = baseline / took
        yield (
            f"500 agents, {what}",
            f"{baseline:.1f} s",
            f"{took:.2f} s, {1 / ratio:.2g}×",
            ratio >= least,
        )


def scaling():
    small, large = (noisy_fleet(size)[1] for size in (1000, 10_000))
    baseline, ours = (seconds(lambda each=each: simulate(each)) for each in (small, large))
    _, megabytes = command_line(large)
    figures = f"{ours:.2f} s, {ours / baseline:.1f}×; {megabytes:.0f} MB"
    yield "10,000 agents", f"{baseline:.2f} s", figures, ours <= 12 * baseline and megabytes < 1000


def many_runs():
    scenario = load_scenario("noise")
    baseline, ours = (
        seconds(lambda: simulate(scenario)),
        seconds(lambda: monte_carlo(scenario, 1000)),
    )
    yield (
        "1,000 runs",
        f"{baseline:.2f} s",
        f"{ours:.2f} s, {ours / baseline:.1f}×",
        ours <= 30 * baseline,
    )


def safety_filter():
    """50 robots on a tight grid, all heading for its middle, so that many bounds are active."""
    random = np.random.default_rng(0)
    place = 0.4 * (np.arange(50) % 8 + 1j * (np.arange(50) // 8)) + random.uniform(0, 0.05, 50)
    wanted = 0.2 * np.exp(1j * np.angle(place.mean() - place))
    first, second = np.triu_indices(50, 1)

    def central():
        apart, rows = place[first] - place[second], np.arange(len(first))
        bounds = np.zeros((len(rows), 50), dtype=complex)
        bounds[rows, first], bounds[rows, second] = -2 * apart, 2 * apart
        problem = np.eye(100), -wanted.view(float), bounds.view(float), np.abs(apart) ** 2 - 0.3**2
        cvxopt.solvers.qp(*map(cvxopt.matrix, problem), options={"show_progress": False})

    robot = Robot(0.124, 0.22, 2.84)
    stages = [
        (
            SafetyFilter([robot] * 50, index, Safety(), 0.05),
            Drive(robot, Safety(), 0.05),
            MotionRequest(complex(wanted[index])),
            estimate_at((place.item(index).real, place.item(index).imag, 0.0)),
            peers_at(*np.delete(place, index)),
        )
        for index in range(50)
    ]

    def distributed():
        for safety, drive, request, estimate, peers in stages:
            drive.twist(safety.filter(request, estimate, peers, Obstacles()), estimate)

    ours = seconds(distributed, 20)
    baseline = seconds(central, 10)
    figures = f"{1e3 * ours:.2f} ms, {ours / baseline:.2g}×"
    yield "safety filter, 50 robots", f"{1e3 * baseline:.1f} ms", figures, baseline >= 4 * ours


def analysis():
    thousand, hundred = noisy_fleet(1000)[1], noisy_fleet(100)[1]
    took = seconds(lambda: check(thousand), 1)
    yield "`check`, 1,000 agents", "", f"{took:.1f} s", took < 10
    took = seconds(lambda: design(hundred, 60), 1)
    yield "`design`, 100 agents", "", f"{took:.1f} s", took < 20
