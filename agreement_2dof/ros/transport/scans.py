"""A robot's lidar topic. A scan is read straight from its bytes, so its ranges are never copied."""

from __future__ import annotations

import struct
from array import array
from typing import Any

import numpy as np
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import LaserScan

from ...robot.perception.scan import Scan
from ...robot.profile import Robot
from .qos import STREAM
from .serialized import PLAIN_CDR
from .subscriptions import take
from .ticking import TickingNode

#: The header of the encoding, a stamp, and the length of the frame's name.
_HEAD = struct.Struct("<12xI")
#: The seven numbers from ``angle_min`` to ``range_max``, and the number of ranges.
_FIELDS = struct.Struct("<7fI")


class ScanTopic:
    """The scans of ``robot``, on ``node`` and with this ``qos``."""

    def __init__(self, node: TickingNode, robot: Robot, qos: Any = STREAM) -> None:
        self.topic = node.topic(robot.scan_topic)
        self._node, self._subscription = node, node.listen(LaserScan, self.topic, qos)

    @property
    def advertised(self) -> bool:
        """Whether anything says that it publishes there."""
        return bool(self._node.count_publishers(self.topic))

    def scan(self) -> Scan | None:
        """Return the next scan that has arrived."""
        data = take(self._subscription, raw=True)
        return None if data is None else scan_from_bytes(data)


def scan_from_bytes(data: bytes) -> Scan:
    """Return the scan in ``data``, a serialized LaserScan. One that is cut short has no beams."""
    if not data.startswith(PLAIN_CDR):
        message = deserialize_message(data, LaserScan)
        angles = message.angle_min, message.angle_increment
        ranges = np.array(message.ranges, dtype=np.float32)
        return Scan(*angles, message.range_min, message.range_max, ranges, message.time_increment)
    try:
        at = _HEAD.size + _HEAD.unpack_from(data)[0]
        at += -at % 4
        first, _, step, interval, _, least, most, count = _FIELDS.unpack_from(data, at)
        ranges = np.frombuffer(data, "<f4", count, at + _FIELDS.size)
    except (struct.error, ValueError):
        return Scan(0.0, 0.0, 0.0, 0.0, np.zeros(0))
    return Scan(first, step, least, most, ranges, interval)


def scan_to_ros(scan: Scan, message: LaserScan) -> Any:
    """Fill ``message`` with ``scan``."""
    message.angle_min, message.angle_increment = scan.angle_min, scan.angle_increment
    message.angle_max = scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)
    message.range_min, message.range_max = float(scan.range_min), float(scan.range_max)
    message.ranges = array("f", scan.ranges.astype(np.float32).tobytes())
    return message
