"""Which agent each node of a graph is. A scenario may call a node by its id or by its label."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from ..errors import QUOTED_NAME, listed
from .graph_data import GraphData
from .names import Names, no_such_agent
from .schema import AGENT_EVENTS, EDGE_EVENTS
from .source import Place, Source


def agents_of_nodes(
    document: dict[str, Any], data: GraphData, source: Source, remedy: str
) -> dict[str, str]:
    """Return what the scenario calls each node, by id, and make its other keys call it so too.

    A node under ``agents`` keeps the word that it has there. The others go by their labels if the
    scenario uses labels, and otherwise by their ids.

    Args:
        document: The scenario, conformed to the schema. It is changed in place.
        data: The graph.
        source: Where the document came from, for errors.
        remedy: For an agent that is no node, as the words after "Or".

    Raises:
        InputError: An agent is no node, or a word could mean two.
    """
    ids = {node: node.strip() for node in data.nodes}
    if len(set(ids.values())) < len(data.nodes):
        raise source.error(("graph",), "two nodes have the same name, but for spaces. Rename one.")
    labels = _distinct_labels(data, ids)
    by_id, by_label = _lookup(ids, source), _lookup(labels, source)
    given = document.get("agents", {})
    mentions = list(_mentions(document))
    places: dict[str, Place] = {holder[key]: place for holder, key, place in mentions}
    places |= {word: ("agents", word) for word in given}
    choice = document["graph"].get("names") or _choice(data, places, by_id, by_label, source)
    names, lookup = (labels, by_id | by_label) if choice == "labels" else (ids, by_label | by_id)
    for word in (word for word in places if word not in lookup):
        if twins := [node for node, label in data.labels.items() if label == word]:
            raise source.error(
                places[word],
                f"the nodes {listed(twins)} all have the label '{word[:QUOTED_NAME]}'. "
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
    for holder, key, _ in mentions:
        if (node := lookup.get(holder[key])) is not None and known.get(holder[key]) != node:
            holder[key] = agents[node]
    return agents


def inline_graph(
    document: dict[str, Any], data: GraphData, agents: dict[str, str], order: Iterable[str]
) -> None:
    """Write a graph into a scenario as its agents and its edges.

    Args:
        document: The scenario, conformed to the schema. It is changed in place.
        data: The graph. Of parallel edges the first counts, and self-loops do not.
        agents: The agent of each node, by id.
        order: Every agent. One that repeats keeps its first place.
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
    """Return each node's label, or its id if it has no label of its own."""
    labels = {node: data.labels.get(node) or ids[node] for node in ids}
    while len(counts := Counter(labels.values())) < len(labels):
        labels = {node: ids[node] if counts[each] > 1 else each for node, each in labels.items()}
    return labels


def _lookup(names: dict[str, str], source: Source) -> dict[str, str]:
    """Return the node for each of the ``names``, and for the ROS name that it would get."""
    ros_names = Names(list(names.values()), source).by_label
    return {ros_names[name]: node for node, name in names.items()} | {
        name: node for node, name in names.items()
    }


def _choice(
    data: GraphData,
    places: dict[str, Place],
    by_id: dict[str, str],
    by_label: dict[str, str],
    source: Source,
) -> str:
    """Return whether the nodes go by ``ids`` or ``labels``, from the words that are used."""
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


def _mentions(document: dict[str, Any]) -> Iterator[tuple[Any, Any, Place]]:
    """Yield the container, the key in it and the place of each word that refers to an agent."""
    for at, entry in enumerate(document.get("disturbances", [])):
        yield entry, "agent", ("disturbances", at, "agent")
    for at, entry in enumerate(document.get("links", {}).get("each", [])):
        yield from ((entry["edge"], end, ("links", "each", at, "edge")) for end in (0, 1))
    for at, entry in enumerate(document.get("events", [])):
        for action in entry:
            if action in AGENT_EVENTS:
                yield entry, action, ("events", at, action)
            elif action in EDGE_EVENTS:
                yield from ((entry[action], end, ("events", at, action)) for end in (0, 1))
