"""Frozen dataclasses as JSON text. Decoding checks every type, and evaluates nothing."""

from __future__ import annotations

import dataclasses
import functools
import json
import types
from collections.abc import Callable
from typing import Any, NoReturn, TypeAlias, TypeVar, get_args, get_origin, get_type_hints

Record = TypeVar("Record")
#: Turns decoded JSON into a value of one type, or raises ValueError.
_Converter: TypeAlias = Callable[[Any], Any]

#: Numbers of this size or more are refused, so that no later arithmetic overflows.
_TOO_LARGE = 1e100

_ENCODER = json.JSONEncoder(default=vars, separators=(",", ":"), check_circular=False)


def encode(record: Any) -> str:
    """Return a dataclass as JSON."""
    return _ENCODER.encode(record)


def decode(kind: type[Record], text: str) -> Record:
    """Return the dataclass of this kind that the JSON text holds.

    Raises:
        ValueError: If the text holds anything else.
    """
    try:
        record: Record = _converter(kind)(json.loads(text))  # type: ignore[arg-type]
    except (TypeError, RecursionError) as error:
        raise ValueError(str(error)) from None
    return record


@functools.cache
def _converter(kind: Any) -> _Converter:
    """Return the converter for a type. Reading the type's hints costs more than most messages."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is types.UnionType:
        convert = _converter(arguments[0])
        return lambda value: None if value is None else convert(value)
    if origin is tuple:
        if arguments[-1] is ...:
            convert = _converter(arguments[0])
            return _only(list, kind, lambda items: tuple(map(convert, items)))
        return _row_converter(kind, arguments, tuple)
    if origin is dict:
        convert = _converter(arguments[1])
        return _only(dict, kind, lambda items: {key: convert(each) for key, each in items.items()})
    if dataclasses.is_dataclass(kind):
        return _dataclass_converter(kind)
    if hasattr(kind, "_fields"):
        return _row_converter(kind, tuple(get_type_hints(kind).values()), kind._make)
    if kind in (float, int):
        return lambda value: (
            kind(value)
            if type(value) in (kind, int) and -_TOO_LARGE < value < _TOO_LARGE
            else _refuse(kind, value)
        )
    return lambda value: value if type(value) is kind else _refuse(kind, value)


def _row_converter(kind: Any, item_kinds: tuple[Any, ...], build: _Converter) -> _Converter:
    converters = [_converter(each) for each in item_kinds]

    def convert(items: list[Any]) -> Any:
        return build([each(item) for each, item in zip(converters, items, strict=True)])

    return _only(list, kind, convert)


def _dataclass_converter(kind: Any) -> _Converter:
    converters = {name: _converter(hint) for name, hint in get_type_hints(kind).items()}

    def convert(items: dict[str, Any]) -> Any:
        # Fields that a later release adds are ignored.
        known = items.keys() & converters.keys()
        return kind(**{name: converters[name](items[name]) for name in known})

    return _only(dict, kind, convert)


def _only(json_type: type, kind: Any, convert: _Converter) -> _Converter:
    return lambda value: convert(value) if type(value) is json_type else _refuse(kind, value)


def _refuse(kind: Any, value: Any) -> NoReturn:
    raise ValueError(f"expected {kind}, but found {str(value)[:40]}")
