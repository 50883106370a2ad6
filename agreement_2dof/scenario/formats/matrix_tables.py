"""Reads a square matrix from a table that may have row names, column names, both or neither."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from pathlib import Path

from ...errors import QUOTED_VALUE, InputError, listed
from .graph_data import (
    Entries,
    GraphData,
    adjacency_edges,
    entries_of,
    has_laplacian_signs,
    laplacian_edges,
)
from .tables import Row, value_of

#: Maximum number of columns of an edge list without headings: source, target and weight.
EDGE_COLUMNS = 3
_WORD_VALUES = {"": 0.0, "false": 0.0, "true": 1.0}


@dataclass(frozen=True)
class Layout:
    """A table, split into its names and its numbers.

    Attributes:
        column_names: The columns' names. Empty if there are none.
        row_names: The rows' names. Empty if there are none.
        body: The remaining cells, which hold the matrix's entries.
    """

    column_names: list[str]
    row_names: list[str]
    body: list[Row]

    def numbers(self) -> list[list[float]]:
        """Return the body as numbers.

        If the names match, the columns are put in the rows' order.
        """
        rows = [[entry_of(cell) for cell in row.cells] for row in self.body]
        if self.is_square() and (nodes := _paired(self.column_names, self.row_names)):
            order = [nodes.index(node) for node in self.row_names]
            return [[row[index] for index in order] for row in rows]
        return rows

    def is_square(self) -> bool:
        """Return whether the body has as many entries in each row as it has rows."""
        return {len(row.cells) for row in self.body} == {len(self.body)}

    def is_numeric(self) -> bool:
        """Return whether the body has only numbers."""
        return not any(is_text(cell) for row in self.body for cell in row.cells)

    def is_graph_matrix(self) -> bool:
        """Return whether the body is square, with an empty diagonal or a Laplacian's signs."""
        if not (self.is_square() and self.is_numeric()):
            return False
        entries = entries_of(self.numbers())
        return has_laplacian_signs(entries) or all(row != column for row, column in entries)


def entry_of(cell: str) -> float:
    """Return the number in ``cell``: 0 if it is empty or false, 1 if true, and NaN for text."""
    try:
        return _WORD_VALUES[cell.lower()] if cell.lower() in _WORD_VALUES else value_of(cell)
    except ValueError:
        return math.nan


def is_text(cell: str) -> bool:
    """Return whether ``cell`` is not a valid matrix entry."""
    return not math.isfinite(entry_of(cell))


def layout_with_both_names(rows: list[Row]) -> Layout | None:
    """Return the table's layout if it has both column names and row names, or else None."""
    heading, *rest = rows
    if len(rest) > 1 and all(len(row.cells) == len(heading.cells) + 1 for row in rest):
        # R and pandas omit the top left cell.
        layout = _split([Row(heading.line, ["", *heading.cells]), *rest], 0)
        fits = len(layout.column_names) >= EDGE_COLUMNS or layout.is_graph_matrix()
        return layout if fits and _paired(layout.column_names, layout.row_names) else None
    if len(heading.cells) < EDGE_COLUMNS:
        return None
    first = _split(rows, 0)
    wide = len(heading.cells) > EDGE_COLUMNS
    if len(set(first.column_names)) == len(first.column_names) and all(first.column_names):
        same = is_text(heading.cells[0]) and sorted(first.column_names) == sorted(first.row_names)
        if same or not heading.cells[0]:
            return first
    square = {len(row.cells) for row in rows} == {len(rows)}
    for index, corner in enumerate(heading.cells if square else ()):
        row_names = [row.cells[index] for row in rest]
        others = heading.cells[:index] + heading.cells[index + 1 :]
        if (not corner or is_text(corner)) and all(row_names) and _paired(others, row_names):
            layout = _split(rows, index)
            return layout if wide or layout.is_numeric() else None
    misnamed = rest and all(map(is_text, first.column_names + first.row_names))
    return first if misnamed and (wide or first.is_graph_matrix()) else None


def layout_of(rows: list[Row]) -> Layout:
    """Return the names and the numbers of the matrix in ``rows``."""
    if layout := layout_with_both_names(rows):
        return layout
    if len(rows) == len(rows[0].cells) + 1:
        return Layout(rows[0].cells, [], rows[1:])
    if all(len(row.cells) == len(rows) + 1 and is_text(row.cells[0]) for row in rows):
        return _split([Row(0, []), *rows], 0)
    return Layout([], [], rows)


def read_matrix(
    rows: list[Row], path: Path, *, laplacian: bool, directed: bool, weighted: bool | None
) -> GraphData:
    """Return the graph of an adjacency matrix or a Laplacian.

    Args:
        rows: The table.
        path: The file's name, for errors.
        laplacian: Treat the matrix as a Laplacian whatever its diagonal holds. If False, the signs
            of the entries decide.
        directed: Whether edges are one-way. If not, the matrix must be symmetric or triangular.
        weighted: Whether the entries are weights. With None, only a Laplacian's entries are.

    Raises:
        InputError: The table is not a valid adjacency matrix or Laplacian.
    """
    layout = layout_of(rows)
    sources = (
        layout.row_names or layout.column_names or [str(index + 1) for index in range(len(rows))]
    )
    headings = layout.column_names or sources
    columns = _paired(headings, sources)
    if not columns:
        raise InputError(
            f"{path}: the rows are {listed(sources)}, but the columns are {listed(headings)}. "
            "Name the same nodes in both, once each."
        )
    entries = _entries(layout.body, sources, columns, path)
    asymmetry_remedy = None if directed else "set graph.directed to true"
    if laplacian or has_laplacian_signs(entries):
        remedy = None if laplacian else "set graph.format to laplacian"
        if weighted is False and laplacian:
            entries = {pair: math.copysign(1, value) for pair, value in entries.items()}
        edges = laplacian_edges(
            entries, str(path), asymmetry_remedy=asymmetry_remedy, row_sum_remedy=remedy
        )
        edges = [(a, b, 1.0 if weighted is False else weight) for a, b, weight in edges]
    else:
        if not weighted:
            entries = {pair: 1.0 if value > 0 else value for pair, value in entries.items()}
        triangular = _is_triangle(entries, columns) or _is_triangle(entries, sources)
        edges = adjacency_edges(
            entries, str(path), asymmetry_remedy=None if triangular else asymmetry_remedy
        )
    labels = {node: other for node, other in zip(columns, headings, strict=True) if node != other}
    return GraphData(columns, edges, directed, labels)


def _split(rows: list[Row], column: int) -> Layout:
    """Return the layout in which the first row and the given column hold the names."""
    heading, *body = (Row(line, cells[:column] + cells[column + 1 :]) for line, cells in rows)
    return Layout(heading.cells, [row.cells[column] for row in rows[1:]], body)


def _paired(column_names: list[str], row_names: list[str]) -> list[str] | None:
    """Return the row name that matches each column name, or None if they cannot be paired.

    Letter case and punctuation are ignored if the names do not match exactly.
    """
    for normalise in (str, str.casefold, lambda name: re.sub(r"[\W_]", "", name.casefold())):
        rows = {normalise(name): name for name in row_names}
        if (
            column_names
            and len(rows) == len(row_names) == len(column_names)
            and set(map(normalise, column_names)) == set(rows)
        ):
            return [rows[normalise(name)] for name in column_names]
    return None


def _entries(body: list[Row], sources: list[str], columns: list[str], path: Path) -> Entries:
    entries = {}
    for source, (line, cells) in zip(sources, body, strict=True):
        if len(cells) != len(columns):
            raise InputError(
                f"{path}:{line}: a matrix of {len(columns)} nodes needs as many entries in "
                f"each row, not {len(cells)}. For an edge list, set graph.format to edges."
            )
        for target, cell in zip(columns, cells, strict=True):
            value = entry_of(cell)
            if not math.isfinite(value):
                raise InputError(
                    f"{path}:{line}: '{cell[:QUOTED_VALUE]}' is no weight. Give a number."
                )
            if value:
                entries[source, target] = value
    return entries


def _is_triangle(entries: Entries, order: list[str]) -> bool:
    index_of = {node: index for index, node in enumerate(order)}
    return len({index_of[a] < index_of[b] for a, b in entries if a != b}) < 2
