"""Converts a fleet's changes to and from the form that a recording's JSON file stores.

The keys are written out here, so that the stored format does not change when a dataclass does.
"""

from __future__ import annotations

import sys
from dataclasses import asdict, replace
from typing import Any

from ..arrays import Vector
from ..errors import QUOTED_NAME, QUOTED_VALUE
from ..protocol.signals import Disturbance, Injection, Signal
from ..protocol.topology import Edge, Link, Topology
from ..scenario.model import Scenario
from .changes import Change


def change_to_json(change: Change, before: Topology | None) -> dict[str, Any]:
    """Return the fields that ``change`` sets, as plain data.

    Args:
        before: The topology that a reader has up to this change, so that only the difference is
            stored. With None, the whole topology is stored.
    """
    parts = {
        "t": change.t,
        "goal": change.goal,
        "offsets": change.offsets,
        "topology": change.topology and _difference(before, change.topology),
        "noise": change.noise and asdict(change.noise),
    }
    return {key: value for key, value in parts.items() if value is not None}


def _difference(before: Topology | None, after: Topology) -> dict[str, Any]:
    keys = "edges", "directed", "range", "absent", "link", "links", "restarts"
    differing = {
        key: getattr(after, key)
        for key in keys
        if before is None or getattr(before, key) != getattr(after, key)
    }
    if before and "edges" in differing:
        old = set(before.edges)
        new = set(after.edges)
        removed = [edge for edge in before.edges if edge not in new]
        added = [edge for edge in after.edges if edge not in old]
        if _edited_edges(before.edges, removed, added) == after.edges:
            del differing["edges"]
            differing |= {"removed_edges": removed, "added_edges": added}
    if "link" in differing:
        differing["link"] = asdict(after.link)
    if "links" in differing:
        differing["links"] = [(a, b, asdict(link)) for a, b, link in after.links]
    return differing


def _edited_edges(
    edges: tuple[Edge, ...], removed: list[Edge], added: list[Edge]
) -> tuple[Edge, ...]:
    gone = set(removed)
    return (*(edge for edge in edges if edge not in gone), *added) if gone or added else edges


def changes_from_json(entries: Any, scenario: Scenario) -> list[Change]:
    """Return the stored changes. Unknown keys, which a later release may add, are ignored.

    Args:
        entries: The JSON file's ``changes``.
        scenario: Gives the agents, the axes and the first topology.

    Raises:
        ValueError: A change is damaged, or belongs to another fleet. The message gives its number.
    """
    reader = _Reader(scenario)
    changes: list[Change] = []
    for number, entry in enumerate(_typed(list, entries, "changes"), 1):
        try:
            change = reader.change(_typed(dict, entry, "it"))
        except KeyError as error:
            raise ValueError(f"change {number} lacks {error}") from None
        except (ValueError, TypeError) as error:
            raise ValueError(f"change {number} is damaged: {error}") from None
        # Keep the times in order: a coordinator that takes over may start slightly behind.
        changes.append(replace(change, t=max(change.t, changes[-1].t)) if changes else change)
    return changes


class _Reader:
    """Validates stored changes against a scenario, and tracks the current topology."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._topology = scenario.topology

    def change(self, entry: dict[str, Any]) -> Change:
        readers = {
            "goal": self._goal,
            "offsets": self._offsets,
            "topology": self._next_topology,
            "noise": self._noise,
        }
        parts: dict[str, Any] = {
            key: read(entry[key]) for key, read in readers.items() if entry.get(key) is not None
        }
        return Change(_number(entry["t"]), **parts)

    def _goal(self, value: Any) -> Vector:
        goal = _numbers(value)
        if goal and (len(goal) not in (2, 3) or self._scenario.axes != 2):
            raise ValueError("a goal is x, y and any yaw, for a fleet in the plane")
        return goal

    def _offsets(self, value: Any) -> tuple[Vector, ...]:
        rows = tuple(map(_numbers, _typed(list, value, "offsets")))
        agents = len(self._scenario.names)
        axes = self._scenario.axes
        if len(rows) != agents or any(len(row) != axes for row in rows):
            raise ValueError(f"the offsets are not {agents} rows of {axes} number(s)")
        return rows

    def _next_topology(self, value: Any) -> Topology:
        given = _typed(dict, value, "topology")
        name = self._name
        readers = {
            "edges": lambda rows: tuple(self._edges(rows)),
            "directed": lambda flag: _typed(bool, flag, "directed"),
            "range": lambda distance: None if distance is None else _number(distance),
            "absent": lambda names: tuple(map(name, _typed(list, names, "absent"))),
            "link": _link,
            "links": lambda rows: tuple((name(a), name(b), _link(link)) for a, b, link in rows),
            "restarts": lambda counts: {
                name(agent): _typed(int, count, "a count of restarts")
                for agent, count in _typed(dict, counts, "restarts").items()
            },
        }
        fields = {key: read(given[key]) for key, read in readers.items() if key in given}
        removed, added = (
            self._edges(given.get(f"{key}_edges", [])) for key in ("removed", "added")
        )
        fields["edges"] = _edited_edges(fields.get("edges", self._topology.edges), removed, added)
        self._topology = replace(self._topology, **fields)
        return self._topology

    def _edges(self, rows: Any) -> list[Edge]:
        rows = _typed(list, rows, "edges")
        return [(self._name(a), self._name(b), _number(weight)) for a, b, weight in rows]

    def _noise(self, value: Any) -> Injection:
        given = _typed(dict, value, "noise")
        disturbances = tuple(
            Disturbance(
                self._name(each["agent"]),
                self._signal(each["signal"]),
                _typed(bool, each["live"], "live"),
            )
            for each in _typed(list, given["disturbances"], "disturbances")
        )
        return Injection(_number(given["intensity"]), _number(given["at"]), disturbances)

    def _signal(self, given: Any) -> Signal:
        step, ramp, sine = (_numbers(given[key]) for key in ("step", "ramp", "sine"))
        if {len(step), len(ramp), len(sine)} - {0, self._scenario.axes}:
            raise ValueError("a disturbance has not one number for each axis")
        return Signal(step, ramp, sine, _number(given["omega"]), _number(given["at"]))

    def _name(self, value: Any) -> str:
        if not isinstance(value, str) or value not in self._scenario.index:
            raise ValueError(f"there is no agent {repr(value)[:QUOTED_NAME]}")
        return value


def _link(given: Any) -> Link:
    delay, jitter, loss = (_number(given[key]) for key in ("delay", "jitter", "loss"))
    return Link(delay, jitter, loss, _number(given.get("noise", 0.0)))


def _numbers(value: Any) -> Vector:
    return tuple(map(_number, _typed(list, value, "a row of numbers")))


def _number(value: Any) -> float:
    if type(value) not in (int, float) or not abs(value) <= sys.float_info.max:
        raise ValueError(f"{repr(value)[:QUOTED_VALUE]} is no finite number")
    return float(value)


def _typed(kind: type, value: Any, what: str) -> Any:
    if type(value) is not kind:
        raise ValueError(f"{what} cannot be {repr(value)[:QUOTED_VALUE]}")
    return value
