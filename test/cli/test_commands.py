"""Exit statuses, streams and files of the `agreement` command."""

import importlib.util
import json
import os
import pty
import signal
import subprocess
import sys

import pytest

from agreement_2dof import load_scenario
from support.lab import Processes, written_to
from support.outcomes import read_csv

SPLIT = "agents: 3\ngraph: {edges: [[a1, a2]]}"


def test_check_prints_the_promised_json_and_nothing_else(agreement):
    status, out, err = agreement("check", "five_integrators", "--json")
    promised = {"agrees", "reasons", "spectrum", "agreement_value", "settling_time", "drift"}
    assert promised | {"disagreement_variance", "any_delay", "delay_margin"} <= set(json.loads(out))
    assert (status, err, json.loads(out)["agreement_value"]) == (0, "", [1.75])


def test_a_negative_verdict_fails_check_and_run_and_warns_in_simulate(agreement, write):
    status, out, _ = agreement("check", write(SPLIT))
    assert (status, out.split("\n")[0]) == (1, "The fleet will NOT agree.")
    status, _, err = agreement("run", write(SPLIT))
    assert status == 1
    assert "--force" in err
    status, _, err = agreement("simulate", write(SPLIT), "--duration", 1)
    assert status == 0
    assert "warning: The graph is not connected" in err


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "simulate", "check"])
@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("agents: 2\nnoize: {}", ":2: noize: unknown key. Did you mean 'noise'?"),
        ("agents: 2\ngraph: {edges: [[a1, b]]}", ":2: graph.edges[0]: there is no agent 'b'"),
        (
            "agents: 2\ndefaults: {plant: {num: 1, den: [1, 0, 0]}}\n"
            "protocol: {network_filter: {num: 1, den: [1, 1]}}",
            ":2: defaults.plant: for a1, P⁻¹T is improper",
        ),
    ],
)
def test_bad_input_exits_2_before_any_process_starts(
    agreement, write, monkeypatch, command, text, words
):
    monkeypatch.setattr("agreement_2dof.ros.bringup.supervisor._Child", None)
    status, out, err = agreement(command, write(text))
    assert (status, out) == (2, "")
    assert words in err


def test_divergence_exits_1_with_strict_json(agreement, write):
    scenario = write("agents: 2\ndefaults: {controller: {num: 5, den: 1}}\nstart: zero")
    status, out, _ = agreement("simulate", scenario, "--json")
    assert (status, json.loads(out, parse_constant=pytest.fail)["diverged"]) == (1, True)


def test_monte_carlo_gives_intervals(agreement):
    _, out, _ = agreement("simulate", "noise", "--runs", 20, "--duration", 8, "--json")
    assert json.loads(out)["drift"]["low"] < json.loads(out)["drift"]["high"]


def test_design_writes_a_scenario_that_stands_alone(agreement, write, tmp_path):
    graph, output = write("1 2\n2 3\n", "graph.txt"), tmp_path / "designed.yaml"
    status, out, err = agreement(
        "design",
        write("graph: {file: graph.txt}"),
        "--settling-time",
        9,
        "--order",
        1,
        "-o",
        output,
        "--json",
    )
    graph.unlink()
    assert (status, json.loads(out)["settling_time"]) == (0, pytest.approx(9, rel=1e-3))
    assert "'1' is n1" in err
    assert load_scenario(output).network_filter.document() == json.loads(out)["network_filter"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        ["simulate", "--csv"],
        ["simulate", "--report"],
        ["run", "--csv"],
        ["design", "--settling-time", "5", "-o"],
    ],
)
def test_outputs_are_checked_before_the_work(agreement, write, tmp_path, arguments):
    graph, scenario = write("a b", "graph.txt"), write("graph: {file: graph.txt}\nduration: 1e6")
    for path, cause in [
        (scenario, "an input"),
        (graph, "an input"),
        (tmp_path / "no" / "x", "cannot be written"),
    ]:
        status, _, err = agreement(arguments[0], scenario, *arguments[1:], path)
        assert status == 2
        assert cause in err
    assert graph.read_text() == "a b"


def test_without_ros_run_says_what_to_install(agreement, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    for command in ("run", "doctor"):
        status, _, err = agreement(command, "nominal")
        assert status == 1
        assert "[ros]" in err


def test_help_imports_nothing_slow():
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "agreement_2dof", "--help"],
        capture_output=True,
        text=True,
    )
    assert "simulate" in result.stdout
    assert "argparse" in result.stderr
    assert "numpy" not in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_ended_simulation_leaves_whole_rows(tmp_path, number):
    csv = tmp_path / "run.csv"
    with Processes(tmp_path) as processes:
        run = processes.agreement("simulate", "noise", "--duration", 1e5, "--csv", csv)
        processes.wait(lambda: len(written_to(csv)) > 1e5)
        run.send_signal(number)
        assert processes.status_of(run) != 0
    assert read_csv(csv)[1].shape[1:] == (5, 1)


def test_progress_shows_on_a_terminal():
    screen, terminal = pty.openpty()
    subprocess.run(["stty", "cols", "80", "rows", "24"], stdin=terminal, check=True)
    command = [sys.executable, "-m", "agreement_2dof", "simulate", "nominal"]
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=terminal, check=True)
    os.close(terminal)
    assert b"simulating" in os.read(screen, 10_000)
    os.close(screen)


@pytest.mark.slow
def test_paper_writes_every_figure_and_the_corrected_numbers(agreement, tmp_path, monkeypatch):
    monkeypatch.setattr("agreement_2dof.report.paper._RUNS", 20)
    status, out, _ = agreement("paper", "-o", tmp_path)
    assert status == 0
    assert {path.stem for path in tmp_path.glob("*.png")} == {
        "graph",
        "nominal",
        "noise",
        "disturbance",
        "pi",
        "bumpless",
    }
    for figure in ("0.011648", "0.005886", "9.5506", "11.58", "0.975", "fails on a path"):
        assert figure in out
