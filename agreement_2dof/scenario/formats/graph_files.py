"""Reads GraphML and GML files, and chooses the reader for any other graph file."""

from __future__ import annotations

import math
import re
import warnings
from pathlib import Path

import networkx as nx

from ...arrays import LARGEST
from ...errors import InputError, listed
from .. import limits
from ..text import read_text, to_number
from .graph_data import GraphData
from .graph_tables import read_table
from .yed import Drawing, read_drawing

#: Maximum number of characters quoted from a parser's error, which may contain the whole file.
_QUOTED_ERROR = 200


def read_graph(
    path: Path, *, form: str | None, directed: bool | None, weights: bool | str | None
) -> GraphData:
    """Return the graph in a file.

    Args:
        path: A GraphML or GML file, an edge list, an adjacency matrix or a Laplacian.
        form: ``graphml``, ``gml``, ``edges``, ``matrix`` or ``laplacian``. With None, the format is
            detected from the extension and the content.
        directed: Whether edges are one-way. With None the file decides, and a table is undirected.
        weights: True for the file's weights, or the name of the edge attribute that holds them.
            With False every weight is 1. With None only a Laplacian keeps its weights.

    Raises:
        InputError: The file cannot be read, is malformed, or lacks a weight that was asked for.
    """
    text = read_text(path)
    form = form or {".graphml": "graphml", ".gml": "gml"}.get(path.suffix.lower())
    if form is None and text.lstrip().startswith("<"):
        form = "graphml"
    if form not in ("graphml", "gml"):
        weighted = None if weights is None else bool(weights)
        return read_table(text, path, form=form, directed=bool(directed), weighted=weighted)
    if "<!ENTITY" in text:
        raise InputError(f"{path}: XML entities are not supported. Remove the DOCTYPE.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            graph, drawing = _parse_graphml(text) if form == "graphml" else _parse_gml(text)
    # On a malformed file networkx raises whatever its parser runs into.
    except Exception as error:
        raise InputError(
            f"{path}: not valid {form}: {str(error)[:_QUOTED_ERROR]}. Export it again."
        ) from None
    if directed is None and graph.is_directed() and drawing.misleading_arrows:
        raise InputError(
            f"{path}: the file is directed, but the arrowheads of edge "
            f"{drawing.misleading_arrows[0]} do not show its direction. "
            "Set graph.directed to false for edges that run both ways, "
            "or to true for the directions in which they were drawn."
        )
    graph.remove_nodes_from(
        [box for box in drawing.groups if box in graph and not graph.degree[box]]
    )
    attribute = "weight" if weights is True else weights
    edges = [
        (str(a), str(b), _weight(data, attribute, f"{path}: edge {a}-{b}") if attribute else 1.0)
        for a, b, data in graph.edges(data=True)
    ]
    if directed and not graph.is_directed():
        edges += [(b, a, weight) for a, b, weight in edges]
    directed = graph.is_directed() if directed is None else directed
    labels = {
        str(node): " ".join(str(label).split())
        for node, data in graph.nodes(data=True)
        if (label := drawing.labels.get(node) or data.get("label") or data.get("name"))
    }
    return GraphData([str(node) for node in graph], edges, directed, labels, bool(drawing.labels))


def _parse_graphml(text: str) -> tuple[nx.Graph, Drawing]:
    # The text is already decoded, so the encoding in the XML declaration no longer applies.
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", text)
    return nx.parse_graphml(text), read_drawing(text)


def _parse_gml(text: str) -> tuple[nx.Graph, Drawing]:
    # networkx rejects parallel edges unless the file declares them, and any non-ASCII text.
    text = re.sub(r"\bmultigraph\s+[01]\b", "", text)
    text = re.sub(r"\bgraph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
    graph = nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label="id")
    labels = {node: str(data.get("label", "")) for node, data in graph.nodes(data=True)}
    usable = all(re.fullmatch(r"\w+", label) for label in labels.values())
    if usable and len(set(labels.values())) == len(labels):
        graph = nx.relabel_nodes(graph, labels)
    return graph, Drawing()


def _weight(data: dict[str, object], attribute: str, where: str) -> float:
    if attribute not in data:
        raise InputError(
            f"{where} has no '{attribute}'; it has: {listed(map(str, data)) or 'nothing'}. "
            "Set graph.weights to an attribute of every edge."
        )
    try:
        weight = to_number(str(data[attribute]))
    except ValueError:
        weight = math.nan
    if not limits.MIN_WEIGHT <= weight <= LARGEST:
        raise InputError(f"{where} has {attribute} {data[attribute]!r}. Give a number above 0.")
    return weight
