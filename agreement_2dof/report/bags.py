"""Reads a ``ros2 bag`` recording of a fleet as a Trace."""

from __future__ import annotations

import contextlib
import json
import shlex
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, listed
from ..fleet.messages import LOG_TOPIC, SCENARIO_TOPIC, TOPICS, read_fleet_id
from ..fleet.samples import TWIST_AND_YAW, RawArray
from ..recording.trace import Trace
from ..ros.names import checked_namespace
from ..scenario.load import make_scenario
from ..scenario.model import Scenario
from .bag_changes import changes_in, notices_of

_ARRAY, _TEXT = "std_msgs/msg/Float64MultiArray", "std_msgs/msg/String"
_TEXT_TOPICS = SCENARIO_TOPIC, LOG_TOPIC, *TOPICS.values()


def is_bag(path: Path) -> bool:
    """Return whether ``path`` names a bag's folder or one of its storage files."""
    return path.is_dir() or path.suffix in (".db3", ".mcap")


def read_bag(path: Path, namespace: str | None = None) -> Trace:
    """Return the run recorded in a bag: the agents' outputs, and the coordinator's messages.

    ``namespace`` selects the fleet. The default is the bag's only fleet, or else the fleet in the
    root namespace.
    """
    samples: dict[str, dict[float, list[float]]] = {}
    texts: dict[str, list[str]] = {SCENARIO_TOPIC: [], LOG_TOPIC: []}
    notices: list[tuple[float, str]] = []
    shapes = set()
    fleet = 0
    clock = 0.0
    for topic, message in _messages(path, namespace):
        if topic in texts:
            texts[topic].append(message.data)
            continue
        if topic in TOPICS.values():
            notices.append((clock, message.data))
            continue
        sample = RawArray(message.data.tolist(), message.layout.data_offset).sample()
        if sample and sample.values and sample.t is not None:
            # Keep a plant's commands, one for each axis, or a robot's twist and yaw.
            axes = len(sample.values)
            extra = sample.extra[: max(axes, TWIST_AND_YAW)]
            fleet, clock = sample.fleet, sample.t
            shapes.add((axes, len(extra)))
            samples.setdefault(topic.split("/")[0], {})[sample.t] = [*sample.values, *extra]
    if len(shapes) != 1:
        raise InputError(
            f"{path}: the bag holds no single fleet's run on /<name>/output. Record those topics."
        )
    axes, width = shapes.pop()
    scenario = _scenario(texts[SCENARIO_TOPIC])
    if scenario is not None and (set(scenario.names) != set(samples) or scenario.axes != axes):
        scenario = None
    if scenario is not None and not read_fleet_id(fleet).simulated:
        scenario = scenario.for_real_robots()
    names = scenario.names if scenario else tuple(sorted(samples))
    longest = max(samples.values(), key=len)
    t = np.array(sorted(longest))
    table = np.stack([_resampled(samples[name], t) for name in names], axis=1)
    commands, yaw = (
        (table[:, :, axes:], None) if width == axes else (table[:, :, axes:-1], table[:, :, -1])
    )
    trace = Trace(names, t, table[:, :, :axes], commands, yaw, scenario=scenario)
    for text in texts[LOG_TOPIC]:
        with contextlib.suppress(ValueError, TypeError):
            when, what = json.loads(text)
            trace.events.append((float(when), str(what)))
    received = notices_of(notices, fleet, names, axes)
    changes = changes_in(received)
    formations = [change.offsets for change in changes if change.offsets]
    return replace(trace, offsets=np.array(formations[-1]) if formations else None, changes=changes)


def _messages(path: Path, namespace: str | None) -> Iterator[tuple[str, Any]]:
    """Yield one fleet's messages, each with its topic relative to the fleet's namespace."""
    try:
        from rosbags.rosbag2 import Reader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError(f"{path}: reading a bag needs rosbags. {_how_to_install()}") from None
    types = get_typestore(Stores.ROS2_HUMBLE)
    try:
        with Reader(path) as reader:
            fleets = {
                each.topic.rsplit("/", 2)[0]
                for each in reader.connections
                if each.msgtype == _ARRAY and each.topic.endswith("/output")
            }
            chosen = _choose_namespace(path, fleets, namespace)
            for connection, _, data in reader.messages():
                fleet, *levels = connection.topic.rsplit("/", 2)
                topic = "/".join(levels)
                kind = connection.msgtype
                output = kind == _ARRAY and topic.endswith("/output")
                if fleet == chosen and (output or (kind == _TEXT and topic in _TEXT_TOPICS)):
                    yield topic, types.deserialize_cdr(data, kind)
    except InputError:
        raise
    # A damaged bag raises whatever its storage or its decoder runs into.
    except Exception as error:
        raise InputError(f"{path}: cannot be read as a ROS 2 bag: {error}") from None


def _choose_namespace(path: Path, fleets: set[str], namespace: str | None) -> str:
    """Return the namespace of the fleet to read, or raise InputError if the bag lacks it."""
    if namespace is None and len(fleets) == 1:
        return min(fleets)
    chosen = checked_namespace(namespace or "")
    if fleets and chosen not in fleets:
        namespaces = listed(sorted(each or "/" for each in fleets))
        raise InputError(
            f"{path}: the bag's fleets are in {namespaces}. Choose one with --namespace."
        )
    return chosen


def _how_to_install() -> str:
    if sys.prefix != sys.base_prefix:
        return f"Run `{shlex.quote(sys.executable)} -m pip install rosbags`."
    # apt has no rosbags package, and pip must not replace the system's libraries.
    return (
        "Run `python3 -m venv --system-site-packages bags && bags/bin/pip install rosbags`, "
        "and then `bags/bin/python -m agreement_2dof` in place of `agreement`."
    )


def _scenario(texts: list[str]) -> Scenario | None:
    try:
        return make_scenario(**json.loads(texts[-1]))
    except (IndexError, ValueError, TypeError):
        return None


def _resampled(samples: dict[float, list[float]], t: Array) -> Array:
    """Resample an agent's samples at the times ``t``, with a zero-order hold."""
    times = sorted(samples)
    latest = np.maximum(np.searchsorted(times, t + 1e-6) - 1, 0)
    return np.array([samples[time] for time in times])[latest]
