"""When a launch file's run is over, and how a process ends whose teardown hangs."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from agreement_2dof.ros.bringup.ending import RunEnding
from agreement_2dof.ros.bringup.process import Process

COORDINATOR, SIMULATOR = (Process(kind, {"": {}}) for kind in ("coordinator", "plant_simulator"))
A, B = (Process("agent", {name: {}}) for name in "ab")
WATCHDOG = Process("watchdog", {"a": {}, "b": {}})
KILLED = -signal.SIGKILL


def ending_of(folder, *, real):
    return RunEnding([COORDINATOR, A, B, WATCHDOG if real else SIMULATOR], folder, real=real)


def hand_over(folder):
    """Make the file that the coordinator is told to make when the run goes on without it."""
    parameters = yaml.safe_load(Path(COORDINATOR.arguments(folder)[-1]).read_text())
    Path(parameters["/coordinator"]["ros__parameters"]["handover"]).touch()


@pytest.mark.parametrize(
    ("process", "status", "simulated_is_over", "real_is_over"),
    [
        (COORDINATOR, 0, True, True),
        (COORDINATOR, 1, True, False),
        (COORDINATOR, KILLED, False, False),
        (A, 0, False, False),
        (A, KILLED, False, False),
    ],
)
def test_the_first_exit(tmp_path, process, status, simulated_is_over, real_is_over):
    assert ending_of(tmp_path, real=False).is_over_after(process, status) == simulated_is_over
    assert ending_of(tmp_path, real=True).is_over_after(process, status) == real_is_over


@pytest.mark.parametrize("status", [0, 1, KILLED])
def test_a_fleet_ends_with_its_simulator_and_outlives_its_watchdog(tmp_path, status):
    assert ending_of(tmp_path, real=False).is_over_after(SIMULATOR, status)
    assert not ending_of(tmp_path, real=True).is_over_after(WATCHDOG, status)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("status", [0, KILLED], ids=["sigterm", "killed"])
def test_a_fleet_that_has_lost_its_coordinator_ends_with_its_last_agent(tmp_path, real, status):
    ending = ending_of(tmp_path, real=real)
    if status == 0:
        hand_over(tmp_path)
    assert not ending.is_over_after(COORDINATOR, status)
    assert not ending.is_over_after(A, 0)
    assert ending.is_over_after(B, 0)


def test_the_coordinator_gets_to_finish_its_recording_after_the_last_agent(tmp_path):
    ending = ending_of(tmp_path, real=False)
    assert not ending.is_over_after(A, 0)
    assert not ending.is_over_after(B, 0)
    assert ending.is_over_after(COORDINATOR, 0)


def test_the_watchdog_of_an_agent_that_died_stays(tmp_path):
    ending = ending_of(tmp_path, real=True)
    assert not ending.is_over_after(COORDINATOR, KILLED)
    assert not ending.is_over_after(A, KILLED)
    assert not ending.is_over_after(B, 0)


def test_a_coordinator_that_runs_alone_leaves_nothing_to_wait_for(tmp_path):
    hand_over(tmp_path)
    assert RunEnding([COORDINATOR], tmp_path, real=True).is_over_after(COORDINATOR, 0)


_HANGS = """
import ctypes
from agreement_2dof.ros.teardown import exit_after

print("settled")
exit_after(1, 3)
ctypes.PyDLL(None).sleep(1000)  # holds the GIL
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the timer that needs no GIL is Linux's")
def test_a_process_that_hangs_ends_with_its_settled_status_and_output():
    done = subprocess.run([sys.executable, "-c", _HANGS], capture_output=True, timeout=60)
    assert (done.returncode, done.stdout) == (3, b"settled\n")


def test_every_failure_is_kept_but_not_a_signal_that_ended_the_run(tmp_path):
    ending = ending_of(tmp_path, real=False)
    exits = [(A, -signal.SIGTERM), (SIMULATOR, KILLED), (B, -signal.SIGINT), (COORDINATOR, 1)]
    told = [ending.note_exit(*each, shutting_down=False) for each in exits]
    assert (told, ending.all_ended) == ([False, True, False, False], True)
    assert ending.failures == [
        "agent a was killed by signal 15",
        "plant_simulator was killed by signal 9",
        "coordinator ended with status 1",
    ]


def test_a_status_that_asyncio_loses_as_launch_ends_the_run_is_no_failure(tmp_path):
    ending = ending_of(tmp_path, real=False)
    for exited in [(A, 255), (SIMULATOR, 0), (B, 255)]:
        ending.note_exit(*exited, shutting_down=False)
    assert ending.failures == ["agent a ended with status 255"]
