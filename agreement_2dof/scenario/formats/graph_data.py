"""A graph with its original node names, and the conversion of square matrices to edges."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ...arrays import LARGEST
from ...errors import InputError
from ...protocol.topology import Edge
from .. import limits

#: Tolerance on the row sums of a Laplacian with non-integer entries, as a fraction of the row's
#: diagonal entry. Thirds that were saved with two decimals are off by 1.5%.
_ROW_SUM_TOLERANCE = 0.02
#: Relative tolerance within which two separately computed entries count as equal.
_ENTRY_TOLERANCE = 1e-9

#: The non-zero entries of a matrix, keyed by the node of the row and the node of the column.
Entries = Mapping[tuple[str, str], float]


@dataclass(frozen=True)
class GraphData:
    """A graph whose nodes have the ids that its file or Python object gave them.

    Attributes:
        nodes: Every node's id, in the graph's order, including isolated nodes.
        edges: Source, target and weight. Edges may repeat, and may join a node to itself.
        directed: Whether each edge runs only from its source to its target.
        labels: The label of each node that has one, keyed by id. Labels need not be unique.
        drawn: Whether the graph was drawn in an editor such as yEd, which shows labels but not ids.
    """

    nodes: list[str]
    edges: list[Edge]
    directed: bool
    labels: dict[str, str] = field(default_factory=dict)
    drawn: bool = False


def has_laplacian_signs(entries: Entries) -> bool:
    """Return whether the entries have the signs of a Laplacian, L or −L."""
    signs = {(value > 0) == (row == column) for (row, column), value in entries.items()}
    return len(signs) == 1 and min(entries.values()) < 0


def is_symmetric(entries: Entries) -> bool:
    """Return whether the matrix with these ``entries`` equals its transpose."""
    return _asymmetric_pair(entries) is None


def adjacency_edges(entries: Entries, where: str, *, asymmetry_remedy: str | None) -> list[Edge]:
    """Return an edge from the row to the column of each entry of an adjacency matrix.

    Args:
        entries: The matrix's non-zero entries.
        where: The prefix for error messages.
        asymmetry_remedy: What to suggest if the matrix is not symmetric, or None to allow that.

    Raises:
        InputError: An entry is not a valid weight, or the matrix should be symmetric and is not.
    """
    for (row, column), value in entries.items():
        if not limits.MIN_WEIGHT <= value <= LARGEST:
            raise InputError(
                f"{where}: {value:g} in row {row}, column {column} is no weight. An adjacency "
                "matrix has no negative entry, and a Laplacian no positive one off its diagonal."
            )
    if asymmetry_remedy and (pair := _asymmetric_pair(entries)):
        a, b = pair
        raise InputError(
            f"{where}: row {a}, column {b} differs from row {b}, column {a}. "
            f"Make the matrix symmetric, or {asymmetry_remedy}."
        )
    return [(a, b, weight) for (a, b), weight in entries.items()]


def laplacian_edges(
    entries: Entries, where: str, *, asymmetry_remedy: str | None, row_sum_remedy: str | None
) -> list[Edge]:
    """Return the edges of the Laplacian L in ``y' = −L y``, where a row receives from its columns.

    Args:
        entries: The non-zero entries of L or of −L.
        where: The prefix for error messages.
        asymmetry_remedy: What to suggest if the matrix is not symmetric, or None to allow that.
        row_sum_remedy: What to suggest if a row does not sum to zero, or None to allow that.

    Raises:
        InputError: The matrix is not a Laplacian, or the direction of its edges is ambiguous.
    """
    sign = -1 if any(row == column and value < 0 for (row, column), value in entries.items()) else 1
    transposed = {(column, row): value for (row, column), value in entries.items()}
    off_diagonal = [pair for pair in entries if pair[0] != pair[1]]
    if asymmetry_remedy and all(pair not in transposed for pair in off_diagonal):
        # A symmetric matrix may be given as one triangle. Its rows sum to zero once it is mirrored.
        mirrored = {**entries, **transposed}
        if not _unbalanced_row(mirrored):
            entries = mirrored
    if row_sum_remedy and (row := _unbalanced_row(entries)):
        if not _unbalanced_row(transposed):
            raise InputError(
                f"{where}: this Laplacian's columns sum to zero and its rows do not, so it is "
                "unclear who hears whom. If each column hears its rows, transpose it. "
                f"If each row hears its columns, {row_sum_remedy}."
            )
        raise InputError(
            f"{where}: this has a Laplacian's signs, but row {row} does not sum to zero. "
            f"Correct it, or to ignore the diagonal, {row_sum_remedy}."
        )
    weights = {(a, b): -sign * value for (a, b), value in entries.items() if a != b}
    remedy = f"{asymmetry_remedy}, so that each row hears its columns" if asymmetry_remedy else None
    return [
        (b, a, weight) for a, b, weight in adjacency_edges(weights, where, asymmetry_remedy=remedy)
    ]


def entries_of(rows: Sequence[Sequence[float]]) -> Entries:
    """Return the non-zero entries of a matrix, with the row and column indices as node names."""
    return {
        (str(row), str(column)): value
        for row, values in enumerate(rows)
        for column, value in enumerate(values)
        if value
    }


def _asymmetric_pair(entries: Entries) -> tuple[str, str] | None:
    """Return the first pair of nodes whose entry differs from its transposed entry, or None."""
    for (a, b), value in entries.items():
        if not math.isclose(entries.get((b, a), 0.0), value, rel_tol=_ENTRY_TOLERANCE):
            return a, b
    return None


def _unbalanced_row(entries: Entries) -> str | None:
    """Return the first row that does not sum to zero."""
    sums: dict[str, float] = {}
    for (row, _), value in entries.items():
        sums[row] = sums.get(row, 0.0) + value
    tolerance = 0.0 if all(value.is_integer() for value in entries.values()) else _ROW_SUM_TOLERANCE
    for row, total in sums.items():
        if abs(total) > tolerance * abs(entries.get((row, row), 0.0)):
            return row
    return None
