"""The decisions of agent, coordinator and watchdog, as state machines, and their messages.

Nothing here imports rclpy or reads a clock. A machine takes the time and what has arrived, and
returns what to send. A node feeds it from topics, and a test from a seeded queue.
"""
