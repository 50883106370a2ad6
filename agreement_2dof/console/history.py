"""The recent outputs and the events, kept so that a page which opens late still has them."""

from __future__ import annotations

import contextlib
import json
import math
from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple

#: Seconds of the run that are kept. A chart shows no more.
SPAN = 120.0
#: The least seconds of the run between two rows, which bounds their number.
_ROW_SPACING = 0.08
#: Outputs in one frame. A browser that is further behind gets only some of the rows.
_MOST_NUMBERS = 12_000
_MOST_EVENTS = 200
#: Characters of an event. A change of all the edges of a large fleet has many more.
_LONGEST_EVENT = 600


class Row(NamedTuple):
    """The fleet at one time of its run.

    Attributes:
        t: That time, s.
        disagreement: The spread of ``y − offset``.
        outputs: Each agent's, or None for one that is silent.
    """

    t: float
    disagreement: float
    outputs: list[list[float] | None]


class History:
    """The rows of the last ``SPAN`` seconds."""

    def __init__(self) -> None:
        self._rows: deque[Row] = deque()

    def add(self, row: Row) -> None:
        """Keep this ``row``, unless the run's time has hardly moved since the last."""
        if not self._rows or row.t >= self._rows[-1].t + _ROW_SPACING:
            self._rows.append(row)
        while self._rows[0].t < row.t - SPAN:
            self._rows.popleft()

    def after(self, t: float, width: int) -> list[Row]:
        """Return the rows after the time ``t``, thinned to suit their ``width`` in numbers."""
        rows = [row for row in self._rows if row.t > t]
        stride = max(math.ceil(len(rows) * width / _MOST_NUMBERS), 1)
        return rows[::-stride][::-1]


class EventLog:
    """The coordinator's last events. Each has a number, by which a page asks for the newer."""

    def __init__(self) -> None:
        self._events: deque[tuple[float, list[Any]]] = deque(maxlen=_MOST_EVENTS)
        self._count = 0

    def hear(self, texts: Iterable[str], now: float) -> None:
        """Keep the well-formed events among ``texts``, which arrived at the steady time ``now``."""
        for text in texts:
            with contextlib.suppress(ValueError, TypeError, OverflowError, RecursionError):
                t, words = json.loads(text)
                if math.isfinite(t) and isinstance(words, str):
                    self._count += 1
                    cut = words[:_LONGEST_EVENT] + "…" * (len(words) > _LONGEST_EVENT)
                    self._events.append((now, [self._count, t, cut]))

    def forget(self, before: float) -> None:
        """Drop the events that arrived ``before`` this steady time."""
        while self._events and self._events[0][0] < before:
            self._events.popleft()

    def after(self, number: int) -> list[list[Any]]:
        """Return the number, the time and the words of each event after that ``number``."""
        return [event for _, event in self._events if event[0] > number]
