"""Reads a user's file as text, whatever its encoding. All text input goes through this module."""

from __future__ import annotations

import codecs
import unicodedata
from pathlib import Path

from ..errors import InputError
from . import limits

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_bytes: int = limits.FILE_BYTES) -> str:
    """Return the file's text with Unix line endings, however an editor saved it.

    Args:
        path: A file or a pipe in UTF-8, UTF-16 or UTF-32. Other bytes are read as Windows-1252.
        max_bytes: Maximum size of the file, bytes.

    Raises:
        InputError: The file cannot be read or decoded, or is too large.
    """
    try:
        with path.open("rb") as stream:
            data = stream.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {cause}. Check the path.") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: the file is larger than the limit of {max_bytes >> 20} MB.")
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path}: byte {error.start} is not text in {error.encoding}. Save the file as UTF-8."
        ) from None
    text = (
        unicodedata.normalize("NFC", text).replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a")
    )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if data[:2].count(0) == 1:
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Keys and numbers are ASCII, so a wrong code page affects only comments and labels. Each
        # byte maps to a different character, which keeps names distinct.
        return "".join(_WINDOWS_1252[byte] for byte in data)


def to_number(text: str) -> float:
    """Parse a number, also with a Unicode minus sign, or raise ValueError."""
    return float(text.replace("\u2212", "-"))


#: The Windows-1252 character for each byte. The five undefined bytes get distinct characters too.
_WINDOWS_1252 = [
    bytes([byte]).decode("cp1252", "ignore") or chr(0x100 + byte) for byte in range(256)
]
