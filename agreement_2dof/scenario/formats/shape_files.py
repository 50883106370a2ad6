"""Reads the points of a formation from a typed or exported table."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

from ...errors import QUOTED_VALUE, InputError
from .. import limits
from ..text import read_text
from .shape_columns import (
    Column,
    axis_of,
    heading_in_comments,
    named_columns,
    names_both_axes,
    refuse_other_order,
    refuse_other_units,
    unnamed_columns,
)
from .tables import THOUSANDS, Line, Row, delimiter_of, is_number, split_rows, value_of

#: Matches a comment marker. Spreadsheet errors such as ``#DIV/0!`` and ``#N/A`` do not match.
_COMMENT = re.compile(r"\s*(?!#[A-Z/0]+[!?]|#N/[AV])(#+|%+|//|```) *")
#: Matches the label of a spreadsheet row that summarises the other rows.
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|mean|average):?", re.IGNORECASE)


def read_points(path: Path) -> list[list[float]]:
    """Return the x and y of each slot in a file, m.

    Args:
        path: A table with one point per row. The delimiter, and any title, comments and headings,
            are detected. Headings say which columns are x and y, and may give their unit.

    Raises:
        InputError: The file cannot be read, is malformed, or could be read in two ways.
    """
    text = read_text(path).replace("\0", "")
    lines, comments, delimiter = _lines(text)
    rows = _transposed_if_needed(split_rows(lines, delimiter, path))
    start = next((index for index, row in enumerate(rows) if _begins_the_points(row)), len(rows))
    above = rows[:start]
    body = rows[start:]
    if not body:
        place = f"{path}:{above[-1].line}" if above else path
        raise InputError(f"{place}: the file holds no points. Give x and y on each line: 1.5, 2")
    if len(body) > limits.AGENTS:
        raise InputError(f"{path}: there are more points than the limit of {limits.AGENTS:,}.")
    comments = [each for each in comments if each[0] < body[0].line]
    heading = next(filter(names_both_axes, reversed(above)), None)
    if heading:
        body = rows[rows.index(heading) + 1 :]
    heading = heading or heading_in_comments(comments, body, path)
    all_lines = list(enumerate(text.split("\n"), 1))
    if heading:
        columns = named_columns(heading, path)
        _refuse_other_widths(heading, body, delimiter, path)
    else:
        body, columns = unnamed_columns(above, body, delimiter, path)
        refuse_other_order(all_lines[: body[0].line - 1], path)
    if not any(column.metres for column in columns):
        others = [each for each in all_lines if not heading or each[0] != heading.line]
        refuse_other_units(others, body, path)
    points = [[_coordinate(row, column, path) for column in columns] for row in body]
    _refuse_summaries(body, path)
    _refuse_ambiguous_numbers(body, columns, delimiter, path)
    return points


def _lines(text: str) -> tuple[list[Line], list[Line], str]:
    """Return the table's lines, the comments without their markers, and the delimiter."""
    lines = []
    comments = []
    declared = ""
    for number, line in enumerate(text.split("\n"), 1):
        # Attach a bracketed unit to the heading before it, in case spaces separate the cells.
        line = re.sub(r"(?<=\w) (?=[\[(][^\W\d])", "", line)
        if excel := re.match(r'\s*"?sep=([^\w"])', line, re.IGNORECASE):
            declared = excel[1]
        elif comment := _COMMENT.match(line):
            comments.append((number, line[comment.end() :]))
        elif line.strip():
            line = re.sub(r"(?<=\d)\s+#.*", "", line)
            # A list that Python printed has each point in brackets.
            bracketed = re.fullmatch(r"\s*[\[(]+([^\[\]()]*)[\])]+,?\s*", line)
            lines.append((number, bracketed[1] if bracketed else line))
    return lines, comments, declared or _delimiter(lines)


def _delimiter(lines: Sequence[Line]) -> str:
    numeric = [each for each in lines if re.search(r"\d", each[1])]
    delimiter = delimiter_of(numeric or lines)
    last = numeric[-1][1].replace('"', "") if numeric else ""
    if re.search(r",\s|\s,", last):
        return "," if delimiter == "\t" and "\t" not in re.sub(r",\s+", "", last) else delimiter
    # In `1,5 2,5` the commas are decimal.
    return " " if delimiter == "," and sum(map(is_number, last.split())) >= 2 else delimiter


def _transposed_if_needed(rows: list[Row]) -> list[Row]:
    """Transpose a table that has one labelled row of x and one of y. Return others unchanged."""
    numeric = [row for row in rows if any(map(is_number, row.cells))]
    if sorted(axis_of(row.cells[0]) for row in numeric) != ["x", "y"]:
        return rows
    pairs = zip_longest(*(row.cells for row in numeric), fillvalue="")
    return [Row(numeric[0].line, list(pair)) for pair in pairs if any(pair)]


def _begins_the_points(row: Row) -> bool:
    """Return whether ``row`` could be the first point.

    A point that lacks one number also counts, so that it is refused instead of read as a title.
    """
    filled = [cell for cell in row.cells if cell]
    numbers = sum(map(is_number, filled))
    return numbers >= 2 or (numbers == 1 and len(filled) <= 2)


def _refuse_other_widths(heading: Row, body: Sequence[Row], delimiter: str, path: Path) -> None:
    """Raise InputError for a row whose cells do not line up with the headings.

    An extra cell may have shifted the others. So may a missing cell, if spaces separate the cells.
    """
    width = max(index + 1 for index, cell in enumerate(heading.cells) if cell)
    for row in body:
        if any(map(is_number, row.cells[width:])) or (delimiter == " " and len(row.cells) != width):
            raise InputError(
                f"{path}:{row.line}: the cells do not match the {width} headings in line "
                f"{heading.line}. Name every column, and with decimal commas put semicolons "
                "between the cells."
            )


def _cell(row: Row, column: Column) -> str:
    return row.cells[column.cell_index] if column.cell_index < len(row.cells) else ""


def _coordinate(row: Row, column: Column, path: Path) -> float:
    cell = _cell(row, column)
    if not cell:
        raise InputError(
            f"{path}:{row.line}: this point has no {column.axis}. Give x and y on each line, or "
            "put # before a line that is no point."
        )
    if not (is_number(cell) and math.isfinite(value_of(cell))):
        raise InputError(
            f"{path}:{row.line}: {column.axis} is '{cell[:QUOTED_VALUE]}', which is no finite "
            "number. Write it like 1.5, and any unit in the heading, like: x (mm)"
        )
    # Dividing gives 0.35 for 350 mm, where multiplying gives 0.35000000000000003.
    return value_of(cell) / (1 / (column.metres or 1.0))


def _refuse_summaries(body: Sequence[Row], path: Path) -> None:
    for row in body:
        if label := next(filter(_SUMMARY.fullmatch, row.cells), None):
            raise InputError(
                f"{path}:{row.line}: '{label}' may be a point or a summary of the others. "
                "Remove the row, or rename it."
            )


def _refuse_ambiguous_numbers(
    body: Sequence[Row], columns: Sequence[Column], delimiter: str, path: Path
) -> None:
    """Raise InputError for a number whose separator could mark either decimals or thousands.

    ``1,200`` may be 1.2 or 1200, unless the delimiter or another number settles which it is.
    """
    cells = [(row.line, _cell(row, column)) for row in body for column in columns]
    usual = "," if delimiter == ";" else "."
    # Nobody gives a formation to a thousandth of a millimetre.
    fine_unit = any((column.metres or 1) < 0.01 for column in columns)
    for mark, other in (".", ","), (",", "."):
        marked = [(line, cell) for line, cell in cells if mark in cell]
        ambiguous = all(THOUSANDS.fullmatch(cell.lstrip("-+\u2212")) for _, cell in marked)
        mixed = any(other in cell for _, cell in cells)
        if marked and ambiguous and (mark != usual or mixed or fine_unit):
            line, cell = marked[0]
            raise InputError(
                f"{path}:{line}: the mark in '{cell}' may be for decimals or for thousands. Save "
                "the file with decimal points and no thousands marks, or add a 0 to a decimal."
            )
