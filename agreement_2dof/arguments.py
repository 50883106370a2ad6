"""Checks the arguments of the Python API, so that a wrong type is an InputError that names it."""

from __future__ import annotations

import numbers
import os
import reprlib
from typing import Any

import numpy as np

from .errors import QUOTED_VALUE, InputError


def wrong_type(name: str, wanted: str, given: object) -> InputError:
    """Return the error for the argument ``name``, which takes ``wanted`` and got ``given``."""
    if given is None or isinstance(given, str | bytes | numbers.Number | np.generic):
        found = reprlib.repr(given)[:QUOTED_VALUE]
    else:
        found = f"an object of type {type(given).__name__}"
    return InputError(f"{name}: give {wanted}, not {found}.")


def as_path(name: str, given: object, wanted: str = "a path") -> str:
    """Return the path ``given`` for the argument ``name``, or say that it takes ``wanted``."""
    path = os.fspath(given) if isinstance(given, os.PathLike) else given
    if not isinstance(path, str) or not path or "\0" in path:
        raise wrong_type(name, wanted, path)
    return str(path)


def as_text(name: str, given: object) -> str:
    """Return the string ``given`` for the argument ``name``."""
    if not isinstance(given, str):
        raise wrong_type(name, "a string", given)
    return str(given)


def as_number(name: str, given: object) -> float:
    """Return the real number ``given`` for the argument ``name``. It may be one of numpy's."""
    value = _scalar(given)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise wrong_type(name, "a number", given)
    try:
        return float(value)
    except OverflowError:
        raise InputError(f"{name}: the number is too large. Give a smaller one.") from None


def as_integer(name: str, given: object) -> int:
    """Return the whole number ``given`` for the argument ``name``. It may be written ``1e3``."""
    value = _scalar(given)
    whole = isinstance(value, int) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole:
        raise wrong_type(name, "a whole number", given)
    return int(value)


def as_flag(name: str, given: object) -> bool:
    """Return the truth value ``given`` for the argument ``name``. 0, 1 and None will do."""
    value = _scalar(given)
    if value is not None and not (isinstance(value, int) and value in (0, 1)):
        raise wrong_type(name, "True or False", given)
    return bool(value)


def check_progress(given: object) -> None:
    """Refuse what is ``given`` as ``progress``, unless it is a function or turns progress off."""
    if not (given is None or given is False or callable(given)):
        raise wrong_type("progress", "a function of the share that is done, or None", given)


def _scalar(given: Any) -> Any:
    """Return a numpy scalar, or an array of no dimensions, as Python's own."""
    return given.item() if isinstance(given, np.generic | np.ndarray) and not given.ndim else given
