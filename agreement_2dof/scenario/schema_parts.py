"""The pieces of JSON Schema that the scenario's keys are made of."""

from __future__ import annotations

from typing import Any

Schema = dict[str, Any]


def typed(kind: str | list[str], description: str = "", **rules: Any) -> Schema:
    """Return a value of one ``kind`` or several, with any ``description`` and further ``rules``."""
    return {"type": kind, **({"description": description} if description else {}), **rules}


def positive(description: str, most: float = 1e6) -> Schema:
    """Return a number above 0 and up to ``most``, with its ``description``."""
    return typed("number", description, minimum=1e-6, maximum=most)


def from_zero(description: str, most: float = 1e9) -> Schema:
    """Return a number from 0 to ``most``, with its ``description``."""
    return typed("number", description, minimum=0, maximum=most)


def numbers(description: str, least: int, most: int, **bounds: float) -> Schema:
    """Return a list of ``least`` to ``most`` numbers in ``bounds``, with its ``description``."""
    items = typed("number", "", **bounds)
    return typed("array", description, items=items, minItems=least, maxItems=most)


def choice(description: str, *choices: str) -> Schema:
    """Return a word that is one of ``choices``, with its ``description``."""
    return typed("string", description, enum=list(choices))


def mapping(description: str, required: tuple[str, ...] = (), /, **keys: Schema) -> Schema:
    """Return a mapping of only these ``keys``, some ``required``, with its ``description``."""
    rules = {"required": list(required)} if required else {}
    return typed("object", description, properties=keys, additionalProperties=False, **rules)
