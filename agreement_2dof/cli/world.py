"""The ``world`` command, which writes a scenario's Gazebo world for the user to run or to edit."""

from __future__ import annotations

import os
from argparse import Namespace
from pathlib import Path

from ..errors import InputError
from ..recording.outputs import check_outputs
from ..ros.gazebo.installation import uses_fortress
from ..simulation.gazebo.world import build_world
from .common import say, scenario_of


def world(options: Namespace) -> int:
    """Write ``world.sdf`` and ``bridge.yaml`` into the output folder, and return 0.

    These files are meant to be edited, so one that differs is replaced only with ``--force``.
    """
    scenario = scenario_of(options)
    built = build_world(
        scenario, base=options.world, speed=options.speed, fortress=uses_fortress(os.environ)
    )
    folder = Path(options.output)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}.") from None
    contents = {folder / name: text.encode() for name, text in built.files.items()}
    check_outputs(contents, [*scenario.files, *built.inputs])
    for path, content in contents.items():
        if not options.force and path.is_file() and path.read_bytes() != content:
            raise InputError(
                f"{path}: this file exists, and may hold your edits. Give --force to replace it."
            )
    for warning in built.warnings:
        say(f"warning: {warning}")
    for path, content in contents.items():
        path.write_bytes(content)
        say(f"Wrote {path}")
    return 0
