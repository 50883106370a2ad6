"""Parses YAML into plain data, and records the line number of each value.

Every scalar stays text until the schema gives it a type. That is why ``1e-3`` is a number and an
agent may be called ``no``.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from ..errors import QUOTED_NAME, InputError
from . import limits

#: The location of a value in a document: the keys and list indices that lead to it.
Place = tuple[str | int, ...]


@dataclass(frozen=True)
class Source:
    """Where a scenario came from, for messages.

    Attributes:
        name: The file's path, or ``scenario`` for one that was made in Python.
        lines: The line of each place in the file, counted from 1.
    """

    name: str = "scenario"
    lines: dict[Place, int] = field(default_factory=dict, repr=False)

    def error(self, place: Place, message: str) -> InputError:
        """Return an InputError whose message starts with the file, line and keys of ``place``.

        A place that is not in the file gets the line of its nearest enclosing place.
        """
        known = (place[:length] for length in range(len(place), -1, -1))
        line = next((f":{self.lines[prefix]}" for prefix in known if prefix in self.lines), "")
        keys = "".join(
            f"[{key}]" if isinstance(key, int) else f".{key[:QUOTED_NAME]}" for key in place
        )
        return InputError(
            f"{self.name}{line}: {keys.removeprefix('.') + ': ' if keys else ''}{message}"
        )


def parse_yaml(text: str, name: str) -> tuple[Any, Source]:
    """Return the mappings, lists and strings in a YAML document, and their lines.

    Args:
        text: One document. Anchors, aliases and ``<<`` are resolved. Only plain tags are accepted.
        name: The file's name, for errors.

    Raises:
        InputError: The text is invalid or unsupported YAML, repeats a key, or exceeds a limit.
    """
    source = Source(name)
    events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    try:
        return _Builder(events, source).document(), source
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, name) from None
    except yaml.reader.ReaderError as error:
        line = text.encode()[: error.position].count(b"\n") + 1
        raise InputError(f"{name}:{line}: a control character is not allowed. Remove it.") from None
    except UnicodeError:
        raise InputError(f"{name}: an escape names no character. Remove it.") from None


def _syntax_error(error: yaml.MarkedYAMLError, text: str, name: str) -> InputError:
    lines = text.split("\n")
    index = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    if "\t" in lines[index][: len(lines[index]) - len(lines[index].lstrip())]:
        return InputError(f"{name}:{index + 1}: a tab indents this line. YAML needs spaces.")
    began = (
        f" {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
    )
    return InputError(
        f"{name}:{index + 1}: not valid YAML: {error.problem}{began}. "
        "Check the indentation, brackets and colons."
    )


class _Builder:
    """Builds data from parser events, so that parsing stops as soon as a limit is exceeded."""

    def __init__(self, events: Iterator[Any], source: Source) -> None:
        self._events = events
        self._source = source
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def document(self) -> Any:
        documents: list[Any] = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, ())
                if value != "":
                    documents.append(value)
                if len(documents) > 1:
                    raise self._error(event, "a second document starts here. Remove the '---'.")
        return documents[0] if documents else {}

    def _error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self._source.name}:{_line(event)}: {message}")

    def _value(self, event: Any, place: Place) -> Any:
        self._source.lines.setdefault(place, _line(event))
        if len(place) > limits.NESTING:
            raise self._error(event, f"the nesting is deeper than the limit of {limits.NESTING}.")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"the alias *{event.anchor} has no anchor before it.")
            value, size = self._anchors[event.anchor]
            self._count(event, size)
            return value
        if event.tag not in (None, "!") and event.tag.rpartition(":")[2] not in _PLAIN_TAGS:
            raise self._error(event, f"the tag {event.tag} is not supported. Remove it.")
        before = self._values
        self._count(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, (*place, index)) for index, item in enumerate(self._items())]
        else:
            value = self._mapping(place)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _count(self, event: Any, values: int) -> None:
        self._values += values
        if self._values > limits.VALUES:
            raise self._error(
                event, f"with its aliases the file passes the limit of {limits.VALUES:,} values."
            )

    def _items(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, place: Place) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key in self._items():
            if not isinstance(key, yaml.ScalarEvent):
                raise self._error(key, "a key must be a plain word.")
            inner = (*place, key.value)
            if key.value in mapping:
                first = self._source.lines[inner]
                raise self._error(
                    key, f"duplicate key '{key.value}', first given on line {first}. Keep one."
                )
            self._source.lines[inner] = _line(key)
            mapping[key.value] = self._value(next(self._events), inner)
        merged = mapping.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise self._source.error((*place, "<<"), "only mappings can be merged.")
            mapping.update({key: value for key, value in other.items() if key not in mapping})
        return mapping


def _line(event: Any) -> int:
    return event.start_mark.line + 1


_PLAIN_TAGS = {"str", "int", "float", "bool", "null", "seq", "map"}
