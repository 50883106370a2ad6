"""Reads the graph, the links and the network events of a scenario."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import networkx as nx

from ..errors import listed
from ..protocol.topology import Edge, Event, Link, Topology
from . import limits
from .conform import conform
from .formats.graph_files import read_graph
from .graph_nodes import agents_of_nodes, inline_graph
from .names import Names
from .schema import AGENT_EVENTS, EDGE_EVENTS, STEERING_EVENTS
from .source import Place, Source

_WEIGHT = {"type": "number", "minimum": limits.MIN_WEIGHT}
#: Maximum number of characters in a path: just under the 4096 bytes that Linux allows.
_MAX_PATH_LENGTH = 4000
_SHAPES = {"ring": nx.cycle_graph, "path": nx.path_graph, "complete": nx.complete_graph}


def inline_graph_file(document: dict[str, Any], folder: Path, source: Source) -> tuple[Path, ...]:
    """Replace ``graph.file`` in ``document`` by its edges, and return the files that were read.

    Without ``agents``, the file's nodes become the agents.

    Args:
        document: The scenario, conformed to the schema. It is changed in place.
        folder: The folder that the graph file's path is relative to.
        source: Where the document came from, for errors.
    """
    graph = document.get("graph", {})
    kinds = [key for key in ("edges", "file", "shape", "range") if key in graph]
    if len(kinds) > 1:
        raise source.error(("graph", kinds[1]), f"give only one of {listed(kinds)}.")
    if "file" not in graph:
        for key in {"weights", "format", "names"} & set(graph):
            raise source.error(("graph", key), "this key goes with 'file'. Remove it.")
        return ()
    path = existing_file(folder, graph["file"], source, ("graph", "file"))
    data = read_graph(
        path,
        form=graph.get("format"),
        directed=graph.get("directed"),
        weights=graph.get("weights"),
    )
    agents = agents_of_nodes(document, data, source, f"add it to {path.name}")
    inline_graph(document, data, agents, [*document.get("agents", ()), *agents.values()])
    return (path,)


def existing_file(folder: Path, name: str, source: Source, place: Place) -> Path:
    """Return the path of ``name`` relative to ``folder``, or raise InputError if it is missing."""
    path = folder / name.replace("\\", "/")
    with contextlib.suppress(OSError):
        if "\0" not in str(path) and len(str(path)) <= _MAX_PATH_LENGTH and path.is_file():
            return path
    raise source.error(place, f"there is no file {path}. Check the path.")


def read_network(
    document: dict[str, Any], names: Names, source: Source
) -> tuple[Topology, tuple[Event, ...]]:
    """Return the topology at the start, and the events in order of time.

    Args:
        document: The scenario, conformed to the schema, after ``inline_graph_file``.
        names: Resolves the agents that edges, links and events mention.
        source: Where the document came from, for errors.
    """
    graph = document.get("graph", {})
    links = document.get("links", {})
    directed = graph.get("directed", False)
    if "edges" in graph:
        edges = _listed_edges(graph["edges"], directed, names, source)
    else:
        edges = () if "range" in graph else _shaped_edges(graph, names, source)
    link = Link(**{key: links[key] for key in ("delay", "jitter", "loss", "noise") if key in links})
    overrides = []
    for index, given in enumerate(links.get("each", [])):
        a, b, _ = _edge(given["edge"], names, source, ("links", "each", index, "edge"))
        overrides.append((a, b, replace(link, **{k: v for k, v in given.items() if k != "edge"})))
    topology = Topology(edges, directed, graph.get("range"), link=link, links=tuple(overrides))
    return _with_events(topology, document.get("events", []), names, source)


def _edge(given: list[str], names: Names, source: Source, place: Place) -> Edge:
    a, b = (names.find(end, place) for end in given[:2])
    if a == b:
        raise source.error(place, f"this joins {a} to itself. Name two different agents.")
    return a, b, conform(given[2], _WEIGHT, source, (*place, 2)) if given[2:] else 1.0


def _listed_edges(
    given: list[list[str]], directed: bool, names: Names, source: Source
) -> tuple[Edge, ...]:
    if len(given) > limits.EDGES:
        raise source.error(("graph",), f"it has more edges than the limit of {limits.EDGES:,}.")
    weights: dict[tuple[str, str], float] = {}
    for index, entry in enumerate(given):
        a, b, weight = _edge(entry, names, source, ("graph", "edges", index))
        ends = (b, a) if not directed and (b, a) in weights else (a, b)
        if weights.setdefault(ends, weight) != weight:
            raise source.error(("graph", "edges", index), "this edge has two weights. Keep one.")
    return tuple((a, b, weight) for (a, b), weight in weights.items())


def _shaped_edges(graph: dict[str, Any], names: Names, source: Source) -> tuple[Edge, ...]:
    nodes = list(names.by_label.values())
    shape = graph.get("shape", "complete")
    if shape == "complete" and len(nodes) * (len(nodes) - 1) > 2 * limits.EDGES:
        raise source.error(
            ("graph", "shape"),
            f"a complete graph of {len(nodes)} passes the limit of {limits.EDGES:,} edges. "
            "Choose another graph.",
        )
    if shape == "star":
        return tuple((nodes[0], leaf, 1.0) for leaf in nodes[1:])
    generated = _SHAPES[shape](nodes, nx.DiGraph if graph.get("directed") else nx.Graph)
    return tuple((a, b, 1.0) for a, b in generated.edges if a != b)


def _with_events(
    topology: Topology, given: list[dict[str, Any]], names: Names, source: Source
) -> tuple[Topology, tuple[Event, ...]]:
    """Return the initial topology and the sorted events, checked by applying them in order.

    Agents that join later are marked absent in the initial topology.
    """
    read = (_event(entry, names, source, ("events", index)) for index, entry in enumerate(given))
    events = [(event, index) for index, event in enumerate(read) if event]
    events.sort(key=lambda pair: pair[0].at)
    first: dict[str, str] = {}
    for event, _ in events:
        if event.action in ("add_agent", "remove_agent"):
            first.setdefault(event.agents[0], event.action)
    absent = tuple(name for name, action in first.items() if action == "add_agent")
    start = now = replace(topology, absent=absent)
    for event, index in events:
        place = "events", index, event.action
        if event.action in EDGE_EVENTS and topology.range is not None:
            raise source.error(place, "a graph by range has no edges to change. List the edges.")
        before = now
        now = now.after(event)
        if event.action == "remove_edge" and len(now.edges) == len(before.edges):
            raise source.error(
                place, f"there is no such edge at t = {event.at:g} s. Check its ends."
            )
    return start, tuple(event for event, _ in events)


def _event(given: dict[str, Any], names: Names, source: Source, place: Place) -> Event | None:
    """Return the network event in an entry of ``events``, or None if it sets a goal or a shape."""
    actions = [key for key in given if key != "at"]
    if len(actions) != 1:
        every = EDGE_EVENTS + AGENT_EVENTS + STEERING_EVENTS
        raise source.error(place, f"give exactly one of {listed(every)}.")
    action = actions[0]
    place = (*place, actions[0])
    if action in STEERING_EVENTS:
        return None
    if action in AGENT_EVENTS:
        return Event(given["at"], action, (names.find(given[action], place),))
    a, b, weight = _edge(given[action], names, source, place)
    return Event(given["at"], action, (a, b), weight)
