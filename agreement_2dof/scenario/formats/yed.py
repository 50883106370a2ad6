"""Reads the labels, groups and arrowheads of a yEd GraphML file, which networkx partly ignores."""

from __future__ import annotations

from dataclasses import dataclass, field
from xml.etree import ElementTree


@dataclass(frozen=True)
class Drawing:
    """The graphics of a GraphML file. All fields are empty if the file has no graphics.

    Attributes:
        labels: The text shown on each labelled node, keyed by id.
        groups: The ids of the group nodes, which are boxes around other nodes.
        misleading_arrows: Each edge that lacks an arrowhead at its target or has one at its source.
    """

    labels: dict[str, str] = field(default_factory=dict)
    groups: list[str] = field(default_factory=list)
    misleading_arrows: list[str] = field(default_factory=list)


def read_drawing(text: str) -> Drawing:
    """Return the graphics in the GraphML ``text``, which is well formed and has no entities."""
    drawing = Drawing()
    root = ElementTree.fromstring(text)
    for node in root.iterfind(".//{*}node"):
        if node.find("{*}graph") is not None:
            drawing.groups.append(node.get("id", ""))
        elif label := _label(node):
            drawing.labels[node.get("id", "")] = label
    for edge in root.iterfind(".//{*}edge"):
        arrows = edge.find(".//{*}Arrows")
        if arrows is not None and (
            arrows.get("source", "none") != "none" or arrows.get("target") == "none"
        ):
            ends = (edge.get(end, "") for end in ("source", "target"))
            drawing.misleading_arrows.append("-".join(drawing.labels.get(end, end) for end in ends))
    return drawing


def _label(node: ElementTree.Element) -> str:
    """Return a node's first non-empty label.

    The yEd editor uses one tag for it, and yEd Live two.
    """
    for tag in ("NodeLabel", "Label", "Label.Text"):
        for element in node.iterfind(f".//{{*}}{tag}"):
            if text := (element.get("Text") or element.text or "").strip():
                return text
    return ""
