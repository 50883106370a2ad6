"""Edge lists and adjacency matrices, as people type them and spreadsheets save them."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import NamedTuple

from ..errors import QUOTED_VALUE, InputError, listed
from ..runtime.arrays import LARGEST
from ..runtime.topology import Edge
from . import limits
from .tables import THOUSANDS, Row, delimiter_of, split_rows, value_of, without_margins

#: Headings of an edge list's two ends, in lower case and without spaces or underscores.
_ENDS = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("node1", "node2"),
    ("nodea", "nodeb"),
)


class GraphData(NamedTuple):
    """A graph under its file's own ids.

    Attributes:
        nodes: Every id, in the file's order, also those with no edge.
        edges: Source, target and weight. Edges may repeat, and may join a node to itself.
        directed: Whether each edge runs only from its source to its target.
    """

    nodes: list[str]
    edges: list[Edge]
    directed: bool


def read_table(
    text: str, path: Path, *, form: str | None, directed: bool, weighted: bool
) -> GraphData:
    """Return the graph in an edge list or an adjacency matrix.

    Args:
        text: The file's content. The delimiter, any headings and any comments are detected.
        path: The file's name, for errors.
        form: ``edges`` or ``matrix``, or None to tell by the table's shape.
        directed: Whether edges run one way: in a matrix, from the row to the column. Otherwise a
            matrix must be symmetric or triangular.
        weighted: Use a list's weight column or a matrix's entries. Otherwise every weight is 1.

    Raises:
        InputError: The table is malformed, or could be read in two ways.
    """
    rows = _rows(text.replace("\0", ""), path)
    if not rows:
        raise InputError(f"{path}: the file holds no graph. Give one edge on each line.")
    if weighted:
        _refuse_doubtful_numbers(rows, path)
    if form == "matrix" or (form is None and _is_matrix(rows, path)):
        return _matrix(rows, path, directed, weighted)
    return _edge_list(rows, path, directed, weighted)


def _rows(text: str, path: Path) -> list[Row]:
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not re.match(r'\s*([#%]|"?sep=)', line)
    ]
    # networkx writes an edge's attributes after its ends, in braces.
    lines = [
        (n, re.sub(r"\s\{(?:.*'weight': ([^,}]+))?.*\}\s*$", r" \1", line)) for n, line in lines
    ]
    rows = split_rows(lines, delimiter_of(lines), path)
    # A spreadsheet adds a title above the table, and empty columns on either side of it.
    while len(rows) > 1 and _is_title(rows[0]):
        rows.pop(0)
    return without_margins(rows)


def _is_title(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell]
    return len(filled) == 1 and " " in filled[0]


def _number(cell: str) -> float:
    words = {"": 0.0, "false": 0.0, "true": 1.0}
    try:
        return words[cell.lower()] if cell.lower() in words else value_of(cell)
    except ValueError:
        return math.nan


def _named_columns(heading: Row) -> list[int] | None:
    """Return the columns of the source, the target and the weight, if the row names them."""
    titles = [re.sub(r"[\s_]", "", cell.lower()) for cell in heading.cells]
    for ends in _ENDS:
        if set(ends) <= set(titles):
            others = [at for at, title in enumerate(titles) if title not in ends]
            weight = [titles.index("weight")] if "weight" in titles else others[:1]
            return [*map(titles.index, ends), *weight]
    return None


def _is_matrix(rows: list[Row], path: Path) -> bool:
    """An edge list has two or three columns, so only a small square table is in doubt."""
    width = max(len(row.cells) for row in rows)
    if _named_columns(rows[0]):
        return False
    if width > 3 or _is_labelled(rows):
        return True
    numeric = all(math.isfinite(_number(cell)) for row in rows for cell in row.cells)
    if not numeric:
        return len(rows) == width + 1 and all(map(_is_row_of_flags, rows[1:]))
    square = all(len(row.cells) == len(rows) for row in rows)
    if square and not any(_number(row.cells[at]) for at, row in enumerate(rows)):
        return True
    loops = any(row.cells[:1] == row.cells[1:2] for row in rows)
    if loops and (square or all(map(_is_row_of_flags, rows))):
        raise InputError(
            f"{path}: this could be an edge list or a matrix. Set graph.format to edges or matrix."
        )
    return False


def _is_row_of_flags(row: Row) -> bool:
    return all(_number(cell) in (0, 1) for cell in row.cells)


def _is_labelled(rows: list[Row]) -> bool:
    """Whether names run along the top and down the side."""
    top, side = rows[0].cells[1:], [row.cells[0] for row in rows[1:]]
    if not rows[0].cells[0]:
        return len(set(top)) == len(top) > 1 and all(top)
    return len(top) > 1 and sorted(top) == sorted(side) and math.isnan(_number(rows[0].cells[0]))


def _matrix(rows: list[Row], path: Path, directed: bool, weighted: bool) -> GraphData:
    if _is_labelled(rows):
        columns, sources = rows[0].cells[1:], [row.cells[0] for row in rows[1:]]
        rows = [Row(row.line, row.cells[1:]) for row in rows[1:]]
    elif len(rows) == len(rows[0].cells) + 1:
        sources = columns = rows.pop(0).cells
    else:
        sources = columns = [str(at + 1) for at in range(len(rows))]
    if sorted(sources) != sorted(set(columns)):
        raise InputError(
            f"{path}: the rows are {listed(sources)}, but the columns are {listed(columns)}. "
            "Name the same nodes in both, once each."
        )
    entries = {}
    for source, row in zip(sources, rows, strict=True):
        if len(row.cells) != len(columns):
            raise InputError(
                f"{path}:{row.line}: a matrix of {len(columns)} nodes needs as many entries in "
                f"each row, not {len(row.cells)}. For an edge list, set graph.format to edges."
            )
        for target, cell in zip(columns, row.cells, strict=True):
            if _number(cell):
                weight = _weight(cell, path, row.line)
                entries[source, target] = weight if weighted else 1.0
    position = {node: at for at, node in enumerate(columns)}
    triangular = len({position[a] < position[b] for a, b in entries if a != b}) < 2
    for (a, b), weight in entries.items():
        if not (directed or triangular) and entries.get((b, a)) != weight:
            raise InputError(
                f"{path}: row {a}, column {b} differs from row {b}, column {a}. "
                "Make the matrix symmetric, or set graph.directed to true."
            )
    return GraphData(columns, [(a, b, weight) for (a, b), weight in entries.items()], directed)


def _edge_list(rows: list[Row], path: Path, directed: bool, weighted: bool) -> GraphData:
    nodes: dict[str, None] = {}
    edges = []
    columns = _named_columns(rows[0])
    for line, given in rows[1:] if columns else rows:
        cells = ["".join(given[at : at + 1]) for at in columns or range(3)]
        if not all(cells[:2]):
            raise InputError(f"{path}:{line}: an edge needs two nodes. Write it like: a, b")
        nodes.update(dict.fromkeys(cells[:2]))
        weight = _weight("".join(cells[2:3]), path, line) if weighted else 1.0
        edges.append((cells[0], cells[1], weight))
    return GraphData(list(nodes), edges, directed)


def _refuse_doubtful_numbers(rows: list[Row], path: Path) -> None:
    """``1,200`` may be 1.2 or 1200, and so may ``1.200`` in a file with decimal commas."""
    commas = any(re.fullmatch(r"\d+,\d+", cell) for row in rows for cell in row.cells)
    for line, cells in rows if commas else ():
        for cell in cells:
            if THOUSANDS.fullmatch(cell):
                raise InputError(
                    f"{path}:{line}: the mark in '{cell}' may be for decimals or for thousands. "
                    "Save the file with decimal points and no thousands marks."
                )


def _weight(cell: str, path: Path, line: int) -> float:
    if not limits.LEAST_WEIGHT <= _number(cell) <= LARGEST:
        raise InputError(
            f"{path}:{line}: '{cell[:QUOTED_VALUE]}' is no weight. Give a number above 0."
        )
    return _number(cell)
