"""The ``simulate`` function, which runs a scenario offline and returns its trace."""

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

#: A callback that takes the fraction of the work that is done, from 0 to 1.
Progress = Callable[[float], None]

#: A trace in memory is thinned to at most this many outputs, which take 64 MB.
MAX_OUTPUTS = 8_000_000
#: The maximum rows in one write to the CSV. Writes are few, yet a killed run loses little.
_BLOCK_ROWS = 200
#: The maximum outputs in one write, which bounds the text that a large fleet holds in memory.
_BLOCK_OUTPUTS = 20_000
#: The number of ticks between progress reports, so that the callback does not slow the loop.
_PROGRESS_TICKS = 100
#: The minimum wall time, s, between writes of new changes. Each one rewrites the whole JSON file.
_DESCRIBE_INTERVAL = 5.0


def simulate(
    scenario: ScenarioLike, *, csv: PathLike | None = None, progress: Progress | None = None
) -> Trace:
    """Run a scenario offline, for its duration or 60 s.

    Divergence, a contact and a robot that stops on a fault raise no error: see the trace's
    ``diverged``, ``contacts`` and ``stopped``.

    Args:
        scenario: The scenario to run, or its name or path. Its seed makes the run repeatable.
        csv: A file to which every tick is written. The scenario, events and changes are written
            beside it, to a file with the same name plus ``.json``.
        progress: Called periodically with the fraction of the work that is done, from 0 to 1.

    Returns:
        A trace of every tick. If that would be more than eight million outputs, the trace has
        evenly spaced ticks and the last one. The smallest gap and the contacts always come from
        every tick.

    Raises:
        InputError: The scenario cannot be simulated, or the CSV cannot be written.
        RunError: The disk is full.

    >>> from agreement_2dof import load_scenario
    >>> trace = simulate(load_scenario("nominal", start="bumpless", duration=100))
    >>> trace.y[-1, :, 0].round(3).tolist()
    [1.75, 1.75, 1.75, 1.75, 1.75]
    """
    scenario = as_scenario(scenario)
    csv = None if csv is None else as_path("csv", csv)
    check_progress(progress)
    fleet = OfflineFleet(scenario)
    size = len(scenario.agents) * scenario.axes
    stride = math.ceil((fleet.last_tick + 1) * size / MAX_OUTPUTS)
    kept = _TickBuffer(scenario, fleet.last_tick // stride + 2)
    recorder = None
    block = _TickBuffer(scenario, max(1, min(_BLOCK_ROWS, _BLOCK_OUTPUTS // size)))
    if csv is not None:
        check_outputs([csv, metadata_path(csv)], scenario.files)
        recorder = Recorder(csv, scenario)
        recorder.describe(offsets=fleet.offsets, changes=fleet.changes)
    changes_written = len(fleet.changes)
    next_write = time.monotonic()
    try:
        with np.errstate(all="ignore"):
            for tick in fleet:
                if tick.number % stride == 0 or tick.number == fleet.last_tick:
                    kept.add(tick)
                if recorder and block.add(tick):
                    recorder.write(*block.take())
                    if len(fleet.changes) > changes_written and time.monotonic() >= next_write:
                        recorder.describe((), fleet.offsets, fleet.changes[changes_written:])
                        changes_written = len(fleet.changes)
                        next_write = time.monotonic() + _DESCRIBE_INTERVAL
                if progress and tick.number % _PROGRESS_TICKS == 0:
                    progress(tick.number / max(fleet.last_tick, 1))
    finally:
        if recorder:
            if block.count:
                recorder.write(*block.take())
            recorder.describe(fleet.events, fleet.offsets, fleet.changes[changes_written:])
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
    """Preallocated arrays for up to ``length`` ticks of one run."""

    def __init__(self, scenario: Scenario, length: int) -> None:
        agents = len(scenario.agents)
        robots = bool(scenario.robots)
        self._rate = scenario.rate
        self.count = 0
        self._t = np.empty(length)
        self._y = np.empty((length, agents, scenario.axes))
        self._u = np.empty((length, agents, 3 if robots else scenario.axes))
        self._yaw = np.empty((length, agents)) if robots else None

    def add(self, tick: Tick) -> bool:
        """Append a tick, and return whether the buffer is now full."""
        row = self.count
        self._t[row] = tick.number / self._rate
        self._y[row] = tick.outputs[:, :, 0].T
        self._u[row] = tick.commands[:, :, 0].T
        if self._yaw is not None:
            self._yaw[row] = tick.yaw
        self.count += 1
        return self.count == len(self._t)

    def take(self) -> tuple[Array, Array, Array, Array | None]:
        """Return the times, outputs, commands and yaws so far, and empty the buffer."""
        rows = slice(self.count)
        self.count = 0
        yaw = None if self._yaw is None else self._yaw[rows]
        return self._t[rows], self._y[rows], self._u[rows], yaw
