"""Reads and writes the messages of every tick directly as CDR, the wire format of ROS 2.

Building a message's nested Python objects costs more than sending or receiving the message. So the
frequent messages are packed with ``struct``, and rclpy publishes and takes them as bytes.

Plain little-endian CDR has a header of four bytes, and then the fields in order. Each number starts
at a multiple of its own size, counted from the end of the header. A string or a sequence starts
with its length. A message that arrives in any other encoding is passed to rclpy's deserializer.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64MultiArray

from ...fleet.samples import RawArray
from ...robot.estimation.mounting import Mounting, Reading
from .conversions import reading_from_ros, twist_from_ros

#: The first two bytes of plain little-endian CDR. Two bytes of options complete the header.
PLAIN_CDR = b"\x00\x01"
_HEADER = PLAIN_CDR + bytes(2)
_STAMP = struct.Struct("<iI")
_LENGTH = struct.Struct("<I")
#: An empty string (length 1, and the terminating zero), padded to eight bytes.
_EMPTY_STRING = _LENGTH.pack(1) + bytes(4)
#: A position and a quaternion.
_POSE = struct.Struct("<7d")
#: A linear and an angular velocity.
_TWIST = struct.Struct("<6d")
#: A TwistStamped up to its twist, with a zero stamp and no frame.
_TWIST_STAMPED_START = _HEADER + _STAMP.pack(0, 0) + _EMPTY_STRING
#: The rest of an Odometry after its pose, all zero: a covariance, a twist and another covariance.
_ODOMETRY_END = bytes(8 * (36 + 6 + 36))
#: The start of a Float64MultiArray: the number of dimensions, the data offset and the data length.
_ARRAY_START = struct.Struct("<4x3I")
#: The byte at which the data starts in a Float64MultiArray that has no dimensions.
_ARRAY_DATA_OFFSET = 20


def array_to_bytes(array: RawArray) -> bytes:
    """Return the array as a serialized Float64MultiArray."""
    numbers, offset = array.data, array.offset
    if not (count := len(numbers)):
        return _HEADER + struct.pack("<3I", 0, offset, 0)
    return struct.pack(f"<4s3I4x{count}d", _HEADER, 0, offset, count, *numbers)


def array_from_bytes(data: bytes) -> RawArray:
    """Return the array in a serialized Float64MultiArray. A truncated message gives no numbers."""
    try:
        dimensions, offset, count = _ARRAY_START.unpack_from(data)
        if dimensions or not data.startswith(PLAIN_CDR):
            message = deserialize_message(data, Float64MultiArray)
            return RawArray(tuple(message.data), message.layout.data_offset)
        numbers = struct.unpack_from(f"<{count}d", data, _ARRAY_DATA_OFFSET) if count else ()
    except (struct.error, RuntimeError):
        return RawArray(())
    return RawArray(numbers, offset)


def twist_to_bytes(twist: Sequence[float], message_type: Any) -> bytes:
    """Return a forward speed, turn rate and sideways speed as a serialized Twist or TwistStamped.

    The stamp is zero, which drivers take to mean "now". A command therefore never looks old to a
    robot whose clock is wrong.
    """
    forward, turn, sideways = twist
    start = _TWIST_STAMPED_START if message_type is TwistStamped else _HEADER
    return start + _TWIST.pack(forward, sideways, 0.0, 0.0, 0.0, turn)


def twist_from_bytes(data: bytes, message_type: Any) -> tuple[float, float, float]:
    """Return the forward speed, turn rate and sideways speed in a Twist or TwistStamped.

    A truncated message gives NaN.
    """
    if not data.startswith(PLAIN_CDR):
        return twist_from_ros(deserialize_message(data, message_type))
    fields = data[len(_HEADER) :]
    try:
        offset = _skip_stamp_and_frames(fields, 1) if message_type is TwistStamped else 0
        forward, sideways, _, _, _, turn = _TWIST.unpack_from(fields, offset)
    except struct.error:
        return math.nan, math.nan, math.nan
    return forward, turn, sideways


def pose_to_bytes(numbers: Sequence[float], stamp: Any, message_type: Any) -> bytes:
    """Return a serialized Odometry or PoseStamped that has no frame names.

    Args:
        numbers: A position and a quaternion: x, y, z, x, y, z, w.
        stamp: A Time message.
        message_type: Odometry or PoseStamped.
    """
    start = _HEADER + _STAMP.pack(stamp.sec, stamp.nanosec) + _EMPTY_STRING
    if message_type is Odometry:
        return start + _EMPTY_STRING + _POSE.pack(*numbers) + _ODOMETRY_END
    return start + _POSE.pack(*numbers)


def reading_from_bytes(data: bytes, message_type: Any, mounting: Mounting) -> Reading:
    """Return the reading in a serialized Odometry or PoseStamped from a sensor with this mounting.

    A truncated message gives a pose of NaN, which the agent drops.
    """
    if not data.startswith(PLAIN_CDR):
        return reading_from_ros(deserialize_message(data, message_type), mounting)
    fields = data[len(_HEADER) :]
    try:
        seconds, nanoseconds = _STAMP.unpack_from(fields)
        offset = _skip_stamp_and_frames(fields, 2 if message_type is Odometry else 1)
        numbers = _POSE.unpack_from(fields, offset)
    except struct.error:
        return Reading((math.nan, math.nan, math.nan), 0.0)
    return mounting.reading(numbers, seconds + 1e-9 * nanoseconds)


def _skip_stamp_and_frames(fields: bytes, frame_count: int) -> int:
    """Return the offset of the first float64 after a stamp and this many frame names."""
    offset = _STAMP.size
    for _ in range(frame_count):
        offset += -offset % 4
        offset += _LENGTH.size + _LENGTH.unpack_from(fields, offset)[0]
    return offset + -offset % 8
