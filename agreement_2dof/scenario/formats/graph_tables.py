"""Reads edge lists and matrices from typed or exported tables, and tells the two apart."""

from __future__ import annotations

import re
from pathlib import Path

from ...arrays import LARGEST
from ...errors import QUOTED_VALUE, InputError
from .. import limits
from .graph_data import GraphData, entries_of, is_symmetric
from .matrix_tables import (
    EDGE_COLUMNS,
    Layout,
    entry_of,
    is_text,
    layout_of,
    layout_with_both_names,
    read_matrix,
)
from .tables import THOUSANDS, Row, delimiter_of, split_rows, without_margins

#: Known headings of an edge list's source and target, in lower case without spaces or underscores.
_ENDS = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("node1", "node2"),
    ("nodea", "nodeb"),
)
#: Word pairs that may be headings, but that leave the direction unclear or could be node names.
_POSSIBLE_HEADINGS = ("tail head", "head tail", "parent child", "sender receiver", "start end")
#: Matches a negative number, also in accounting notation. Such a cell is more likely an entry of a
#: Laplacian than the name of a node.
_NEGATIVE = re.compile(r"[-\u2212][\d.,]+|\([\d.,]+\)|[\d.,]+-")
#: Maximum number of rows in a matrix as narrow as an edge list, with a heading and one stray line.
_NARROW_ROWS = EDGE_COLUMNS + 2
#: Matches a comment line. A spreadsheet error such as ``#N/A`` is a cell and does not match.
_COMMENT = re.compile(r'\s*(#(?!N/A|DIV/0!|REF!|VALUE!|NUM!)|%|"?sep=)')
#: Matches numbers in brackets, as Python and MATLAB write a matrix.
_BRACKETED = re.compile(r"\s*\[[-+\d\s.,;eE\[\]]*")


def read_table(
    text: str, path: Path, *, form: str | None, directed: bool, weighted: bool | None
) -> GraphData:
    """Return the graph in an edge list, an adjacency matrix or a Laplacian.

    Args:
        text: The file's content. The delimiter, any headings and any comments are detected.
        path: The file's name, for errors.
        form: ``edges``, ``matrix`` or ``laplacian``, or None to detect the format.
        directed: Whether edges run one way. Otherwise a matrix must be symmetric or triangular.
        weighted: Use a list's weight column or a matrix's entries. Otherwise every weight is 1.
            With None, only a Laplacian has weights.

    Raises:
        InputError: The table is malformed, or could be read in two ways.
    """
    rows = _rows(text.replace("\0", ""), path)
    if not rows:
        raise InputError(f"{path}: the file holds no graph. Give one edge on each line.")
    if form == "edges" or (form is None and not _is_matrix(rows, path)):
        if weighted:
            _refuse_ambiguous_numbers(rows, path)
        rows = rows if form else _without_unknown_heading(rows, path)
        return _edge_list(rows, path, directed, bool(weighted))
    signed = any(cell.startswith(("-", "\u2212")) for row in rows for cell in row.cells)
    if weighted or (weighted is None and signed):
        _refuse_ambiguous_numbers(rows, path)
    laplacian = form == "laplacian"
    return read_matrix(rows, path, laplacian=laplacian, directed=directed, weighted=weighted)


def _rows(text: str, path: Path) -> list[Row]:
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not _COMMENT.match(line)
    ]
    if _BRACKETED.fullmatch(text):
        parts = [(n, part) for n, line in lines for part in re.split(r"[\];]", line)]
        lines = [(n, re.sub(r"[\[,]", " ", part)) for n, part in parts]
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


def _named_columns(heading: Row) -> list[int] | None:
    """Return the columns of the source, the target and the weight, if the row names them."""
    titles = [re.sub(r"[\s_]", "", cell.lower()) for cell in heading.cells]
    for ends in _ENDS:
        if set(ends) <= set(titles):
            others = [index for index, title in enumerate(titles) if title not in ends]
            weight = [titles.index("weight")] if "weight" in titles else others[:1]
            return [*map(titles.index, ends), *weight]
    return None


def _is_matrix(rows: list[Row], path: Path) -> bool:
    """Return whether the table is a matrix, or raise InputError if that is ambiguous.

    An edge list has two or three columns, so only a narrow table can be ambiguous.
    """
    if _named_columns(rows[0]):
        return False
    if layout_with_both_names(rows):
        return True
    if max(len(row.cells) for row in rows) > EDGE_COLUMNS:
        _refuse_numbered_headings(rows, path)
        return True
    bare = Layout([], [], rows)
    if bare.is_numeric():
        if bare.is_graph_matrix():
            return True
        ambiguous = _may_be_a_matrix(rows)
    else:
        layout = layout_of(rows)
        flags = layout.column_names and all(map(_is_row_of_flags, layout.body))
        if flags or (len(layout.body) > 1 and layout.is_graph_matrix()):
            return True
        ends = [cell for row in rows for cell in row.cells[:2]]
        ambiguous = len(rows) <= _NARROW_ROWS and any(map(_NEGATIVE.fullmatch, ends))
        if layout.column_names and all(map(is_text, layout.column_names)) and layout.is_numeric():
            ambiguous = ambiguous or _may_be_a_matrix(layout.body)
    if ambiguous:
        raise InputError(
            f"{path}: this could be an edge list or a matrix. Set graph.format to edges or matrix."
        )
    return False


def _may_be_a_matrix(rows: list[Row]) -> bool:
    """Return whether a narrow numeric table is unusual for an edge list and could be a matrix."""
    bare = Layout([], [], rows)
    headed = Layout(rows[0].cells, [], rows[1:])
    numbers = bare.numbers()
    loops = any(row.cells[:1] == row.cells[1:2] for row in rows)
    odd_ends = any(end < 0 or not end.is_integer() for row in numbers for end in row[:2])
    odd_weights = any(weight <= 0 for row in numbers for weight in row[2:])
    if bare.is_square():
        return loops or odd_ends or (odd_weights and is_symmetric(entries_of(numbers)))
    if headed.is_graph_matrix() and len(set(headed.column_names)) == len(headed.column_names):
        return loops or odd_ends or odd_weights
    return loops and all(map(_is_row_of_flags, rows))


def _is_row_of_flags(row: Row) -> bool:
    return all(entry_of(cell) in (0, 1) for cell in row.cells)


def _refuse_numbered_headings(rows: list[Row], path: Path) -> None:
    """Raise InputError if the first row and column count 0, 1, 2, … and the rest is 0 or 1.

    Those numbers could be node names, but read as weights they also make a symmetric matrix.
    """
    count = [str(index) for index in range(len(rows))]
    numbered = rows[0].cells == count == [row.cells[0] for row in rows]
    if numbered and all(entry_of(cell) in (0, 1) for row in rows[1:] for cell in row.cells[1:]):
        raise InputError(
            f"{path}:{rows[0].line}: the first row and column could be names or weights. "
            "For names, empty the first cell. For weights, set graph.format to matrix."
        )


def _without_unknown_heading(rows: list[Row], path: Path) -> list[Row]:
    """Return an edge list without its first row, if that row is a heading with unknown titles."""
    (line, first), *rest = rows
    ends = {cell for row in rest for cell in row.cells[:2]}
    if not rest or _named_columns(rows[0]) or ends & set(first[:2]) or not all(map(is_text, first)):
        return rows
    if first[2:] and all(row.cells[2:] and not is_text(row.cells[2]) for row in rest):
        return rest
    if not any(map(is_text, ends)) or _looks_like_a_heading(first, ends):
        raise InputError(
            f"{path}:{line}: this could be a heading or an edge. For a heading, call the columns "
            "source and target. For an edge, set graph.format to edges."
        )
    return rows


def _looks_like_a_heading(cells: list[str], nodes: set[str]) -> bool:
    """Return whether the first two cells look like column titles.

    They do if they are a common pair of titles, or a numbered word such as ``agent1, agent2`` with
    which no node's name begins.
    """
    pair = " ".join(cells[:2]).lower()
    numbered = re.fullmatch(r"(\D{2,})[1a] \1[2b]", pair)
    if numbered and not any(node.lower().startswith(numbered[1]) for node in nodes):
        return True
    return pair in _POSSIBLE_HEADINGS


def _edge_list(rows: list[Row], path: Path, directed: bool, weighted: bool) -> GraphData:
    nodes: dict[str, None] = {}
    edges = []
    columns = _named_columns(rows[0])
    for line, given in rows[1:] if columns else rows:
        cells = ["".join(given[index : index + 1]) for index in columns or range(3)]
        if not all(cells[:2]):
            raise InputError(f"{path}:{line}: an edge needs two nodes. Write it like: a, b")
        nodes.update(dict.fromkeys(cells[:2]))
        weight = _weight("".join(cells[2:3]), path, line) if weighted else 1.0
        edges.append((cells[0], cells[1], weight))
    return GraphData(list(nodes), edges, directed)


def _refuse_ambiguous_numbers(rows: list[Row], path: Path) -> None:
    """Raise InputError for a number whose separator could mark either decimals or thousands.

    ``1,200`` may be 1.2 or 1200, and so may ``1.200`` in a file with decimal commas.
    """
    commas = any(re.fullmatch(r"[-\u2212]?\d+,\d+", cell) for row in rows for cell in row.cells)
    for line, cells in rows if commas else ():
        for cell in cells:
            if THOUSANDS.fullmatch(cell.lstrip("-\u2212")):
                raise InputError(
                    f"{path}:{line}: the mark in '{cell}' may be for decimals or for thousands. "
                    "Save the file with decimal points and no thousands marks."
                )


def _weight(cell: str, path: Path, line: int) -> float:
    if not limits.MIN_WEIGHT <= entry_of(cell) <= LARGEST:
        raise InputError(
            f"{path}:{line}: '{cell[:QUOTED_VALUE]}' is no weight. Give a number above 0."
        )
    return entry_of(cell)
