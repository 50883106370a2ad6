"""Which failures of a live test are retried. Each case is a run of pytest, and needs no ROS."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.real_time
_PRELUDE = """
import ctypes, os, signal, time
from pathlib import Path

import pytest

from support.lab import children_of


@pytest.fixture
def attempt():
    with open("attempts", "a") as file:
        file.write("x")
    return len(Path("attempts").read_text())


@pytest.fixture
def bad_teardown():
    yield
    raise RuntimeError


def stall():
    for pid in children_of(os.getpid()):
        os.kill(pid, signal.SIGSTOP)
    time.sleep(0.5)
    for pid in children_of(os.getpid()):
        os.kill(pid, signal.SIGCONT)
"""


@pytest.fixture
def run(tmp_path):
    """Runs a test of this body, and returns pytest's status and output, and the attempts made."""

    def run_pytest(body, *options, fixtures="attempt", mark="@pytest.mark.real_time"):
        test = f"{_PRELUDE}\n{mark}\ndef test_it({fixtures}):\n    {body}\n"
        (tmp_path / "test_inner.py").write_text(test)
        done = subprocess.run(
            [sys.executable, "-m", "pytest", "-p", "support.retries", *options],
            cwd=tmp_path,
            env={
                **os.environ,
                "PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[1]), *sys.path]),
                "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
                "PYTEST_ADDOPTS": "",
            },
            capture_output=True,
            text=True,
            timeout=120,
        )
        return done.returncode, done.stdout, len((tmp_path / "attempts").read_text())

    return run_pytest


@pytest.mark.parametrize(
    "before", ["pass", "ctypes.PyDLL(None).usleep(500_000)"], ids=["at once", "holding the GIL"]
)
def test_a_failure_with_no_stall_stands(run, before):
    status, output, attempts = run(f"{before}; assert attempt > 1")
    assert (status, attempts) == (1, 1)
    assert "retried" not in output


@pytest.mark.parametrize("options", [[], ["-p", "xdist.plugin", "-n", "2"]], ids=["alone", "xdist"])
def test_a_failure_after_a_stall_is_retried_and_the_stall_is_shown(run, options):
    if options:
        pytest.importorskip("xdist", reason="pytest-xdist is not installed; see the extra [test]")
    status, output, attempts = run("stall(); assert attempt > 1", *options)
    assert (status, attempts) == (0, 2)
    assert "1 passed, 1 retried" in output
    shown = re.search(r"::test_it after a stall of ([\d.]+) s: .*assert 1 > 1", output)
    assert float(shown[1]) >= 0.45


@pytest.mark.parametrize(
    ("body", "expected"),
    [("attempt == 1 and stall(); assert False", 2), ("stall(); assert False", 3)],
    ids=["a stall excuses its own attempt alone", "there is a last attempt"],
)
def test_retries_end(run, body, expected):
    status, _, attempts = run(body)
    assert (status, attempts) == (1, expected)


def test_a_pass_is_not_repeated(run):
    status, _, attempts = run("stall()")
    assert (status, attempts) == (0, 1)


def test_no_stall_excuses_a_failed_teardown(run):
    status, _, attempts = run("stall(); assert attempt > 1", fixtures="attempt, bad_teardown")
    assert (status, attempts) == (1, 1)


def test_no_stall_excuses_a_test_that_is_not_in_real_time(run):
    status, _, attempts = run("stall(); assert attempt > 1", mark="")
    assert (status, attempts) == (1, 1)
