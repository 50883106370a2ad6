"""A reading straight from a serialized message.

Building an Odometry's nested Python objects takes a sixth of a robot's tick, for nine numbers.
"""

from __future__ import annotations

import math
import struct
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message

from ...robot.estimation.mounting import Mounting, Reading
from .conversions import reading_from_ros

#: How plain little-endian CDR begins. Two bytes of options follow, and then the fields.
PLAIN_CDR = b"\x00\x01"
_STAMP = struct.Struct("<iI")
_LENGTH = struct.Struct("<I")
#: A position and a quaternion.
_POSE = struct.Struct("<7d")


def reading_from_bytes(data: bytes, message_type: Any, mounting: Mounting) -> Reading:
    """Return the reading in ``data``, a serialized Odometry or PoseStamped by ``message_type``.

    The fields are the stamp, the frame's name, an Odometry's second name, and the pose. A name is
    its length and its bytes, and every number begins at a multiple of its own size. Any other
    encoding goes to rclpy. A message that is cut short gives NaN, which is dropped. The
    ``mounting`` is that of the source.
    """
    if not data.startswith(PLAIN_CDR):
        return reading_from_ros(deserialize_message(data, message_type), mounting)
    try:
        return _reading(data[4:], mounting, names=2 if message_type is Odometry else 1)
    except struct.error:
        return Reading((math.nan, math.nan, math.nan), 0.0)


def _reading(fields: bytes, mounting: Mounting, names: int) -> Reading:
    at = _STAMP.size
    seconds, nanoseconds = _STAMP.unpack_from(fields)
    for _ in range(names):
        at += -at % 4
        at += _LENGTH.size + _LENGTH.unpack_from(fields, at)[0]
    return mounting.reading(_POSE.unpack_from(fields, at + -at % 8), seconds + 1e-9 * nanoseconds)
