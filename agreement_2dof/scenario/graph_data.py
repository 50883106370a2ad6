"""A graph under the names that its file or its Python object has, and one from a square matrix."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..arrays import LARGEST
from ..errors import InputError
from ..protocol.topology import Edge
from . import limits

#: The share of its diagonal entry by which a Laplacian's row may miss zero if it has fractions.
#: Thirds that were saved with two decimals miss by 1.5%.
_ROUNDED_SUM = 0.02
#: The relative difference within which two entries that were computed apart are the same.
_SAME_ENTRY = 1e-9

#: A matrix's entries that are not zero, by the nodes of their row and their column.
Entries = Mapping[tuple[str, str], float]


@dataclass(frozen=True)
class GraphData:
    """A graph under its own ids.

    Attributes:
        nodes: Every id, in the graph's order, also those with no edge.
        edges: Source, target and weight. Edges may repeat, and may join a node to itself.
        directed: Whether each edge runs only from its source to its target.
        labels: By id, the second name of each node that has one. Several may have the same.
        drawn: Whether the labels are all that the graph's author saw, as in yEd.
    """

    nodes: list[str]
    edges: list[Edge]
    directed: bool
    labels: dict[str, str] = field(default_factory=dict)
    drawn: bool = False


def has_laplacian_signs(entries: Entries) -> bool:
    """Return whether the ``entries`` have the signs of L, or of −L, and so are no adjacencies."""
    signs = {(value > 0) == (row == column) for (row, column), value in entries.items()}
    return len(signs) == 1 and min(entries.values()) < 0


def is_symmetric(entries: Entries) -> bool:
    """Return whether the matrix with these ``entries`` equals its transpose."""
    return _unlike_pair(entries) is None


def adjacency_edges(entries: Entries, where: str, *, one_way: str | None) -> list[Edge]:
    """Return an edge from the row to the column of each entry of an adjacency matrix.

    Args:
        entries: Of the matrix.
        where: What errors begin with.
        one_way: The remedy for a matrix that is not symmetric, or None if it need not be.

    Raises:
        InputError: An entry is no weight, or has no mirror image.
    """
    for (row, column), value in entries.items():
        if not limits.LEAST_WEIGHT <= value <= LARGEST:
            raise InputError(
                f"{where}: {value:g} in row {row}, column {column} is no weight. An adjacency "
                "matrix has no negative entry, and a Laplacian no positive one off its diagonal."
            )
    if one_way and (pair := _unlike_pair(entries)):
        a, b = pair
        raise InputError(
            f"{where}: row {a}, column {b} differs from row {b}, column {a}. "
            f"Make the matrix symmetric, or {one_way}."
        )
    return [(a, b, weight) for (a, b), weight in entries.items()]


def laplacian_edges(
    entries: Entries, where: str, *, one_way: str | None, any_diagonal: str | None
) -> list[Edge]:
    """Return the edges of the Laplacian L in ``y' = −L y``, in which a row hears its columns.

    Args:
        entries: Of L or of −L.
        where: What errors begin with.
        one_way: The remedy for a matrix that is not symmetric, or None if it need not be.
        any_diagonal: The remedy for rows that do not sum to zero, or None if they need not.

    Raises:
        InputError: The entries are not those of a Laplacian, or it is unclear who hears whom.
    """
    sign = -1 if any(row == column and value < 0 for (row, column), value in entries.items()) else 1
    mirrored = {(column, row): value for (row, column), value in entries.items()}
    off_diagonal = [pair for pair in entries if pair[0] != pair[1]]
    if one_way and all(pair not in mirrored for pair in off_diagonal):
        whole = {**entries, **mirrored}
        entries = entries if _unbalanced_row(whole) else whole  # it was one triangle
    if any_diagonal and (row := _unbalanced_row(entries)):
        if not _unbalanced_row(mirrored):
            raise InputError(
                f"{where}: this Laplacian's columns sum to zero and its rows do not, so it is "
                "unclear who hears whom. If each column hears its rows, transpose it. "
                f"If each row hears its columns, {any_diagonal}."
            )
        raise InputError(
            f"{where}: this has a Laplacian's signs, but row {row} does not sum to zero. "
            f"Correct it, or to ignore the diagonal, {any_diagonal}."
        )
    weights = {(a, b): -sign * value for (a, b), value in entries.items() if a != b}
    remedy = one_way and f"{one_way}, so that each row hears its columns"
    return [(b, a, weight) for a, b, weight in adjacency_edges(weights, where, one_way=remedy)]


def entries_of(rows: Sequence[Sequence[float]]) -> Entries:
    """Return the entries of the matrix with these ``rows``, under their positions."""
    return {
        (str(row), str(column)): value
        for row, values in enumerate(rows)
        for column, value in enumerate(values)
        if value
    }


def _unlike_pair(entries: Entries) -> tuple[str, str] | None:
    for (a, b), value in entries.items():
        if not math.isclose(entries.get((b, a), 0.0), value, rel_tol=_SAME_ENTRY):
            return a, b
    return None


def _unbalanced_row(entries: Entries) -> str | None:
    """Return the first row that does not sum to zero."""
    sums: dict[str, float] = {}
    for (row, _), value in entries.items():
        sums[row] = sums.get(row, 0.0) + value
    share = 0.0 if all(value.is_integer() for value in entries.values()) else _ROUNDED_SUM
    for row, total in sums.items():
        if abs(total) > share * abs(entries.get((row, row), 0.0)):
            return row
    return None
