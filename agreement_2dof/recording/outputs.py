"""Checks the files that a command will write, before it does any work."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from ..errors import InputError

PathLike = str | os.PathLike[str]


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike]) -> None:
    """Refuse an output that is an input, is given twice or cannot be written.

    No file is changed.

    Args:
        outputs: The files to be written. None stands for one that was not asked for.
        inputs: The files that are read. No output may be one of them, even through a link.

    Raises:
        InputError: For the first output that is refused.
    """
    taken = [(Path(path), "an input") for path in inputs]
    for path in (Path(output) for output in outputs if output is not None):
        for other, role in taken:
            if _same(path, other):
                raise InputError(f"{path}: this is already {role}. Choose another file to write.")
        taken.append((path, "another output"))
        try:
            existed = path.exists()
            if not path.is_fifo():
                path.open("a").close()
            if not existed:
                path.resolve().unlink()
        except OSError as error:
            raise InputError(
                f"{path}: cannot be written: {error.strerror}. Create its folder, or use another."
            ) from None


def _same(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)
