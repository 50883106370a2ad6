"""The wall time of `agreement fleet`, Python's start included. It yields rows of the table."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from agreement_2dof import load_scenario
from support.lab import Lab

#: Seconds within which every command has to answer.
LIMIT = 2.0
ROUNDS = 5


def _timed(lab, commands, status):
    """Return the seconds of each of `commands`, and how many ended with another `status`."""
    seconds, wrong = [], 0
    for words in commands:
        command = [sys.executable, "-m", "agreement_2dof", "fleet", *words.split()]
        began = time.monotonic()
        done = subprocess.run(command, env=lab.environment, capture_output=True, check=False)
        seconds.append(time.monotonic() - began)
        wrong += done.returncode != status
    return seconds, wrong


def _row(title, seconds, wrong):
    figures = f"{statistics.median(seconds):.2f} s, at most {max(seconds):.2f} s of {len(seconds)}"
    figures += f"; {wrong} with a wrong status" if wrong else ""
    return f"`agreement fleet`, {title}", "", figures, max(seconds) < LIMIT and not wrong


def operator_commands():
    scenario = load_scenario("rendezvous", duration=3600)
    steering = ["start", "goal 3 2", "formation line", "set links.delay 0.05", "status"]
    steering += ["formation circle", "goal --clear", "set links.delay 0", "stop"]
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder), quiet=True) as lab:
        yield _row("with no fleet", *_timed(lab, ["stop", "status", "start"] * ROUNDS, 1))
        started = lab.planned(scenario)
        lab.wait(lambda: all(lab.status(name)["running"] for name in scenario.names))
        title = f"{len(scenario.names)} simulated robots"
        yield _row(title, *_timed(lab, steering * ROUNDS, 0))
        started["coordinator"].kill()
        yield _row("with a dead coordinator", *_timed(lab, ["stop", "status"] * ROUNDS, 0))
        started[f"agent {scenario.names[0]}"].kill()
        yield _row("with a dead agent too", *_timed(lab, ["stop", "status"] * ROUNDS, 1))
