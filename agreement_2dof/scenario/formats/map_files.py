"""Reads maps in the format of Nav2's map_server: a YAML file, and the image that it names."""

from __future__ import annotations

import difflib
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, UnidentifiedImageError

from ...arrays import Array
from ...packing import pack
from .. import limits
from ..conform import conform
from ..occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from ..schema import MAP_FILE
from ..source import Place, Source, parse_yaml
from ..text import read_text

#: The grey level that Nav2's map saver writes for unknown cells. The saver also writes a
#: ``free_thresh`` under which this level reads as free. It is kept as unknown here, so that no
#: robot is sent into unmapped space.
_SAVED_UNKNOWN = 205
#: The value of an occupied cell in the ``raw`` mode.
_RAW_OCCUPIED = 100
#: The accepted image formats. Pillow knows more, but opens some by running other programs.
_FORMATS = "PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF"
_CROP = "Crop the map, or save it at a coarser resolution."


def inline_map_file(document: dict[str, Any], folder: Path, source: Source) -> tuple[Path, ...]:
    """Replace the path in ``map`` with the map's cells, and return the files that were read.

    Args:
        document: The scenario, conformed to the schema. It is changed in place.
        folder: The folder that the path is relative to.
        source: Where the document came from, for errors.
    """
    if not isinstance(document.get("map"), str):
        return ()
    path = _file(document["map"], folder, source, ("map",))
    if path.suffix.lower() in (".pgm", ".png", ".bmp"):
        raise source.error(("map",), f"{path.name} is an image. Give the YAML file that names it.")
    data, map_source = parse_yaml(read_text(path), str(path))
    keys = _keys(data, map_source)
    image = _file(keys["image"], path.parent, map_source, ("image",))
    cells = _classify(*_read_image(image, map_source), keys)[::-1]
    document["map"] = {
        "resolution": keys["resolution"],
        "origin": keys["origin"],
        "size": list(cells.shape[::-1]),
        "cells": pack(cells, "u1"),
    }
    return path, image


def read_map(given: dict[str, Any], source: Source) -> OccupancyMap:
    """Validate and return a map that is written inline in a scenario."""
    width, height = given["size"]
    x, y, yaw = given["origin"]
    if width * height > limits.MAP_CELLS:
        raise source.error(("map", "size"), _too_many_cells(width, height))
    found = OccupancyMap(given["resolution"], (x, y, yaw), (width, height), given["cells"])
    try:
        if found.cells.max() > UNKNOWN:
            raise ValueError("a cell is of no known kind")
    except ValueError as error:
        raise source.error(("map", "cells"), f"{error}. Give the map's file again.") from None
    if not (found.cells == FREE).any():
        raise source.error(("map",), "no cell is free. Check its negate, mode and free_thresh.")
    across, up = np.abs(np.diff(found.free_corners[:3]))
    if max(across, up) > limits.MAP_SIDE:
        raise source.error(
            ("map",),
            f"its floor of {across:.0f} m by {up:.0f} m passes the limit of {limits.MAP_SIDE} m a "
            "side. Crop the map, or check its resolution.",
        )
    return found


def _file(given: str, folder: Path, source: Source, place: Place) -> Path:
    name = given.replace("\\", "/")
    path = folder / (os.path.expanduser(name) if name.startswith("~/") else name)
    if not os.path.isfile(path):
        raise source.error(place, f"there is no file {path}. Check the path.")
    return path


def _keys(data: Any, source: Source) -> dict[str, Any]:
    """Return the validated keys of a map's YAML file.

    Unknown keys are ignored, as in Nav2, unless one looks like a misspelling of a missing key.
    """
    known = MAP_FILE["properties"]
    if isinstance(data, dict):
        missing = [key for key in known if key not in data]
        data = {
            key: value
            for key, value in data.items()
            if key in known or difflib.get_close_matches(key.lower(), missing, cutoff=0.75)
        }
    keys: dict[str, Any] = conform(data, MAP_FILE, source)
    if keys["free_thresh"] > keys["occupied_thresh"]:
        raise source.error(("free_thresh",), "it is above occupied_thresh, so walls would be free.")
    return keys


def _read_image(path: Path, source: Source) -> tuple[Array, Array | bool]:
    """Return the image's grey levels, from 0 to 255, and a mask of its opaque pixels."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with Image.open(path, formats=_FORMATS) as image:
                if image.width * image.height <= limits.MAP_CELLS:
                    return _greys(image)
                why = _too_many_cells(image.width, image.height)
    except Image.DecompressionBombError:
        why = f"it passes the limit of {limits.MAP_CELLS:,} cells. {_CROP}"
    except UnidentifiedImageError:
        why = f"{path.name} is no image that can be read. Save it as PGM or PNG."
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        why = f"{path.name} cannot be read: {error}. Save or copy it again."
    raise source.error(("image",), why)


def _greys(image: Image.Image) -> tuple[Array, Array | bool]:
    if image.mode.startswith("I"):  # 16 bits, which Pillow would clip instead of scaling
        return np.rint(np.asarray(image) / 257).clip(0, 255).astype(np.uint8), True
    if "A" in image.mode or "transparency" in image.info:
        coloured = image.convert("RGBA")
        return np.asarray(coloured.convert("L")), np.asarray(coloured.getchannel("A")) == 255
    return np.asarray(image.convert("L")), True


def _classify(greys: Array, opaque: Array | bool, keys: dict[str, Any]) -> Array:
    """Return ``FREE``, ``OCCUPIED`` or ``UNKNOWN`` for each pixel.

    A cell that is partly occupied in the ``scale`` or ``raw`` mode counts as unknown.
    """
    mode = keys.get("mode", "trinary")
    shade = np.arange(256)
    kinds = np.full(256, UNKNOWN, dtype=np.uint8)
    if mode == "raw":
        kinds[[0, _RAW_OCCUPIED]] = FREE, OCCUPIED
        return kinds[greys]
    shade = 255 - shade if keys["negate"] else shade
    occupancy = (255 - shade) / 255
    kinds[occupancy >= keys["occupied_thresh"]] = OCCUPIED
    never_seen = (shade == _SAVED_UNKNOWN) & (mode == "trinary")
    kinds[(occupancy <= keys["free_thresh"]) & ~never_seen] = FREE
    return np.where(opaque, kinds[greys], UNKNOWN)


def _too_many_cells(width: int, height: int) -> str:
    return f"{width:,} by {height:,} cells pass the limit of {limits.MAP_CELLS:,}. {_CROP}"
