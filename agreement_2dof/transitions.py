"""Named states, and a table of the events that lead from one to another."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum
from typing import Generic, NamedTuple, TypeVar

State = TypeVar("State", bound=Enum)


class Transition(NamedTuple):
    """One row of a table. The values of events and states are their text in the docs.

    Attributes:
        event: What happens.
        sources: The states in which it counts. In any other it changes nothing.
        target: The state that it leads to.
    """

    event: Enum
    sources: tuple[Enum, ...]
    target: Enum


class StateTable(Generic[State]):
    """A state that starts as ``initial``, and that only the ``transitions`` change."""

    def __init__(self, transitions: Iterable[Transition], initial: State) -> None:
        self._targets = {
            (source, row.event): type(initial)(row.target)
            for row in transitions
            for source in row.sources
        }
        self._state = initial

    @property
    def state(self) -> State:
        """The present state."""
        return self._state

    def fire(self, event: Enum) -> bool:
        """Follow ``event``, and return whether the table has it for the present state."""
        target = self._targets.get((self._state, event))
        if target is not None:
            self._state = target
        return target is not None
