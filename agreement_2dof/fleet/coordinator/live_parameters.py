"""Converts between the coordinator's live ROS parameters and the topology and noise."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...errors import QUOTED_NAME, QUOTED_VALUE, suggest
from ...protocol.signals import Disturbance, Injection, Signal
from ...protocol.topology import Edge, Link, Topology
from ...scenario.model import Scenario
from ..messages import Notice

_LINK_FAULTS = ("delay", "jitter", "loss", "noise")


def to_parameters(scenario: Scenario, topology: Topology, injection: Injection) -> dict[str, Any]:
    """Return the values of the live parameters that describe a topology and an injection.

    ROS cannot infer the type of an empty list, so an empty list is given as ``['']``.
    """
    steps = {d.agent: list(d.signal.step) for d in injection.disturbances if d.live}
    edges = [
        f"{a}-{b}" if weight == 1 else f"{a}-{b} {weight!r}" for a, b, weight in topology.edges
    ]
    links = [
        f"{a}-{b} {link.delay} {link.jitter} {link.loss}"
        + (f" {link.noise}" if link.noise != topology.link.noise else "")
        for a, b, link in topology.links
    ]
    return {
        "noise.intensity": injection.intensity,
        "edges": edges or [""],
        "absent": list(topology.absent) or [""],
        **{f"links.{fault}": getattr(topology.link, fault) for fault in _LINK_FAULTS},
        "links.each": links or [""],
        **{
            f"disturbance.{name}": steps.get(name, [0.0] * scenario.axes) for name in scenario.names
        },
    }


def with_parameters(
    scenario: Scenario, values: Any, topology: Topology, injection: Injection
) -> tuple[Topology, Injection]:
    """Return the topology and the injection with some parameters set, and all else unchanged.

    Args:
        scenario: The fleet.
        values: The new values, keyed by parameter name.
        topology: The current graph and links.
        injection: The current noise and disturbances.

    Raises:
        ValueError: If a name or a value is invalid. The message names the parameter.
    """
    if not isinstance(values, Mapping):
        raise ValueError("give the parameters' values by their names")
    known = to_parameters(scenario, topology, injection)
    for name, value in values.items():
        if name not in known:
            raise ValueError(
                f"there is no parameter '{name[:QUOTED_NAME]}'. {suggest(name, known)}"
            )
        try:
            changed = _with_parameter(name, value, topology, injection)
            Notice(0, 0, 0, 0.0, *changed).check(scenario.names, scenario.axes)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        if to_parameters(scenario, *changed) != to_parameters(scenario, topology, injection):
            topology, injection = changed
    return topology, injection


def _with_parameter(
    name: str, value: Any, topology: Topology, injection: Injection
) -> tuple[Topology, Injection]:
    group, _, key = name.partition(".")
    if name == "noise.intensity":
        return topology, replace(injection, intensity=_parse_number(value))
    if group == "disturbance":
        kept = [each for each in injection.disturbances if not (each.live and each.agent == key)]
        step = tuple(map(_parse_number, _as_list(value)))
        return topology, replace(
            injection, disturbances=(*kept, Disturbance(key, Signal(step), live=True))
        )
    if key in _LINK_FAULTS:
        return replace(
            topology, link=replace(topology.link, **{key: _parse_number(value)})
        ), injection
    words = [str(item).split() for item in _as_list(value) if str(item).strip()]
    if name == "absent":
        absent = dict.fromkeys(word for each in words for word in each)
        return replace(topology, absent=tuple(absent)), injection
    if name == "links.each":
        links = tuple(_parse_link(each, topology.link) for each in words)
        return replace(topology, links=links), injection
    if topology.range is not None and words:
        raise ValueError("a graph by range has no edges to set")
    edges = {
        edge[:2] if topology.directed else frozenset(edge[:2]): edge
        for edge in map(_parse_edge, words)
    }
    return replace(topology, edges=tuple(edges.values())), injection


def _as_list(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        raise ValueError("give a list, and no mapping")
    return [] if value is None else [value] if isinstance(value, str | int | float) else list(value)


def _parse_number(value: Any) -> float:
    if not isinstance(value, bool) and isinstance(value, str | int | float):
        with contextlib.suppress(ValueError, OverflowError):
            if abs(float(value)) < 1e9:
                return float(value)
    raise ValueError(f"{repr(value)[:QUOTED_VALUE]} is not a finite number below 1e9")


def _parse_edge(words: list[str]) -> Edge:
    ends = words[0].split("-")
    if len(ends) != 2 or len(words) > 2:
        raise ValueError(f"write an edge as 'a1-a2' or 'a1-a2 WEIGHT', not {' '.join(words)!r}")
    return ends[0], ends[1], _parse_number(words[1]) if words[1:] else 1.0


def _parse_link(words: list[str], default: Link) -> tuple[str, str, Link]:
    """Parse the words of one item of ``links.each``. If it gives no noise, use the default's."""
    if len(words) not in (4, 5):
        raise ValueError(
            f"write a link as 'a1-a2 DELAY JITTER LOSS', and any NOISE, not {' '.join(words)!r}"
        )
    given = dict(zip(_LINK_FAULTS, map(_parse_number, words[1:]), strict=False))
    return *_parse_edge(words[:1])[:2], replace(default, **given)
