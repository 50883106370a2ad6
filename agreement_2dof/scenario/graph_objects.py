"""Reads graphs given as Python objects: networkx graphs, and matrices in any kind of array."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from ..arguments import as_flag, wrong_type
from ..arrays import LARGEST
from ..errors import QUOTED_VALUE, InputError, listed, suggest
from . import limits
from .formats.graph_data import (
    Entries,
    GraphData,
    adjacency_edges,
    has_laplacian_signs,
    laplacian_edges,
)
from .graph_nodes import agents_of_nodes, inline_graph
from .names import Names
from .source import Source

_WHERE = "scenario: graph"
#: The ``stacklevel`` that attributes a warning to the caller of ``make_scenario`` or
#: ``load_scenario``.
_CALLER_LEVEL = 6
_AS_EDGES = "For a list of edges, give graph={'edges': edges}."


@dataclass(frozen=True)
class GraphObject:
    """A graph that was given in Python.

    Attributes:
        data: The graph's nodes and edges.
        numbered: Whether the nodes are just a matrix's row numbers, which ``agents`` may rename.
    """

    data: GraphData
    numbered: bool = False


def graph_object(given: Any) -> GraphObject | None:
    """Convert the value of ``graph``, or return None if it has only the keys of a scenario file."""
    if isinstance(given, nx.Graph):
        return _from_networkx(given, {})
    if isinstance(given, Mapping):
        if isinstance(given.get("edges"), nx.Graph):
            return _from_networkx(given["edges"], _options(given, "edges"))
        return (
            _from_matrix(given["matrix"], _options(given, "matrix")) if "matrix" in given else None
        )
    if isinstance(given, list | tuple) or hasattr(given, "shape"):
        return _from_matrix(given, None)
    return None


def inline_graph_object(document: dict[str, Any], graph: GraphObject, source: Source) -> None:
    """Write a graph's edges into a scenario, and add an agent for each node that has none.

    Args:
        document: The scenario, conformed to the schema. It is changed in place.
        graph: What was given as ``graph``.
        source: Where the document came from, for errors.
    """
    data = graph.data
    given = list(document.get("agents", ()))
    known = {*given, *Names(given, source).by_label.values()}
    if given and known.issuperset(data.nodes):
        agents = {node: node for node in data.nodes}
        order = given
    elif graph.numbered and len(given) == len(data.nodes) and not _are_nodes(given, data, source):
        agents = dict(zip(data.nodes, given, strict=True))
        order = given
    else:
        # The names a1, a2, … come from giving `agents` as a count.
        if given and given == [f"a{index + 1}" for index in range(len(data.nodes))]:
            document["agents"] = {key: keys for key, keys in document["agents"].items() if keys}
        rows = f"name all {len(data.nodes)} rows of the matrix in 'agents'"
        agents = agents_of_nodes(
            document, data, source, rows if graph.numbered else "add it to the graph"
        )
        order = list(agents.values())
    inline_graph(document, data, agents, order)
    document["graph"]["directed"] = data.directed


def _are_nodes(words: list[str], data: GraphData, source: Source) -> bool:
    return {*data.nodes, *Names(data.nodes, source).by_label.values()}.issuperset(words)


def _options(given: Mapping[str, Any], holder: str) -> dict[str, Any]:
    for key in given:
        if key not in (holder, "directed", "weights"):
            raise InputError(
                f"{_WHERE}.{key}: unknown key. {suggest(str(key), ['directed', 'weights'])}"
            )
    return {key: value for key, value in given.items() if key != holder and value is not None}


def _from_networkx(graph: nx.Graph, options: dict[str, Any]) -> GraphObject:
    """Convert a networkx graph.

    The weights of parallel edges add up, as in networkx's matrices, unless the graph is unweighted.
    """
    if "directed" in options:
        directed = as_flag(f"{_WHERE}.directed", options["directed"])
        if directed != graph.is_directed():
            actual = "directed" if graph.is_directed() else "undirected"
            wanted = "directed" if directed else "undirected"
            raise InputError(
                f"{_WHERE}.directed: the graph is {actual}. Remove this key, "
                f"and give graph.to_{wanted}()."
            )
    attribute = options.get("weights", True)
    if not isinstance(attribute, str):
        attribute = "weight" if as_flag(f"{_WHERE}.weights", attribute) else None
    loops = nx.selfloop_edges(graph, data=True)
    _warn_of_loops([str(node) for node, _, data in loops if data.get(attribute)])
    edges = [(str(a), str(b), data) for a, b, data in graph.edges(data=True) if a != b]
    weighted = attribute is not None and any(attribute in data for *_, data in edges)
    if edges and not weighted and isinstance(options.get("weights"), str):
        found = listed(dict.fromkeys(str(key) for *_, data in edges for key in data))
        raise InputError(
            f"{_WHERE}.weights: no edge has '{attribute}'. They have: {found or 'nothing'}."
        )
    weights: dict[tuple[str, str], float] = {}
    for a, b, data in edges:
        if weighted:
            weights[a, b] = weights.get((a, b), 0.0) + _weight(data.get(attribute, 1), a, b)
        else:
            weights[a, b] = 1.0
    kept = [(a, b, weight) for (a, b), weight in weights.items() if weight]
    nodes = [str(node) for node in graph]
    if len(set(nodes)) < len(nodes):
        raise InputError(f"{_WHERE}: two nodes are written alike, as 1 and '1' are. Rename one.")
    return GraphObject(GraphData(nodes, kept, graph.is_directed()))


def _weight(given: Any, a: str, b: str) -> float:
    try:
        weight = float(given) if isinstance(given, str | numbers.Real | np.bool_) else math.nan
    except (ValueError, OverflowError):
        weight = math.nan
    if weight and not limits.MIN_WEIGHT <= weight <= LARGEST:
        raise InputError(
            f"{_WHERE}: edge {a}-{b} has the weight {str(given)[:QUOTED_VALUE]}. Give a number "
            "above 0, or do without weights: graph={'edges': graph, 'weights': False}."
        )
    return weight


def _from_matrix(matrix: Any, options: dict[str, Any] | None) -> GraphObject:
    """Convert an adjacency matrix or a Laplacian.

    ``options`` is None for a bare array, which might have been meant as a list of edges.
    """
    nodes, entries = _entries(matrix)
    laplacian = has_laplacian_signs(entries)
    if options is None and not laplacian and _may_be_edges(nodes, entries):
        raise InputError(
            f"{_WHERE}: this could be a matrix or a list of edges. "
            f"For a matrix, give graph={{'matrix': matrix}}. {_AS_EDGES}"
        )
    directed = as_flag(f"{_WHERE}.directed", (options or {}).get("directed"))
    weighted = as_flag(f"{_WHERE}.weights", (options or {}).get("weights", True))
    asymmetry_remedy = None if directed else "give graph={'matrix': matrix, 'directed': True}"
    if laplacian:
        remedy = "give its adjacency matrix"
        edges = laplacian_edges(
            entries, _WHERE, asymmetry_remedy=asymmetry_remedy, row_sum_remedy=remedy
        )
    else:
        if not weighted:
            entries = {pair: 1.0 if value > 0 else value for pair, value in entries.items()}
        asymmetry_remedy = (
            asymmetry_remedy and f"{asymmetry_remedy}, so that each column hears its rows"
        )
        edges = adjacency_edges(entries, _WHERE, asymmetry_remedy=asymmetry_remedy)
    _warn_of_loops([a for a, b, _ in edges if a == b and weighted])
    edges = [(a, b, weight if weighted else 1.0) for a, b, weight in edges]
    return GraphObject(GraphData(nodes, edges, directed), nodes == _numbers(len(nodes)))


def _warn_of_loops(nodes: list[str]) -> None:
    if nodes:
        message = (
            f"No agent hears itself, so the weight of the self-loop on {listed(nodes)} is not used."
        )
        warnings.warn(message, stacklevel=_CALLER_LEVEL)


def _numbers(count: int) -> list[str]:
    return [str(index) for index in range(count)]


def _entries(matrix: Any) -> tuple[list[str], Entries]:
    """Return the nodes and the entries of an array, a sparse matrix or a pandas table."""
    sparse = hasattr(matrix, "tocoo")
    try:
        array: Any = matrix.tocoo(copy=True) if sparse else np.asarray(matrix, dtype=object)
        real = array.dtype.kind in "biuf" if sparse else _is_real(array)
    except ValueError:
        real = False
    if not real or array.ndim != 2 or array.shape[0] != array.shape[1]:
        wanted = "a networkx graph, a square matrix of real numbers, or a mapping"
        raise InputError(f"{wrong_type(_WHERE, wanted, matrix)} {_AS_EDGES}")
    if array.shape[0] > limits.AGENTS:
        raise InputError(f"{_WHERE}: it has more rows than the limit of {limits.AGENTS:,} agents.")
    if sparse:
        array.sum_duplicates()
        indices = (array.row, array.col)
        values = array.data.astype(float)
    else:
        indices = array.nonzero()
        values = array[indices].astype(float)
    if not np.isfinite(values).all():
        raise InputError(f"{_WHERE}: an entry of the matrix is not finite. Give 0 for no edge.")
    rows = columns = _numbers(array.shape[0])
    if hasattr(matrix, "columns") and hasattr(matrix, "index"):
        rows, columns = ([str(name) for name in names] for names in (matrix.index, matrix.columns))
        if sorted(rows) != sorted(columns) and rows == _numbers(len(rows)):
            rows = columns
        if sorted(rows) != sorted(set(columns)):
            raise InputError(f"{_WHERE}: name the same nodes in the rows and columns, once each.")
    triples = zip(*(each.tolist() for each in (*indices, values)), strict=True)
    return rows, {(rows[row], columns[column]): value for row, column, value in triples if value}


def _is_real(array: Any) -> bool:
    kinds = set(map(type, array.flat))
    return all(issubclass(kind, numbers.Real | np.bool_) for kind in kinds)


def _may_be_edges(nodes: list[str], entries: Entries) -> bool:
    """Return whether a small matrix with a non-zero diagonal would also be a valid edge list."""
    if len(nodes) not in (2, 3) or all(row != column for row, column in entries):
        return False
    ends = [[entries.get((row, column), 0.0) for column in nodes[:2]] for row in nodes]
    return all(a != b and a.is_integer() and b.is_integer() for a, b in ends)
