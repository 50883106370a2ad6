"""The state machines of the agent, the coordinator and the watchdog, and their messages.

Nothing here imports rclpy or reads a clock. A machine takes the time and the messages that have
arrived, and returns the messages to send. A ROS node feeds it from topics, the offline simulator
from an in-process bus, and a test from a seeded queue.
"""
