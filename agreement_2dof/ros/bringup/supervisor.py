"""Starts the process plan and sees it to its end, with no need for the ``launch`` packages.

This stays beside an agent on a robot, so it imports nothing heavy.
"""

from __future__ import annotations

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...errors import RunError
from ..teardown import SIGNALS
from .environment import confined, second_terminal
from .process import Process
from .requirements import require_ros

#: Seconds that processes get to end by themselves before they are killed.
_GRACE = 10.0
#: A coordinator that is killed this often is taken to be broken.
_MOST_KILLS = 4
_SET_PARENT_DEATH_SIGNAL = 1


def supervise(processes: Sequence[Process], *, confine: bool, partial: bool) -> None:
    """Run processes until their run's end, Ctrl-C or SIGTERM.

    Args:
        processes: The plan.
        confine: Keep their discovery to this machine.
        partial: Whether the rest of their fleet runs elsewhere.

    Raises:
        RunError: If ROS is missing, or a node fails.
    """
    require_ros()
    environment = confined(os.environ) if confine else dict(os.environ)
    if confine:
        print(second_terminal(os.environ), file=sys.stderr)
    environment.setdefault("RCUTILS_CONSOLE_OUTPUT_FORMAT", "[{severity}] [{name}] {message}")
    with tempfile.TemporaryDirectory(prefix="agreement-") as folder, _caught_signals() as caught:
        children: list[_Child] = []
        try:
            children.extend(_Child(process, Path(folder), environment) for process in processes)
            failures = _wait(children, caught)
        finally:
            # A coordinator that runs alone is told how it ends: only Ctrl-C stops the fleet.
            _end(children, caught[0] if caught and partial else signal.SIGINT)
    failures += [child.fate for child in children if child.popen.returncode and not child.reported]
    if failures:
        raise RunError(f"The run failed: {'; '.join(failures)}.")


def progress_style(wanted: bool | None) -> str:
    """Return the coordinator's ``progress``. Unless it is ``wanted``, only a terminal shows it."""
    if wanted is not False and sys.stderr.isatty():
        return "bar"
    return "lines" if wanted else "off"


@contextlib.contextmanager
def _caught_signals() -> Iterator[list[int]]:
    caught: list[int] = []
    numbers = SIGNALS if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, lambda n, _: caught.append(n)) for number in numbers}
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


class _Child:
    def __init__(self, process: Process, folder: Path, environment: dict[str, str]) -> None:
        self.process, self.folder, self._environment = process, folder, environment
        module = [sys.executable, "-m", "agreement_2dof.ros.main"]
        self._command = [*module, process.executable, *process.arguments(folder)]
        self.starts = self.kills = 0
        self.start()

    def start(self) -> None:
        prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None

        def prepare() -> None:
            # Signals wait until the node can handle them, and one comes if the runner is killed.
            signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
            if prctl:
                prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGTERM)

        self.popen = subprocess.Popen(
            self._command,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            start_new_session=True,
            preexec_fn=prepare,
        )
        self.starts += 1
        self.reported = False

    @property
    def fate(self) -> str:
        return self.process.fate(self.popen.returncode)


def _wait(children: list[_Child], caught: list[int]) -> list[str]:
    """Wait for the run's end. The fleet outlives an agent, and its coordinator is replaced."""
    failures = []
    agents = [child for child in children if child.process.executable == "agent"]
    while not caught:
        time.sleep(0.05)
        for child in children:
            code, kind = child.popen.poll(), child.process.executable
            if code is None or child.reported:
                continue
            child.reported = True
            if code:
                failures.append(child.fate)
                print(f"agreement: {child.fate}", file=sys.stderr)
            child.kills += code < 0
            if kind == "coordinator" and agents:
                if child.process.handed_over(child.folder) or (
                    code < 0 and child.kills < _MOST_KILLS
                ):
                    print("agreement: the fleet runs on, under a new coordinator", file=sys.stderr)
                    child.start()
                    continue
                if code == 1 and child.starts > 1:
                    continue  # the replacement gave way to one that the operator started
            if kind != "agent" or code == 2:
                return failures
        if agents and all(agent.reported for agent in agents):
            time.sleep(1)  # for the coordinator's last rows, or the watchdog's zeros
            return failures
    return failures


def _end(children: list[_Child], number: int) -> None:
    for child in children:
        child.popen.send_signal(number)
    deadline = time.monotonic() + _GRACE
    for child in children:
        try:
            child.popen.wait(max(deadline - time.monotonic(), 0.1))
        except subprocess.TimeoutExpired:
            child.popen.kill()
            child.popen.wait()
