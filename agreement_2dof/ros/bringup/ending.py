"""Decides when a run that a launch file started is over, and whether it failed."""

from __future__ import annotations

import signal
from collections.abc import Sequence
from pathlib import Path

from .process import Process

#: Exit statuses that are not failures in a process that was asked to stop. A process that is still
#: starting dies from the signal itself, and asyncio reports 255 for a process that exits just as it
#: is signalled.
_STATUSES_AFTER_SIGNAL = -signal.SIGINT, -signal.SIGTERM, 255


class RunEnding:
    """Tracks the exits of a launch file's processes.

    The fleet keeps running if its coordinator is killed or gets SIGTERM. With real robots no
    failure ends the launch, because their watchdogs must keep running.

    Args:
        processes: The processes that were started.
        folder: The folder that holds their parameter files.
        real: Whether they drive real plants or robots.
    """

    def __init__(self, processes: Sequence[Process], folder: Path, *, real: bool) -> None:
        self._folder = folder
        self._real = real
        self._agents = {process.label for process in processes if process.executable == "agent"}
        self._coordinator_exited = False
        self._running = {process.label for process in processes}
        self._over = False
        #: A description of each process that failed.
        self.failures: list[str] = []

    @property
    def all_ended(self) -> bool:
        """Whether every process has ended."""
        return not self._running

    @property
    def is_running(self) -> bool:
        """Whether a process is still running, and the run has not been asked to end."""
        return not (self._over or self.all_ended)

    def note_exit(self, process: Process, status: int, *, shutting_down: bool) -> bool:
        """Record the exit of a process, and return whether to stop the other processes now.

        Args:
            process: The process that exited.
            status: The exit status, or the negated number of the signal that killed the process.
            shutting_down: Whether the whole launch is already shutting down.
        """
        self._running.discard(process.label)
        stopping = self._over or shutting_down
        if status and not (stopping and status in _STATUSES_AFTER_SIGNAL):
            self.failures.append(process.describe_exit(status))
        self._over = stopping or self.is_over_after(process, status)
        return self._over and not stopping

    def is_over_after(self, process: Process, status: int) -> bool:
        """Return whether the run is over, now that the process has exited with this status."""
        may_end = status == 0 or not self._real
        if process.executable == "agent":
            if may_end:
                self._agents.discard(process.label)
            return self._coordinator_exited and not self._agents
        if process.executable == "coordinator":
            self._coordinator_exited = True
            if process.handed_over(self._folder) or status < 0:
                return may_end and not self._agents
        return may_end and process.executable != "watchdog"
