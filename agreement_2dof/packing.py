"""Encodes large arrays as text, so that a map fits in a scenario, a recording or a parameter."""

from __future__ import annotations

import base64
import zlib

import numpy as np

from .arrays import Array


def pack(array: Array, kind: str) -> str:
    """Convert ``array`` to the numpy dtype ``kind``, compress it, and return it in Base64."""
    return base64.b64encode(zlib.compress(array.astype(kind).tobytes())).decode()


def unpack(text: str, kind: str, shape: tuple[int, ...]) -> Array:
    """Decode the output of ``pack`` into a read-only array of the given dtype and shape.

    Raises:
        ValueError: The text does not hold such an array. Decompression stops at the expected size.
    """
    size = int(np.prod(shape)) * np.dtype(kind).itemsize
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(text), size + 1)
    except zlib.error as error:
        raise ValueError(str(error)) from None
    if len(data) != size:
        raise ValueError(f"it does not hold {' × '.join(map(str, shape))} numbers")
    return np.frombuffer(data, kind).reshape(shape)
