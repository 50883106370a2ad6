"""The coordinator's reporting of a run: its events, its progress and its CSV recording."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Sequence

import numpy as np
from std_msgs.msg import String
from tqdm import tqdm

from ...arrays import Array
from ...errors import InputError, listed
from ...fleet.coordinator.roster import Roster
from ...fleet.messages import LOG_TOPIC
from ...recording.changes import Change
from ...recording.files import Recorder, metadata_path
from ...recording.ground_truth import TruePoses
from ...recording.outputs import check_outputs
from ...recording.referee import Referee
from ...scenario.model import Scenario
from ..transport.qos import LATCHED_LOG
from ..transport.ticking import TickingNode

#: Seconds for which a coordinator that has taken over delays its rows, until it hears every agent.
_DISCOVERY_TIME = 5.0


class RunLog:
    """Logs and publishes a run's events, shows its progress, and records it.

    The CSV file is opened only when the run starts, so an earlier recording is not overwritten by a
    run that never starts.

    Args:
        node: The coordinator. Its parameters ``csv`` and ``progress`` are declared here.
        scenario: The fleet's scenario.
        roster: Holds the samples to record.
        true_poses: Holds the robots' true poses, if a simulator gives them.
        real: Whether the robots or plants are real.

    Attributes:
        has_failed: Whether the true poses show a contact, or are missing. ``close`` sets it.
    """

    def __init__(
        self,
        node: TickingNode,
        scenario: Scenario,
        roster: Roster,
        true_poses: TruePoses | None,
        *,
        real: bool,
    ) -> None:
        self._true_poses = true_poses
        self._referee = Referee(scenario) if true_poses else None
        self.has_failed = False
        self._scenario = scenario
        self._roster = roster
        self._log = node.get_logger()
        self._real = real
        self._path = node.read_parameter("csv", "", "Where to record the run.")
        self._progress = node.read_parameter("progress", "lines", "lines, bar or off.")
        if self._progress not in ("lines", "bar", "off"):
            raise InputError("parameter progress: give lines, bar or off.")
        if self._path:
            check_outputs([self._path, metadata_path(self._path)], scenario.files)
        self._events = node.create_publisher(String, LOG_TOPIC, LATCHED_LOG)
        self._recorder: Recorder | None = None
        self._bar: tqdm | None = None
        #: Events and changes from before the recording was opened.
        self._pending_events: list[tuple[float, str]] = []
        self._pending_changes: list[Change] = []
        self._next_row = 0
        self._last_outputs = scenario.initial
        self._last_progress_line = -math.inf
        self._takeover_time: float | None = None

    def open(self, t: float, offsets: Array, *, resume: bool) -> None:
        """Start recording at the run's time ``t``, with the formation's offsets.

        With ``resume``, rows are appended to the existing file.
        """
        if self._recorder is None:
            self._next_row = math.ceil(t * self._scenario.rate)
            self._takeover_time = t if resume else None
            if self._path:
                self._recorder = Recorder(
                    self._path,
                    self._scenario,
                    resume=resume,
                    real=self._real,
                    has_true_poses=self._true_poses is not None,
                )
        if self._recorder:
            self._recorder.describe(self._pending_events, offsets, changes=self._pending_changes)
            self._pending_events, self._pending_changes = [], []

    def event(self, t: float, text: str, *, bad: bool = False) -> None:
        """Log, publish and record an event at the run's time ``t``. A ``bad`` one is a warning."""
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
            self._pending_events.append((round(t, 3), text))

    def change(self, changes: Sequence[Change]) -> None:
        """Record changes of the fleet's goal, formation, graph or noise."""
        if self._recorder and changes:
            self._recorder.describe([], changes=changes)
        elif self._path:
            self._pending_changes += changes

    def record(self, until: float) -> None:
        """Write the rows up to the given time, unless an agent is still being discovered."""
        discovering = (
            self._takeover_time is not None and until < self._takeover_time + _DISCOVERY_TIME
        )
        if not (discovering and self._unheard()):
            self._write(until)

    def show(self, t: float, disagreement: float | None) -> None:
        """Show the run's time and its disagreement, as a log line or a progress bar."""
        shown = "unknown" if disagreement is None else f"{disagreement:.4g}"
        duration = self._scenario.duration
        t = min(t, duration or t)
        if self._progress == "lines" and t - self._last_progress_line >= 2:
            self._last_progress_line = t
            self._log.info(f"t = {t:.1f} s: disagreement {shown}")
        elif self._progress == "bar":
            if self._bar is None:
                bar_format = (
                    "{bar} {n:.1f} of {total:g} s{postfix}" if duration else "{n:.1f} s{postfix}"
                )
                self._bar = tqdm(total=duration, bar_format=bar_format, leave=False)
            self._bar.n = t
            self._bar.set_postfix_str(f"disagreement {shown}")

    def close(self, t: float, spread: Callable[[Array], float]) -> None:
        """Write the remaining rows up to the time ``t``, and log a summary of the run.

        ``spread`` computes the disagreement of the last outputs.
        """
        if self._bar is not None:
            self._bar.close()
            self._bar = None
        self._write(t)
        statuses = [record.status for record in self._roster.agents if record.status]
        ticks, missed, dropped = (
            sum(getattr(s, key) for s in statuses) for key in ("ticks", "overruns", "dropped")
        )
        end = min(t, self._scenario.duration or t)
        self.event(
            end,
            f"ended with disagreement {spread(self._last_outputs):.4g}; the agents missed "
            f"{missed} of {ticks + missed} ticks and dropped {dropped} messages",
        )
        if referee := self._referee:
            for text in referee.summary(spread):
                self.event(end, text)
            if referee.contacts:
                contacts = listed(map(str, referee.contacts), separator="; ")
                self.event(end, f"the run failed on contact: {contacts}", bad=True)
            if referee.unseen:
                unseen = listed(referee.unseen)
                self.event(end, f"the run failed: no true pose arrived for {unseen}", bad=True)
            self.has_failed = bool(referee.contacts or referee.unseen)
        if self._recorder:
            self._recorder.close()

    def _write(self, until: float) -> None:
        last_row = math.floor(
            min(until, self._scenario.duration or until) * self._scenario.rate + 1e-6
        )
        if last_row < self._next_row:
            return
        times = np.arange(self._next_row, last_row + 1) / self._scenario.rate
        rows = self._roster.resample(times)
        self._next_row = last_row + 1
        self._last_outputs = rows[0][-1].copy()
        # The roster holds an unheard agent's initial value, which is out of date after a takeover.
        if self._takeover_time is not None:
            for part in rows:
                if part is not None:
                    part[:, self._unheard()] = np.nan
        true_poses = self._true_poses.resample(times) if self._true_poses else None
        if self._recorder:
            self._recorder.write(times, *rows, true_poses)
        if self._referee and true_poses is not None:
            for contact in self._referee.add(times, rows[0], true_poses):
                self.event(contact.t, f"contact between {' and '.join(contact.agents)}", bad=True)

    def _unheard(self) -> list[int]:
        return [index for index, record in enumerate(self._roster.agents) if not record.has_output]
