"""Builds a validated Scenario from a file or from Python objects."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ..arguments import as_path
from ..navigation.settings import NavigationSettings
from ..protocol.signals import Disturbance, Injection
from ..robot.profile import Safety
from . import limits
from .agents import read_agents, read_signal
from .conform import conform
from .formats.map_files import inline_map_file, read_map
from .graph_objects import GraphObject, inline_graph_object
from .minimal import without_hidden_modes
from .model import Scenario
from .names import Names
from .network import inline_graph_file, read_network
from .objects import plain_keys
from .obstacles import read_obstacles
from .robots import overlapping
from .schema import SCENARIO, VERSION
from .shipped import find_scenario
from .source import Source, parse_yaml
from .steering import check_steering, inline_shape_files, read_orders, read_shape
from .systems import UNITY, read_system
from .text import read_text

#: Default control rate for robots, Hz. A mobile base reports its odometry at about this rate.
_ROBOT_RATE = 20.0
#: Default control rate for plants, Hz. It keeps the sampled laws near the paper's continuous ones.
_PLANT_RATE = 100.0
#: Default time without a message after which a neighbour is dropped, s. It outlasts a short stall.
_TIMEOUT = 1.0
#: Minimum of the default neighbour timeout, in ticks, so that a fleet with a low control rate
#: tolerates a few lost messages.
_TIMEOUT_TICKS = 10

#: A scenario, the name of a shipped one, or the path of a file.
ScenarioLike = Scenario | str | os.PathLike[str]


def as_scenario(given: ScenarioLike) -> Scenario:
    """Return a public function's argument as a Scenario, loading it from a name or a path."""
    if isinstance(given, Scenario):
        return given
    return load_scenario(as_path("scenario", given, "a Scenario, a shipped one's name or a path"))


def load_scenario(path: str | os.PathLike[str], **changes: Any) -> Scenario:
    """Read a scenario file, or the shipped scenario of that name.

    Args:
        path: A YAML file, or a name such as ``"rendezvous"``. An existing file takes precedence
            over a shipped scenario of the same name.
        **changes: Top-level keys, as for ``make_scenario``. Each replaces the file's whole value.

    Returns:
        The validated scenario. Use ``check`` to find out whether its fleet will agree.

    Raises:
        InputError: The file is unreadable or invalid. The message gives the line and a remedy.

    >>> load_scenario("nominal", rate=1000).names
    ('a1', 'a2', 'a3', 'a4', 'a5')
    """
    file = find_scenario(as_path("path", path, "a file's path or a shipped scenario's name"))
    data, source = parse_yaml(read_text(file), str(file))
    if isinstance(data, dict):
        data.update(plain_keys(changes))
        source = _without_lines(source, changes)
    return _build(data, source, file)


def make_scenario(**keys: Any) -> Scenario:
    """Build a scenario from the keys of a scenario file.

    Args:
        **keys: The top-level keys, such as ``agents``, ``graph`` and ``rate``. A list may be given
            as a tuple or a numpy array, and a system as a continuous-time python-control system.
            ``graph`` may be a networkx graph, or a dense or sparse adjacency matrix or Laplacian,
            whose nodes are 0, 1, … The graph's weights are used, and its nodes are the agents.
            ``agents`` may add keys to some nodes, or name each row of a matrix. To pass options
            with a graph, wrap it in a mapping: ``{"edges": graph, "weights": False}`` or
            ``{"matrix": array, "directed": True}``.

    Returns:
        The validated scenario. Use ``check`` to find out whether its fleet will agree.

    Raises:
        InputError: A key is unknown or its value invalid. The message gives the key and a remedy.

    >>> import networkx
    >>> lag = {"num": [1], "den": [1, 1]}
    >>> make_scenario(graph=networkx.cycle_graph(3), defaults={"plant": lag}).names
    ('n0', 'n1', 'n2')
    """
    return _build(plain_keys(keys), Source())


def changed(scenario: Scenario, **changes: Any) -> Scenario:
    """Return a validated copy of ``scenario`` with the top-level keys in ``changes`` replaced."""
    data = {**scenario.document, **plain_keys(changes)}
    built = _build(data, _without_lines(scenario.source, changes))
    return replace(built, files=scenario.files, folder=scenario.folder)


def to_yaml(scenario: Scenario) -> str:
    """Return the whole scenario as YAML text that refers to no other file."""
    document = {"version": VERSION, **scenario.document}
    return yaml.safe_dump(document, sort_keys=False, default_flow_style=None, allow_unicode=True)


def _without_lines(source: Source, keys: Mapping[str, Any]) -> Source:
    """Return ``source`` without line numbers for ``keys``, whose values are not from the file."""
    if not keys:
        return source
    kept = {place: line for place, line in source.lines.items() if place and place[0] not in keys}
    return Source(source.name, kept)


def _build(data: Any, source: Source, file: Path | None = None) -> Scenario:
    """Validate the plain data of a scenario, inline the files that it names, and build it."""
    if isinstance(data, dict) and isinstance(graph := data.get("graph"), GraphObject):
        document = _conform({**data, "graph": {}}, source)
        inline_graph_object(document, graph, source)
    else:
        document = _conform(data, source)
    folder = file.parent if file else Path()
    files = inline_graph_file(document, folder, source) + inline_map_file(document, folder, source)
    files += inline_shape_files(document, folder, source)
    count = len(document.get("agents", ()))
    if not count:
        raise source.error((), "there are no agents. Give 'agents' or 'graph.file'.")
    entries = [document.get("defaults", {}), *document["agents"].values()]
    all_pairs = "range" in document.get("graph", {}) or any("robot" in keys for keys in entries)
    max_agents = limits.ALL_PAIRS_AGENTS if all_pairs else limits.AGENTS
    if count > max_agents:
        raise source.error(
            ("agents",), f"{count:,} agents pass this fleet's limit of {max_agents:,}."
        )
    names = Names(list(document["agents"]), source)
    occupancy_map = read_map(document["map"], source) if "map" in document else None
    obstacles = read_obstacles(document.get("obstacles", []), source)
    agents = read_agents(document, names, source, occupancy_map, obstacles)
    topology, events = read_network(document, names, source)
    rate = document.get("rate", _ROBOT_RATE if agents[0].robot else _PLANT_RATE)
    if rate * document.get("duration", 0) > limits.TICKS:
        raise source.error(("duration",), f"it passes the limit of {limits.TICKS:,} ticks.")
    clusters_by_default = agents[0].robot and not any("offset" in keys for keys in entries)
    formation = document.get("formation", "cluster" if clusters_by_default else None)
    scenario = Scenario(
        agents=agents,
        topology=topology,
        events=events,
        rate=rate,
        duration=document.get("duration"),
        seed=document.get("seed", 0),
        start=document.get("start", "bumpless"),
        **_protocol(document.get("protocol", {}), source),
        injection=_injection(document, names, len(agents[0].initial), source),
        timeout=document.get("links", {}).get("timeout", max(_TIMEOUT, _TIMEOUT_TICKS / rate)),
        formation=None if formation is None else read_shape(formation, source, ("formation",)),
        safety=_safety(document.get("safety", {})),
        document=document,
        source=source,
        files=(file, *files) if file else files,
        map=occupancy_map,
        obstacles=obstacles,
        goal=tuple(document.get("goal", ())),
        orders=read_orders(document.get("events", []), source),
        navigation=NavigationSettings(**document.get("navigation", {})),
        folder=folder,
    )
    check_steering(scenario)
    _check_geometry(scenario)
    return scenario


def _conform(data: Any, source: Source) -> dict[str, Any]:
    """Convert the data to the schema's types, with ``agents`` as a mapping from labels to keys."""
    # Check the version first, because a newer file may have keys that this release does not know.
    if isinstance(data, dict) and data.get("version"):
        version = conform(data["version"], {"type": "number"}, source, ("version",))
        if version > VERSION:
            raise source.error(
                ("version",),
                f"the file is of version {version:g}, and this release reads up to {VERSION}. "
                "Upgrade agreement_2dof.",
            )
    document: dict[str, Any] = conform(data, SCENARIO, source)
    document.pop("version", None)
    agents = document.get("agents")
    if isinstance(agents, int):
        agents = [f"a{number + 1}" for number in range(agents)]
    if isinstance(agents, list):
        for label, times in Counter(agents).items():
            if times > 1:
                raise source.error(("agents",), f"'{label}' is listed twice. Keep one.")
        document["agents"] = {label: {} for label in agents}
    return document


def _protocol(given: dict[str, Any], source: Source) -> dict[str, Any]:
    kind = given.get("type", "2dof")
    for key in ("gain", "filter") if kind == "2dof" else ("network_filter",):
        if key in given:
            raise source.error(
                ("protocol", key), f"the {kind} protocol has no such key. Remove it, or set 'type'."
            )
    filters = {}
    for key in {"network_filter", "filter"} & set(given):
        filters[key] = without_hidden_modes(read_system(given[key], source, ("protocol", key)))
        if filters[key].channels != 1:
            raise source.error(("protocol", key), "give one input and one output, for every axis.")
    return {
        "protocol": kind,
        "gain": given.get("gain", 1.0),
        "network_filter": filters.get("network_filter"),
        "classic_filter": filters.get("filter", UNITY),
    }


def _injection(document: dict[str, Any], names: Names, axes: int, source: Source) -> Injection:
    disturbances = []
    for index, given in enumerate(document.get("disturbances", [])):
        place = "disturbances", index
        if not {"step", "ramp", "sine"} & set(given):
            raise source.error(place, "give 'step', 'ramp' or 'sine'.")
        name = names.find(given["agent"], (*place, "agent"))
        disturbances.append(Disturbance(name, read_signal(given, axes, source, place)))
    return Injection(**document.get("noise", {}), disturbances=tuple(disturbances))


def _safety(given: dict[str, Any]) -> Safety:
    keys = dict(given)
    if "arena" in keys:
        keys["arena"] = (*sorted(given["arena"]["x"]), *sorted(given["arena"]["y"]))
    return Safety(**keys)


def _check_geometry(scenario: Scenario) -> None:
    """Raise InputError for settings, offsets or start poses that the fleet cannot work with."""
    error = scenario.source.error
    robots = scenario.robots
    offsets = np.array([agent.offset for agent in scenario.agents])
    if not robots:
        for key in ("safety", "navigation", "map", "obstacles"):
            if key in scenario.document:
                raise error((key,), "this is for robots only. Remove it.")
        return
    if scenario.start == "zero":
        raise error(("start",), "a zero start drives robots to the frame's origin. Use bumpless.")
    if any(scenario.rate * robot.pose_timeout < 1 for robot in robots):
        raise error(("rate",), "a tick is longer than a robot's pose_timeout. Raise the rate.")
    for agent, robot in zip(scenario.agents, robots, strict=True):
        if robot.deadband[0] >= (speed := scenario.safety.speed_of(robot)):
            raise error(
                scenario.place_of(agent, "deadband"),
                f"the base would never move, as it may drive only {speed:.3g} m/s in this fleet.",
            )
    radii = np.array([robot.radius for robot in robots]) + scenario.safety.margin / 2
    if not scenario.formation and (pair := overlapping(offsets, radii, fraction=1.0)):
        first, second = (scenario.agents[index] for index in pair)
        raise error(
            scenario.place_of(second, "offset"),
            f"{first.label} and {second.label} would overlap in the formation. "
            f"Put their offsets at least {radii[list(pair)].sum():.2f} m apart.",
        )
    left, right, bottom, top = scenario.safety.arena or (-math.inf, math.inf) * 2
    for index, agent in enumerate(scenario.agents):
        inside = left <= agent.initial[0] <= right and bottom <= agent.initial[1] <= top
        if scenario.gives_pose(index) and not inside:
            place = scenario.place_of(agent, "pose")
            raise error(place, "the robot starts outside safety.arena. Move one of the two.")
