"""Starts the process plan and sees it to its end, with no need for the ``launch`` packages."""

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
from collections.abc import Iterator
from pathlib import Path

from ...errors import RunError
from ...scenario.model import Scenario
from ...simulation.outputs import PathLike
from ..main import SIGNALS
from .environment import confined, require_ros
from .plan import Process, plan

#: Seconds that processes get to end by themselves before they are killed.
_GRACE = 10.0
#: A coordinator that is killed this often is taken to be broken.
_MOST_KILLS = 4
_SET_PARENT_DEATH_SIGNAL = 1


def run_fleet(
    scenario: Scenario,
    *,
    real: bool = False,
    start: bool = False,
    only: str | None = None,
    csv: PathLike | None = None,
    force: bool = False,
    allow_network: bool = False,
    use_sim_time: bool = False,
    progress: bool | None = None,
) -> None:
    """Run a scenario as ROS 2 nodes until its duration, Ctrl-C or SIGTERM.

    Args:
        scenario: The fleet.
        real: Drive real plants or robots, which wait for ``/coordinator/start``.
        start: With ``real``, start as soon as every agent is ready.
        only: The one agent, ``coordinator`` or ``plant_simulator`` to run.
        csv: Where to record the run. Its scenario and events go beside it.
        force: Run even if ``check`` says that the fleet will not agree.
        allow_network: Let a simulated fleet be discovered from other machines.
        use_sim_time: Follow ``/clock``.
        progress: Whether to show progress. By default, on a terminal alone.

    Raises:
        InputError: If an option or an output path is bad.
        RunError: If ROS is missing, the fleet will not agree, or a node fails.
    """
    style = (
        "off"
        if progress is False
        else "bar"
        if sys.stderr.isatty()
        else "lines"
        if progress
        else "off"
    )
    processes = plan(
        scenario,
        real=real,
        start=start,
        only=only,
        csv=csv,
        force=force,
        progress=style,
        use_sim_time=use_sim_time,
    )
    require_ros()
    environment = dict(os.environ) if real or allow_network else confined(os.environ)
    environment.setdefault("RCUTILS_CONSOLE_OUTPUT_FORMAT", "[{severity}] [{name}] {message}")
    with tempfile.TemporaryDirectory(prefix="agreement-") as folder, _caught_signals() as caught:
        children: list[_Child] = []
        try:
            children.extend(_Child(process, Path(folder), environment) for process in processes)
            failures = _supervise(children, caught)
        finally:
            # A coordinator that runs alone is told how it ends: only Ctrl-C stops the fleet.
            _end(children, caught[0] if caught and only else signal.SIGINT)
    failures += [child.fate for child in children if child.popen.returncode and not child.reported]
    if failures:
        raise RunError(f"The run failed: {'; '.join(failures)}.")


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
        code = self.popen.returncode
        how = f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"
        return f"{self.process.label} {how}"


def _supervise(children: list[_Child], caught: list[int]) -> list[str]:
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
