"""Helpers that build the pieces of the scenario's JSON Schema."""

from __future__ import annotations

from typing import Any

Schema = dict[str, Any]


def typed(kind: str | list[str], description: str = "", **rules: Any) -> Schema:
    """Return the schema of a value of one or several JSON types, with any extra ``rules``."""
    return {"type": kind, **({"description": description} if description else {}), **rules}


def positive(description: str, maximum: float = 1e6) -> Schema:
    """Return the schema of a positive number, from 1e-6 to ``maximum``."""
    return typed("number", description, minimum=1e-6, maximum=maximum)


def from_zero(description: str, maximum: float = 1e9) -> Schema:
    """Return the schema of a number from 0 to ``maximum``."""
    return typed("number", description, minimum=0, maximum=maximum)


def numbers(description: str, min_length: int, max_length: int, **bounds: float) -> Schema:
    """Return the schema of a list of numbers. The ``bounds`` apply to each number."""
    items = typed("number", "", **bounds)
    return typed("array", description, items=items, minItems=min_length, maxItems=max_length)


def choice(description: str, *choices: str) -> Schema:
    """Return the schema of a string that must be one of ``choices``."""
    return typed("string", description, enum=list(choices))


def mapping(description: str, required: tuple[str, ...] = (), /, **keys: Schema) -> Schema:
    """Return the schema of a mapping that allows only the given ``keys``."""
    rules = {"required": list(required)} if required else {}
    return typed("object", description, properties=keys, additionalProperties=False, **rules)
