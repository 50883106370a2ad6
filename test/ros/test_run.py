"""`agreement run` from start to end, on simulated plants."""

import json
import os
import signal
import textwrap

import numpy as np
import pytest

from agreement_2dof import load_scenario, make_scenario, read_trace
from support import continuous, outcomes
from support.lab import children_of, is_alive, written_to

pytestmark = pytest.mark.ros

RUNNER, NODES = "agreement_2dof", "agreement_2dof.ros.main"


def rows_in(path):
    return written_to(path).count("\n")


def run_first_in(lab, module, code):
    """Have each process that is started as `python -m module` execute `code` before its own."""
    guard = f'import os, sys\nif "{module}" in sys.orig_argv:'
    (lab.folder / "sitecustomize.py").write_text(guard + textwrap.indent(code, "    "))
    path = [str(lab.folder), os.environ.get("PYTHONPATH")]
    lab.environment["PYTHONPATH"] = os.pathsep.join(filter(None, path))


@pytest.mark.smoke
def test_five_integrators_follow_continuous_time_as_separate_processes(lab):
    csv, plot = lab.folder / "run.csv", lab.folder / "run.png"
    run = lab.agreement(
        "run", "five_integrators", "--duration", 10, "--csv", csv, "--plot", plot, "--progress"
    )
    lab.wait(lambda: rows_in(csv) > 1)
    assert len(children_of(run.pid)) == 7
    assert lab.status_of(run) == 0
    outcomes.assert_follows_theory(csv, outcomes.paper_bumpless, rate=50, duration=10)
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert "s: disagreement" in lab.log


def test_unlike_and_mimo_plants_follow_the_filter_in_nodes(lab):
    agents = {
        **load_scenario("mimo").document["agents"],
        "unstable": {"initial": [1, 2], "plant": {"num": [1], "den": [1, -1]}},
        "undershoot": {"initial": [-4, 0], "plant": {"num": [-0.2, 1], "den": [1, 1, 0]}},
    }
    network_filter = [-0.2, 1], np.poly([-5, -2, -2]) / 20
    scenario = make_scenario(
        agents=agents,
        protocol={"network_filter": continuous.tf(network_filter)},
        duration=6,
        rate=50,
    )
    started = lab.planned(scenario, csv=lab.folder / "run.csv")
    assert [lab.status_of(process) for process in started.values()] == [0] * 7
    complete = continuous.nx.complete_graph(5)

    def expected(t):
        return continuous.bumpless(complete, network_filter, scenario.initial[:, 0], t)

    outcomes.assert_follows_theory(lab.folder / "run.csv", expected, 50, 6, within=0.1)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "killed"])
def test_an_ended_run_leaves_no_process_and_a_readable_csv(lab, number):
    csv = lab.folder / "run.csv"
    run = lab.agreement("run", "five_integrators", "--csv", csv)
    lab.wait(lambda: rows_in(csv) > 20)
    children = children_of(run.pid)
    run.send_signal(number)
    assert lab.status_of(run) == (0 if number == signal.SIGINT else -number)
    lab.wait(lambda: not any(map(is_alive, children)))
    t, y = outcomes.read_csv(csv)
    assert 20 <= len(t) < 2001
    np.testing.assert_allclose(y[0, :, 0], continuous.INITIAL)


_KILLED_AT_THE_FIRST_FORK = """
import signal, time

def kill_the_runner(runner=os.getpid()):
    os.write(1, f"forked {os.getpid()}\\n".encode())
    os.kill(runner, signal.SIGKILL)
    while os.getppid() == runner:
        time.sleep(0.01)

os.register_at_fork(after_in_child=kill_the_runner)
"""


def test_a_node_does_not_outlive_a_runner_that_is_killed_while_starting_it(lab):
    run_first_in(lab, RUNNER, _KILLED_AT_THE_FIRST_FORK)
    run = lab.agreement("run", "rendezvous", "--real", "--only", "tb1")
    assert lab.status_of(run) == -signal.SIGKILL
    node = int(lab.log.split("forked ")[1].split()[0])
    try:
        lab.wait(lambda: not is_alive(node))
    finally:
        if is_alive(node):
            os.kill(node, signal.SIGKILL)


def test_ctrl_c_while_the_nodes_are_still_importing_is_clean(lab):
    run = lab.agreement("run", "five_integrators")
    lab.wait(lambda: len(children_of(run.pid)) > 2)
    run.send_signal(signal.SIGINT)
    assert lab.status_of(run) == 0


_ENDLESS_IMPORT = """
import time

def delay(event, arguments):
    if event == "import" and arguments[0] == "numpy":
        os.write(1, b"importing\\n")
        time.sleep(1000)

sys.addaudithook(delay)
"""


def test_ctrl_c_does_not_wait_for_imports_that_outlast_the_runners_patience(lab, write):
    run_first_in(lab, NODES, _ENDLESS_IMPORT)
    run = lab.agreement("run", write("agents: [a1]"))
    lab.wait(lambda: lab.log.count("importing") == 3)
    run.send_signal(signal.SIGINT)
    assert lab.status_of(run) == 0


def test_a_large_fleet_shares_processes_and_agrees_over_faulty_links(lab):
    scenario = make_scenario(
        agents=12,
        rate=20,
        duration=9,
        protocol={"network_filter": {"num": [1], "den": [0.5, 1]}},
        links={"delay": 0.3, "jitter": 0.2, "loss": 0.3},
        events=[{"at": 1, "remove_agent": "a1"}, {"at": 3, "add_agent": "a1"}],
    )
    started = lab.planned(scenario, csv=lab.folder / "run.csv")
    assert len(started) < 2 + 12
    assert {lab.status_of(process) for process in started.values()} == {0}
    trace = read_trace(lab.folder / "run.csv")
    assert np.ptp(trace.y[-1]) < 0.02 * np.ptp(trace.y[0])
    said = [text for _, text in trace.events]
    assert said.index("remove_agent a1") < said.index("add_agent a1")
    # Jitter reorders messages, and the late ones are counted.
    assert int(said[-1].split("dropped ")[1].split()[0]) > 0


def test_simulated_robots_on_each_pose_source_show_markers_and_diagnostics(lab):
    from diagnostic_msgs.msg import DiagnosticArray
    from visualization_msgs.msg import MarkerArray

    sources = {
        "odom": [10, 0, 1],
        "amcl": [12, 0, 2],
        "mocap": [11, 2, 3],
        "shared_odom": [11, -1.5, 0],
    }
    agents = {
        f"by_{source}": {"pose": pose, "pose_source": source} for source, pose in sources.items()
    }
    lab.planned(
        make_scenario(agents=agents, defaults={"robot": "turtlebot3_burger"}),
        csv=lab.folder / "run.csv",
    )
    markers = lab.heard(MarkerArray, "/coordinator/markers")

    def bodies():
        found = (
            [m.pose.position for m in markers[-1].markers if m.ns == "bodies"] if markers else []
        )
        return np.array([[point.x, point.y] for point in found])

    lab.wait(lambda: len(bodies()) and outcomes.gathered(bodies()))
    report = lab.wait(lambda: lab.heard(DiagnosticArray, "/diagnostics"))[-1]
    assert {status.hardware_id: status.message for status in report.status} == dict.fromkeys(
        agents, "running"
    )
    _, places = outcomes.read_csv(lab.folder / "run.csv")
    np.testing.assert_allclose(places[0], [pose[:2] for pose in sources.values()], atol=0.01)
    assert json.loads((lab.folder / "run.csv.json").read_text())["version"] == 1


def test_a_coordinator_that_gets_sigterm_is_replaced_and_the_run_ends_well(lab, write):
    # The mean of two is the other's output, so their gap obeys (2 s + 1) e = -e, and is 10 exp(-t).
    file = write(
        "{agents: {a1: {initial: 0}, a2: {initial: 10}}, rate: 20, duration: 20,"
        " protocol: {network_filter: {num: [1], den: [2, 1]}}}"
    )
    csv = lab.folder / "run.csv"
    run = lab.agreement("run", file, "--csv", csv)
    lab.wait(lambda: rows_in(csv) > 1)
    before = set(children_of(run.pid))
    coordinator = lab.child_of(run, "coordinator")
    os.kill(coordinator, signal.SIGTERM)
    lab.wait(lambda: "took over" in lab.log)
    assert before - set(children_of(run.pid)) == {coordinator}
    assert lab.status_of(run) == 0
    assert "The run failed" not in lab.log
    t, y = outcomes.read_csv(csv)
    assert (t[0], t[-1]) == (0, 20)
    assert (np.diff(t) > 0).all()
    np.testing.assert_allclose(y[:, :, 0], 5 + np.outer(5 * np.exp(-t), [-1, 1]), atol=0.5)
    said = [text for _, text in read_trace(csv).events]
    assert said.count("started") == 1
    assert "stopped" not in said


_HANGING_TEARDOWN = """
import ctypes
from agreement_2dof.ros.transport.ticking import TickingNode

def hang(node):
    os.write(1, f"{node.get_name()} hangs\\n".encode())
    while True:
        ctypes.PyDLL(None).sleep(1000)  # holds the GIL, as a deadlock in Fast DDS does

TickingNode.destroy_node = hang
"""


def test_teardowns_that_hang_do_not_fail_a_good_run(lab, write):
    run_first_in(lab, NODES, _HANGING_TEARDOWN)
    csv = lab.folder / "run.csv"
    run = lab.agreement("run", write("{agents: [a1], duration: 1}"), "--csv", csv)
    assert lab.status_of(run) == 0
    assert all(f"{node} hangs" in lab.log for node in ("agent", "coordinator", "plant_simulator"))
    assert "The run failed" not in lab.log
    assert outcomes.read_csv(csv)[0][-1] == 1
