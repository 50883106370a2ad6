"""Frozen dataclasses as JSON text. Decoding checks every type, and evaluates nothing."""

from __future__ import annotations

import dataclasses
import functools
import json
import types
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

Record = TypeVar("Record")

_hints = functools.cache(get_type_hints)


def encode(record: Any) -> str:
    """Return the dataclass ``record`` as JSON."""
    return json.dumps(record, default=vars, separators=(",", ":"))


def decode(kind: type[Record], text: str) -> Record:
    """Return the ``kind`` that ``text`` holds. Raises ValueError for anything else."""
    try:
        record: Record = _convert(kind, json.loads(text))
    except (TypeError, RecursionError) as error:
        raise ValueError(str(error)) from None
    return record


def _convert(kind: Any, value: Any) -> Any:
    origin, inner = get_origin(kind), get_args(kind)
    if origin is types.UnionType:
        return None if value is None else _convert(inner[0], value)
    if origin is tuple and isinstance(value, list):
        kinds = inner[:1] * len(value) if inner[-1] is ... else inner
        return tuple(_convert(*pair) for pair in zip(kinds, value, strict=True))
    if isinstance(kind, type) and hasattr(kind, "_fields") and isinstance(value, list):
        return kind(*(_convert(*pair) for pair in zip(_hints(kind).values(), value, strict=True)))
    if origin is dict and isinstance(value, dict):
        return {key: _convert(inner[1], item) for key, item in value.items()}
    if isinstance(kind, type) and dataclasses.is_dataclass(kind) and isinstance(value, dict):
        # Fields that a later release adds are passed over.
        hints = _hints(kind)
        return kind(**{key: _convert(hints[key], value[key]) for key in hints if key in value})
    if kind in (float, int) and type(value) in (kind, int) and abs(value) < 1e100:
        return kind(value)
    if kind in (str, bool) and type(value) is kind:
        return value
    raise ValueError(f"expected {kind}, but found {str(value)[:40]}")
