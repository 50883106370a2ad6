"""Splits the text of a table into rows of cells, whichever program or person wrote it."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ..text import to_number

#: Matches a number whose one separator could mark decimals or thousands, such as ``1,200``.
THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
#: Number of lines used to guess the delimiter. The last lines are used, as the first may be titles.
_SAMPLE_LINES = 20
_NUMBER = re.compile(r"[-+\u2212]?(\d+(\.\d*|,\d+)?|[.,]\d+)([eE][-+\u2212]?\d+)?")

#: A line's number, counted from 1, and its text.
Line = tuple[int, str]


class Row(NamedTuple):
    """One line of a table.

    Attributes:
        line: The line number in the file.
        cells: The cells' text, without quotes or surrounding spaces.
    """

    line: int
    cells: list[str]


def delimiter_of(lines: Sequence[Line]) -> str:
    """Return the delimiter that occurs in most of the last lines, or a space if there is none."""
    sample = [line for _, line in lines[-_SAMPLE_LINES:]]
    shared = (mark for mark in ";\t|," if 2 * sum(mark in line for line in sample) > len(sample))
    return next(shared, " ")


def split_rows(lines: Iterable[Line], delimiter: str, path: Path) -> list[Row]:
    """Split lines into cells, and return the rows that are not empty.

    Args:
        delimiter: The character between cells. A space stands for any run of spaces and tabs.
        path: The file's name, for errors.

    Raises:
        InputError: A line cannot be split.
    """
    rows = []
    for number, line in lines:
        line = line.replace("\t", " ").strip() if delimiter == " " else line
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise InputError(f"{path}:{number}: cannot be split into cells: {error}.") from None
        if any(cell.strip() for cell in cells):
            rows.append(Row(number, [cell.strip() for cell in cells]))
    return rows


def without_margins(rows: Sequence[Row]) -> list[Row]:
    """Return ``rows`` without the empty columns that a spreadsheet adds on either side."""
    used = {index for row in rows for index, cell in enumerate(row.cells) if cell} or {0}
    first = min(used)
    last = max(used)
    return [Row(row.line, row.cells[first : last + 1]) for row in rows]


def is_number(cell: str) -> bool:
    """Return whether ``cell`` is a number, with a decimal point or a decimal comma."""
    return bool(_NUMBER.fullmatch(cell))


def value_of(cell: str) -> float:
    """Return the number in ``cell``, reading a comma as a decimal point, or raise ValueError."""
    return to_number(cell.replace(",", "."))
