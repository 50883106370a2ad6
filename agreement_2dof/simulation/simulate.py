"""One offline run."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import numpy as np

from ..arguments import as_path, check_progress
from ..arrays import Array
from ..recording.files import Recorder, metadata_path
from ..recording.outputs import PathLike, check_outputs
from ..recording.trace import Trace
from ..scenario.load import ScenarioLike, as_scenario
from ..scenario.model import Scenario
from .fleet import OfflineFleet, Tick

#: Called with the share of the work that is done, from 0 to 1.
Progress = Callable[[float], None]

#: A trace in memory is thinned to at most this many outputs, which take 64 MB.
MOST_OUTPUTS = 8_000_000
#: Rows that go to the CSV in one write: few system calls, and little lost if the run is killed.
_BLOCK_ROWS = 200
#: Outputs in one write, which bounds the text that a large fleet holds in memory.
_BLOCK_OUTPUTS = 20_000
#: Ticks between two reports of progress, so that the callback does not slow the loop.
_PROGRESS_TICKS = 100
#: The least seconds of computing between two writes of new changes, each of the whole JSON file.
_DESCRIBE_INTERVAL = 5.0


def simulate(
    scenario: ScenarioLike, *, csv: PathLike | None = None, progress: Progress | None = None
) -> Trace:
    """Run a scenario offline, for its duration or 60 s.

    Divergence, a contact and a robot that stops on a fault raise no error: see the trace's
    ``diverged``, ``contacts`` and ``stopped``.

    Args:
        scenario: What to run, or its name or path. Its seed makes the run repeatable.
        csv: A file that gets every tick. The scenario, events and changes go beside it, in a file
            of the same name plus ``.json``.
        progress: Called now and then with the share of the work that is done, from 0 to 1.

    Returns:
        Every tick, or evenly spaced ones and the last if all would be more than eight million
        outputs. The least gap and the contacts always come from every tick.

    Raises:
        InputError: The scenario cannot be simulated, or the CSV cannot be written.
        RunError: The disk is full.

    >>> from agreement_2dof import load_scenario
    >>> trace = simulate(load_scenario("nominal", start="bumpless", duration=100))
    >>> trace.y[-1, :, 0].round(3).tolist()
    [1.75, 1.75, 1.75, 1.75, 1.75]
    """
    scenario, csv = as_scenario(scenario), None if csv is None else as_path("csv", csv)
    check_progress(progress)
    fleet = OfflineFleet(scenario)
    size = len(scenario.agents) * scenario.axes
    stride = math.ceil((fleet.last + 1) * size / MOST_OUTPUTS)
    kept = _TickBuffer(scenario, fleet.last // stride + 2)
    recorder, block = None, _TickBuffer(scenario, max(1, min(_BLOCK_ROWS, _BLOCK_OUTPUTS // size)))
    if csv is not None:
        check_outputs([csv, metadata_path(csv)], scenario.files)
        recorder = Recorder(csv, scenario)
        recorder.describe(offsets=fleet.offsets, changes=fleet.changes)
    described, due = len(fleet.changes), time.monotonic()
    try:
        with np.errstate(all="ignore"):
            for tick in fleet:
                if tick.number % stride == 0 or tick.number == fleet.last:
                    kept.add(tick)
                if recorder and block.add(tick):
                    recorder.write(*block.take())
                    if len(fleet.changes) > described and time.monotonic() >= due:
                        recorder.describe((), fleet.offsets, fleet.changes[described:])
                        described, due = len(fleet.changes), time.monotonic() + _DESCRIBE_INTERVAL
                if progress and tick.number % _PROGRESS_TICKS == 0:
                    progress(tick.number / max(fleet.last, 1))
    finally:
        if recorder:
            if block.count:
                recorder.write(*block.take())
            recorder.describe(fleet.events, fleet.offsets, fleet.changes[described:])
            recorder.close()
    return Trace(
        scenario.names,
        *kept.take(),
        offsets=fleet.offsets,
        events=fleet.events,
        scenario=scenario,
        diverged=fleet.diverged,
        clearance=fleet.clearance,
        stopped=fleet.stopped,
        changes=fleet.changes,
    )


class _TickBuffer:
    """A buffer for some ticks of one run."""

    def __init__(self, scenario: Scenario, length: int) -> None:
        agents, robots = len(scenario.agents), bool(scenario.robots)
        self._rate, self.count = scenario.rate, 0
        self._t = np.empty(length)
        self._y = np.empty((length, agents, scenario.axes))
        self._u = np.empty((length, agents, 3 if robots else scenario.axes))
        self._yaw = np.empty((length, agents)) if robots else None

    def add(self, tick: Tick) -> bool:
        """Keep ``tick``, and return whether the buffer is now full."""
        row = self.count
        self._t[row] = tick.number / self._rate
        self._y[row], self._u[row] = tick.outputs[:, :, 0].T, tick.commands[:, :, 0].T
        if self._yaw is not None:
            self._yaw[row] = tick.yaw
        self.count += 1
        return self.count == len(self._t)

    def take(self) -> tuple[Array, Array, Array, Array | None]:
        """Return the times, outputs, commands and yaws so far, and start again."""
        rows, self.count = slice(self.count), 0
        yaw = None if self._yaw is None else self._yaw[rows]
        return self._t[rows], self._y[rows], self._u[rows], yaw
