"""Converts loosely typed data to the types of the schema, or reports where that fails.

A JSON Schema validator would only accept or reject the data. Scenario files may hold text for a
number, a single number for a list of one, and choices in any letter case, so the data has to be
converted as it is validated.
"""

from __future__ import annotations

import math
from typing import Any

from ..arrays import LARGEST
from ..errors import QUOTED_VALUE, InputError, listed, suggest
from .schema_parts import Schema
from .source import Place, Source
from .text import to_number

_EMPTY = (None, "", "~", "null", "Null", "NULL")
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_TYPE_DESCRIPTIONS = {
    "object": "a mapping such as {key: value}",
    "array": "a list such as [1, 2]",
    "string": "a word",
    "number": "a number",
    "integer": "a whole number",
    "boolean": "true or false",
}


def conform(value: Any, schema: Schema, source: Source, place: Place = ()) -> Any:
    """Return ``value`` converted to the types that ``schema`` specifies.

    Args:
        value: Mappings, lists and scalars. The value is not modified.
        schema: The part of the JSON Schema that describes the value.
        source: Where the value came from, for errors.
        place: The keys that lead to the value. Empty for a whole document.

    Raises:
        InputError: A part has the wrong type, is out of range, or has an unknown or missing key.
    """
    if "anyOf" in schema:
        return _first_that_fits(value, schema["anyOf"], source, place)
    kind = _kinds(schema)[0]
    if not _has_shape(value, schema):
        keys = f" Its keys are: {listed(schema['properties'])}." if "properties" in schema else ""
        raise source.error(
            place, f"expected {_TYPE_DESCRIPTIONS[kind]}, but found {_describe(value)}.{keys}"
        )
    if kind == "object":
        return _mapping(value if isinstance(value, dict) else {}, schema, source, place)
    if kind == "array":
        return _list(value if isinstance(value, list) else [value], schema, source, place)
    if kind == "string":
        return _word(str(value).strip(), schema, source, place)
    if kind == "boolean":
        if str(value).strip().lower() not in _BOOLEANS:
            raise source.error(place, f"expected true or false, but found {_describe(value)}.")
        return _BOOLEANS[str(value).strip().lower()]
    return _number(value, schema, source, place)


def _kinds(schema: Schema) -> list[str]:
    return schema["type"] if isinstance(schema["type"], list) else [schema["type"]]


def _has_shape(value: Any, schema: Schema) -> bool:
    """Return whether ``value`` is a mapping, a list or a scalar, as ``schema`` requires."""
    kinds = _kinds(schema)
    if isinstance(value, dict | list):
        return kinds[0] == ("object" if isinstance(value, dict) else "array")
    if kinds[0] == "object":
        return value in _EMPTY
    return value is not None and kinds != ["array"]


def _describe(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else "a list"
    return "nothing" if value in (None, "") else repr(str(value)[:QUOTED_VALUE])


def _first_that_fits(value: Any, options: list[Schema], source: Source, place: Place) -> Any:
    """Convert ``value`` by the first of the alternative schemas that accepts it."""
    takes_file = any("file" in option.get("properties", ()) for option in options)
    if takes_file and isinstance(value, str) and "." in value:
        raise source.error(place, f"give a file under its key, as {{file: {_describe(value)}}}.")
    *others, last = [option for option in options if _has_shape(value, option)] or options[:1]
    for option in others:
        try:
            return conform(value, option, source, place)
        except InputError:
            continue
    return conform(value, last, source, place)


def _mapping(value: dict[Any, Any], schema: Schema, source: Source, place: Place) -> Any:
    known = schema.get("properties", {})
    result = {}
    for given, item in value.items():
        key = str(given).strip()
        inner = known.get(key) or schema["additionalProperties"]
        if not inner:
            raise source.error((*place, key), f"unknown key. {suggest(key, known)}")
        if key in result:
            raise source.error((*place, key), "duplicate key. Keep one.")
        is_name = inner.get("type") == ["string", "integer"] and item
        if not known or is_name or isinstance(item, dict | list) or item not in _EMPTY:
            result[key] = conform(item, inner, source, (*place, key))
    for key in schema.get("required", ()):
        if key not in result:
            raise source.error(place, f"the key '{key}' is missing. Add it.")
    return result


def _list(value: list[Any], schema: Schema, source: Source, place: Place) -> list[Any]:
    minimum = schema.get("minItems", 0)
    maximum = schema.get("maxItems", math.inf)
    if not minimum <= len(value) <= maximum:
        wanted = minimum if minimum == maximum else f"{minimum} to {maximum}"
        raise source.error(place, f"expected {wanted} entries, but found {len(value)}.")
    return [
        conform(item, schema["items"], source, (*place, index)) for index, item in enumerate(value)
    ]


def _word(word: str, schema: Schema, source: Source, place: Place) -> str:
    if "enum" not in schema:
        return word
    for choice in schema["enum"]:
        if choice.replace("_", "") == word.lower().replace("_", "").replace("-", ""):
            return choice
    raise source.error(place, f"{_describe(word)} is not a choice. {suggest(word, schema['enum'])}")


def _number(value: Any, schema: Schema, source: Source, place: Place) -> float:
    try:
        number = to_number(str(value))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise source.error(
            place,
            f"{_describe(value)} is not a finite number. Write it like 0.5 or 1e-3, with no unit.",
        )
    minimum = schema.get("minimum", -LARGEST)
    maximum = schema.get("maximum", LARGEST)
    if not minimum <= number <= maximum:
        raise source.error(place, f"{number:g} is out of range. Give {minimum:g} to {maximum:g}.")
    if _kinds(schema)[0] == "number":
        return number
    if not number.is_integer():
        raise source.error(place, f"expected a whole number, but found {number:g}.")
    return int(number)
