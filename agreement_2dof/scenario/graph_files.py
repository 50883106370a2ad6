"""GraphML and GML files, and the choice of a reader for any graph file."""

from __future__ import annotations

import math
import re
import warnings
from pathlib import Path

import networkx as nx

from ..errors import InputError, listed
from ..runtime.arrays import LARGEST
from . import limits
from .graph_tables import GraphData, read_table
from .text import read_text, to_number

#: Characters of a parser's error that are passed on, since it may quote the whole file.
_QUOTED_ERROR = 200


def read_graph(
    path: Path, *, form: str | None, directed: bool | None, weights: bool | str
) -> GraphData:
    """Return the graph in a file.

    Args:
        path: A GraphML or GML file, an edge list or an adjacency matrix.
        form: ``graphml``, ``gml``, ``edges`` or ``matrix``. None goes by ending and content.
        directed: Whether edges run one way. None follows the file, and a table is undirected.
        weights: True for the file's weights, or the name of the edge attribute that holds them.
            With False every weight is 1.

    Raises:
        InputError: The file cannot be read, is malformed, or lacks a weight that was asked for.
    """
    text = read_text(path)
    form = form or {".graphml": "graphml", ".gml": "gml"}.get(path.suffix.lower())
    if form is None and text.lstrip().startswith("<"):
        form = "graphml"
    if form not in ("graphml", "gml"):
        return read_table(text, path, form=form, directed=bool(directed), weighted=bool(weights))
    if "<!ENTITY" in text:
        raise InputError(f"{path}: XML entities are not supported. Remove the DOCTYPE.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            graph = _parse_graphml(text) if form == "graphml" else _parse_gml(text)
    # On a malformed file networkx raises whatever its parser runs into.
    except Exception as error:
        raise InputError(
            f"{path}: not valid {form}: {str(error)[:_QUOTED_ERROR]}. Export it again."
        ) from None
    attribute = "weight" if weights is True else weights
    edges = [
        (str(a), str(b), _weight(data, attribute, f"{path}: edge {a}-{b}") if attribute else 1.0)
        for a, b, data in graph.edges(data=True)
    ]
    if directed and not graph.is_directed():
        edges += [(b, a, weight) for a, b, weight in edges]
    directed = graph.is_directed() if directed is None else directed
    return GraphData([str(node) for node in graph], edges, directed)


def _parse_graphml(text: str) -> nx.Graph:
    # The text is decoded already, so a declared encoding no longer holds.
    return nx.parse_graphml(re.sub(r"^\s*<\?xml[^>]*\?>", "", text))


def _parse_gml(text: str) -> nx.Graph:
    # networkx refuses parallel edges unless the file declares them, and all that is not ASCII.
    text = re.sub(r"\bmultigraph\s+[01]\b", "", text)
    text = re.sub(r"\bgraph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
    graph = nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label="id")
    labels = {node: str(data.get("label", "")) for node, data in graph.nodes(data=True)}
    usable = all(re.fullmatch(r"\w+", label) for label in labels.values())
    if usable and len(set(labels.values())) == len(labels):
        return nx.relabel_nodes(graph, labels)
    return graph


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
    if not limits.LEAST_WEIGHT <= weight <= LARGEST:
        raise InputError(f"{where} has {attribute} {data[attribute]!r}. Give a number above 0.")
    return weight
