"""Reads the columns of a recording's CSV, even after a spreadsheet or a script has edited it."""

from __future__ import annotations

import csv
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import QUOTED_NAME, QUOTED_VALUE, InputError
from ..scenario.formats.tables import Row, value_of
from ..scenario.text import read_text

#: Maximum size of a recording that can be read, bytes. All of it is held in memory as text.
MAX_BYTES = 2**30
#: Number of lines searched for the header. A spreadsheet may put a title above it.
_HEADER_LINES = 20
_SIGNAL = re.compile(r"(.*)\.([yu]\d+|yaw|true_(?:x|y|yaw))", re.IGNORECASE | re.DOTALL)


class RecordedTable(NamedTuple):
    """The numbers of a recording.

    Attributes:
        t: The times, s.
        signals: The columns, keyed by agent name and then by suffix, such as ``y0`` or ``yaw``.
    """

    t: Array
    signals: dict[str, dict[str, Array]]


def read_recorded_table(path: Path) -> RecordedTable:
    """Return the time and the agents' columns of a CSV file. Other columns are ignored."""
    text = read_text(path, MAX_BYTES)
    header, *body = _rows(text, path)
    time, columns = _columns(header, path)
    used = [time, *(index for own in columns.values() for index in own.values())]
    if body and _is_cut_short(body, len(header.cells), max(used), whole_line=text.endswith("\n")):
        body.pop()
    if not body:
        raise InputError(f"{path}: the recording has no rows.")
    table = np.empty((len(body), len(header.cells)))
    needed = max(used) + 1
    for numbers, (line, cells) in zip(table, body, strict=True):
        if len(cells) < needed or any(cell.strip() for cell in cells[len(header.cells) :]):
            raise InputError(
                f"{path}:{line}: expected {len(header.cells)} cells in this row, not {len(cells)}."
            )
        try:
            numbers[used] = [value_of(cells[index].strip() or "nan") for index in used]
        except ValueError:
            raise _not_a_number_error(header, Row(line, cells), used, path) from None
        if not np.isfinite(numbers[time]):
            raise InputError(f"{path}:{line}: this row has no time. Remove it.")
    signals = {
        name: {key: table[:, index] for key, index in own.items()} for name, own in columns.items()
    }
    return RecordedTable(table[:, time], signals)


def _rows(text: str, path: Path) -> list[Row]:
    """Return the header, and each later row that has a digit."""
    lines = text.split("\n")
    start = next(
        (index for index, line in enumerate(lines[:_HEADER_LINES]) if ".y0" in line.lower()), 0
    )
    reader = csv.reader(lines[start:], delimiter=max(",;\t|", key=lines[start].count))
    try:
        header = Row(start + 1, [title.strip() for title in next(reader, [])])
        body = []
        ended = reader.line_num
        for cells in reader:
            if any(re.search(r"\d", cell) for cell in cells):
                body.append(Row(start + ended + 1, cells))
            # A quote that is never closed would swallow the rest of the rows.
            if reader.line_num > ended + 1 and start + reader.line_num == len(lines):
                next(csv.reader(lines[start + ended :], reader.dialect, strict=True))
            ended = reader.line_num
    except csv.Error as error:
        raise InputError(f"{path}: this is no CSV: {error}. Check its quotes.") from None
    return [header, *body]


def _columns(header: Row, path: Path) -> tuple[int, dict[str, dict[str, int]]]:
    """Return the index of the time column, and the agents' column indices by name and suffix."""
    found = [
        (index, match)
        for index, title in enumerate(header.cells)
        if (match := _SIGNAL.fullmatch(title))
    ]
    names = [match[1] for _, match in found if match[2].lower() == "y0"]
    columns: dict[str, dict[str, int]] = {name: {} for name in names}
    by_lower_case = {name.casefold(): name for name in names}
    times = [
        index
        for index, title in enumerate(header.cells)
        if title == ("t" if "t" in header.cells else "T")
    ]
    if not (times and names):
        raise InputError(
            f"{path}:{header.line}: this is no recording: it needs the columns t and <name>.y0."
        )
    duplicates = times[1:]
    for index, match in found:
        name = match[1] if match[1] in columns else by_lower_case.get(match[1].casefold())
        if name is not None and columns[name].setdefault(match[2].lower(), index) != index:
            duplicates.append(index)
    if duplicates:
        title = header.cells[duplicates[0]][:QUOTED_NAME]
        raise InputError(f"{path}:{header.line}: two columns are called '{title}'. Rename one.")
    return times[0], columns


def _is_cut_short(body: list[Row], width: int, last_used: int, *, whole_line: bool) -> bool:
    """Return whether the file was truncated within its last row.

    A row that only omits empty columns at its end does not count as truncated.
    """
    length = len(body[-1].cells)
    shortest = min((len(row.cells) for row in body[:-1]), default=width)
    return length <= last_used or (not whole_line and length == last_used + 1 < shortest)


def _not_a_number_error(header: Row, row: Row, used: list[int], path: Path) -> InputError:
    """Return the error for the first cell of ``row`` that is not a number."""
    for index in used:
        try:
            value_of(row.cells[index].strip() or "nan")
        except ValueError:
            break
    return InputError(
        f"{path}:{row.line}: '{row.cells[index][:QUOTED_VALUE]}' under "
        f"{header.cells[index][:QUOTED_NAME]} is no number. Correct it, or empty the cell."
    )
