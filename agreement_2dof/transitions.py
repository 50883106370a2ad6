"""A finite state machine that is defined by a table of transitions."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum
from typing import Generic, NamedTuple, TypeVar

State = TypeVar("State", bound=Enum)


class Transition(NamedTuple):
    """One row of a state table. The value of each event and state is its text in the docs.

    Attributes:
        event: The event that causes the transition.
        sources: The states in which the event applies. In any other state it is ignored.
        target: The state after the transition.
    """

    event: Enum
    sources: tuple[Enum, ...]
    target: Enum


class StateTable(Generic[State]):
    """Holds a ``state`` that changes only through the given transitions."""

    def __init__(self, transitions: Iterable[Transition], initial: State) -> None:
        self._targets = {
            (source, row.event): type(initial)(row.target)
            for row in transitions
            for source in row.sources
        }
        self.state = initial

    def fire(self, event: Enum) -> bool:
        """Apply an event, and return whether the table has a row for it in the present state."""
        target = self._targets.get((self.state, event))
        if target is not None:
            self.state = target
        return target is not None
