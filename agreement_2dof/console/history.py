"""Keeps the recent outputs and events, so that a page that is opened late can show them."""

from __future__ import annotations

import contextlib
import json
import math
from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple

#: Length of the history that is kept, in seconds of run time. No chart shows more.
SPAN = 120.0
#: Minimum run time between two rows, s, which bounds the number of rows.
_ROW_SPACING = 0.08
#: Maximum number of output values in a frame. A browser that is further behind gets thinned rows.
_MAX_VALUES = 12_000
_MAX_EVENTS = 200
#: Maximum number of characters of an event. Changing all edges of a large fleet gives many more.
_MAX_EVENT_LENGTH = 600


class Row(NamedTuple):
    """The fleet at one time of its run.

    Attributes:
        t: The run time, s.
        disagreement: The spread of ``y − offset``.
        outputs: Each agent's output, or None for an agent that is silent.
    """

    t: float
    disagreement: float
    outputs: list[list[float] | None]


class History:
    """The rows of the last ``SPAN`` seconds."""

    def __init__(self) -> None:
        self._rows: deque[Row] = deque()

    def add(self, row: Row) -> None:
        """Append a row, unless it is too soon after the last one, and drop expired rows."""
        if not self._rows or row.t >= self._rows[-1].t + _ROW_SPACING:
            self._rows.append(row)
        while self._rows[0].t < row.t - SPAN:
            self._rows.popleft()

    def after(self, t: float, width: int) -> list[Row]:
        """Return the rows after time ``t``, thinned to fit a frame. A row has ``width`` values."""
        rows = [row for row in self._rows if row.t > t]
        stride = max(math.ceil(len(rows) * width / _MAX_VALUES), 1)
        return rows[::-stride][::-1]


class EventLog:
    """The coordinator's latest events, numbered so that a page can ask for the newer ones."""

    def __init__(self) -> None:
        self._events: deque[tuple[float, list[Any]]] = deque(maxlen=_MAX_EVENTS)
        self._count = 0

    def add(self, texts: Iterable[str], now: float) -> None:
        """Keep the well-formed events among ``texts``, which arrived at the steady time ``now``."""
        for text in texts:
            with contextlib.suppress(ValueError, TypeError, OverflowError, RecursionError):
                t, message = json.loads(text)
                if math.isfinite(t) and isinstance(message, str):
                    self._count += 1
                    cut = (
                        message
                        if len(message) <= _MAX_EVENT_LENGTH
                        else message[:_MAX_EVENT_LENGTH] + "…"
                    )
                    self._events.append((now, [self._count, t, cut]))

    def forget(self, before: float) -> None:
        """Drop the events that arrived ``before`` this steady time."""
        while self._events and self._events[0][0] < before:
            self._events.popleft()

    def after(self, number: int) -> list[list[Any]]:
        """Return [number, time, text] for each event after the given number."""
        return [event for _, event in self._events if event[0] > number]
