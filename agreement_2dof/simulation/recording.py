"""A run on disk: a CSV of its numbers, and beside it a JSON file of its scenario and events."""

from __future__ import annotations

import csv
import json
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, RunError
from ..runtime.arrays import Array
from ..scenario.load import make_scenario
from ..scenario.model import Scenario
from ..scenario.text import read_text, to_number
from .outputs import PathLike
from .trace import Trace

VERSION = 1
_MOST_BYTES = 2**30


def companion(path: PathLike) -> Path:
    """Return the path of the JSON file that goes with the CSV at ``path``."""
    return Path(f"{path}.json")


def columns(scenario: Scenario) -> list[str]:
    """Return the CSV's header. ROS names need no quoting, and no spreadsheet runs them."""
    names, robots = scenario.names, bool(scenario.robots)
    outputs = [f"{name}.y{axis}" for name in names for axis in range(scenario.axes)]
    commands = [
        f"{name}.u{axis}" for name in names for axis in range(3 if robots else scenario.axes)
    ]
    return ["t", *outputs, *commands, *(f"{name}.yaw" for name in names if robots)]


class Recorder:
    """Writes whole rows with one system call, so that a killed run leaves a readable file.

    With ``resume``, it carries on with a recording of the same scenario if there is one.
    """

    def __init__(self, path: PathLike, scenario: Scenario, *, resume: bool = False) -> None:
        self._path, header = Path(path), ",".join(columns(scenario)) + "\n"
        self._about: dict[str, Any] = {
            "version": VERSION,
            "scenario": scenario.document,
            "events": [],
        }
        self._format = ",".join(["%.12g"] * (header.count(",") + 1)) + "\n"
        resume = resume and self._resume()
        self._stream = self._path.open("ab" if resume else "wb", buffering=0)
        self._regular = self._path.is_file()
        if not resume:
            self._put(header)
        self.describe()

    def write(self, t: Array, y: Array, u: Array, yaw: Array | None) -> None:
        """Append rows. ``y`` and ``u`` are ``(times, agents, axes)``."""
        parts = [part.reshape(len(t), -1) for part in (t, y, u, yaw) if part is not None]
        self._put("".join(self._format % tuple(row) for row in np.hstack(parts).tolist()))

    def describe(
        self, events: Sequence[tuple[float, str]] = (), offsets: Array | None = None
    ) -> None:
        """Add ``events`` to the JSON file, and set the formation's ``offsets``."""
        self._about["events"] += events
        if offsets is not None:
            self._about["offsets"] = offsets.tolist()
        if self._regular:
            draft = Path(f"{companion(self._path)}.{os.getpid()}")
            draft.write_text(json.dumps(self._about), encoding="utf-8")
            draft.replace(companion(self._path))

    def close(self) -> None:
        """Close the CSV."""
        self._stream.close()

    def _put(self, text: str) -> None:
        data = text.encode()
        written = self._stream.write(data)
        if written != len(data):
            self._stream.truncate(self._stream.tell() - written)
            raise RunError(f"{self._path}: the disk is full. The rows so far are kept.")

    def _resume(self) -> bool:
        try:
            about = json.loads(companion(self._path).read_text(encoding="utf-8"))
            if about["scenario"] == self._about["scenario"] and self._path.stat().st_size:
                self._about = about
                return True
        except (OSError, ValueError, KeyError, TypeError):
            pass
        return False


def read_trace(path: PathLike) -> Trace:
    """Read a recorded CSV, with its scenario and events if the JSON file is beside it."""
    header, table = _read_table(Path(path))
    position = {title: at for at, title in enumerate(header)}
    names = tuple(title[:-3] for title in header if title.endswith(".y0"))

    def block(suffixes: list[str]) -> Array:
        whole = [suffix for suffix in suffixes if all(name + suffix in position for name in names)]
        return table[
            :, np.array([[position[name + s] for s in whole] for name in names], dtype=int)
        ]

    y, u = (block([f".{letter}{axis}" for axis in range(16)]) for letter in "yu")
    yaw = block([".yaw"])
    if not np.isfinite(table[:, position["t"]]).all():
        raise InputError(f"{path}: a row has no time. Remove it.")
    trace = Trace(names, table[:, position["t"]], y, u, yaw[:, :, 0] if yaw.size else None)
    return _described(trace, companion(path)) if companion(path).is_file() else trace


def _read_table(path: Path) -> tuple[list[str], Array]:
    lines = list(enumerate(read_text(path, _MOST_BYTES).split("\n"), 1))
    start = next((at for at, (_, line) in enumerate(lines[:20]) if ".y0" in line), 0)
    first = lines[start][1]
    mark = max(",;\t|", key=first.count)
    try:
        header = [title.strip() for title in next(csv.reader([first], delimiter=mark), [])]
        body = [(n, line) for n, line in lines[start + 1 :] if re.search(r"\d", line)]
        cells = list(csv.reader((line for _, line in body), delimiter=mark))
    except csv.Error as error:
        raise InputError(f"{path}: this is no CSV: {error}.") from None
    if "t" not in header or not any(title.endswith(".y0") for title in header):
        raise InputError(f"{path}:1: this is no recording: it needs the columns t and <name>.y0.")
    if cells and len(cells[-1]) < len(header):
        cells.pop()  # a copy that was cut short
    if not cells:
        raise InputError(f"{path}: the recording has no rows.")
    table = np.empty((len(cells), len(header)))
    for row, (number, _), values in zip(table, body, cells, strict=False):
        try:
            if len(values) != len(header):
                raise ValueError
            row[:] = [to_number(value.replace(",", ".").strip() or "nan") for value in values]
        except ValueError:
            raise InputError(
                f"{path}:{number}: expected {len(header)} numbers in this row."
            ) from None
    return header, table


def _described(trace: Trace, path: Path) -> Trace:
    try:
        about = json.loads(read_text(path, _MOST_BYTES))
        if about["version"] > VERSION:
            raise ValueError(f"it is of version {about['version']}, so upgrade agreement_2dof")
        scenario = make_scenario(**about["scenario"])
        if scenario.names != trace.names or scenario.axes != trace.y.shape[2]:
            raise ValueError("its agents are not those of the CSV")
        events = [(float(t), str(text)) for t, text in about["events"]]
        offsets = np.array(about.get("offsets", 0 * scenario.initial), float).reshape(
            trace.y.shape[1:]
        )
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(
            f"{path}: cannot be used: {error}. Move it away to read the CSV alone."
        ) from None
    diverged = any(text == "diverged" for _, text in events)
    return replace(trace, scenario=scenario, events=events, offsets=offsets, diverged=diverged)
