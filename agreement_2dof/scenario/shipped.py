"""Finds the files in ``config/``, in a checkout, a pip install or a colcon workspace."""

from __future__ import annotations

import os
from pathlib import Path

from ..errors import InputError, suggest


def config_folder() -> Path:
    """Return the folder of the shipped scenarios."""
    package = Path(__file__).resolve().parents[1]
    installed = [parent / "share" / package.name / "config" for parent in package.parents]
    for folder in [package.parent / "config", *installed]:
        if (folder / "nominal.yaml").is_file():
            return folder
    raise InputError("The shipped scenarios are missing. Install agreement_2dof again.")


def find_scenario(given: str | os.PathLike[str]) -> Path:
    """Return ``given`` if it is a file, or else the shipped scenario of that name."""
    path = Path(given)
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    if len(path.parts) != 1:
        raise InputError(f"{path}: there is no such file. Check the path.")
    shipped = {file.stem: file for file in sorted(config_folder().glob("*.yaml"))}
    name = path.name.removesuffix(".yaml")
    if name not in shipped:
        raise InputError(f"{path}: no such file or shipped scenario. {suggest(name, shipped)}")
    return shipped[name]
