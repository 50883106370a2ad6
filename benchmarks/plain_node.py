"""The baseline: moves an agent's messages with ordinary callbacks, and computes nothing.

Run as `plain_node.py robot|lidar|plant RATE NEIGHBOUR...`.
"""

import sys

import rclpy
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Float64MultiArray

kind, rate, *neighbours = sys.argv[1:]
rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
node = rclpy.create_node("plain", namespace="plain")
stream, latest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT), {}
own = {
    "plant": [("/a1/measurement", Float64MultiArray)],
    "robot": [("/a1/odom", Odometry)],
    "lidar": [("/a1/odom", Odometry), ("/a1/scan", LaserScan)],
}
for topic, message_type in [
    *own[kind],
    *((f"/{name}/output", Float64MultiArray) for name in neighbours),
]:
    node.create_subscription(
        message_type, topic, lambda message: latest.update(last=message), stream
    )
command = TwistStamped() if kind != "plant" else Float64MultiArray(data=[0.0])
messages = {"command": command, "output": Float64MultiArray(data=[0.0] * 6)}
publishers = [(node.create_publisher(type(m), topic, 1), m) for topic, m in messages.items()]
node.create_timer(1 / float(rate), lambda: [publisher.publish(m) for publisher, m in publishers])
rclpy.spin(node)
