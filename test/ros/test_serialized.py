"""Readings taken from bytes are those that rclpy's own serializer was given."""

import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof.robot.estimation.mounting import Mounting
from agreement_2dof.robot.profile import Robot

MOUNTING = Mounting(Robot(0.1, 0.2, 2.0))
pytestmark = pytest.mark.ros
NAMES = st.text(st.characters(min_codepoint=1, max_codepoint=0x2FF), max_size=20)
PLACES = st.floats(-1e6, 1e6)


@given(st.booleans(), NAMES, NAMES, PLACES, PLACES, st.floats(-3, 3), st.integers(-9, 2**31 - 1))
def test_names_of_any_length_leave_the_pose_whole(odometry, frame, child, x, y, yaw, seconds):
    from geometry_msgs.msg import PoseStamped
    from nav_msgs.msg import Odometry
    from rclpy.serialization import serialize_message

    from agreement_2dof.ros.transport.serialized import reading_from_bytes

    message = Odometry(child_frame_id=child) if odometry else PoseStamped()
    header, pose = message.header, message.pose.pose if odometry else message.pose
    header.frame_id, header.stamp.sec, header.stamp.nanosec = frame, seconds, 250_000_000
    pose.position.x, pose.position.y, pose.position.z = x, y, 7.0
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    read, stamp, height, _ = reading_from_bytes(serialize_message(message), type(message), MOUNTING)
    assert read == (x, y, pytest.approx(yaw))
    assert (stamp, height) == (seconds + 0.25, 7)


def test_a_big_endian_sender_is_read_too():
    from geometry_msgs.msg import PoseStamped

    from agreement_2dof.ros.transport.serialized import reading_from_bytes

    data = bytes(4) + struct.pack(">iII4s7d", 3, 0, 4, b"map", 1, 2, 0, 0, 0, 1, 0)
    assert reading_from_bytes(data, PoseStamped, MOUNTING) == ((1, 2, math.pi), 3, 0, 0)


def test_a_message_that_is_cut_short_is_no_pose():
    from geometry_msgs.msg import PoseStamped
    from rclpy.serialization import serialize_message

    from agreement_2dof.ros.transport.serialized import reading_from_bytes

    # The encoding, the stamp, an empty name with its padding, and seven numbers.
    for length in range(2, 4 + 8 + 8 + 56):
        pose = reading_from_bytes(
            serialize_message(PoseStamped())[:length], PoseStamped, MOUNTING
        ).pose
        assert all(map(math.isnan, pose))
