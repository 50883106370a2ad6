"""Reads the scenario of the coordinator or the plant simulator from its ROS parameters."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...scenario.load import load_scenario, make_scenario
from ...scenario.model import Scenario
from ...simulation.gazebo.profiles import for_gazebo
from ..transport.ticking import TickingNode


def read_scenario(node: TickingNode) -> Scenario:
    """Return the scenario that the node's parameters name or contain."""
    path = node.read_parameter("scenario", "", "A scenario file, or the name of a shipped one.")
    spec = node.read_parameter("spec", "", "The whole scenario as JSON, from the process plan.")
    if path:
        return load_scenario(path)
    try:
        given = json.loads(spec)
        scenario = make_scenario(**given["scenario"])
        if "gazebo_lidars" in given:
            scenario = for_gazebo(scenario, given["gazebo_lidars"])
        return replace(scenario, files=tuple(map(Path, given["files"])))
    except (json.JSONDecodeError, KeyError, TypeError):
        raise InputError("there is no scenario. Add: --ros-args -p scenario:=FILE") from None
