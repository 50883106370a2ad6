"""Starts Gazebo, and relays its messages where ``ros_gz_bridge`` is not installed."""
