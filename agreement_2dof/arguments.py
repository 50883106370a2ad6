"""Checks the arguments of the Python API, and raises an InputError that names a wrong one."""

from __future__ import annotations

import numbers
import os
import reprlib
from typing import Any

import numpy as np

from .errors import QUOTED_VALUE, InputError


def wrong_type(name: str, wanted: str, given: object) -> InputError:
    """Return the error for an argument of the wrong type. ``wanted`` describes the right type."""
    if given is None or isinstance(given, str | bytes | numbers.Number | np.generic):
        found = reprlib.repr(given)[:QUOTED_VALUE]
    else:
        found = f"an object of type {type(given).__name__}"
    return InputError(f"{name}: give {wanted}, not {found}.")


def as_path(name: str, given: object, wanted: str = "a path") -> str:
    """Return the argument as a path string, or raise InputError asking for ``wanted``."""
    path = os.fspath(given) if isinstance(given, os.PathLike) else given
    if not isinstance(path, str) or not path or "\0" in path:
        raise wrong_type(name, wanted, path)
    return str(path)


def as_text(name: str, given: object) -> str:
    """Return the argument as a string, or raise InputError."""
    if not isinstance(given, str):
        raise wrong_type(name, "a string", given)
    return str(given)


def as_number(name: str, given: object) -> float:
    """Return the argument as a float, or raise InputError. numpy scalars are accepted."""
    value = _scalar(given)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise wrong_type(name, "a number", given)
    try:
        return float(value)
    except OverflowError:
        raise InputError(f"{name}: the number is too large. Give a smaller one.") from None


def as_integer(name: str, given: object) -> int:
    """Return the argument as an int, or raise InputError. A whole float, like 1e3, is accepted."""
    value = _scalar(given)
    whole = isinstance(value, int) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole:
        raise wrong_type(name, "a whole number", given)
    return int(value)


def as_flag(name: str, given: object) -> bool:
    """Return the argument as a bool, or raise InputError. 0, 1 and None are accepted."""
    value = _scalar(given)
    if value is not None and not (isinstance(value, int) and value in (0, 1)):
        raise wrong_type(name, "True or False", given)
    return bool(value)


def check_progress(given: object) -> None:
    """Raise InputError unless the ``progress`` argument is a function, None or False."""
    if not (given is None or given is False or callable(given)):
        raise wrong_type("progress", "a function of the share that is done, or None", given)


def _scalar(given: Any) -> Any:
    """Convert a numpy scalar or 0-d array to a Python scalar. Return other values unchanged."""
    return given.item() if isinstance(given, np.generic | np.ndarray) and not given.ndim else given
