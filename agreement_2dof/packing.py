"""Large arrays as text, so that a map fits into a scenario, a recording and a parameter."""

from __future__ import annotations

import base64
import zlib

import numpy as np

from .arrays import Array


def pack(array: Array, kind: str) -> str:
    """Return the numbers of ``array``, as the numpy type ``kind``, compressed and in Base64."""
    return base64.b64encode(zlib.compress(array.astype(kind).tobytes())).decode()


def unpack(text: str, kind: str, shape: tuple[int, ...]) -> Array:
    """Return the read-only array of this ``kind`` and ``shape`` that ``pack`` made into ``text``.

    Raises:
        ValueError: If the text holds anything else. No more than the array is ever decompressed.
    """
    size = int(np.prod(shape)) * np.dtype(kind).itemsize
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(text), size + 1)
    except zlib.error as error:
        raise ValueError(str(error)) from None
    if len(data) != size:
        raise ValueError(f"it does not hold {' × '.join(map(str, shape))} numbers")
    return np.frombuffer(data, kind).reshape(shape)
