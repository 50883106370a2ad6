"""What the coordinator says and records of a run: events, progress and the CSV."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Sequence

import numpy as np
from std_msgs.msg import String
from tqdm import tqdm

from ...arrays import Array
from ...errors import InputError
from ...fleet.coordinator.roster import Roster
from ...fleet.messages import LOG_TOPIC
from ...recording.changes import Change
from ...recording.files import Recorder, companion
from ...recording.outputs import check_outputs
from ...scenario.model import Scenario
from ..transport.qos import LATCHED_LOG
from ..transport.ticking import TickingNode

#: Seconds for which a coordinator that has taken over keeps rows back, to hear every agent first.
_DISCOVERY = 5.0


class RunLog:
    """Logs, publishes and records. Only a start opens the CSV, so no earlier one is lost.

    Args:
        node: The coordinator, whose parameters ``csv`` and ``progress`` it declares.
        scenario: The fleet.
        roster: Holds the samples to record.
        real: Whether the robots or plants are real.
    """

    def __init__(
        self, node: TickingNode, scenario: Scenario, roster: Roster, *, real: bool
    ) -> None:
        self._scenario, self._roster, self._log = scenario, roster, node.get_logger()
        self._real = real
        self._path = node.setting("csv", "", "Where to record the run.")
        self._progress = node.setting("progress", "lines", "lines, bar or off.")
        if self._progress not in ("lines", "bar", "off"):
            raise InputError("parameter progress: give lines, bar or off.")
        if self._path:
            check_outputs([self._path, companion(self._path)], scenario.files)
        self._events = node.create_publisher(String, LOG_TOPIC, LATCHED_LOG)
        self._recorder: Recorder | None = None
        self._bar: tqdm | None = None
        self._early: list[tuple[float, str]] = []
        self._early_changes: list[Change] = []
        self._row, self._last = 0, scenario.initial
        self._said = -math.inf
        self._taken_over: float | None = None

    def open(self, t: float, offsets: Array, *, resume: bool) -> None:
        """Record from time ``t`` on, in the formation ``offsets``. ``resume`` appends."""
        if self._recorder is None:
            self._row, self._taken_over = math.ceil(t * self._scenario.rate), t if resume else None
            if self._path:
                self._recorder = Recorder(
                    self._path, self._scenario, resume=resume, real=self._real
                )
        if self._recorder:
            self._recorder.describe(self._early, offsets, changes=self._early_changes)
            self._early, self._early_changes = [], []

    def event(self, t: float, text: str, *, bad: bool = False) -> None:
        """Note that ``text`` happened at the time ``t``. One that is ``bad`` is a warning."""
        if self._bar is not None:
            self._bar.clear()
        if bad:
            self._log.warning(f"t = {t:.1f} s: {text}")
        else:
            self._log.info(f"t = {t:.1f} s: {text}")
        self._events.publish(String(data=json.dumps([round(t, 3), text])))
        if self._recorder:
            self._recorder.describe([(round(t, 3), text)])
        elif self._path:
            self._early.append((round(t, 3), text))

    def change(self, changes: Sequence[Change]) -> None:
        """Record these ``changes`` of the fleet's orders."""
        if self._recorder and changes:
            self._recorder.describe([], changes=changes)
        elif self._path:
            self._early_changes += changes

    def record(self, until: float) -> None:
        """Write the rows up to time ``until``, unless an agent is still being discovered."""
        early = self._taken_over is not None and until < self._taken_over + _DISCOVERY
        if not (early and self._unheard()):
            self._write(until)

    def show(self, t: float, disagreement: float) -> None:
        """Show the run's time ``t`` and its ``disagreement``."""
        duration = self._scenario.duration
        t = min(t, duration or t)
        if self._progress == "lines" and t - self._said >= 2:
            self._said = t
            self._log.info(f"t = {t:.1f} s: disagreement {disagreement:.4g}")
        elif self._progress == "bar":
            if self._bar is None:
                shape = (
                    "{bar} {n:.1f} of {total:g} s{postfix}" if duration else "{n:.1f} s{postfix}"
                )
                self._bar = tqdm(total=duration, bar_format=shape, leave=False)
            self._bar.n = t
            self._bar.set_postfix_str(f"disagreement {disagreement:.4g}")

    def close(self, t: float, spread: Callable[[Array], float]) -> None:
        """Write the rows up to ``t``, and sum the run up by the ``spread`` of its last outputs."""
        if self._bar is not None:
            self._bar.close()
            self._bar = None
        self._write(t)
        statuses = [member.status for member in self._roster.members if member.status]
        ticks, missed, dropped = (
            sum(getattr(s, key) for s in statuses) for key in ("ticks", "overruns", "dropped")
        )
        self.event(
            min(t, self._scenario.duration or t),
            f"ended with disagreement {spread(self._last):.4g}; the agents missed {missed} of "
            f"{ticks + missed} ticks and dropped {dropped} messages",
        )
        if self._recorder:
            self._recorder.close()

    def _write(self, until: float) -> None:
        last = math.floor(min(until, self._scenario.duration or until) * self._scenario.rate + 1e-6)
        if last < self._row:
            return
        times = np.arange(self._row, last + 1) / self._scenario.rate
        rows, self._row = self._roster.rows(times), last + 1
        self._last = rows[0][-1].copy()
        # The roster has an unheard agent where the scenario puts it, which it may have long left.
        if self._taken_over is not None:
            for part in rows:
                if part is not None:
                    part[:, self._unheard()] = np.nan
        if self._recorder:
            self._recorder.write(times, *rows)

    def _unheard(self) -> list[int]:
        return [at for at, member in enumerate(self._roster.members) if not member.heard]
