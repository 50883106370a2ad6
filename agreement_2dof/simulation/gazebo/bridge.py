"""Reads and writes the configuration file of ``ros_gz_bridge``, which our own relay reads too."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ...errors import QUOTED_NAME, suggest
from ...scenario.source import Source, parse_yaml
from ...scenario.text import read_text

GZ_TO_ROS, ROS_TO_GZ, BIDIRECTIONAL = "GZ_TO_ROS", "ROS_TO_GZ", "BIDIRECTIONAL"

CLOCK = "rosgraph_msgs/msg/Clock"
ODOMETRY = "nav_msgs/msg/Odometry"
POSE = "geometry_msgs/msg/PoseStamped"
SCAN = "sensor_msgs/msg/LaserScan"
TWIST = "geometry_msgs/msg/Twist"
TWIST_STAMPED = "geometry_msgs/msg/TwistStamped"

#: Gazebo's message type and the direction, for each ROS type that a fleet uses.
FLEET_TYPES = {
    CLOCK: ("gz.msgs.Clock", GZ_TO_ROS),
    ODOMETRY: ("gz.msgs.Odometry", GZ_TO_ROS),
    POSE: ("gz.msgs.Pose", GZ_TO_ROS),
    SCAN: ("gz.msgs.LaserScan", GZ_TO_ROS),
    TWIST: ("gz.msgs.Twist", ROS_TO_GZ),
    TWIST_STAMPED: ("gz.msgs.Twist", ROS_TO_GZ),
}

_ROS_TOPIC = re.compile(r"(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_GZ_TOPIC = re.compile(r"/?[\w.:-]+(/[\w.:-]+)*", re.ASCII)
#: The most characters in a topic. DDS allows 255, including the namespace.
_MAX_TOPIC_LENGTH = 220
#: The other keys of ``ros_gz_bridge`` whose values are numbers or booleans, and not text.
_TYPED_OPTIONS = "subscriber_queue", "publisher_queue", "lazy"


class Connection(NamedTuple):
    """One entry of the file: a ROS topic and the Gazebo topic that it is connected to.

    Attributes:
        options: The entry's other keys and their values, which only ``ros_gz_bridge`` uses.
    """

    ros_topic_name: str
    gz_topic_name: str
    ros_type_name: str
    gz_type_name: str
    direction: str
    options: tuple[tuple[str, Any], ...] = ()


def connection(ros_topic: str, gz_topic: str, ros_type: str) -> Connection:
    """Return a connection for one of the ``FLEET_TYPES``."""
    return Connection(ros_topic, gz_topic, ros_type, *FLEET_TYPES[ros_type])


def merged(preferred: Iterable[Connection], defaults: Iterable[Connection]) -> list[Connection]:
    """Return the preferred connections, and the default ones for all other ROS topics."""
    result = list(preferred)
    taken = {each.ros_topic_name.lstrip("/") for each in result}
    needed = (each for each in defaults if each.ros_topic_name.lstrip("/") not in taken)
    return result + list(dict.fromkeys(needed))


def bridge_text(connections: Iterable[Connection]) -> str:
    """Return the text of a configuration file with these connections."""
    entries = [
        dict(zip(Connection._fields[:-1], each, strict=False), **dict(each.options))
        for each in connections
    ]
    return yaml.safe_dump(entries, sort_keys=False)


def read_bridge(path: Path) -> list[Connection]:
    """Return the connections in a configuration file.

    Raises:
        InputError: The file cannot be read, or an entry is incomplete or invalid.
    """
    entries, source = parse_yaml(read_text(path), str(path))
    if not isinstance(entries, list):
        raise source.error((), "expected a list of topics, as `agreement world` writes it.")
    return [_read_entry(entry, source, index) for index, entry in enumerate(entries)]


def _read_entry(entry: Any, source: Source, index: int) -> Connection:
    if not (isinstance(entry, dict) and all(isinstance(each, str) for each in entry.values())):
        raise source.error((index,), "expected keys that each have one value.")
    keys = {"direction": BIDIRECTIONAL, **entry}
    # One name is enough for ros_gz_bridge, which then uses it on both sides.
    names = [keys.pop("topic_name", None), keys.get("ros_topic_name"), keys.get("gz_topic_name")]
    if name := next(filter(None, names), None):
        keys = {"ros_topic_name": name, "gz_topic_name": name, **keys}
    for key in Connection._fields[:-1]:
        if not keys.get(key):
            raise source.error((index,), f"'{key}' is missing. Add it.")
    for key, pattern in ("ros_topic_name", _ROS_TOPIC), ("gz_topic_name", _GZ_TOPIC):
        if not pattern.fullmatch(keys[key]) or len(keys[key]) > _MAX_TOPIC_LENGTH:
            raise source.error(
                (index, key),
                f"'{keys[key][:QUOTED_NAME]}' is not a topic name. Use letters, digits, _ and /.",
            )
    directions = GZ_TO_ROS, ROS_TO_GZ, BIDIRECTIONAL
    if keys["direction"] not in directions:
        hint = suggest(keys["direction"], directions)
        raise source.error((index, "direction"), f"there is no such direction. {hint}")
    fields = [keys.pop(key) for key in Connection._fields[:-1]]
    options = tuple(
        (key, _typed(text) if key in _TYPED_OPTIONS else text) for key, text in keys.items()
    )
    return Connection._make([*fields, options])


def _typed(text: str) -> int | bool | str:
    return int(text) if text.isdecimal() else {"true": True, "false": False}.get(text.lower(), text)
