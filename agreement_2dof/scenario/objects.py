"""Converts Python objects to the plain data of a scenario file."""

from __future__ import annotations

import numbers
import os
from collections.abc import KeysView, Mapping, ValuesView
from typing import Any

import numpy as np

from ..arguments import wrong_type
from ..errors import InputError
from . import limits
from .graph_objects import graph_object
from .minimal import realisation
from .source import Place, Source

#: Maximum bit length of an integer. A longer one may overflow a float.
_MAX_BITS = 1023


def plain_keys(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Convert a scenario's top-level keys to plain data, and a Python graph to a GraphObject."""
    graph = graph_object(keys.get("graph"))
    return {
        key: graph if graph and key == "graph" else _plain(value, (key,))
        for key, value in keys.items()
    }


def _plain(value: Any, place: Place) -> Any:
    """Return ``value`` as mappings, lists and scalars."""
    if len(place) > limits.NESTING:
        raise InputError(f"scenario: the nesting is deeper than the limit of {limits.NESTING}.")
    if isinstance(value, type):
        raise _wrong_type_error(value, place)
    if hasattr(value, "isdtime"):
        value = _control_system(value, place)
    if isinstance(value, Mapping):
        return {key: _plain(item, (*place, str(key))) for key, item in value.items()}
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range | KeysView | ValuesView):
        if len(value) > limits.VALUES:
            raise Source().error(place, f"it passes the limit of {limits.VALUES:,} values.")
        return [_plain(item, (*place, index)) for index, item in enumerate(value)]
    if isinstance(value, int) and value.bit_length() > _MAX_BITS:
        raise Source().error(place, "the number is too large. Give a smaller one.")
    if value is None or isinstance(value, str | numbers.Number):
        return value
    raise _wrong_type_error(value, place)


def _wrong_type_error(value: Any, place: Place) -> InputError:
    wanted = "numbers, text, lists, mappings or a python-control system"
    return wrong_type(str(Source().error(place, "")).removesuffix(": "), wanted, value)


def _control_system(system: Any, place: Place) -> dict[str, Any]:
    """Return a python-control system as the keys of a system in a scenario.

    Only the object's attributes are read, so python-control need not be imported.
    """
    if system.isdtime(strict=True):
        raise Source().error(place, "give the system in continuous time. It is sampled for you.")
    if hasattr(system, "A"):
        return {key: getattr(system, key) for key in ("ABCD" if system.nstates else "D")}
    if not hasattr(system, "num"):
        raise Source().error(place, "give a transfer function or a linear state-space system.")
    if system.issiso():
        return {"num": system.num[0][0], "den": system.den[0][0]}
    if system.ninputs != system.noutputs:
        raise Source().error(
            place,
            f"it has {system.ninputs} inputs and {system.noutputs} outputs. Give as many of each.",
        )
    entries = [list(zip(*row, strict=True)) for row in zip(system.num, system.den, strict=True)]
    for row, column in np.ndindex(system.noutputs, system.ninputs):
        num, den = entries[row][column]
        if len(num) > len(den) or not np.isfinite([*num, *den]).all():
            raise Source().error(
                place,
                f"the entry from input {column} to output {row} is improper or not finite. "
                "Give it finite coefficients, and no more zeros than poles.",
            )
    a, b, c, d = realisation(entries)
    if len(a) > limits.ORDER:
        raise Source().error(place, f"its {len(a)} states pass the limit of {limits.ORDER}.")
    return {"A": a, "B": b, "C": c, "D": d} if len(a) else {"D": d}
