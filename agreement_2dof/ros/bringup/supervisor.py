"""Starts the planned processes and supervises them, without the ``launch`` packages.

The supervisor keeps running beside the agent on a robot, so it imports no large library.
"""

from __future__ import annotations

import contextlib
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
from ..gazebo import installation
from ..parent_death import end_with_parent
from ..teardown import SIGNALS
from .environment import confined, second_terminal_hint
from .process import GAZEBO, Process
from .requirements import require_ros

#: Seconds that processes get to exit before they are killed.
_EXIT_TIMEOUT = 10.0
#: A coordinator that has been killed this many times is not restarted.
_MAX_KILLS = 4


def supervise(processes: Sequence[Process], *, confine: bool, partial: bool) -> None:
    """Run the processes until the run ends, or until Ctrl-C or SIGTERM.

    Call ``require_programs`` first.

    Args:
        processes: The planned processes.
        confine: Confine their discovery to this machine.
        partial: Whether the rest of the fleet runs elsewhere.

    Raises:
        RunError: If a process fails.
    """
    environment = confined(os.environ) if confine else dict(os.environ)
    if confine:
        print(second_terminal_hint(os.environ), file=sys.stderr)
    if any(process.executable == GAZEBO for process in processes):
        environment = installation.on_loopback(environment)
        print(installation.gazebo_hint(environment), file=sys.stderr)
    environment.setdefault("RCUTILS_CONSOLE_OUTPUT_FORMAT", "[{severity}] [{name}] {message}")
    with tempfile.TemporaryDirectory(prefix="agreement-") as folder, _caught_signals() as caught:
        children: list[_Child] = []
        try:
            children.extend(_Child(process, Path(folder), environment) for process in processes)
            failures = _wait(children, caught)
        finally:
            # Part of a fleet gets the original signal, since a coordinator stops the whole fleet
            # on Ctrl-C but not on SIGTERM.
            _stop_children(children, caught[0] if caught and partial else signal.SIGINT)
    failures += [
        child.exit_description
        for child in children
        if child.popen.returncode and not child.reported
    ]
    if failures:
        raise RunError(f"The run failed: {'; '.join(failures)}.")


def require_programs(processes: Sequence[Process]) -> None:
    """Raise RunError with advice, unless everything that these processes need is installed."""
    require_ros()
    for process in processes:
        if process.executable == GAZEBO:
            installation.find_bindings(os.environ)
            if process.parameters[""]["gui"]:
                installation.require_display(os.environ)


def progress_style(wanted: bool | None) -> str:
    """Return the coordinator's ``progress`` parameter. By default only a terminal shows it."""
    if wanted is not False and sys.stderr.isatty():
        return "bar"
    return "lines" if wanted else "off"


@contextlib.contextmanager
def _caught_signals() -> Iterator[list[int]]:
    """Yield a list that collects the termination signals which arrive during the block."""
    caught: list[int] = []
    numbers = SIGNALS if threading.current_thread() is threading.main_thread() else ()
    previous_handlers = {
        number: signal.signal(number, lambda n, _: caught.append(n)) for number in numbers
    }
    try:
        yield caught
    finally:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)


class _Child:
    """A running child process, which can be started again."""

    def __init__(self, process: Process, folder: Path, environment: dict[str, str]) -> None:
        self.process = process
        self.folder = folder
        self._environment = environment
        program = ["agreement_2dof.ros.main", process.executable]
        if process.executable == GAZEBO:
            program = [installation.TETHER, str(installation.find_gazebo(environment)), "sim"]
        self._command = [sys.executable, "-m", *program, *process.arguments(folder)]
        self.starts = self.kills = 0
        self.start()

    def start(self) -> None:
        supervisor = os.getpid()

        def prepare() -> None:
            # Block signals until the node has its handlers, and get SIGTERM if the supervisor dies.
            signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
            end_with_parent(supervisor, signal.SIGTERM)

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
    def exit_description(self) -> str:
        return self.process.describe_exit(self.popen.returncode)


def _wait(children: list[_Child], caught: list[int]) -> list[str]:
    """Wait until the run ends, and return a description of each failure.

    The fleet keeps running if an agent exits. A coordinator that is killed is restarted.
    """
    failures = []
    agents = [child for child in children if child.process.executable == "agent"]
    while not caught:
        time.sleep(0.05)
        for child in children:
            status = child.popen.poll()
            executable = child.process.executable
            if status is None or child.reported:
                continue
            child.reported = True
            if status:
                failures.append(child.exit_description)
                print(f"agreement: {child.exit_description}", file=sys.stderr)
            if status < 0:
                child.kills += 1
            if executable == "coordinator" and agents:
                if child.process.handed_over(child.folder) or (
                    status < 0 and child.kills < _MAX_KILLS
                ):
                    print("agreement: the fleet runs on, under a new coordinator", file=sys.stderr)
                    child.start()
                    continue
                if status == 1 and child.starts > 1:
                    continue  # the operator started another coordinator, which took over
            if executable != "agent" or status == 2:
                return failures
        if agents and all(agent.reported for agent in agents):
            time.sleep(1)  # lets the coordinator write its last rows, and the watchdog send zeros
            return failures
    return failures


def _stop_children(children: list[_Child], number: int) -> None:
    """Send a signal to every child, and kill those that do not exit in time."""
    for child in children:
        child.popen.send_signal(number)
    deadline = time.monotonic() + _EXIT_TIMEOUT
    for child in children:
        try:
            child.popen.wait(max(deadline - time.monotonic(), 0.1))
        except subprocess.TimeoutExpired:
            child.popen.kill()
            child.popen.wait()
