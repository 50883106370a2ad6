"""A robot's lidar topic. Scans are read from their serialized bytes, without copying the ranges."""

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

#: The start of a LaserScan: the CDR header, the stamp, and the length of the frame's name.
_HEAD = struct.Struct("<12xI")
#: The seven numbers from ``angle_min`` to ``range_max``, and the number of ranges.
_FIELDS = struct.Struct("<7fI")


class ScanTopic:
    """Subscribes to a robot's lidar scans."""

    def __init__(self, node: TickingNode, robot: Robot, qos: Any = STREAM) -> None:
        self.topic = node.topic(robot.scan_topic)
        self._node = node
        self._subscription = node.listen(LaserScan, self.topic, qos)

    @property
    def advertised(self) -> bool:
        """Whether the topic has a publisher."""
        return bool(self._node.count_publishers(self.topic))

    def scan(self) -> Scan | None:
        """Return the next scan that has arrived, or None."""
        data = take(self._subscription, raw=True)
        return None if data is None else scan_from_bytes(data)


def scan_from_bytes(data: bytes) -> Scan:
    """Return the scan in a serialized LaserScan. A truncated message gives a scan with no beams."""
    if not data.startswith(PLAIN_CDR):
        message = deserialize_message(data, LaserScan)
        angles = message.angle_min, message.angle_increment
        ranges = np.array(message.ranges, dtype=np.float32)
        return Scan(*angles, message.range_min, message.range_max, ranges, message.time_increment)
    try:
        offset = _HEAD.size + _HEAD.unpack_from(data)[0]
        offset += -offset % 4
        fields = _FIELDS.unpack_from(data, offset)
        angle_min, _, angle_step, time_step, _, range_min, range_max, count = fields
        ranges = np.frombuffer(data, "<f4", count, offset + _FIELDS.size)
    except (struct.error, ValueError):
        return Scan(0.0, 0.0, 0.0, 0.0, np.zeros(0))
    return Scan(angle_min, angle_step, range_min, range_max, ranges, time_step)


def scan_to_ros(scan: Scan, message: LaserScan) -> Any:
    """Fill in and return a LaserScan message."""
    message.angle_min, message.angle_increment = scan.angle_min, scan.angle_increment
    message.angle_max = scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)
    message.range_min, message.range_max = float(scan.range_min), float(scan.range_max)
    message.ranges = array("f", scan.ranges.astype(np.float32).tobytes())
    return message
