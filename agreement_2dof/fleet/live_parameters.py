"""The coordinator's live parameters: the topology and the injection as plain values."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..runtime.signals import Disturbance, Injection, Signal
from ..runtime.topology import Edge, Link, Topology
from ..scenario.model import Scenario

_FAULTS = ("delay", "jitter", "loss")
#: A live step is told from the scenario's own disturbances by starting before the run does.
_LIVE = -1.0


def to_parameters(scenario: Scenario, topology: Topology, injection: Injection) -> dict[str, Any]:
    """Return every live parameter's value. ROS cannot type an empty list, so that is ``['']``."""
    steps = {d.agent: list(d.signal.step) for d in injection.disturbances if d.signal.at == _LIVE}
    edges = [
        f"{a}-{b}" if weight == 1 else f"{a}-{b} {weight!r}" for a, b, weight in topology.edges
    ]
    each = [f"{a}-{b} {link.delay} {link.jitter} {link.loss}" for a, b, link in topology.links]
    return {
        "noise.intensity": injection.intensity,
        "edges": edges or [""],
        "absent": list(topology.absent) or [""],
        **{f"links.{fault}": getattr(topology.link, fault) for fault in _FAULTS},
        "links.each": each or [""],
        **{
            f"disturbance.{name}": steps.get(name, [0.0] * scenario.axes) for name in scenario.names
        },
    }


def with_parameter(
    name: str, value: Any, topology: Topology, injection: Injection
) -> tuple[Topology, Injection]:
    """Return the state with one parameter changed. Raises ValueError for a bad value."""
    group, _, key = name.partition(".")
    if name == "noise.intensity":
        return topology, replace(injection, intensity=_number(value), at=0.0)
    if group == "disturbance":
        kept = [d for d in injection.disturbances if (d.agent, d.signal.at) != (key, _LIVE)]
        step = Disturbance(key, Signal(tuple(map(_number, _items(value))), at=_LIVE))
        return topology, replace(injection, disturbances=(*kept, step))
    if key in _FAULTS:
        return replace(topology, link=replace(topology.link, **{key: _number(value)})), injection
    words = [str(item).split() for item in _items(value) if str(item).strip()]
    if name == "absent":
        return replace(
            topology, absent=tuple(sorted({w for each in words for w in each}))
        ), injection
    if name == "links.each":
        return replace(topology, links=tuple(map(_link, words))), injection
    if topology.range is not None:
        raise ValueError("a graph by range has no edges to set")
    edges = {
        edge[:2] if topology.directed else frozenset(edge[:2]): edge for edge in map(_edge, words)
    }
    return replace(topology, edges=tuple(edges.values())), injection


def _items(value: Any) -> list[Any]:
    return [] if value is None else [value] if isinstance(value, str | int | float) else list(value)


def _number(value: Any) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, str | int | float)
        or not abs(float(value)) < 1e9
    ):
        raise ValueError(f"{value!r} is not a finite number below 1e9")
    return float(value)


def _edge(words: list[str]) -> Edge:
    ends = words[0].split("-")
    if len(ends) != 2 or len(words) > 2:
        raise ValueError(f"write an edge as 'a1-a2' or 'a1-a2 WEIGHT', not {' '.join(words)!r}")
    return ends[0], ends[1], _number(words[1]) if words[1:] else 1.0


def _link(words: list[str]) -> tuple[str, str, Link]:
    if len(words) != 4:
        raise ValueError(f"write a link as 'a1-a2 DELAY JITTER LOSS', not {' '.join(words)!r}")
    return *_edge(words[:1])[:2], Link(*map(_number, words[1:]))
