"""Messages that we read and write as bytes agree with rclpy's own serializer."""

import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof.fleet.samples import RawArray
from agreement_2dof.robot.estimation.mounting import Mounting
from agreement_2dof.robot.profile import Robot

MOUNTING = Mounting(Robot(0.1, 0.2, 2.0))
pytestmark = pytest.mark.ros
NAMES = st.text(st.characters(min_codepoint=1, max_codepoint=0x2FF), max_size=20)
PLACES = st.floats(-1e6, 1e6)
NUMBERS = st.floats(allow_nan=False)
TWISTS = st.tuples(NUMBERS, NUMBERS, NUMBERS)
OFFSETS = st.integers(0, 2**32 - 1)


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


def twist_message(twist, stamped):
    from geometry_msgs.msg import Twist, TwistStamped

    body = Twist()
    body.linear.x, body.angular.z, body.linear.y = twist
    return TwistStamped(twist=body) if stamped else body


def array_message(numbers, offset):
    from std_msgs.msg import Float64MultiArray, MultiArrayLayout

    return Float64MultiArray(layout=MultiArrayLayout(data_offset=offset), data=numbers)


def assert_is_serialized(data, message):
    """The bytes are not compared, since rclpy leaves its padding uninitialised."""
    from rclpy.serialization import deserialize_message, serialize_message

    assert deserialize_message(data, type(message)) == message
    # A longer message would not fit the buffer that a middleware keeps for a type of fixed size.
    assert len(data) <= len(serialize_message(message))


@given(st.lists(NUMBERS, max_size=40), OFFSETS)
def test_rclpy_reads_the_arrays_that_we_write(numbers, offset):
    from agreement_2dof.ros.transport.serialized import array_to_bytes

    assert_is_serialized(array_to_bytes(RawArray(numbers, offset)), array_message(numbers, offset))


@given(st.lists(NUMBERS, max_size=40), OFFSETS, st.lists(NAMES, max_size=2))
def test_we_read_the_arrays_that_rclpy_writes(numbers, offset, labels):
    from rclpy.serialization import serialize_message
    from std_msgs.msg import MultiArrayDimension

    from agreement_2dof.ros.transport.serialized import array_from_bytes

    message = array_message(numbers, offset)
    message.layout.dim = [MultiArrayDimension(label=label, size=3, stride=1) for label in labels]
    assert array_from_bytes(serialize_message(message)) == RawArray(tuple(numbers), offset)


@given(TWISTS, st.booleans())
def test_rclpy_reads_the_twists_that_we_write(twist, stamped):
    from agreement_2dof.ros.transport.serialized import twist_to_bytes

    message = twist_message(twist, stamped)
    assert_is_serialized(twist_to_bytes(twist, type(message)), message)


@given(TWISTS, st.none() | NAMES)
def test_we_read_the_twists_that_rclpy_writes(twist, frame):
    from rclpy.serialization import serialize_message

    from agreement_2dof.ros.transport.serialized import twist_from_bytes

    message = twist_message(twist, stamped=frame is not None)
    if frame is not None:
        message.header.frame_id = frame
    assert twist_from_bytes(serialize_message(message), type(message)) == twist


@given(st.booleans(), st.tuples(*[NUMBERS] * 7), st.integers(-9, 2**31 - 1))
def test_rclpy_reads_the_poses_that_we_write(odometry, numbers, seconds):
    from geometry_msgs.msg import PoseStamped
    from nav_msgs.msg import Odometry
    from rclpy.serialization import deserialize_message

    from agreement_2dof.ros.transport.serialized import pose_to_bytes

    message = Odometry() if odometry else PoseStamped()
    message.header.stamp.sec, message.header.stamp.nanosec = seconds, 999_999_999
    pose = message.pose.pose if odometry else message.pose
    pose.position.x, pose.position.y, pose.position.z = numbers[:3]
    pose.orientation.x, pose.orientation.y, pose.orientation.z, pose.orientation.w = numbers[3:]
    data = pose_to_bytes(numbers, message.header.stamp, type(message))
    # The text is compared, since == fails on the covariance arrays in some releases of ROS.
    assert repr(deserialize_message(data, type(message))) == repr(message)


def test_big_endian_arrays_and_twists_are_read_too():
    from geometry_msgs.msg import Twist

    from agreement_2dof.ros.transport.serialized import array_from_bytes, twist_from_bytes

    assert array_from_bytes(bytes(4) + struct.pack(">3I4x2d", 0, 1, 2, 5, 6)) == RawArray((5, 6), 1)
    assert twist_from_bytes(bytes(4) + struct.pack(">6d", 1, 2, 3, 4, 5, 6), Twist) == (1, 6, 2)


def test_truncated_arrays_and_twists_give_no_usable_numbers():
    from rclpy.serialization import serialize_message

    from agreement_2dof.ros.transport.serialized import array_from_bytes, twist_from_bytes

    array, twist = array_message([1.0, 2.0], 0), twist_message((1.0, 2.0, 3.0), stamped=True)
    # The encoding, three lengths with their padding, and two numbers.
    for length in range(4 + 16 + 16):
        assert array_from_bytes(serialize_message(array)[:length]).data == ()
    # The encoding, the stamp, an empty name with its padding, and six numbers.
    for length in range(2, 4 + 8 + 8 + 48):
        read = twist_from_bytes(serialize_message(twist)[:length], type(twist))
        assert all(map(math.isnan, read))
