"""Matches a graph's nodes to agents. A scenario may refer to a node by its id or its label."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from ..errors import QUOTED_NAME, listed
from .formats.graph_data import GraphData
from .names import Names, no_such_agent
from .schema import AGENT_EVENTS, EDGE_EVENTS
from .source import Place, Source


def agents_of_nodes(
    document: dict[str, Any], data: GraphData, source: Source, remedy: str
) -> dict[str, str]:
    """Return the agent label of each node, keyed by id, and rewrite references to use that label.

    A node that is listed under ``agents`` keeps the name that it has there. The other nodes are
    named by their labels if the scenario uses labels, and otherwise by their ids.

    Args:
        document: The scenario, conformed to the schema. It is changed in place.
        data: The graph.
        source: Where the document came from, for errors.
        remedy: What to suggest if an agent is not a node. It follows the word "Or" in the error.

    Raises:
        InputError: An agent is not a node of the graph, or a name could refer to two nodes.
    """
    ids = {node: node.strip() for node in data.nodes}
    if len(set(ids.values())) < len(data.nodes):
        raise source.error(("graph",), "two nodes have the same name, but for spaces. Rename one.")
    labels = _distinct_labels(data, ids)
    by_id = _lookup(ids, source)
    by_label = _lookup(labels, source)
    given = document.get("agents", {})
    references = list(_agent_references(document))
    places: dict[str, Place] = {holder[key]: place for holder, key, place in references}
    places |= {word: ("agents", word) for word in given}
    choice = document["graph"].get("names") or _infer_naming(data, places, by_id, by_label, source)
    names, lookup = (labels, by_id | by_label) if choice == "labels" else (ids, by_label | by_id)
    for word in (word for word in places if word not in lookup):
        if duplicates := [node for node, label in data.labels.items() if label == word]:
            raise source.error(
                places[word],
                f"the nodes {listed(duplicates)} all have the label '{word[:QUOTED_NAME]}'. "
                "Name one by its id, or give each a label of its own.",
            )
    agents: dict[str, str] = {}
    for word in given:
        if word not in lookup:
            choices = dict.fromkeys([*names.values(), *labels.values()])
            raise no_such_agent(word, list(choices), source, places[word], remedy)
        if agents.setdefault(lookup[word], word) != word:
            raise source.error(
                places[word], f"'{agents[lookup[word]]}' is the same node. Keep one."
            )
    agents = {node: agents.get(node, name) for node, name in names.items()}
    known = _lookup(agents, source)
    for holder, key, _ in references:
        if (node := lookup.get(holder[key])) is not None and known.get(holder[key]) != node:
            holder[key] = agents[node]
    return agents


def inline_graph(
    document: dict[str, Any], data: GraphData, agents: dict[str, str], order: Iterable[str]
) -> None:
    """Write a graph into a scenario as its agents and its edges.

    Args:
        document: The scenario, conformed to the schema. It is changed in place.
        data: The graph. Only the first of parallel edges is kept, and self-loops are dropped.
        agents: The agent label of each node, keyed by id.
        order: Every agent's label, in order. A repeated label keeps its first index.
    """
    given = document.get("agents", {})
    document["agents"] = {label: given.get(label, {}) for label in order}
    weights: dict[tuple[str, ...], float] = {}
    for a, b, weight in data.edges:
        ends = agents[a], agents[b]
        if a != b and (data.directed or ends[::-1] not in weights):
            weights.setdefault(ends, weight)
    edges = [[*ends] if weight == 1 else [*ends, str(weight)] for ends, weight in weights.items()]
    document["graph"] = {"edges": edges, **({"directed": True} if data.directed else {})}


def _distinct_labels(data: GraphData, ids: dict[str, str]) -> dict[str, str]:
    """Return each node's label, or its id if the label is missing or not unique."""
    labels = {node: data.labels.get(node) or ids[node] for node in ids}
    while len(counts := Counter(labels.values())) < len(labels):
        labels = {node: ids[node] if counts[each] > 1 else each for node, each in labels.items()}
    return labels


def _lookup(names: dict[str, str], source: Source) -> dict[str, str]:
    """Return a mapping to each node from its name, and from the ROS name that it would get."""
    ros_names = Names(list(names.values()), source).by_label
    return {ros_names[name]: node for node, name in names.items()} | {
        name: node for node, name in names.items()
    }


def _infer_naming(
    data: GraphData,
    places: dict[str, Place],
    by_id: dict[str, str],
    by_label: dict[str, str],
    source: Source,
) -> str:
    """Infer from the names in the scenario whether it refers to nodes by ``ids`` or ``labels``."""
    only_ids = any(word in by_id and word not in by_label for word in places)
    only_labels = any(word in by_label and word not in by_id for word in places)
    if only_ids != only_labels:
        return "ids" if only_ids else "labels"
    clashes = {word for word, node in by_label.items() if by_id.get(word, node) != node}
    for word in (word for word in places if word in clashes):
        if (data.drawn or only_labels) and data.labels.get(by_label[word]) == word:
            raise source.error(
                places[word],
                f"'{word}' is the id of one node, and the label of the node {by_label[word]}. "
                "Set graph.names to ids or labels.",
            )
    return "labels" if data.drawn and only_labels and not clashes else "ids"


def _agent_references(document: dict[str, Any]) -> Iterator[tuple[Any, Any, Place]]:
    """Yield the container, the key within it, and the place of each reference to an agent."""
    for index, entry in enumerate(document.get("disturbances", [])):
        yield entry, "agent", ("disturbances", index, "agent")
    for index, entry in enumerate(document.get("links", {}).get("each", [])):
        yield from ((entry["edge"], end, ("links", "each", index, "edge")) for end in (0, 1))
    for index, entry in enumerate(document.get("events", [])):
        for action in entry:
            if action in AGENT_EVENTS:
                yield entry, action, ("events", index, action)
            elif action in EDGE_EVENTS:
                yield from ((entry[action], end, ("events", index, action)) for end in (0, 1))
