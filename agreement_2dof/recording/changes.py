"""What a fleet was told over a run: its goals, its formations, its graphs and its noise."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import TIME_TOLERANCE, Array, Matrix, Vector
from ..protocol.signals import Injection
from ..protocol.topology import Topology

_PARTS = "goal", "offsets", "topology", "noise"


@dataclass(frozen=True)
class Change:
    """A fleet's orders from one time on. A part that is None stays as it was.

    Attributes:
        t: The run's time, s.
        goal: Its x, y and any yaw. It is empty once the fleet has no goal.
        offsets: The formation, one row an agent. With a goal, it is turned as it ends there.
        topology: The graph, the links, and who is absent.
        noise: The noise and the disturbances.
    """

    t: float
    goal: Vector | None = None
    offsets: Matrix | None = None
    topology: Topology | None = None
    noise: Injection | None = None


def without_repeats(changes: Iterable[Change]) -> list[Change]:
    """Return ``changes`` without the parts that were in force already, as after a takeover."""
    in_force: dict[str, Any] = {}
    kept = []
    for change in changes:
        given = ((part, getattr(change, part)) for part in _PARTS)
        new = {part: value for part, value in given if value not in (None, in_force.get(part))}
        if new:
            in_force |= new
            kept.append(Change(change.t, **new))
    return kept


def stretches(changes: Sequence[Change], t: Array) -> Iterator[tuple[Array, Change]]:
    """Yield each stretch of times between two changes, and all the orders in force over it.

    Args:
        changes: In order of time. The first formation also holds for the times before it.
        t: The times, s.

    Yields:
        Positions in ``t``, and a Change with the newest of each part so far.
    """
    first = next((change.offsets for change in changes if change.offsets), None)
    orders = [Change(-np.inf, offsets=first)]
    for change in changes:
        given = {part: getattr(change, part) for part in _PARTS}
        kept = {part: getattr(orders[-1], part) for part in _PARTS if given[part] is None}
        orders.append(Change(change.t, **(given | kept)))
    newest = np.searchsorted([change.t for change in changes], t + TIME_TOLERANCE, side="right")
    rows = np.argsort(newest, kind="stable")
    for each in np.split(rows, np.flatnonzero(np.diff(newest[rows])) + 1) if len(t) else ():
        yield each, orders[newest[each[0]]]


def redirections(changes: Sequence[Change]) -> list[Change]:
    """Return those ``changes`` that give a goal, or another formation than the first."""
    news = without_repeats(changes)
    first = next((change for change in news if change.offsets), None)
    return [each for each in news if each.goal or (each.offsets and each is not first)]
