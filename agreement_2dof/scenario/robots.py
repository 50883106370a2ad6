"""Builds robots from their profiles, and checks their positions for overlap."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import QUOTED_NAME, suggest
from ..robot.profile import Robot
from .conform import conform
from .flaws import with_tuples
from .schema_robots import ROBOT
from .source import Place, Source, parse_yaml
from .text import read_text

_TOPIC = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_FRAME = re.compile(r"[\w./-]{1,150}", re.ASCII)
#: Maximum number of characters in a topic. With a namespace and the prefixes that ROS adds, the
#: name stays within the 255 that DDS allows.
_MAX_TOPIC_LENGTH = 150


@functools.cache
def profiles() -> dict[str, dict[str, Any]]:
    """Return the fields of each shipped profile."""
    path = Path(__file__).with_name("profiles.yaml")
    data, source = parse_yaml(read_text(path), path.name)
    schema = {"type": "object", "properties": ROBOT, "additionalProperties": False}
    return {name: conform(fields, schema, source, (name,)) for name, fields in data.items()}


def read_robot(
    name: str, layers: Sequence[dict[str, Any]], source: Source, place_of: Callable[[str], Place]
) -> Robot:
    """Return a robot from its profile and the keys that override it, with its name filled in.

    Args:
        name: The agent's ROS name: the namespace of relative topics, and what ``{name}`` becomes.
        layers: The defaults, then the agent's own keys, which override them.
        source: Where the scenario came from, for errors.
        place_of: Gives the place in the file at which this agent gets a key.
    """
    given: dict[str, Any] = {}
    for layer in layers:
        robot = layer.get("robot", {})
        given.update({"profile": robot} if isinstance(robot, str) else robot)
        given.update({key: value for key, value in layer.items() if key in ROBOT})
    profile = given.pop("profile", "").lower()
    if profile and profile not in profiles():
        raise source.error(
            place_of("robot"), f"there is no profile '{profile}'. {suggest(profile, profiles())}"
        )
    fields = {**profiles().get(profile, {}), **given}
    for key in ("radius", "max_speed", "max_turn_rate"):
        if key not in fields:
            raise source.error(place_of("robot"), f"give '{key}', or a 'profile' to start from.")
    if fields["max_speed"] > profiles().get(profile, fields)["max_speed"]:
        # A robot that is faster than its profile has other motors, with other limits.
        fields["max_wheel_speed"] = given.get("max_wheel_speed", 0.0)
    robot = Robot(**with_tuples(fields))
    top_speed = min(robot.max_speed, robot.max_wheel_speed or math.inf)
    if robot.deadband[0] >= top_speed or robot.deadband[1] >= robot.max_turn_rate:
        raise source.error(
            place_of("deadband"),
            f"the base would never move. Give less than its top speeds, {top_speed:g} m/s and "
            f"{robot.max_turn_rate:g} rad/s.",
        )
    default = "amcl_pose" if robot.pose_source == "amcl" else "/vrpn_mocap/{name}/pose"
    names: dict[str, Any] = {}
    for key in ("command_topic", "odom_topic", "pose_topic", "tf_topic", "scan_topic"):
        topic = (getattr(robot, key) or default).replace("{name}", name)
        if not _TOPIC.fullmatch(topic) or "__" in topic or len(topic) > _MAX_TOPIC_LENGTH:
            raise source.error(
                place_of(key),
                f"'{topic[:QUOTED_NAME]}' is no topic name. Use letters, digits, _ and /.",
            )
        names[key] = topic if topic.startswith("/") else f"{name}/{topic}"
    shares_tf_tree = name not in names["tf_topic"].split("/") and "{name}" not in robot.tf_topic
    default = "{name}/base_link" if shares_tf_tree else "base_link"
    for key, given_frame in (
        ("map_frame", robot.map_frame),
        ("base_frame", robot.base_frame or default),
    ):
        # tf2 refuses the leading slash that ROS 1 allowed.
        names[key] = given_frame.replace("{name}", name).lstrip("/")
        if not _FRAME.fullmatch(names[key]):
            raise source.error(
                place_of(key),
                f"'{given_frame[:QUOTED_NAME]}' is no frame name. Use letters, digits, _, - and /.",
            )
    if robot.pose_source == "tf" and names["map_frame"] == names["base_frame"]:
        raise source.error(place_of("base_frame"), "it is the map's frame. Give the robot's.")
    return replace(robot, **names)


def overlapping(positions: Array, radii: Array, fraction: float = 0.5) -> tuple[int, int] | None:
    """Return the indices of the first two bodies that are too close, or None.

    Args:
        positions: The centres, m, as ``(bodies, 2)``.
        radii: The bodies' radii, m, as ``(bodies,)``.
        fraction: Two centres are too close below this fraction of the sum of their radii. The
            default catches poses that were omitted, and lets bodies start with some overlap.
    """
    distance = np.linalg.norm(positions[:, None] - positions[None], axis=2)
    pairs = np.argwhere(np.triu(distance < fraction * (radii[:, None] + radii[None]), 1))
    return (int(pairs[0, 0]), int(pairs[0, 1])) if len(pairs) else None
