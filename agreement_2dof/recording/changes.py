"""The changes that a fleet was given during a run: goals, formations, graphs and noise."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import TIME_TOLERANCE, Array, Matrix, Vector
from ..protocol.signals import Injection
from ..protocol.topology import Topology

_FIELDS = "goal", "offsets", "topology", "noise"


@dataclass(frozen=True)
class Change:
    """A change to a fleet's settings, in force from time ``t``.

    A field that is None is unchanged.

    Attributes:
        t: Run time of the change, s.
        goal: The goal's x, y and optional yaw. Empty if the goal was cleared.
        offsets: The formation, one row per agent. With a goal, it has its final orientation there.
        topology: The graph, the link faults and the absent agents.
        noise: The noise and the disturbances.
    """

    t: float
    goal: Vector | None = None
    offsets: Matrix | None = None
    topology: Topology | None = None
    noise: Injection | None = None


def without_repeats(changes: Iterable[Change]) -> list[Change]:
    """Return ``changes`` without the fields that repeat a value already in force.

    Such repeats occur when another coordinator takes over.
    """
    in_force: dict[str, Any] = {}
    kept = []
    for change in changes:
        given = ((part, getattr(change, part)) for part in _FIELDS)
        new = {part: value for part, value in given if value not in (None, in_force.get(part))}
        if new:
            in_force |= new
            kept.append(Change(change.t, **new))
    return kept


def intervals(changes: Sequence[Change], t: Array) -> Iterator[tuple[Array, Change]]:
    """Split the times into the intervals between changes, and yield the settings in force in each.

    Args:
        changes: The changes, in order of time. The first formation also applies to earlier times.
        t: The times, s.

    Yields:
        An interval's indices into ``t``, and a Change with the latest value of each field.
    """
    first = next((change.offsets for change in changes if change.offsets), None)
    settings = [Change(-np.inf, offsets=first)]
    for change in changes:
        given = {part: getattr(change, part) for part in _FIELDS}
        kept = {part: getattr(settings[-1], part) for part in _FIELDS if given[part] is None}
        settings.append(Change(change.t, **(given | kept)))
    newest = np.searchsorted([change.t for change in changes], t + TIME_TOLERANCE, side="right")
    rows = np.argsort(newest, kind="stable")
    for each in np.split(rows, np.flatnonzero(np.diff(newest[rows])) + 1) if len(t) else ():
        yield each, settings[newest[each[0]]]


def goal_and_shape_changes(changes: Sequence[Change]) -> list[Change]:
    """Return the changes that set a goal, or that set a formation after the first one."""
    distinct = without_repeats(changes)
    first = next((change for change in distinct if change.offsets), None)
    return [each for each in distinct if each.goal or (each.offsets and each is not first)]
