"""The SHAPE of ``agreement fleet formation``: a name, a file of points, or inline YAML."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import Any

from ..errors import QUOTED_NAME, QUOTED_VALUE, InputError, suggest
from ..scenario.formats.shape_files import read_points
from ..scenario.schema import FORMATIONS
from ..scenario.source import parse_yaml
from ..scenario.text import to_number

_SOURCES, _SIZES = ("shape", "points", "file"), ("scale", "spacing")


def read_shape(text: str, *, scale: float | None, spacing: float | None) -> dict[str, Any]:
    """Return the value of the scenario key ``formation`` for ``text``, with any file inlined.

    A ``scale`` or ``spacing`` that is not None overrides the one in the text.

    Raises:
        InputError: The text is not a shape. The coordinator checks whether it suits the fleet.
    """
    keys = _keys(text)
    for key in keys.keys() - {*_SOURCES, *_SIZES}:
        raise _error(f"there is no key '{key[:QUOTED_NAME]}'. {suggest(key, _SOURCES + _SIZES)}")
    if len(keys.keys() & _SOURCES) != 1:
        raise _error("give just one of shape, points and file.")
    for key, flag in zip(_SIZES, (scale, spacing), strict=True):
        if flag is not None:
            keys[key] = flag
        elif key in keys:
            keys[key] = _number(keys[key], key)
    if "shape" in keys:
        if (name := str(keys["shape"])) not in FORMATIONS:
            raise _error(f"there is no shape '{name[:QUOTED_NAME]}'. {suggest(name, FORMATIONS)}")
    elif "spacing" in keys:
        raise _error("only a named shape has a spacing. Give points a scale.")
    elif "file" in keys:
        keys["points"] = read_points(Path(os.path.expanduser(str(keys.pop("file")))))
    else:
        keys["points"] = _points(keys["points"])
    return keys


def _keys(text: str) -> dict[str, Any]:
    if text in FORMATIONS:
        return {"shape": text}
    if os.path.exists(text):
        return {"file": text}
    if text.lstrip().startswith(("[", "{")) or ": " in text:
        value, _ = parse_yaml(text, "formation")
        return value if isinstance(value, dict) else {"points": value}
    return {"file" if "." in text or "/" in text else "shape": text}


def _points(given: Any) -> list[list[float]]:
    pairs = isinstance(given, list) and all(isinstance(p, list) and len(p) == 2 for p in given)
    if not (pairs and given):
        raise _error("give the points as pairs of x and y, such as [[0, 0], [1, 0]].")
    return [
        [_number(each, f"point {number}") for each in pair] for number, pair in enumerate(given, 1)
    ]


def _number(given: Any, place: str) -> float:
    try:
        number = to_number(str(given))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise _error(f"{place}: '{str(given)[:QUOTED_VALUE]}' is not a finite number.")
    if place in _SIZES and number <= 0:
        raise _error(f"{place}: give more than 0, not {number:g}.")
    return number


def _error(text: str) -> InputError:
    return InputError(f"formation: {text}")
