"""When a launch file's run is over, and whether it failed."""

from __future__ import annotations

import signal
from collections.abc import Sequence
from pathlib import Path

from .process import Process

#: Exit statuses that are no failure in a process that was told to end. One that is still starting
#: dies by the signal. asyncio reports 255 for one that ends just as it is signalled.
_AS_TOLD = -signal.SIGINT, -signal.SIGTERM, 255


class RunEnding:
    """Follows the exits of a launch file's processes.

    The fleet outlives a coordinator that is killed or gets SIGTERM. Real robots outlive any
    failure, since their watchdogs have to stay.

    Args:
        processes: Those that were started.
        folder: Where their arguments were written.
        real: Whether they drive real plants or robots.
    """

    def __init__(self, processes: Sequence[Process], folder: Path, *, real: bool) -> None:
        self._folder, self._real = folder, real
        self._agents = {each.label for each in processes if each.executable == "agent"}
        self._uncoordinated = False
        self._running = {each.label for each in processes}
        self._over = False
        #: What happened to each process that failed.
        self.failures: list[str] = []

    @property
    def all_ended(self) -> bool:
        """Whether every process has ended."""
        return not self._running

    @property
    def goes_on(self) -> bool:
        """Whether the run has processes, and has not been told to end."""
        return not (self._over or self.all_ended)

    def note_exit(self, process: Process, status: int, *, shutting_down: bool) -> bool:
        """Take the exit of a process, and return whether the others have to be told to end now.

        Args:
            process: The one that has ended.
            status: Its exit status, or minus the signal that killed it.
            shutting_down: Whether the whole launch is ending already.
        """
        self._running.discard(process.label)
        told = self._over or shutting_down
        if status and not (told and status in _AS_TOLD):
            self.failures.append(process.fate(status))
        self._over = told or self.is_over_after(process, status)
        return self._over and not told

    def is_over_after(self, process: Process, status: int) -> bool:
        """Return whether all else should end, now that ``process`` has with this ``status``."""
        clean = status == 0 or not self._real
        if process.executable == "agent":
            if clean:
                self._agents.discard(process.label)
            return self._uncoordinated and not self._agents
        if process.executable == "coordinator":
            self._uncoordinated = True
            if process.handed_over(self._folder) or status < 0:
                return clean and not self._agents
        return clean and process.executable != "watchdog"
