"""Finds the x and y columns in a table of points, and their unit."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ...errors import QUOTED_VALUE, InputError, listed
from .tables import Line, Row, delimiter_of, is_number, split_rows, value_of

#: Metres per unit, for each unit that a heading may give.
_METRES = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("cm", "centimetre", "centimetres", "centimeter", "centimeters"), 0.01),
    **dict.fromkeys(("mm", "millimetre", "millimetres", "millimeter", "millimeters"), 0.001),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    **dict.fromkeys(("inch", "inches"), 0.0254),
}
#: Matches a unit of length other than metres.
_OTHER_UNIT = re.compile(
    r"(?<![^\W_])([cmdkµu]m|(centi|milli|deci|kilo)met(re|er)s?|ft|feet|inch(es)?|px"
    r"|pixels?|yards?|(?<=[\[(])in(?=[\])]))(?![^\W_])",
    re.IGNORECASE,
)
#: Matches the words that a heading may have besides x or y. Any other word might be a unit.
_PLAIN_WORD = re.compile(
    r"[xy]|pos|pose|position|[ck]oord(inate)?s?|offset|slot|point|location|axis|value|field"
)
#: Matches the default names that pandas, R, MATLAB and spreadsheets give to a column.
_UNNAMED = re.compile(r"(v|var|col|column|field)? ?\d+|", re.IGNORECASE)
_HEADINGS_REMEDY = "Put a line above the points that names each column, such as: name,x,y"


class Column(NamedTuple):
    """The column that holds one coordinate.

    Attributes:
        axis: ``x`` or ``y``.
        cell_index: Index of the column.
        metres: Metres per unit of the column, or None if the file gives no unit.
    """

    axis: str
    cell_index: int
    metres: float | None = None


def axis_of(heading: str) -> str:
    """Return ``x`` or ``y`` if the heading has exactly one of them as a word, or else ``""``."""
    axes = {"x", "y"}.intersection(_words(heading))
    return axes.pop() if len(axes) == 1 else ""


def names_both_axes(row: Row) -> bool:
    """Return whether one cell of ``row`` names x, and another y."""
    return {"x", "y"} <= set(map(axis_of, row.cells))


def heading_in_comments(comments: Sequence[Line], body: Sequence[Row], path: Path) -> Row | None:
    """Return the last comment that names each column, as ``numpy.savetxt`` writes its header.

    Args:
        comments: The comment lines above the points, without their comment markers.
        body: The rows of points.
        path: The file's name, for errors.
    """
    for number, text in reversed(comments):
        line = [(number, re.sub(r"^\w+: ", "", text))]
        for row in split_rows(line, delimiter_of(line), path):
            axes = [cell for cell in row.cells if axis_of(cell)]
            prose = any(len(_words(cell)) > 2 and _unit_words(cell) - {*_METRES} for cell in axes)
            if names_both_axes(row) and len(row.cells) == len(body[0].cells) and not prose:
                return row
    return None


def named_columns(heading: Row, path: Path) -> list[Column]:
    """Return the columns that the heading names x and y."""
    x, y = (_named_column(heading, axis, path) for axis in "xy")
    if x.metres != y.metres and None in (x.metres, y.metres) and 1 not in (x.metres, y.metres):
        raise InputError(
            f"{path}:{heading.line}: only one of x and y has a unit. Give both, such as: "
            "x (mm),y (mm)"
        )
    return [x, y]


def _named_column(heading: Row, axis: str, path: Path) -> Column:
    named = [index for index, cell in enumerate(heading.cells) if axis_of(cell) == axis]
    known = [index for index in named if _is_understood(heading.cells[index])]
    quoted = listed(f"'{heading.cells[index][:QUOTED_VALUE]}'" for index in known or named)
    if len(known) > 1:
        raise InputError(f"{path}:{heading.line}: {quoted} could each be {axis}. Keep only one.")
    if not known:
        raise InputError(
            f"{path}:{heading.line}: the unit or meaning of {quoted} is not known. Call the column "
            f"{axis} for metres, or {axis} (cm), {axis} (mm), {axis} (ft) or {axis} (inch)."
        )
    units = _unit_words(heading.cells[known[0]])
    return Column(axis, known[0], _METRES[units.pop()] if units else None)


def _is_understood(heading: str) -> bool:
    units = _unit_words(heading)
    return len(units) <= 1 and units <= {*_METRES}


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[XY]\b)|(?<=\b[xy])(?=[A-Z])", " ", text)
    return re.findall(r"[^\W_]+|[\"'°%′″]", spaced.lower())


def _unit_words(heading: str) -> set[str]:
    """Return the words of a heading that may be units.

    A final ``in`` means inches, unlike the ``in`` of ``x in mm``.
    """
    words = _words(heading)
    inches = {"inch"} if words[-1] == "in" else set()
    return {word for word in words if word != "in" and not _PLAIN_WORD.fullmatch(word)} | inches


def unnamed_columns(
    above: Sequence[Row], body: Sequence[Row], delimiter: str, path: Path
) -> tuple[list[Row], list[Column]]:
    """Return the rows of points and the x and y columns of a table without x and y headings.

    Args:
        above: The rows above the points: titles and any headings.
        body: The rows from the first one that has numbers.
        path: The file's name, for errors.

    Raises:
        InputError: More than one pair of columns could be x and y.
    """
    headings = [row for row in above[-1:] if _is_a_heading(row, body[0], delimiter)]
    if headings and not all(map(_UNNAMED.fullmatch, headings[0].cells)):
        found = listed(f"'{cell[:QUOTED_VALUE]}'" for cell in headings[0].cells if cell)
        raise InputError(
            f"{path}:{headings[0].line}: the headings {found} do not say which is x and which y. "
            "Call two columns x and y. If the line is a title, put # before it."
        )
    rows = [*headings, *body]
    used = {index for row in rows for index, cell in enumerate(row.cells) if cell}
    rows = [
        Row(line, [c for index, c in enumerate(cells) if index in used]) for line, cells in rows
    ]
    if not headings and len(rows) > 1 and _is_from_pandas(rows, path):
        headings = rows[:1]
    indexed = bool(headings) and not rows[0].cells[0]
    rows = rows[len(headings) :]
    has_label_column = indexed or not any(is_number(row.cells[0]) for row in rows)
    start = 1 if has_label_column else 0
    numbers = max(sum(map(is_number, rows[0].cells[start:])), 2)
    for row in rows:
        if (count := sum(map(is_number, row.cells[start:]))) > 1 and count != numbers:
            raise InputError(
                f"{path}:{row.line}: this has {count} numbers, unlike line {rows[0].line}. Give "
                "each point the same columns, and with decimal commas put semicolons between them."
            )
    if numbers > 3 or (numbers == 3 and not _third_is_unused(rows, start, delimiter)):
        raise InputError(
            f"{path}:{rows[0].line}: it is not clear which of the {numbers} numbers in a row "
            f"are x and y. {_HEADINGS_REMEDY}"
        )
    return rows, [Column("x", start), Column("y", start + 1)]


def _is_a_heading(row: Row, point: Row, delimiter: str) -> bool:
    """Return whether ``row`` is a row of headings, and not a title.

    A title has one cell. If split at spaces, it has as many cells as a point only by chance.
    """
    filled, wanted = (sum(map(bool, each.cells)) for each in (row, point))
    return filled > 1 and (filled == wanted or (delimiter != " " and filled == wanted - 1))


def _is_from_pandas(rows: Sequence[Row], path: Path) -> bool:
    """Return whether the first row is the ``,0,1`` that pandas writes above unnamed columns."""
    first = rows[0].cells
    counting = [str(index) for index in range(len(first))]
    if first == counting and all("." in cell for row in rows[1:] for cell in row.cells):
        raise InputError(
            f"{path}:{rows[0].line}: this could be a point, or the headings that pandas writes. "
            "Replace it with the headings x,y, or put those above it."
        )
    return first == ["", *counting[:-1]] and all(row.cells[0] for row in rows[1:])


def _third_is_unused(rows: Sequence[Row], start: int, delimiter: str) -> bool:
    """Return whether three numbers in a row can only be x, y and an unused z or yaw."""
    numbers = [[*row.cells[start:], "", ""][:3] for row in rows]
    first = [each[0] for each in numbers]
    could_be_ids = not start and len(set(first)) == len(rows) and all(map(_is_whole, first))
    # `0,5,1` may also be 0.5 and 1.
    whole = delimiter == "," and not any("." in cell for each in numbers for cell in each)
    return not could_be_ids and not (whole and any(each[2] != "0" for each in numbers))


def _is_whole(cell: str) -> bool:
    return is_number(cell) and (value := value_of(cell)) >= 0 and value.is_integer()


def refuse_other_units(lines: Sequence[Line], body: Sequence[Row], path: Path) -> None:
    """Raise InputError if a line names a unit that would be ignored.

    Args:
        lines: The file's lines, except for its headings.
        body: The rows of points. Other lines may give a number a unit, as in "robots 50 cm apart".
        path: The file's name, for errors.
    """
    point_lines = {row.line: " ".join(row.cells) for row in body}
    for number, text in lines:
        if unit := _OTHER_UNIT.search(point_lines.get(number) or re.sub(r"\d \w+", "", text)):
            raise InputError(
                f"{path}:{number}: '{unit[0]}' may be the unit of the points. Give the unit in the "
                "headings, such as: x (m),y (m) or x (mm),y (mm)"
            )


def refuse_other_order(lines: Sequence[Line], path: Path) -> None:
    """Raise InputError if one of the lines mentions y before x."""
    for number, text in lines:
        if [word for word in _words(text) if word in ("x", "y")][:2] == ["y", "x"]:
            raise InputError(
                f"{path}:{number}: this may say that y comes before x. {_HEADINGS_REMEDY}"
            )
