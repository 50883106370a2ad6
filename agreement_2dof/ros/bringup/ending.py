"""When a launch file's run is over."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from .plan import Process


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
