"""Writes and reads recordings: a CSV of the signals, and a JSON file of the run's metadata."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arguments import as_path
from ..arrays import Array
from ..errors import InputError, RunError
from ..scenario import limits
from ..scenario.load import make_scenario
from ..scenario.model import Scenario
from ..scenario.text import read_text
from .changes import Change
from .ground_truth import TRUE_POSE_COLUMNS
from .outputs import PathLike
from .recorded_table import MAX_BYTES, read_recorded_table
from .stored_changes import change_to_json, changes_from_json
from .trace import Trace

#: Version of the JSON file's format. A file with a later version is refused.
VERSION = 1


def metadata_path(path: PathLike) -> Path:
    """Return the path of the JSON file that goes with the CSV at ``path``."""
    return Path(f"{path}.json")


def columns(scenario: Scenario, *, has_true_poses: bool = False) -> list[str]:
    """Return the CSV's header: the time, outputs, commands, any yaws and any true poses.

    ROS names need no quoting, and no spreadsheet evaluates them as formulas.
    """
    names = scenario.names
    robots = bool(scenario.robots)
    outputs = [f"{name}.y{axis}" for name in names for axis in range(scenario.axes)]
    commands = [
        f"{name}.u{axis}" for name in names for axis in range(3 if robots else scenario.axes)
    ]
    yaws = [f"{name}.yaw" for name in names if robots]
    truth = [f"{name}.{part}" for name in names for part in TRUE_POSE_COLUMNS if has_true_poses]
    return ["t", *outputs, *commands, *yaws, *truth]


class Recorder:
    """Writes a recording.

    Whole rows are written with one system call, so that a killed run leaves a readable file.

    Args:
        path: The CSV. If it is a pipe or a device, no JSON file is written beside it.
        scenario: Gives the columns, and is stored in the JSON file.
        resume: Append to an existing recording of the same scenario, instead of replacing it.
        real: Whether the run is of real robots or plants, which meet no simulated obstacle.
        has_true_poses: Whether each row also holds the robots' true poses. A resumed file keeps
            its columns.
    """

    def __init__(
        self,
        path: PathLike,
        scenario: Scenario,
        *,
        resume: bool = False,
        real: bool = False,
        has_true_poses: bool = False,
    ) -> None:
        self._path = Path(path)
        self._metadata: dict[str, Any] = {
            "version": VERSION,
            "scenario": scenario.document,
            "events": [],
            **({"real": True} if real else {}),
        }
        resume = resume and self._resume()
        self._has_true_poses = self._file_has_true_poses() if resume else has_true_poses
        header = ",".join(columns(scenario, has_true_poses=self._has_true_poses)) + "\n"
        self._format = ",".join(["%.12g"] * (header.count(",") + 1)) + "\n"
        #: The topology that a reader has after the changes so far. It is None for a resumed file,
        #: whose earlier changes are not parsed.
        self._topology = None if resume else scenario.topology
        self._stream = self._path.open("ab" if resume else "wb", buffering=0)
        self._regular = self._path.is_file()
        if not resume:
            self._append(header)
        self.describe()

    def write(
        self, t: Array, y: Array, u: Array, yaw: Array | None, true_poses: Array | None = None
    ) -> None:
        """Append a row for each time.

        Args:
            t: The times, s, as ``(times,)``.
            y: The outputs, as ``(times, agents, axes)``.
            u: The commands in the same shape, or the robots' twists as ``(times, agents, 3)``.
            yaw: The robots' headings, rad, as ``(times, agents)``. None for plants.
            true_poses: The robots' true x, y and yaw, as ``(times, agents, 3)``, if they are known.

        Raises:
            RunError: The disk is full. The file still ends with a whole row.
        """
        if not self._has_true_poses:
            true_poses = None
        elif true_poses is None:
            true_poses = np.full((*y.shape[:2], len(TRUE_POSE_COLUMNS)), np.nan)
        parts = [
            each.reshape(len(t), -1) for each in (t, y, u, yaw, true_poses) if each is not None
        ]
        self._append("".join(self._format % tuple(row) for row in np.hstack(parts).tolist()))

    def describe(
        self,
        events: Sequence[tuple[float, str]] = (),
        offsets: Array | None = None,
        changes: Sequence[Change] = (),
    ) -> None:
        """Add to the metadata, and rewrite the JSON file atomically.

        Args:
            events: The (time in s, text) pairs to append.
            offsets: The formation, as ``(agents, axes)``. None keeps the last formation that was
                given, here or in a change.
            changes: The changes to append.
        """
        self._metadata["events"] += events
        for change in changes:
            self._metadata.setdefault("changes", []).append(change_to_json(change, self._topology))
            self._topology = change.topology or self._topology
            if change.offsets:
                self._metadata["offsets"] = change.offsets
        if offsets is not None:
            self._metadata["offsets"] = offsets.tolist()
        if self._regular:
            temporary = Path(f"{metadata_path(self._path)}.{os.getpid()}")
            temporary.write_text(json.dumps(self._metadata), encoding="utf-8")
            temporary.replace(metadata_path(self._path))

    def close(self) -> None:
        """Close the CSV."""
        self._stream.close()

    def _append(self, text: str) -> None:
        data = text.encode()
        written = self._stream.write(data)
        if written != len(data):
            self._stream.truncate(self._stream.tell() - written)
            raise RunError(f"{self._path}: the disk is full. The rows so far are kept.")

    def _resume(self) -> bool:
        """Adopt the metadata of an existing recording of this scenario.

        Return whether there is one.
        """
        try:
            metadata = json.loads(metadata_path(self._path).read_text(encoding="utf-8"))
            if metadata["scenario"] == self._metadata["scenario"] and self._path.stat().st_size:
                self._metadata = metadata
                if not isinstance(metadata.get("changes", []), list):
                    del metadata["changes"]
                return True
        except (OSError, ValueError, KeyError, TypeError):
            pass
        return False

    def _file_has_true_poses(self) -> bool:
        with self._path.open("rb") as stream:
            return stream.readline().rstrip().endswith(f".{TRUE_POSE_COLUMNS[-1]}".encode())


def read_trace(path: PathLike) -> Trace:
    """Read a recorded CSV, with its scenario, events and changes if the JSON file is beside it.

    Args:
        path: A CSV from ``simulate`` or ``run_fleet``, even after a spreadsheet saved it. It needs
            the columns ``t`` and ``<name>.y0``, in any case and order, and may have others. The
            JSON file's name is this one plus ``.json``.

    Returns:
        Every row, with NaN for an empty cell. A last row that was cut short is left out. The least
        gap and the contacts are measured from the rows, if the scenario gives the radii. They use
        the true poses if the recording has them.

    Raises:
        InputError: Either file cannot be read, or the two do not belong together.
    """
    path = as_path("path", path)
    t, signals = read_recorded_table(Path(path))

    def block(suffixes: list[str]) -> Array:
        whole = [suffix for suffix in suffixes if all(suffix in own for own in signals.values())]
        columns = np.array([[own[suffix] for suffix in whole] for own in signals.values()])
        return columns.reshape(len(signals), len(whole), len(t)).transpose(2, 0, 1)

    y, u = (block([f"{letter}{axis}" for axis in range(limits.AXES)]) for letter in "yu")
    yaw, truth = block(["yaw"]), block(list(TRUE_POSE_COLUMNS))
    trace = Trace(
        tuple(signals),
        t,
        y,
        u,
        yaw[:, :, 0] if yaw.size else None,
        true_poses=truth if truth.shape[2] == len(TRUE_POSE_COLUMNS) and y.shape[2] == 2 else None,
    )
    return _with_metadata(trace, metadata_path(path)) if metadata_path(path).is_file() else trace


def _in_order(trace: Trace, scenario: Scenario) -> Trace:
    """Return ``trace`` with its agents named and ordered as in ``scenario``."""
    for normalise in (str, str.casefold):
        index_of = {normalise(name): index for index, name in enumerate(trace.names)}
        same = sorted(index_of) == sorted(map(normalise, scenario.names))
        if same and len(index_of) == len(trace.names) and scenario.axes == trace.y.shape[2]:
            order = [index_of[normalise(name)] for name in scenario.names]
            yaw, truth = (
                None if each is None else each[:, order] for each in (trace.yaw, trace.true_poses)
            )
            y, u = trace.y[:, order], trace.u[:, order]
            return Trace(scenario.names, trace.t, y, u, yaw, true_poses=truth)
    raise ValueError("its agents are not those of the CSV")


def _with_metadata(trace: Trace, path: Path) -> Trace:
    try:
        metadata = json.loads(read_text(path, MAX_BYTES))
        if metadata["version"] > VERSION:
            raise ValueError(f"it is of version {metadata['version']}, so upgrade agreement_2dof")
        scenario = make_scenario(**metadata["scenario"])
        scenario = scenario.for_real_robots() if metadata.get("real") else scenario
        trace = _in_order(trace, scenario)
        events = [(float(t), str(text)) for t, text in metadata["events"]]
        offsets = np.array(metadata.get("offsets", 0 * scenario.initial), float).reshape(
            trace.y.shape[1:]
        )
        changes = changes_from_json(metadata.get("changes", []), scenario)
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(
            f"{path}: cannot be used: {error}. Move it away to read the CSV alone."
        ) from None
    diverged = any(text == "diverged" for _, text in events)
    return replace(
        trace, scenario=scenario, events=events, offsets=offsets, diverged=diverged, changes=changes
    )
